"""Reading a region from its folder."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, did_you_mean, warn
from simulator.files.tables import Table, read_table
from simulator.files.tables.checks import (
    refuse_misspelt_columns,
    refuse_repeats,
    warn_of_other_columns,
)
from simulator.files.toml_files import check_format, read_toml, validate, with_overrides
from simulator.limits import MOST_STATIONS, MOST_ZONES, check_limit
from simulator.regions.district_outlines import OUTLINES_FILE, read_outlines
from simulator.regions.geography import project
from simulator.regions.history import read_history
from simulator.regions.hospitals import SHARES_FILE, read_shares
from simulator.regions.region import NO_DISTRICT, UNLIMITED, Region, refuse_rates
from simulator.regions.roads.lines import ROAD_LINES_FILE, read_road_lines
from simulator.regions.settings.periods import period_of_each_minute
from simulator.regions.settings.region_settings import REGION_FORMAT, RegionSettings
from simulator.regions.synthetic import BUILT_IN
from simulator.regions.travel_error import MEASURED_FILE, read_measured
from simulator.regions.travel_files import TRAVEL_FILES, read_travel, travel_file

# Every table that a region's folder may hold, apart from a period's own travel times.
REGION_TABLES = (
    *("zones.csv", "stations.csv", "hospitals.csv", "demand.csv", "calls.csv", *TRAVEL_FILES),
    *(MEASURED_FILE, ROAD_LINES_FILE, SHARES_FILE, OUTLINES_FILE),
)
_TOTAL = re.compile(r"(?i)(grand |sub)?(tota+l[es]?|sum(me|a)?|gesamt|razem)\W*")
_SHARES_AGREE_WITHIN = 0.05
_ZONE_COLUMNS = {"zone", "x", "y", "lat", "lon", "demand"}


def load_region(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Region:
    """A region from its folder, its TOML file or a built-in name.

    `overrides` replace settings by their dotted paths.
    """
    path = Path(source)
    if path.is_dir() and ((path / "region.toml").exists() or str(source) not in BUILT_IN):
        path /= "region.toml"
    if path.is_file():
        return _read_region(path, overrides or {})
    if str(source) in BUILT_IN:
        return BUILT_IN[str(source)]().with_settings(overrides or {})
    raise InputError(
        f"{path}: there is no such file. Give a folder with a region.toml, a region's TOML file "
        f"or a built-in region. {did_you_mean(str(source), BUILT_IN)}"
    )


def files_of(source: str | Path, region: Region) -> list[Path]:
    """The files that `load_region(source)` reads or looks for."""
    path = Path(source) / "region.toml" if Path(source).is_dir() else Path(source)
    own_travel = filter(None, (period.travel for period in region.settings.periods))
    names = [*REGION_TABLES, *own_travel]
    return [path, *(path.parent / name for name in names)] if path.is_file() else []


def _read_region(path: Path, overrides: Mapping[str, Any]) -> Region:
    document = read_toml(path)
    check_format(document, REGION_FORMAT, path)
    source = f"{path} (with overrides)" if overrides else str(path)
    settings = validate(RegionSettings, with_overrides(document, overrides, RegionSettings), source)
    folder = path.parent

    zone_table = read_table(folder / "zones.csv", expect=("zone",))
    zones = _names(zone_table, "zone", MOST_ZONES)
    xy, lat_lon = _coordinates(zone_table)
    districts, zone_district = _districts(zone_table)
    station_table = read_table(folder / "stations.csv", expect=("station", "zone"))
    hospitals, hospital_zone = _read_hospitals(folder / "hospitals.csv", zones)
    try:
        matrices, matrix_of_period = read_travel(travel_file(folder), zones, settings.periods)
    except InputError as error:
        _refuse_totals(zone_table, zones, error)
        raise
    demand_file, calls_file = folder / "demand.csv", folder / "calls.csv"
    measured_file, roads_file = folder / MEASURED_FILE, folder / ROAD_LINES_FILE
    shares_file, outlines_file = folder / SHARES_FILE, folder / OUTLINES_FILE
    shares = read_shares(shares_file, zones, hospitals) if shares_file.exists() else None
    if demand_file.exists():
        refuse_rates(overrides, str(path))
    return Region(
        settings=settings,
        zones=zones,
        xy=xy,
        lat_lon=lat_lon,
        districts=districts,
        zone_district=zone_district,
        covariates=_covariates(zone_table, has_rates=demand_file.exists()),
        weights=None if demand_file.exists() else _weights(zone_table),
        demand_table=_read_demand(demand_file, zones, settings) if demand_file.exists() else None,
        stations=_names(station_table, "station", MOST_STATIONS),
        station_zone=station_table.positions("zone", zones, what="zone"),
        capacity=_capacities(station_table),
        hospitals=hospitals,
        hospital_zone=hospital_zone,
        hospital_shares=shares,
        matrices=matrices,
        matrix_of_period=matrix_of_period,
        measured=read_measured(measured_file, zones) if measured_file.exists() else None,
        roads=read_road_lines(roads_file) if roads_file.exists() else None,
        district_outlines=read_outlines(outlines_file) if outlines_file.exists() else {},
        history=read_history(calls_file, zones, settings) if calls_file.exists() else None,
        source=source,
    )


def _names(table: Table, column: str, most: int) -> tuple[str, ...]:
    if not len(table):
        raise InputError(f"{table.path}: there are no rows. List at least one {column}.")
    check_limit(len(table), most, f"{column}s", table.path, "Merge some, or split the region.")
    names = tuple(table.ids(column))
    refuse_repeats(table, column, names)
    return names


def _refuse_totals(table: Table, zones: tuple[str, ...], error: InputError) -> None:
    """A spreadsheet's row of sums shows first as a zone without travel times."""
    for position, zone in enumerate(zones):
        if _TOTAL.fullmatch(zone) and repr(zone) in str(error):
            raise InputError(
                f"{table.path}, row {table.rows[position]}: {zone!r} looks like a row of "
                f"sums. Remove that row. If it is a zone: {error}"
            ) from error


