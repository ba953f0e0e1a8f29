"""From the rows of a dispatch export to one entry per call."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, Ints, thinned
from simulator.errors import InputError
from simulator.files.tables import Layer, Table, read_table
from simulator.limits import MOST_CALLS_PER_REPLICATION, check_limit
from simulator.week import DAY, WEEK
from studies.importing.reading.choosing.log_columns import Choice, choose_log_columns
from studies.importing.reading.columns import HEADER_WORDS, STAGES, find_column
from studies.importing.reading.coordinates.positions import read_positions
from studies.importing.reading.filters import Sieve, seconds_of, wanted_rows
from studies.importing.reading.first_arrivals import fold
from studies.importing.reading.jobs import Jobs as Jobs
from studies.importing.reading.jobs import busy_spells
from studies.importing.reading.sites import Places, Sites
from studies.importing.reading.times.logged_durations import add_stages
from studies.importing.reading.times.timestamps import read_received, read_stages
from studies.importing.reading.transports import read_transports
from studies.importing.reading.unit_kinds import warn_of_fire_engines
from studies.importing.reading.untimed_rows import (
    RowSigns,
    report_rare_units,
    report_unsent,
    report_untimed,
    sort_rows,
)
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings

_A_MONDAY = 4 * DAY * 60  # 5 January 1970, in seconds
_LEAST_REACH = 50_000.0
_NAMELESS = {"", "-", "null", "n/a", "#n/a", "nan", "none"}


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
    table, choice = _read_wanted_rows(path, places, settings, record)
    columns = record.columns["calls"] = choice.columns
    received, clock = (
        read_received(table, columns, settings),
        columns.get("time") or columns["hour"],
    )
    if not settings.timezone:
        table.check_local(clock, received)
    sieve = Sieve(table, record)
    sieve.drop_faulty("missing or unreadable time", np.isnan(received.seconds), clock)
    sieve.drop_other_dates(received.seconds, settings)
    xy, zone = _locate(sieve, choice, places, settings)
    sieve.drop_strays(received.seconds, settings)
    if not sieve.kept.all():
        kept = np.flatnonzero(sieve.kept)
        table, received, xy = table.take(kept), received.take(kept), xy[kept]
        zone = None if zone is None else zone[kept]

    monday = received.seconds.min() - (received.seconds.min() - _A_MONDAY) % (WEEK * 60)
    time = (received.seconds - monday) / 60
    stages = read_stages(table, columns, received, settings, record)
    add_stages(stages, table, columns, settings, record)
    stages = {stage: stages[stage] for stage in STAGES if stage in stages}
    first, call = fold(table, columns, time, xy, stages, record)
    check_limit(len(first), MOST_CALLS_PER_REPLICATION, "calls", path, "Import a shorter stretch.")

    station = _sites(table, columns, "station", places.stations, record)
    hospital = _sites(table, columns, "hospital", places.hospitals, record)
    unit, units = _labels(table, columns.get("unit"))
    unit_type, unit_types = _labels(table, columns.get("unit_type"))
    transported = read_transports(table, columns, stages, hospital, settings, record)
    warn_of_fire_engines(columns, (unit_type, unit_types), (unit, units), transported, call, record)
    has_patient = np.zeros(len(table), bool) if transported is None else transported == 1
    if hospital is not None:
        has_patient |= hospital >= 0
    signs = RowSigns(time, call, stages, unit, station, has_patient)
    is_job, is_untimed, is_unsent = sort_rows(
        table, columns, signs, keep_unsent=settings.keep_unsent
    )
    report_unsent(table, is_unsent, call, record)
    record.drop(
        "further row of the same call",
        np.delete(table.rows, np.append(first, np.flatnonzero(is_unsent))),
    )
    position, first = np.full(len(first), -1), first[~is_unsent[first]]
    position[call[first]] = np.arange(len(first))
    call = position[call]  # -1 in the rows of a call that is dropped

    kind, kinds = _kinds(table, first, columns)
    transported_call = _of_any_unit(transported, call, first)
    if transported is not None and transported_call is not None and "transported" not in columns:
        # No times are no sign that the patient stayed. Only a column of hospitals can tell.
        transported[is_untimed] = (
            has_patient[is_untimed] if has_patient[is_untimed].any() else np.nan
        )
        with np.errstate(invalid="ignore"):  # a call is unknown if one of its units is
            np.maximum.at(transported_call, call[is_untimed], transported[is_untimed])
    district: Ints | None
    if places.districts:
        names, of_polygon = np.unique(places.districts.names, return_inverse=True)
        district, districts = (
            of_polygon[places.districts.around(xy[first], "calls", record)],
            names.tolist(),
        )
        columns.pop("district", None)
    else:
        district, districts = _labels(table, columns.get("district"))
        district = _of_any_unit(district, call, first)
    jobs, is_estimated = None, is_untimed
    if "available" in stages:
        start, end, is_estimated = busy_spells(time, stages, unit, is_job, is_untimed)
        arrived = time + stages["arrived"] if "arrived" in stages else None
        jobs = Jobs(start, end, unit, station, call, arrived, transported, unit_type)
        jobs = jobs.take(~np.isnan(end))
    report_untimed(table, is_untimed, is_estimated, record)
    report_rare_units(unit, units, record)
    return Log(
        monday=monday,
        rows=table.rows[first],
        time=time[first],
        xy=xy.take(first, axis=0),
        zone=None if zone is None else zone[first],
        kind=kind,
        kinds=kinds,
        stages={stage: minutes[first] for stage, minutes in stages.items()},
        transported=transported_call,
        station=_at(station, first),
        jobs=jobs,
        unit=_at(unit, first),
        units=units,
        unit_type=_at(unit_type, first),
        unit_types=unit_types,
        hospital=_of_any_unit(hospital, call, first),
        district=district,
        districts=districts,
    )


def _at(values: np.ndarray | None, chosen: Ints | Bools) -> np.ndarray | None:
    return None if values is None else values[chosen]


def _of_any_unit(values: np.ndarray | None, call: Ints, first: Ints) -> np.ndarray | None:
    """The largest among each call's rows, which passes over NaN, "no" and "unknown"."""
    if values is None:
        return None
    by_call = np.append(values[first], values[:1])  # the last takes the rows of dropped calls
    np.fmax.at(by_call, call, values)
    return by_call[:-1]


