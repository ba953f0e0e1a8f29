"""Travel times from files: square or long, for the whole week or by period."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, did_you_mean
from simulator.files.tables import Table, clean_id, read_table, write_table
from simulator.files.tables.checks import refuse_repeats
from simulator.regions.compact_travel import (
    COMPACT_SUFFIX,
    MOST_ZONES_AS_TEXT,
    read_compact,
    write_compact,
)
from simulator.regions.settings.periods import Period

TRAVEL_FILES = ("travel.csv", f"travel{COMPACT_SUFFIX}")
_WHOLE_WEEK = ""


def travel_file(folder: Path) -> Path:
    """The one that a region's folder holds."""
    text, compact = (folder / name for name in TRAVEL_FILES)
    if text.exists() and compact.exists():
        raise InputError(f"{text} and {compact.name} both give the travel times. Remove one.")
    return compact if compact.exists() else text


def travel_file_names(matrices: int, zones: int) -> list[str]:
    suffix = ".csv" if zones <= MOST_ZONES_AS_TEXT else COMPACT_SUFFIX
    return [f"travel{suffix}", *(f"travel-{n + 1}{suffix}" for n in range(1, matrices))]


def read_travel(
    path: Path, zones: Sequence[str], periods: Sequence[Period], within_zone: float = np.nan
) -> tuple[Floats, Ints]:
    """The distinct matrices, and which of them each period uses.

    A period's own file lies beside `path`, which serves the periods that name none.
    `within_zone` stands in where a long table has no row from a zone to itself.
    """
    names = [period.name for period in periods]
    files = [path.parent / period.travel if period.travel else path for period in periods]
    by_file = {file: _read_file(file, zones, names, within_zone) for file in dict.fromkeys(files)}
    keys = []
    for file, name in zip(files, names, strict=True):
        if name not in by_file[file] and _WHOLE_WEEK not in by_file[file]:
            raise InputError(
                f"{file}: there are no travel times for period {name!r}. Add them, or add rows "
                "with an empty period to serve every period."
            )
        keys.append((file, name if name in by_file[file] else _WHOLE_WEEK))
    distinct = list(dict.fromkeys(keys))
    matrices = np.stack([by_file[file][name] for file, name in distinct])
    return matrices, np.array([distinct.index(key) for key in keys])


def _read_file(
    path: Path, zones: Sequence[str], periods: Sequence[str], within_zone: float
) -> dict[str, Floats]:
    if path.suffix.lower() == COMPACT_SUFFIX:
        return {_WHOLE_WEEK: read_compact(path, zones)}
    table = read_table(path, expect=("origin", "destination", "minutes", "zone", *zones[:3]))
    if table.has("destination"):
        return _read_long(table, zones, periods, within_zone)
    return {_WHOLE_WEEK: _read_square(table, zones)}


def _read_square(table: Table, zones: Sequence[str]) -> Floats:
    corner, *headers = table.columns
    column_of = {clean_id(header): header for header in headers}
    known = set(zones)
    for zone in column_of:
        if zone not in known:
            raise InputError(
                f"{table.path}: the header has the unknown zone {zone!r}. "
                f"{did_you_mean(zone, zones)}"
            )
    origins = table.positions(corner, zones, what="zone")
    refuse_repeats(table, corner, origins)
    for side, present in (("column", set(column_of)), ("row", {zones[at] for at in origins})):
        if absent := [zone for zone in zones if zone not in present]:
            raise InputError(
                f"{table.path}: zone {absent[0]!r} has no {side}, so its travel times are "
                "missing. Add it."
            )
    matrix = np.empty((len(zones), len(zones)))
    matrix[origins] = table.matrix([column_of[zone] for zone in zones], minimum=0)
    return matrix


def _read_long(
    table: Table, zones: Sequence[str], periods: Sequence[str], within_zone: float
) -> dict[str, Floats]:
    count = len(zones)
    origin = table.positions("origin", zones, what="zone")
    pair = origin * count + table.positions("destination", zones, what="zone")
    minutes = table.numbers("minutes", minimum=0)
    names = [_WHOLE_WEEK, *periods]
    layer = np.zeros(len(table), dtype=np.int64)
    if table.has("period"):
        given = table.ids("period", allow_missing=True)
        layer_of = {name: index for index, name in enumerate(names)}
        layer = np.array([layer_of.get(name, -1) for name in given], dtype=np.int64)
        for index in np.flatnonzero(layer < 0)[:1]:
            table.fail(
                index, "period", f"is not a known period. {did_you_mean(given[index], periods)}"
            )
    refuse_repeats(table, "destination", layer * count**2 + pair)

    # A period's rows need only give the pairs that differ from the rows without a period.
    matrices: dict[str, Floats] = {}
    blank = np.where(np.eye(count, dtype=bool), within_zone, np.nan)
    for index in np.unique(layer):
        matrix = matrices.get(_WHOLE_WEEK, blank).copy()
        matrix.flat[pair[layer == index]] = minutes[layer == index]
        for start, end in np.argwhere(np.isnan(matrix))[:1]:
            when = f" in period {names[index]!r}" if index else ""
            raise InputError(
                f"{table.path}: the travel time from {zones[start]!r} to {zones[end]!r}{when} is "
                "missing. Give a row for every pair of zones, and from each zone to itself."
            )
        matrices[names[index]] = matrix
    return matrices


def write_square(path: Path, matrix: Floats, zones: Sequence[str]) -> None:
    if path.suffix.lower() == COMPACT_SUFFIX:
        write_compact(path, matrix, zones)
        return
    import pandas as pd

    frame = pd.DataFrame(matrix, columns=list(zones))
    frame.insert(0, "zone", list(zones), allow_duplicates=True)
    write_table(path, frame)
