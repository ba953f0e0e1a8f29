"""The role of each of a log's columns, and which of the others look useful."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.names import loose_key
from studies.importing.reading.choosing.call_numbers import choose_call_number
from studies.importing.reading.choosing.sites_and_units import add_sites_and_units
from studies.importing.reading.choosing.time_columns import (
    choose_time,
    received_in,
    stages_by_order,
    stages_by_words,
    times_soon_after,
)
from studies.importing.reading.columns import (
    LOG,
    STAGES,
    choose_columns,
    holds_numbers,
    readable_columns,
    recognised,
    sample_of,
    stated_columns,
)
from studies.importing.reading.coordinates.position_columns import Columns, find_positions
from studies.importing.reading.sites import Places, by_zone_or_position
from studies.importing.reading.times.logged_durations import ENDS_AT, read_duration
from studies.importing.reading.times.timestamps import not_soon_after
from studies.importing.reading.transports import how_to_list_values
from studies.importing.reading.unit_kinds import tell_fire_from_ambulance
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings

_MOST_CATEGORIES = 100
_OUTCOME = "disposition|outcome|transport|convey|result|destination"
_DURATION = "seconds|secs|minutes|mins|duration|elapsed|interval|time|response"
_CATEGORIES = {
    "--type": "prio|severity|urgen|acuity|critical|triage|categor|type$|nature",
    "--district": "district|borough|neighbo|battalion|^ward|division|municipal|^(city|town)$",
}


@dataclass(frozen=True)
class Choice:
    columns: Columns
    positions: list[Columns]  # the one in `columns`, and any others


def choose_log_columns(
    table: Table, places: Places, settings: ImportSettings, record: Record
) -> Choice:
    given, sample = settings.columns, sample_of(table)
    stated = stated_columns(table.columns, given, table.path)
    if given.zone and not places.zones:
        raise InputError("--zone names a column of zones, so list those zones with --zones.")
    time = choose_time(sample, stated, settings, record)
    positions = find_positions(table, given, of_calls=True, near=places.map.origin)
    taken = {column for roles in (time, *positions) for column in roles.values()}
    free = [column for column in readable_columns(table) if column not in taken]
    received = received_in(sample, time, settings)
    later = times_soon_after(sample, free, received, settings)

    def suits(role: str, column: str) -> bool | None:
        if role == "id" or column in taken:
            return False
        if column not in free or sample.missing(column).all():
            return None if role not in ENDS_AT else False
        if role in ENDS_AT:
            return column not in later and _is_duration(sample, column, role, settings)
        return (column in later) == (role in STAGES) or (role not in ("transported", *STAGES))

    patterns = {role: names for role, names in LOG.items() if role != "time"}
    columns = time | choose_columns(table.columns, given, patterns, table.path, suits)
    columns |= stages_by_words(later, columns, settings, record)
    columns |= stages_by_order(
        later, columns, settings, record, has_hospitals=bool(places.hospitals)
    )
    columns, positions = by_zone_or_position(table, columns, given, positions, places.zones)
    add_sites_and_units(
        table, [x for x in free if x not in later], columns, places, settings, record
    )
    if given.id != "":
        minutes = received_in(table, time, settings).seconds / 60
        others = {role: column for role, column in columns.items() if role != "id"}
        if number := choose_call_number(table, others, stated.get("id"), minutes, record):
            columns["id"] = number
    unused = [column for column in free if column not in columns.values()]
    if "unit_type" not in columns and given.unit_type is None:
        for column in (x for x in unused if tell_fire_from_ambulance(_categories(sample, x))):
            columns.setdefault("unit_type", column)
    for role, stage in ENDS_AT.items():
        if stage in columns and role not in stated:
            columns.pop(role, None)
    _list_times(sample, unused, later, columns, record)
    _list_others(sample, [x for x in unused if x not in later], columns, places, record)
    return Choice(columns, positions)


def _is_duration(sample: Table, column: str, role: str, settings: ImportSettings) -> bool:
    try:
        return read_duration(sample, column, role, settings) is not None
    except InputError:
        return False


def _categories(sample: Table, column: str) -> list[str]:
    labels = sample.categories(column)[1]
    return labels.to_pylist() if 1 < len(labels) <= _MOST_CATEGORIES else []


def _list_times(
    sample: Table, unused: list[str], later: Mapping[str, Floats], columns: Columns, record: Record
) -> None:
    known = {ENDS_AT.get(role, role) for role in columns}
    if not (absent := [stage for stage in STAGES if stage not in known]):
        return
    for column in dict.fromkeys(x for stage in absent for x in recognised(unused, LOG[stage])):
        if column not in later and not sample.missing(column).all():
            record.notes.append(not_soon_after(column))
    usual = {x: float(np.nanmedian(later[x])) for x in unused if x in later}
    if times := [
        f"{x!r} ({usual[x]:.0f} min)" for x in sorted(usual, key=usual.__getitem__) if usual[x]
    ]:
        matters = {"arrived", "available"} & set(absent) or not {"departed", "at_hospital"} & known
        (record.warn if matters else record.notes.append)(
            f"Not used, though they hold times soon after the calls: {', '.join(times[:12])}. Name "
            f"a stage's with --set columns.STAGE=COLUMN; the log lacks {listed(absent, 6)}."
        )
    lengths = [x for x in unused if re.search(_DURATION, loose_key(x)) and holds_numbers(sample, x)]
    if lengths := [column for column in lengths if column not in later]:
        roles = [role for role, stage in ENDS_AT.items() if stage in absent]
        record.notes.append(
            f"Not used, though they may hold durations: {listed(lengths)}. Name any with --set "
            f"columns.ROLE=COLUMN, for {listed(roles, 8)}."
        )


def _list_others(
    sample: Table, unused: list[str], columns: Columns, places: Places, record: Record
) -> None:
    def named(words: str) -> list[str]:
        return [x for x in unused if re.search(words, loose_key(x)) and _categories(sample, x)]

    if not {"transported", "departed", "at_hospital", "to_hospital", "hospital"} & set(columns):
        for column in named(_OUTCOME)[:1]:
            record.warn(
                f"The column {column!r} may show which calls end in a transport. "
                + how_to_list_values(sample, column)
            )
    has_districts = places.districts or (places.zones and "district" in places.zones.columns)
    for flag, words in _CATEGORIES.items():
        settled = flag == "--district" and (has_districts or "district" in columns)
        if not settled and (useful := named(words)):
            record.notes.append(f"Not used, but possible as {flag}: {listed(useful)}.")
