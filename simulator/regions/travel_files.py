"""Travel times from files: square or long, for the whole week or by period."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, warn
from simulator.files.tables import write_table
from simulator.files.tables.headers import is_note
from simulator.regions.matrices.compact import (
    COMPACT_SUFFIX,
    MOST_ZONES_AS_TEXT,
    read_compact,
    write_compact,
)
from simulator.regions.matrices.tables import (
    UNITS_PER_MINUTE,
    WHOLE_WEEK,
    TravelForm,
    TravelTable,
    describe_gaps,
    read_travel_table,
)
from simulator.regions.settings.periods import Period

TRAVEL_FILES = ("travel.csv", f"travel{COMPACT_SUFFIX}")
Reader = Callable[[Path], dict[str, Floats]]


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
    path: Path, zones: Sequence[str], periods: Sequence[Period], read: Reader | None = None
) -> tuple[Floats, Ints]:
    """The distinct matrices, and which of them each period uses.

    A period's own file lies beside `path`, which serves the periods that name none.
    `read` gives a file's minutes by period; by default it must be whole, as a region's is.
    """
    names = [period.name for period in periods]
    files = [path.parent / period.travel if period.travel else path for period in periods]
    read = read or (lambda file: _whole_in_minutes(file, zones, names))
    by_file = {file: read(file) for file in dict.fromkeys(files)}
    keys = []
    for file, name in zip(files, names, strict=True):
        if name not in by_file[file] and WHOLE_WEEK not in by_file[file]:
            raise InputError(
                f"{file}: there are no travel times for period {name!r}. Add them, or add rows "
                "with an empty period to serve every period."
            )
        keys.append((file, name if name in by_file[file] else WHOLE_WEEK))
    distinct = list(dict.fromkeys(keys))
    matrices = np.stack([by_file[file][name] for file, name in distinct])
    return matrices, np.array([distinct.index(key) for key in keys])


def read_travel_file(
    path: Path, zones: Sequence[str], periods: Sequence[str], form: TravelForm
) -> TravelTable:
    if path.suffix.lower() == COMPACT_SUFFIX:
        return TravelTable({WHOLE_WEEK: read_compact(path, zones)}, {}, "minutes")
    return read_travel_table(path, zones, periods, form)


def _whole_in_minutes(
    path: Path, zones: Sequence[str], periods: Sequence[str]
) -> dict[str, Floats]:
    table = read_travel_file(path, zones, periods, TravelForm())
    if table.columns and not table.unit:
        raise InputError(
            f"{path}: the column {table.columns['time']!r} names no unit. Rename it to minutes, "
            "seconds or hours."
        )
    if unused := [column for column in table.unused if not is_note(column)]:
        warn(
            f"{path}: the column(s) {', '.join(map(repr, unused))} are not used. Remove "
            "them, or correct their names."
        )
    for period, matrix in table.layers.items():
        if np.isnan(matrix).any():
            raise InputError(
                f"{path}: {describe_gaps(matrix, zones, period)}. Give a row for every pair of "
                "zones, and from each zone to itself."
            )
        matrix /= UNITS_PER_MINUTE[table.unit or "minutes"]
    return table.layers


def write_square(path: Path, matrix: Floats, zones: Sequence[str]) -> None:
    if path.suffix.lower() == COMPACT_SUFFIX:
        write_compact(path, matrix, zones)
        return
    import pandas as pd

    frame = pd.DataFrame(matrix, columns=list(zones))
    frame.insert(0, "zone", list(zones), allow_duplicates=True)
    write_table(path, frame)
