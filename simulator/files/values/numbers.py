"""Numbers as people write them: decimal commas, and marks between the thousands."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Bools, Floats
from simulator.files.values.conversions import as_text, null_unless, text_array, to_arrow, to_numpy

_MISSING = (
    "",
    "-",
    ".",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "none",
    "null",
    "(null)",
    r"\n",
)
_LONGEST_MISSING = max(map(len, _MISSING))
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_SPACED = "^[-+]?\\d{1,3}([ '\u00a0\u202f\u2019]\\d{3})+([.,]\\d+)?$"
# 1,234 and 1.234 are a little over one or over a thousand, depending on who wrote them.
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_GROUPED = {
    ".": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$",
    ",": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$",
}


class CellError(Exception):
    """A cell that stops a whole column from being read. The table adds the file and the row."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def matches(cells: pa.ChunkedArray, pattern: str) -> Bools:
    return to_numpy(pc.match_substring_regex(cells, pattern))


def is_missing(cells: pa.ChunkedArray) -> Bools:
    if not pa.types.is_string(cells.type):
        return to_numpy(pc.is_null(cells, nan_is_null=True))
    missing: Bools = to_numpy(pc.binary_length(cells)) <= _LONGEST_MISSING
    if missing.any():
        short = pc.ascii_lower(cells.filter(to_arrow(missing)))
        missing[missing] = to_numpy(pc.is_in(short, text_array(_MISSING)))
    return missing


def decimal_marks(cells: pa.ChunkedArray) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    telling = cells.filter(to_arrow(~matches(cells, _EITHER_WAY)))
    return {
        mark
        for mark, grouped in _GROUPED.items()
        if matches(telling, rf"^[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?$|{grouped}").any()
    }


def parse_numbers(cells: pa.ChunkedArray, file_mark: Callable[[], str | None]) -> Floats:
    """NaN where a cell is no finite number. `file_mark` gives the file's own decimal mark."""
    if pa.types.is_timestamp(cells.type):
        return np.full(len(cells), np.nan)
    if pa.types.is_string(cells.type):
        cells = _from_text(cells, file_mark)
    values = to_numpy(cells.cast(pa.float64(), safe=False))
    return np.where(np.isinf(values), np.nan, values)


def _from_text(cells: pa.ChunkedArray, file_mark: Callable[[], str | None]) -> pa.ChunkedArray:
    cells = null_unless(~is_missing(cells), cells)
    if file_mark() != ",":
        try:
            return cells.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    cells = pc.replace_substring(as_text(cells), "\u2212", "-")
    if (spaced := matches(cells, _SPACED)).any():
        joined = pc.replace_substring_regex(cells, r"[^-+\d.,]", "")
        cells = pc.if_else(to_arrow(spaced), joined, cells)
    mark = _column_mark(cells, file_mark)
    if (grouped := matches(cells, _GROUPED[mark])).any():
        joined = pc.replace_substring(cells, "." if mark == "," else ",", "")
        cells = pc.if_else(to_arrow(grouped), joined, cells)
    return _without_grouping(cells)


def plain_numbers(cells: pa.ChunkedArray) -> Floats:
    """Where any point or comma is known to be a decimal mark."""
    return to_numpy(_without_grouping(pc.replace_substring(cells, "\u2212", "-"))).copy()


def _without_grouping(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = pc.replace_substring(cells, ",", ".")
    return null_unless(matches(cells, _PLAIN), cells).cast(pa.float64())


def _column_mark(cells: pa.ChunkedArray, file_mark: Callable[[], str | None]) -> str:
    doubtful = np.flatnonzero(matches(cells, _EITHER_WAY))
    marks = decimal_marks(cells) if len(doubtful) else decimal_marks(cells[:10_000])
    if len(marks) == 1:
        return marks.pop()
    if not len(doubtful):
        return file_mark() or "."
    with_comma = doubtful[matches(cells.take(to_arrow(doubtful)), ",")]
    if not marks and not len(with_comma) and file_mark() != ",":
        return "."
    if not marks and len(with_comma) and (mark := file_mark()):
        return mark
    raise CellError(
        int(with_comma[0] if len(with_comma) else doubtful[0]),
        "may have a decimal mark or a mark between thousands. Write the column without marks "
        "between thousands, and its decimals with a fourth digit.",
    )
