"""Where the header stands among a file's first rows."""

import re
from collections.abc import Mapping, Sequence, Set
from statistics import multimode

from simulator.files.values.names import loose_key

Row = Sequence[str]

ROWS_SEARCHED = 60
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*\s*")
_NONE = ("NA", "N/A", "NULL", "-")
_COORDINATE = re.compile(r"\d[.,]\d{3,}(?![.\d])|^\d{6,}$")
# A number, a date or a pair of coordinates.
_FIGURES = re.compile(r"(?i)(point ?|c)?[-+(\[ ]*\d[-+\d.,:;/ TZ)\]]*([ap]m)?")


def extent(row: Row) -> int:
    """The position after the last cell that holds anything."""
    return next((end for end in range(len(row), 0, -1) if row[end - 1].strip()), 0)


def count_expected(row: Row, expected: Set[str]) -> int:
    return len(expected & {loose_key(cell) for cell in row}) if expected else 0


def find_header(rows: Sequence[Row], expected: Set[str]) -> int | None:
    """The row that has most of the expected names, or else the first that is no title."""
    filled = [index for index, row in enumerate(rows) if extent(row)]
    if not filled:
        return None
    by_shape = _first_after_titles(rows, filled)
    best, most = by_shape, count_expected(rows[by_shape], expected)
    for index in filled:
        if index > by_shape + 10:
            break
        row = rows[index]
        if index < by_shape and not row[1:] and most:
            continue
        count = count_expected(row, expected)
        # One expected word may just as well be a value, as in a column that reads "Hospital".
        is_values = index > by_shape and count == 1 and any(map(_NUMBER.fullmatch, row))
        is_title = count == 1 and 2 * extent(row) < extent(rows[by_shape])
        if count > most and not (is_values or is_title):
            best, most = index, count
    return best


def is_data(row: Row, below: Mapping[int, Row], expected: Set[str]) -> bool:
    """Whether a row has figures wherever the columns below it have, and so is no header."""
    figures = {at for at, cell in enumerate(row) if _FIGURES.fullmatch(cell)}
    of_figures = {
        at
        for at, cells in below.items()
        if any(cells) and all(map(_FIGURES.fullmatch, filter(None, cells)))
    }
    if any(_COORDINATE.search(row[at]) for at in figures & of_figures):
        return count_expected(row, expected) < 2  # even if another of its cells is spoilt
    if any(row[at] and at not in figures and row[at].upper() not in _NONE for at in of_figures):
        return False
    if any(map(any, below.values())):
        figures &= of_figures
    return count_expected(row, expected) < min(2, len(figures))


def _first_after_titles(rows: Sequence[Row], filled: list[int]) -> int:
    usual = max(multimode(extent(rows[index]) for index in filled[len(filled) // 2 :]))
    for index in filled:
        row = rows[index]
        stands_apart = index + 1 not in filled or row[0].startswith("#")
        narrow = extent(row) < usual and (stands_apart or 2 * extent(row) <= usual)
        lone_title = usual == 1 and stands_apart and " " in row[0].strip() and index < filled[-1]
        if not (narrow or lone_title):
            # A row that starts with a number is data, so what came before it was no title.
            is_values = index > filled[0] and _NUMBER.fullmatch(row[0])
            return filled[filled.index(index) - 1] if is_values else index
    return filled[0]
