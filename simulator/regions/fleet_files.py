"""Fleet files: one fleet with a row per station, or many with a row each."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.errors import InputError, did_you_mean, warn
from simulator.files.tables import Table, read_table, write_table
from simulator.files.tables.checks import (
    refuse_misspelt_columns,
    refuse_repeats,
    warn_of_other_columns,
)
from simulator.files.tables.headers import match_columns
from simulator.regions.fleet import Crew, Fleet, FleetLike, as_fleet
from simulator.regions.line_up import check_fleet
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import RegionSettings
from simulator.week import DAY, PART_OF_A_DAY, clock_text, parse_clock

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = ("days", "start", "end", "service")
_COLUMNS = ("station", "vehicles", *_TEXT_COLUMNS, "reserved", "class")
_LIKE_CLASS = ("type", "vehicle_type", "unit_type", "vehicle_class")
_SERVICE_SPELLINGS = dict.fromkeys(("neighbor", "neighbouring", "neighboring"), "neighbour")


def read_fleet(path: str | Path, region: Region) -> Fleet:
    """The fleet in a file of `station, vehicles`, with any of a `Crew`'s further columns.

    A single row with a column for each station will do too, as a run keeps its baseline.
    """
    table = read_table(Path(path), expect=("station", "vehicles", *region.stations))
    headed_by_stations = sum(map(table.has, region.stations))
    if table.has("station") or headed_by_stations < min(2, len(table.columns)):
        return _fleet_in(table, region)
    return _fleet_in_a_row(table, region)


def _fleet_in_a_row(table: Table, region: Region) -> Fleet:
    if len(table) != 1:
        raise InputError(f"{table.path}: there are {len(table)} rows of fleets. Give exactly one.")
    conditions = dict(region.settings.uncertainty)
    for name in filter(table.has, conditions):
        if (value := table.numbers(name)[0]) != conditions[name]:
            remedy = f"Remove the column, or set uncertainty.{name}={value:g}."
            table.fail(0, name, f"differs from the region's {conditions[name]:g}. {remedy}")
    counts = _station_columns(table, region, tuple(conditions))
    fleet = as_fleet({station: int(count) for station, (count,) in counts.items()})
    check_fleet(fleet, region, table.path)
    return fleet


def _fleet_in(table: Table, region: Region) -> Fleet:
    refuse_misspelt_columns(table, _COLUMNS)
    stations = table.positions("station", region.stations, what="station")
    counts = table.integers("vehicles", minimum=0)
    details: dict[str, Any] = {
        column: table.ids(column, allow_missing=True)
        for column in _TEXT_COLUMNS
        if table.has(column)
    }
    if any(map(PART_OF_A_DAY.fullmatch, [*details.get("start", ()), *details.get("end", ())])):
        for column in details.keys() & {"start", "end"}:
            details[column] = ["24:00" if text == "1" else text for text in details[column]]
    if table.has("reserved"):
        details["reserved"] = (table.booleans("reserved", allow_missing=True) == 1).tolist()
    if classes := _classes(table, region):
        details["vehicle_class"] = classes
    spoken_of = () if classes else tuple(filter(table.has, _LIKE_CLASS))
    warn_of_other_columns(table, (*_COLUMNS, *spoken_of), f"A fleet has {', '.join(_COLUMNS)}.")
    if not details:
        refuse_repeats(table, "station", stations)
    crews = []
    for index, (station, count) in enumerate(zip(stations, counts, strict=True)):
        given = {column: values[index] for column, values in details.items() if values[index]}
        crews.append(_crew(table, index, region.stations[station], count, given))
    fleet = Fleet(crews)
    check_fleet(fleet, region, table.path)
    return fleet


def _classes(table: Table, region: Region) -> list[str]:
    """Each row's class, or nothing where the file or the region tells no classes apart."""
    known = region.class_names
    has_classes = region.vehicle_classes != RegionSettings.model_fields["vehicle_classes"].default
    if not (table.has("class") and has_classes):
        for column in filter(table.has, ("class", *_LIKE_CLASS)):
            warn(
                f"{table.path}: the column {column!r} is not used, so every vehicle is of the "
                f"class {known[0]!r}. Classes need a column named 'class', and [[vehicle_classes]] "
                "in the region.",
                stacklevel=4,
            )
        return []
    names = table.ids("class", allow_missing=True)
    spelt = {name.casefold(): name for name in known} | {name: name for name in ("", *known)}
    classes = []
    for index, name in enumerate(names):
        if (found := spelt.get(name, spelt.get(name.casefold()))) is None:
            remedy = f"{did_you_mean(name, known)} The region lists them as [[vehicle_classes]]."
            table.fail(index, "class", f"is not a known vehicle class. {remedy}")
        classes.append(found)
    return classes


