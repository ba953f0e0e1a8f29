"""A table of travel times in the forms that it comes in: square or long, under any names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints, thinned
from simulator.errors import InputError, did_you_mean
from simulator.files.tables import Table, clean_id, read_table
from simulator.files.tables.checks import refuse_repeats
from simulator.files.values.names import column_key, loose_key, unescape
from simulator.files.values.numbers import matches

WHOLE_WEEK = ""
UNITS_PER_MINUTE = {"seconds": 60.0, "minutes": 1.0, "hours": 1 / 60}

_USUAL_HEADER = ("origin", "destination", "minutes", "zone", "from", "to", "source", "duration")
_ROLE_WORDS = {
    "origin": r"orig\w*|from\w*|source\w*|src\w*|start\w*|input\w*|o|ozone",
    "destination": r"dest\w*|to|to(id|zone)|dst\w*|target\w*|end\w*|d|dzone",
}
_UNIT_WORDS = {
    "seconds": r"s|secs?|seconds?",
    "minutes": r"mins?|minutes?",
    "hours": r"h|hrs?|hours",
}
_TIME_WORDS = "|".join([r"\w*time\w*|dur\w*|tt", *_UNIT_WORDS.values()])
_OTHER_WORDS = (
    r"dist\w*|length|k?m|\w*met(er|re)s?|mi|miles?|speed|id|[of]id|objectid|count|n|rank"
    r"|sd|std\w*|deviation|geometric|lower|upper|bound|max\w*|depart\w*|day"
)
_NO_ROUTE = r"(?i)^(\+?inf(inity)?|unreachable|no ?route)$"
_FORMS = (
    "A square table has the zones in its header and first column; a long one has the columns "
    "origin, destination and minutes."
)


@dataclass(frozen=True)
class TravelForm:
    """What an import may say of a table. A region's own file needs none of it."""

    columns: Mapping[str, str] = field(default_factory=dict)  # by role
    allow_gaps: bool = False
    encoding: str | None = None
    remedy: str = "Rename the column to {name}."  # for a role whose column is not found


@dataclass(frozen=True)
class TravelTable:
    layers: dict[str, Floats]  # by period, in the file's own unit; NaN in a gap
    columns: dict[str, str]  # by role; empty for a square table
    unit: str | None  # where the header names one
    unused: tuple[str, ...] = ()


def read_travel_table(
    path: Path, zones: Sequence[str], periods: Sequence[str], form: TravelForm
) -> TravelTable:
    expect = (*_USUAL_HEADER, *form.columns.values())
    table = read_table(path, expect, encoding=form.encoding)
    zones_ahead = len(_zone_of_header(table, zones))
    is_square = 2 * zones_ahead >= len(table.columns) and not table.has("destination")
    if is_square and len(table) > max(len(zones), 2 * len(table.columns)):
        raise InputError(f"{path}: the first row holds values, so the header is missing. {_FORMS}")
    if not is_square and (columns := _long_columns(table, zones, form)):
        unused = tuple(name for name in table.columns if name and name not in columns.values())
        layers = _read_long(table, columns, zones, periods, form)
        return TravelTable(layers, columns, _unit_named(columns["time"]), unused)
    if not zones_ahead:  # Only the zones may tell the header from a title.
        table = read_table(path, (*expect, *zones[:3]), encoding=form.encoding)
    return TravelTable({WHOLE_WEEK: _read_square(table, zones, form)}, {}, None)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return [loose_key(word) for word in re.split(r"[\W_]+", spaced) if word]


def _says(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))


def _unit_named(column: str) -> str | None:
    words = _words(column)
    if words[:1] == ["min"] and len(words) > 1:  # as in min_time
        words.pop(0)
    named = [unit for unit, pattern in _UNIT_WORDS.items() if _says(" ".join(words), pattern)]
    return named[0] if len(named) == 1 else None


def _long_columns(table: Table, zones: Sequence[str], form: TravelForm) -> dict[str, str] | None:
    """By name where that is plain, and else by what they hold. None if the table is not long."""
    by_key = {column_key(name): name for name in table.columns if name}
    usual = {
        "origin": "origin",
        "destination": "destination",
        "time": "minutes",
        "period": "period",
    }
    named = {role: name for role, name in usual.items() if table.has(name)} | dict(form.columns)
    columns = {role: by_key.get(column_key(name), name) for role, name in named.items() if name}
    ends = [role for role in _ROLE_WORDS if role not in columns]
    sample, known = table.take(thinned(np.arange(len(table)))), set(zones)
    of_zones = [
        name
        for name in list(by_key.values())[:40]
        if ends
        and len(table)
        and name not in columns.values()
        and np.mean([cell in known for cell in sample.ids(name, allow_missing=True)]) > 0.5
    ]
    for role in ends:
        if len(fitting := [name for name in of_zones if _says(name, _ROLE_WORDS[role])]) == 1:
            columns[role] = fitting[0]
            of_zones.remove(fitting[0])
    ends = [role for role in ends if role not in columns]
    if len(of_zones) == len(ends):  # Where the names do not tell, a trip is written from, to.
        columns |= dict(zip(ends, of_zones, strict=True))
    elif len(ends) == len(_ROLE_WORDS) and len(table) <= len(table.columns):
        return None
    if "time" not in columns:
        rest = [name for name in by_key.values() if name not in columns.values()]
        rest = [name for name in rest if not _says(name, _OTHER_WORDS)]
        timed = [name for name in rest if _says(name, _TIME_WORDS)]
        if len(choices := timed or [name for name in rest if sample.is_numeric(name)]) == 1:
            columns["time"] = choices[0]
    for role in ("origin", "destination", "time"):
        if role not in columns:
            what = "the travel times" if role == "time" else f"each trip's {role} among the zones"
            raise InputError(
                f"{table.path}: it is not clear which of {', '.join(map(repr, table.columns[:12]))}"
                f" holds {what}. {_FORMS} {form.remedy.format(role=role, name=usual[role])}"
            )
    return columns


