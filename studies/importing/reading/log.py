"""From the rows of a dispatch export to one entry per call."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, Ints, thinned
from simulator.errors import InputError
from simulator.files.tables import Table, read_table
from simulator.limits import MOST_CALLS_PER_REPLICATION, check_limit
from simulator.week import DAY, WEEK
from studies.importing.reading.columns import HEADER_WORDS, LOG, choose_columns, find_column
from studies.importing.reading.filters import Sieve, seconds_of, wanted_rows
from studies.importing.reading.first_arrivals import fold
from studies.importing.reading.positions import read_positions
from studies.importing.reading.sites import Places, Sites, by_zone_or_position, look_up
from studies.importing.reading.timestamps import Timestamps
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings

_A_MONDAY = 4 * DAY * 60  # 5 January 1970, in seconds
_LEAST_REACH = 50_000.0
_LONGEST_JOB = DAY
_NAMELESS = {"", "-", "null", "n/a", "#n/a", "nan", "none"}


@dataclass(frozen=True)
class Jobs:
    """Every spell in which a unit was busy, also of units that were not the first to arrive."""

    start: Floats
    end: Floats
    unit: Ints | None  # -1 where unknown
    station: Ints | None
    call: Ints | None = None  # into the log's calls
    arrived: Floats | None = None  # at the scene, on the clock of `start`; NaN where it did not
    transported: Floats | None = None  # by this unit: 1, 0 or NaN
    unit_type: Ints | None = None

    def take(self, chosen: Bools) -> "Jobs":
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        taken: dict[str, Any] = {name: _at(part, chosen) for name, part in parts.items()}
        return Jobs(**taken)


@dataclass(frozen=True)
class Log:
    """One entry per call, in order of time."""

    monday: float  # seconds since 1970 at minute 0
    rows: Ints
    time: Floats  # minutes from `monday`, on the local clock
    xy: Floats
    zone: Ints | None  # where the log names the user's own zones
    kind: Ints  # into `kinds`
    kinds: list[str]
    stages: Mapping[str, Floats]  # minutes after the call; NaN where not recorded
    transported: Floats | None  # 1, 0 or NaN
    station: Ints | None  # that of the first unit to arrive; -1 where unknown
    jobs: Jobs | None
    # Each of these is -1 where unknown, and None without its column.
    unit: Ints | None  # the first to arrive, into `units`
    units: list[str]
    unit_type: Ints | None  # that unit's, into `unit_types`
    unit_types: list[str]
    hospital: Ints | None  # where any of the call's units went, into the list of hospitals
    district: Ints | None  # into `districts`
    districts: list[str]

    def minute_of(self, moment: datetime) -> float:
        return (seconds_of(moment) - self.monday) / 60

    def date_of(self, minute: float) -> str:
        return datetime.fromtimestamp(self.monday + 60 * minute, UTC).date().isoformat()


def read_log(path: Path, places: Places, settings: ImportSettings, record: Record) -> Log:
    table, columns = _read_wanted_rows(path, places, settings, record)
    timestamps = Timestamps(columns, settings, record)
    received = timestamps.received(table)
    sieve = Sieve(table, record)
    sieve.drop_faulty("missing or unreadable time", np.isnan(received.seconds), columns["time"])
    sieve.drop_other_dates(received.seconds, settings)
    xy, zone = _locate(sieve, columns, places, settings)
    if not sieve.kept.all():
        kept = np.flatnonzero(sieve.kept)
        table, received, xy = table.take(kept), received.take(kept), xy[kept]
        zone = None if zone is None else zone[kept]

    monday = received.seconds.min() - (received.seconds.min() - _A_MONDAY) % (WEEK * 60)
    time = (received.seconds - monday) / 60
    stages = timestamps.stages(table, received)
    first, call = fold(table, columns, time, xy, stages, record)
    record.drop("further row of the same call", np.delete(table.rows, first))
    check_limit(len(first), MOST_CALLS_PER_REPLICATION, "calls", path, "Import a shorter stretch.")

    kind, kinds = _kinds(table, first, columns)
    station = _sites(table, columns, "station", places.stations, record)
    hospital = _sites(table, columns, "hospital", places.hospitals, record)
    unit, units = _labels(table, columns.get("unit"))
    unit_type, unit_types = _labels(table, columns.get("unit_type"))
    district, districts = _labels(table, columns.get("district"))
    transported = _transported(table, columns, stages, record)
    position = np.empty(len(first), np.int64)
    position[call[first]] = np.arange(len(first))
    call = position[call]
    jobs = None
    if "available" in stages:
        start = np.maximum(stages.get("dispatched", stages.get("en_route", 0.0)), 0)
        arrived = time + stages["arrived"] if "arrived" in stages else None
        end = time + stages["available"]
        jobs = _sound(Jobs(time + start, end, unit, station, call, arrived, transported, unit_type))
    return Log(
        monday=monday,
        rows=table.rows[first],
        time=time[first],
        xy=xy.take(first, axis=0),
        zone=None if zone is None else zone[first],
        kind=kind,
        kinds=kinds,
        stages={stage: minutes[first] for stage, minutes in stages.items()},
        transported=_of_any_unit(transported, call, first),
        station=_at(station, first),
        jobs=jobs,
        unit=_at(unit, first),
        units=units,
        unit_type=_at(unit_type, first),
        unit_types=unit_types,
        hospital=_of_any_unit(hospital, call, first),
        district=_of_any_unit(district, call, first),
        districts=districts,
    )


def _at(values: np.ndarray | None, chosen: Ints | Bools) -> np.ndarray | None:
    return None if values is None else values[chosen]


def _of_any_unit(values: np.ndarray | None, call: Ints, first: Ints) -> np.ndarray | None:
    """The largest among each call's rows, which passes over NaN, "no" and "unknown"."""
    if values is None:
        return None
    by_call: np.ndarray = values[first]
    np.fmax.at(by_call, call, values)
    return by_call