def _crew(table: Table, index: int, station: str, count: int, given: dict[str, Any]) -> Crew:
    if "service" in given:
        service = given["service"].casefold()
        given["service"] = _SERVICE_SPELLINGS.get(service, service)
    if ("start" in given) != ("end" in given):
        table.fail(
            index, "start" if "start" in given else "end", "stands alone. Give both start and end."
        )
    for column, value in given.items():
        try:
            Crew(station, count, **{column: value})
        except InputError as error:
            table.fail(index, column, f"cannot be used. {error}")
        # Reports quote a crew's times, so the less readable spellings are not kept.
        if column in ("start", "end") and not re.fullmatch(
            r"\d\d?(:\d\d)*( ?[ap]m)?", value.lower()
        ):
            given[column] = (
                "24:00" if (minutes := parse_clock(value)) == DAY else clock_text(minutes)
            )
    return Crew(station, count, **given)


def read_fleets(path: str | Path, region: Region, parameters: Sequence[str] = ()) -> "pd.DataFrame":
    """A row per fleet: a column for every station, then for each of `parameters` in the file."""
    import pandas as pd

    expect = ("station", "vehicles", *region.stations, *parameters)
    table = read_table(Path(path), expect=expect)
    if table.has("station"):
        return one_fleet_frame(table, region)
    if not len(table):
        raise InputError(f"{path}: there are no fleets. Add a row for each.")
    fleets = pd.DataFrame(_station_columns(table, region, parameters), index=range(len(table)))
    fleets = fleets.reindex(columns=region.stations, fill_value=0)
    for index in np.flatnonzero(fleets.sum(axis=1) == 0)[:1]:
        raise InputError(
            f"{path}, row {table.rows[index]}: the fleet is empty (0 vehicles). "
            "Give a station a vehicle."
        )
    return fleets.assign(**{name: table.numbers(name) for name in parameters if table.has(name)})


def one_fleet_frame(table: Table, region: Region) -> "pd.DataFrame":
    """A table of `station, vehicles` as one row, with a column for every station."""
    import pandas as pd

    fleet = _fleet_in(table, region)
    if not fleet.is_plain:
        raise InputError(
            f"{table.path}: the fleet has rosters, classes, services or reserved vehicles, but "
            "only counts by station can be used here. Remove those columns, or use `simulate`."
        )
    return pd.DataFrame([fleet.counts]).reindex(columns=region.stations, fill_value=0)


def _station_columns(table: Table, region: Region, parameters: Sequence[str]) -> dict[str, Any]:
    known = (*parameters, "station", *region.stations)
    headers = match_columns(table, known, otherwise="is neither a station nor a parameter")
    return {name: table.counts(headers[name]) for name in headers if name in region.stations}


def write_fleet(path: str | Path, fleet: FleetLike) -> None:
    import pandas as pd

    fleet = as_fleet(fleet)
    if fleet.is_plain:
        frame = pd.DataFrame(list(fleet.counts.items()), columns=["station", "vehicles"])
    else:
        frame = pd.DataFrame([asdict(crew) for crew in fleet.crews])
        classes = frame.pop("vehicle_class")
        if classes.notna().any():
            frame["class"] = classes
    write_table(Path(path), frame)