def _read_wanted_rows(
    path: Path, places: Places, settings: ImportSettings, record: Record
) -> tuple[Table, Choice]:
    filters = [*settings.where, *settings.where_not]
    chosen: tuple[Choice, Record] | None = None

    def needed(first_rows: Table) -> list[str]:
        """A long log is judged by its first rows, so that its other columns take no memory."""
        nonlocal chosen
        names = [find_column(name, first_rows.columns, path, "--where") for name in filters]
        remarks = Record(quiet=True)  # the file may be read again, in another encoding
        with suppress(InputError):
            wanted = wanted_rows(first_rows, settings, Record(quiet=True))
            first_rows = first_rows.take(np.flatnonzero(wanted))
        choice = choose_log_columns(first_rows, places, settings, remarks)
        chosen = choice, remarks
        return names + [x for roles in (choice.columns, *choice.positions) for x in roles.values()]

    stated = settings.columns.model_dump(exclude_none=True).values()
    expect, layer = (*HEADER_WORDS, *stated, *filters), Layer(settings.layers.get("calls"), "call")
    table = read_table(
        path, expect, keep=needed, encoding=settings.encoding, layer=layer, may_lack_header=True
    )
    record.rows_read = len(table)
    if not len(table):
        raise InputError(f"{path}: there are no calls under the header. Export the log again.")
    if filters:
        for name in filters:
            find_column(name, table.columns, path, "--where")
        wanted = wanted_rows(table, settings, record)
        record.drop("left out by --where", table.rows[~wanted])
        table = table.take(np.flatnonzero(wanted))
    if chosen is None:
        return table, choose_log_columns(table, places, settings, record)
    record.notes += chosen[1].notes
    for message in chosen[1].warnings:
        record.warn(message)
    return table, chosen[0]


def _locate(
    sieve: Sieve, choice: Choice, places: Places, settings: ImportSettings
) -> tuple[Floats, Ints | None]:
    if places.zones and (column := choice.columns.get("zone")):
        zone = places.zones.look_up(sieve.table, column)
        known = f"The zones are {listed(places.zones.names, 3)}."
        sieve.drop_faulty("missing or unknown zone", zone < 0, column, known)
        return places.zones.xy[zone], zone
    positions = read_positions(sieve.table, choice.positions, "calls", settings, sieve.record)
    xy, column = places.map.place(positions)[0], positions.column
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
    site = sites.look_up(table, columns[role])
    is_filled = ~table.missing(columns[role])
    if (found := (site >= 0).sum()) and found >= 0.5 * is_filled.sum():
        if len(unknown := np.flatnonzero(is_filled & (site < 0))):
            record.leave_unused(f"{role} that is not in the list", table.rows[unknown])
            names = table.take(unknown).categories(columns[role])[1].to_pylist()
            record.notes.append(
                f"In {len(unknown):,} row(s), {columns[role]!r} names no {role} of the list, and "
                f"counts as empty: {listed(names)}. Add any that are missing to the list."
            )
        return site
    record.notes.append(
        f"The column {columns.pop(role)!r} is not used: most of its values are not among the "
        f"{role}s' names ({listed(sites.names, 3)})."
    )
    return None