def _coordinates(table: Table) -> tuple[Floats, Floats | None]:
    lat_lon = None
    if table.has("lat") or table.has("lon"):
        lat = table.numbers("lat", minimum=-90, maximum=90)
        lat_lon = np.column_stack([lat, table.numbers("lon", minimum=-180, maximum=180)])
    if lat_lon is not None and not table.has("x"):
        return project(lat_lon), lat_lon
    return np.column_stack([table.numbers("x"), table.numbers("y")]), lat_lon


def _districts(table: Table) -> tuple[tuple[str, ...], Ints | None]:
    if not table.has("district"):
        return (), None
    given = [name or NO_DISTRICT for name in table.ids("district", allow_missing=True)]
    position = {name: index for index, name in enumerate(dict.fromkeys(given))}
    return tuple(position), np.array([position[name] for name in given], dtype=np.int64)


def _covariates(table: Table, *, has_rates: bool) -> dict[str, Floats]:
    covariates = {
        column: table.numbers(column, allow_missing=True)
        for column in table.columns
        if column.casefold() not in _ZONE_COLUMNS and table.is_numeric(column)
    }
    remedy = "A covariate holds only numbers" + ", and demand.csv gives the demand" * has_rates
    own = _ZONE_COLUMNS - {"demand"} if has_rates else _ZONE_COLUMNS
    warn_of_other_columns(table, (*own, "district", *covariates), f"{remedy}.")
    return covariates


def _weights(table: Table) -> Floats:
    weights = table.numbers("demand", minimum=0)
    if not weights.any():
        table.fail(0, "demand", "is the demand of every zone. Give at least one a positive weight.")
    return weights


def _capacities(table: Table) -> Ints:
    refuse_misspelt_columns(table, ["capacity"])
    warn_of_other_columns(table, ("station", "zone", "capacity"))
    if not table.has("capacity"):
        return np.full(len(table), UNLIMITED)
    capacity = table.numbers("capacity", minimum=0, allow_missing=True)
    for index in np.flatnonzero(capacity % 1 > 0)[:1]:
        table.fail(index, "capacity", "is not a whole number. Leave it empty for no limit.")
    return np.fmin(capacity, UNLIMITED).astype(np.int64)


def _read_hospitals(path: Path, zones: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    if not path.exists() or not len(table := read_table(path, expect=("hospital", "zone"))):
        return (), np.zeros(0, dtype=np.int64)
    remedy = "A hospital has a zone; its rules go under [hospitals.NAME] in region.toml."
    warn_of_other_columns(table, ("hospital", "zone"), remedy)
    return _names(table, "hospital", MOST_STATIONS), table.positions("zone", zones, what="zone")


def _read_demand(path: Path, zones: Sequence[str], settings: RegionSettings) -> Floats:
    if (unused := settings.demand.calls_per_hour) is not None:
        warn(
            f"{path} gives the rates, so demand.calls_per_hour = {unused:g} is not used. "
            "Remove it; uncertainty.demand_scale scales the rates.",
            stacklevel=4,
        )
    table = read_table(path, expect=("zone", "calls_per_hour"))
    warn_of_other_columns(table, ("zone", "period", "type", "calls_per_hour"))
    axes = {
        "period": [period.name for period in settings.periods],
        "type": [call_type.name for call_type in settings.call_types],
        "zone": zones,
    }
    cells = tuple(
        table.positions(column, names, what=column)
        if table.has(column) or len(names) > 1
        else np.zeros(len(table), dtype=np.int64)
        for column, names in axes.items()
    )
    demand = np.zeros([len(names) for names in axes.values()])
    refuse_repeats(table, "zone", np.ravel_multi_index(cells, demand.shape))
    demand[cells] = table.numbers("calls_per_hour", minimum=0)
    # An import states the shares that it found, so only those that disagree are worth a warning.
    calls = np.bincount(period_of_each_minute(settings.periods)) @ demand.sum(axis=2)
    for kind, share in zip(settings.call_types, calls / (calls.sum() or 1), strict=True):
        if kind.share != 1 and abs(kind.share - share) > _SHARES_AGREE_WITHIN:
            problem = f"call_types.{kind.name}.share = {kind.share:g} has no effect"
            warn(f"{problem}: {path} gives {share:.2g}.", stacklevel=4)
    return demand
