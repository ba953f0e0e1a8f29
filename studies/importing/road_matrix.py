"""A travel matrix for a list of zones, from a road map alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.errors import InputError
from simulator.files.atomic import check_output
from simulator.files.toml_files import validate, with_overrides
from simulator.regions.matrices.compact import COMPACT_SUFFIX
from simulator.regions.travel_files import write_square
from studies.importing.fitting.travel.roads import read_roads
from studies.importing.reading.sites import read_zones
from studies.importing.reading.zoning import listed_widths
from studies.importing.record import Record
from studies.importing.settings import ImportSettings


@dataclass(frozen=True, kw_only=True)
class TravelTimes:
    minutes: pd.DataFrame  # from the row's zone to the column's
    metres_to_road: pd.Series
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def travel_times(
    zones: str | Path,
    *,
    roads: str | Path,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
) -> TravelTimes:
    """Minutes between the zones on the OpenStreetMap extract `roads`, at its speed limits.

    `out` is a `.csv` or `.npz` file to write, in the form that a region and `import_region` read.
    `overrides` are an import's settings for the list, as in `{"zone_columns.id": "Postcode"}`.
    """
    settings = validate(ImportSettings, with_overrides({}, overrides or {}), "the settings")
    if out:
        _check_destination(Path(out), overwrite, zones, roads)
    record = Record()
    listed, flat_map = read_zones(Path(zones), settings, record)
    found = read_roads(
        Path(roads),
        listed.names,
        flat_map.lat_lon(listed.xy),
        listed_widths(listed.xy),
        record,
        progress or (lambda step, done, total: None),
    )
    if out:
        write_square(Path(out), found.matrix, listed.names)
    names = pd.Index(listed.names, name="zone")
    return TravelTimes(
        minutes=pd.DataFrame(found.matrix, names, names, copy=False),
        metres_to_road=pd.Series(found.routes.joined.gap.round(1), names),
        notes=tuple(record.notes),
        warnings=tuple(record.warnings),
    )


def _check_destination(out: Path, overwrite: bool, *inputs: str | Path) -> None:
    check_output(out, *inputs)
    if out.suffix.lower() not in (".csv", COMPACT_SUFFIX):
        raise InputError(f"{out}: end the name in .csv, or in {COMPACT_SUFFIX} for a compact file.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists. Choose another --out, or pass --overwrite.")
