"""Which columns of a file give positions, by their names and by what they hold."""

import re
from collections.abc import Iterator

import numpy as np

from simulator.arrays import Floats, known
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.names import loose_key
from simulator.files.values.numbers import matches
from studies.importing.reading.columns import (
    PLACE,
    POSITIONS,
    readable_columns,
    recognised,
    sample_of,
    stated_columns,
)
from studies.importing.settings import PlaceColumns

Columns = dict[str, str]  # by role: lat and lon, x and y, or location

PAIR = (
    r"(?:^|[\s(\[:])(?P<first>[-+]?\d+(?:\.\d+)?)(?:\s*[,;]\s*|\s+)(?P<second>[-+]?\d+(?:\.\d+)?)"
    r"\s*(?:[)\]][^\d]*)?$"
)
POLYGON = r"(?i)^(srid=\d+;)?(multi)?polygon"
_SURELY_A_PAIR = rf"{POLYGON}|point ?z? ?\(|\d\.\d{{3,}}\s*[,; ]\s*-?\d+\.\d{{3,}}"
# What differs between the names of a pair, as in Easting_m and Northing_m.
_AXES = (
    ("lon", "long(itud(e|ine)?)?|lon|lng|la?e?nge", "lat", "lat(itud(e|ine)?)?|breite"),
    ("x", "east|ost|rechts", "y", "north|nord|hoch"),
    ("x", "x", "y", "y"),
)
_NOT_OF_THE_CALL = "station|hosp|dest|unit|vehicle|base|origin|dropoff|home|depot"
_NEAR_IN_DEGREES, _NEAR_IN_METRES = 1.0, 50_000.0


def find_positions(
    table: Table, given: PlaceColumns, *, of_calls: bool = False, near: Floats | None = None
) -> list[Columns]:
    """Every way in which the file gives positions, the best first. `near` is a site's own."""
    sample, stated = sample_of(table), stated_columns(table.columns, given, table.path)
    found = list(_stated(table, stated))
    first_is_stated = bool(found)
    free = [column for column in readable_columns(table) if column not in stated.values()]
    others = [x for x in free if not (of_calls and re.search(_NOT_OF_THE_CALL, loose_key(x)))]
    named = list(_by_usual_names(table, [x for x in table.columns if x not in stated.values()]))
    for columns in (*named, *_by_paired_names(sample, others), *_by_content(sample, others, near)):
        taken = {column for earlier in found for column in earlier.values()}
        if not taken & set(columns.values()) and "" not in (getattr(given, x) for x in columns):
            found.append(columns)
    shares = [_share_given(sample, columns) for columns in found]
    usable = [
        columns
        for index, (columns, share) in enumerate(zip(found, shares, strict=True))
        if share > 0.1 * max(shares) or (first_is_stated and not index)
    ]
    return usable or found[:1]


def _stated(table: Table, stated: Columns) -> Iterator[Columns]:
    free = [column for column in table.columns if column not in stated.values()]
    for roles in POSITIONS:
        if named := [role for role in roles if role in stated]:
            columns = {x: stated.get(x) or next(recognised(free, PLACE[x]), "") for x in roles}
            for role in (role for role in roles if not columns[role]):
                raise InputError(
                    f"{table.path}: the column for {named[0]!r} is named, but none is found for "
                    f"{role!r}. Name both."
                )
            yield columns


def _by_usual_names(table: Table, free: list[str]) -> Iterator[Columns]:
    if table.geometry and set(table.geometry.axes) <= set(free):
        yield {axis: axis for axis in sorted(table.geometry.axes)}
    for roles in POSITIONS:
        for columns in zip(*(recognised(free, PLACE[role]) for role in roles), strict=False):
            yield dict(zip(roles, columns, strict=True))


def _by_paired_names(sample: Table, free: list[str]) -> Iterator[Columns]:
    def stems(word: str) -> dict[tuple[str, str], str]:
        keys = {column: loose_key(column) for column in free}
        return {
            (key[: match.start()], key[match.end() :]): column
            for column, key in keys.items()
            for match in re.finditer(word, key)
        }

    for east, east_word, north, north_word in _AXES:
        norths = stems(north_word)
        for stem, column in stems(east_word).items():
            if stem in norths and _are_coordinates(sample, column, norths[stem]):
                yield dict(sorted({east: column, north: norths[stem]}.items()))


def _by_content(sample: Table, free: list[str], near: Floats | None) -> Iterator[Columns]:
    for column in free:
        if matches(sample.text(column), f"(?i){_SURELY_A_PAIR}").mean() > 0.5:
            yield {"location": column}
    if near is None:
        return
    in_degrees = np.abs(near).max() <= 180
    reach = _NEAR_IN_DEGREES if in_degrees else _NEAR_IN_METRES
    values = {column: _numbers(sample, column) for column in free}
    east, north = (
        [x for x in free if len(values[x]) and (np.abs(values[x] - axis) < reach).mean() > 0.8]
        for axis in near
    )
    if len(east) == len(north) == 1 and east != north and _are_coordinates(sample, *east, *north):
        yield {"lat": north[0], "lon": east[0]} if in_degrees else {"x": east[0], "y": north[0]}


def _numbers(sample: Table, column: str) -> Floats:
    values = sample.numbers_or_nan(column, 180)
    return known(values[values != 0])


def _are_coordinates(sample: Table, *columns: str) -> bool:
    """Degrees have decimals, and metres run into the thousands."""
    return all(
        len(values) and ((values % 1 != 0) | (np.abs(values) > 1000)).mean() > 0.5
        for values in (_numbers(sample, column) for column in columns)
    )


def _share_given(sample: Table, columns: Columns) -> float:
    if not set(columns.values()) <= set(readable_columns(sample)):
        return 1.0  # reading it will say what is wrong
    if "location" in columns:
        return float(matches(sample.text(columns["location"]), f"{PAIR}|{POLYGON}").mean())
    return min(len(_numbers(sample, column)) for column in columns.values()) / len(sample)