def _zone_of_header(table: Table, zones: Sequence[str]) -> dict[str, str]:
    """Exact names first; then whatever their case, or with the X that R puts before a digit."""
    known = set(zones)
    found = {name: zone for name in table.columns if (zone := unescape(clean_id(name))) in known}
    taken = set(found.values())
    left = [zone for zone in zones if zone not in taken]
    alike: dict[str, list[str]] = {}
    for zone in left:
        for key in {column_key(zone), column_key(f"X{zone}" if zone[0].isdigit() else zone)}:
            alike.setdefault(key, []).append(zone)
    for name in table.columns:
        if name not in found and len(fitting := alike.get(column_key(name), [])) == 1:
            found[name] = fitting.pop()
    return found


def _read_square(table: Table, zones: Sequence[str], form: TravelForm) -> Floats:
    zone_of = _zone_of_header(table, zones)
    strangers = [name for name in table.columns if name not in zone_of]
    if not strangers:
        raise InputError(f"{table.path}: no column names each row's zone. {_FORMS}")
    corner = strangers[0]
    for name in strangers[1:2]:
        raise InputError(
            f"{table.path}: the header has the unknown zone {clean_id(name)!r}. "
            f"{did_you_mean(name, zones)} {_FORMS}"
        )
    if len(set(zone_of.values())) < len(zone_of):
        raise InputError(f"{table.path}: two columns are for the same zone. Remove one.")
    origins = table.positions(corner, zones, what="zone")
    refuse_repeats(table, corner, origins)
    for side, present in (
        ("column", set(zone_of.values())),
        ("row", {zones[at] for at in origins}),
    ):
        if (absent := [zone for zone in zones if zone not in present]) and not form.allow_gaps:
            raise InputError(
                f"{table.path}: zone {absent[0]!r} has no {side}, so its travel times are "
                "missing. Add it."
            )
    place = {zone: index for index, zone in enumerate(zones)}
    matrix = np.full((len(zones), len(zones)), np.nan)
    cells = np.ix_(origins, np.array([place[zone] for zone in zone_of.values()]))
    try:
        matrix[cells] = table.matrix(list(zone_of), minimum=0)
    except InputError:
        if not form.allow_gaps:
            raise
        matrix[cells] = np.column_stack([_times(table, name, form) for name in zone_of])
    return matrix


def _times(table: Table, column: str, form: TravelForm) -> Floats:
    if not form.allow_gaps:
        return table.numbers(column, minimum=0)
    times = np.full(len(table), np.nan)
    given = np.flatnonzero(~matches(table.text(column), _NO_ROUTE))
    times[given] = table.take(given).numbers(column, minimum=0, allow_missing=True)
    return times


def _read_long(
    table: Table,
    columns: Mapping[str, str],
    zones: Sequence[str],
    periods: Sequence[str],
    form: TravelForm,
) -> dict[str, Floats]:
    if not len(table):
        raise InputError(f"{table.path}: there are no rows. Give one for each pair of zones.")
    count = len(zones)
    origin, destination = (table.positions(columns[end], zones, what="zone") for end in _ROLE_WORDS)
    pair, times = origin * count + destination, _times(table, columns["time"], form)
    names = [WHOLE_WEEK, *periods]
    layer = _layers(table, columns.get("period"), names)
    refuse_repeats(table, columns["destination"], layer * count**2 + pair)
    # A period's rows need only give the pairs that differ from the rows without a period.
    layers: dict[str, Floats] = {}
    for index in np.unique(layer):
        matrix = layers.get(WHOLE_WEEK, np.full((count, count), np.nan)).copy()
        rows = (layer == index) & ~np.isnan(times)
        matrix.flat[pair[rows]] = times[rows]
        layers[names[index]] = matrix
    return layers


def _layers(table: Table, column: str | None, names: Sequence[str]) -> Ints:
    if column is None:
        return np.zeros(len(table), dtype=np.int64)
    given = table.ids(column, allow_missing=True)
    layer_of = {name: index for index, name in enumerate(names)}
    layer = np.array([layer_of.get(name, -1) for name in given], dtype=np.int64)
    for index in np.flatnonzero(layer < 0)[:1]:
        table.fail(index, column, f"is not a known period. {did_you_mean(given[index], names[1:])}")
    return layer


def describe_gaps(matrix: Floats, zones: Sequence[str], period: str) -> str:
    """The first gap, and how many there are between different zones."""
    gaps = np.isnan(matrix)
    between = gaps & ~np.eye(len(zones), dtype=bool)
    start, end = divmod(int((between if between.any() else gaps).argmax()), len(zones))
    when = f" in period {period!r}" if period else ""
    first = f"the travel time from {zones[start]!r} to {zones[end]!r}{when} is missing"
    if not between.any():
        return first
    return f"{first}; in all, {between.sum():,} of {len(zones) * (len(zones) - 1):,} pairs are"
