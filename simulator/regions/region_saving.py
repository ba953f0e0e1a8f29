"""Writing a region to a folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.files.tables import write_table
from simulator.regions.district_outlines import OUTLINES_FILE, outline_columns
from simulator.regions.history import History
from simulator.regions.hospitals import SHARES_COLUMNS, SHARES_FILE
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.region_files import REGION_TABLES
from simulator.regions.roads.lines import ROAD_LINES_FILE, write_road_lines
from simulator.regions.settings.region_settings import REGION_FORMAT
from simulator.regions.travel_error import MEASURED_COLUMNS, MEASURED_FILE
from simulator.regions.travel_files import travel_file_names, write_square

_Columns = dict[str, Any]


def save_region(region: Region, folder: str | Path) -> None:
    """Write a region so that `load_region` gives it back exactly. No file is overwritten."""
    import pandas as pd

    folder = Path(folder)
    travel_files = travel_file_names(len(region.matrices), len(region.zones))
    # An optional table that lay there would be read as a part of this region.
    for name in ("region.toml", *REGION_TABLES, *travel_files):
        if (folder / name).exists():
            raise InputError(f"{folder / name} already exists. Choose an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in _tables(region).items():
        write_table(folder / name, pd.DataFrame(columns))
    for name, matrix in zip(travel_files, region.matrices, strict=True):
        write_square(folder / name, matrix, region.zones)
    if region.roads:
        write_road_lines(folder / ROAD_LINES_FILE, region.roads)
    # Written last, so that a folder without it is plainly unfinished.
    document = tomli_w.dumps(_settings_document(region, travel_files))
    (folder / "region.toml").write_text(f"# Times are in minutes.\n{document}", encoding="utf-8")


def _tables(region: Region) -> dict[str, _Columns]:
    hospitals = {"hospital": region.hospitals, "zone": _named(region.hospital_zone, region.zones)}
    tables = {
        "zones.csv": _zones(region),
        "stations.csv": _stations(region),
        "hospitals.csv": hospitals,
    }
    if region.demand_table is not None:
        tables["demand.csv"] = _demand(region, region.demand_table)
    if (shares := region.hospital_shares) is not None:
        zone, hospital = np.nonzero(shares)
        columns = _named(zone, region.zones), _named(hospital, region.hospitals), shares[shares > 0]
        tables[SHARES_FILE] = dict(zip(SHARES_COLUMNS, columns, strict=True))
    if region.district_outlines:
        tables[OUTLINES_FILE] = outline_columns(region.district_outlines)
    if region.history is not None:
        tables["calls.csv"] = _calls(region, region.history)
    if (pairs := region.measured) is not None:
        ends = (_named(end, region.zones) for end in (pairs.origin, pairs.destination))
        tables[MEASURED_FILE] = dict(zip(MEASURED_COLUMNS, (*ends, pairs.error), strict=True))
    return tables


def _named(positions: Ints, names: Sequence[str]) -> Any:
    import pandas as pd

    return pd.Categorical.from_codes(positions, pd.Index(list(names), dtype="str"))


def _zones(region: Region) -> _Columns:
    columns: _Columns = {"zone": region.zones, "x": region.xy[:, 0], "y": region.xy[:, 1]}
    if region.lat_lon is not None:
        columns |= {"lat": region.lat_lon[:, 0], "lon": region.lat_lon[:, 1]}
    if region.weights is not None:
        columns["demand"] = region.weights
    columns |= dict(region.covariates)
    # Numbered districts are a covariate too, and a stored region keeps that column as it was.
    if region.zone_district is not None and "district" not in map(str.casefold, columns):
        columns["district"] = _named(region.zone_district, region.districts)
    return columns


def _stations(region: Region) -> _Columns:
    columns: _Columns = {
        "station": region.stations,
        "zone": _named(region.station_zone, region.zones),
    }
    if (limited := region.capacity < UNLIMITED).any():
        columns["capacity"] = np.where(limited, region.capacity, np.nan)
    return columns


def _demand(region: Region, demand: Floats) -> _Columns:
    period, call_type, zone = np.nonzero(demand)
    return {
        "zone": _named(zone, region.zones),
        "period": _named(period, region.periods),
        "type": _named(call_type, region.type_names),
        "calls_per_hour": demand[period, call_type, zone],
    }


def _calls(region: Region, history: History) -> _Columns:
    return {
        "time": history.time,
        "zone": _named(history.zone, region.zones),
        "type": _named(history.type, region.type_names),
        **history.known,
    }


def _settings_document(region: Region, travel_files: Sequence[str]) -> dict[str, Any]:
    settings = region.settings
    periods = tuple(
        period.model_copy(update={"travel": travel_files[matrix] if matrix else None})
        for period, matrix in zip(settings.periods, region.matrix_of_period, strict=True)
    )
    document = settings.model_copy(update={"periods": periods}).model_dump(
        mode="json", exclude_defaults=True
    )
    if region.demand_table is not None:
        document.get("demand", {}).pop("calls_per_hour", None)
    return {"format": REGION_FORMAT, **document}