def _read_wanted_rows(
    path: Path, places: Places, settings: ImportSettings, record: Record
) -> tuple[Table, dict[str, str]]:
    filters = [*settings.where, *settings.where_not]

    def needed(header: tuple[str, ...]) -> list[str]:
        chosen = choose_columns(header, settings.columns, LOG, path)
        if "time" not in chosen:
            raise InputError(
                f"{path}: found no column with the time of the call among {listed(header, 40)}. "
                "Name it with --time."
            )
        return [
            *chosen.values(),
            *(find_column(name, header, path, "--where") for name in filters),
        ]

    stated = settings.columns.model_dump(exclude_none=True).values()
    expect = (*HEADER_WORDS, *stated, *filters)
    table = read_table(path, expect, keep=needed, encoding=settings.encoding)
    record.rows_read = len(table)
    if not len(table):
        raise InputError(f"{path}: there are no calls under the header. Export the log again.")
    if filters:
        wanted = wanted_rows(table, settings, record)
        record.drop("left out by --where", table.rows[~wanted])
        table = table.take(np.flatnonzero(wanted))
    chosen = choose_columns(table.columns, settings.columns, LOG, path)
    record.columns["calls"] = by_zone_or_position(table, chosen, places.zones)
    return table, record.columns["calls"]


def _locate(
    sieve: Sieve, columns: dict[str, str], places: Places, settings: ImportSettings
) -> tuple[Floats, Ints | None]:
    if places.zones and "zone" in columns:
        zone = look_up(sieve.table, columns["zone"], places.zones.names)
        sieve.drop_faulty("missing or unknown zone", zone < 0, columns["zone"])
        return places.zones.xy[zone], zone
    xy = places.map.place(read_positions(sieve.table, columns, "calls", settings))
    column = columns.get("location") or columns.get("lat") or columns["y"]
    sieve.drop_faulty("no usable position", np.isnan(xy[:, 0]), column)
    distance = places.map.distance_to_sites(xy if sieve.kept.all() else np.nan_to_num(xy))
    usual = np.quantile(thinned(distance[sieve.kept]), 0.75)
    reach = settings.max_distance or max(_LEAST_REACH, 10 * float(usual))
    sieve.drop_faulty(
        "far outside the area",
        distance > reach,
        column,
        f"The limit is --max-distance {reach:.0f}.",
    )
    return xy, None


def _kinds(table: Table, calls: Ints, columns: dict[str, str]) -> tuple[Ints, list[str]]:
    if "type" not in columns:
        return np.zeros(len(calls), np.int64), ["all"]
    codes, labels = table.categories(columns["type"])
    kind, used = pd.factorize(codes[calls])
    return kind, labels.take(used).to_pylist()


def _labels(table: Table, column: str | None) -> tuple[Ints | None, list[str]]:
    """Each row's place among the column's values; -1 where it is empty."""
    if column is None:
        return None, []
    codes, labels = table.categories(column)
    named = np.array([label.casefold() not in _NAMELESS for label in labels.to_pylist()])
    return np.where(named, named.cumsum() - 1, -1)[codes], labels.filter(named).to_pylist()


def _sites(
    table: Table, columns: dict[str, str], role: str, sites: Sites | None, record: Record
) -> Ints | None:
    if role not in columns:
        return None
    if sites is None:
        del columns[role]
        return None
    site = look_up(table, columns[role], sites.names)
    if (found := (site >= 0).sum()) and found >= 0.5 * (~table.missing(columns[role])).sum():
        return site
    record.notes.append(
        f"The column {columns.pop(role)!r} is not used: most of its values are not among the "
        f"{role}s' names ({listed(sites.names, 3)})."
    )
    return None


def _transported(
    table: Table, columns: dict[str, str], stages: Mapping[str, Floats], record: Record
) -> Floats | None:
    if column := columns.get("transported"):
        if (answers := _yes_or_no(table, column, record)) is not None:
            return answers
        del columns["transported"]
    marks = [~np.isnan(stages[stage]) for stage in ("departed", "at_hospital") if stage in stages]
    if len(marks) == 2 and marks[1].sum() < 0.8 * marks[0].sum():
        del marks[0]  # this log also records leaving the scene without a patient
    return np.logical_or.reduce(marks).astype(float) if marks else None


def _yes_or_no(table: Table, column: str, record: Record) -> Floats | None:
    try:
        answers = table.booleans(column, allow_missing=True)
    except InputError as error:
        record.warn(f"{error} The column is not used.")
        return None
    empty = np.isnan(answers)
    if empty.all():
        return None
    if empty.any() and answers[~empty].all():
        record.notes.append(f"The column {column!r} never says no, so its empty cells count as no.")
        answers[empty] = 0
    return answers


def _sound(jobs: Jobs) -> Jobs:
    length = jobs.end - jobs.start
    # A row that the export repeats is no second vehicle.
    same = pd.DataFrame({"start": jobs.start, "unit": jobs.end if jobs.unit is None else jobs.unit})
    return jobs.take((length >= 0) & (length < _LONGEST_JOB) & ~same.duplicated().to_numpy())
