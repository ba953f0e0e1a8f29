"""Gathers a file's rows into columns, whatever its format."""

from collections.abc import Callable, Collection, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Bools, Ints
from simulator.errors import InputError, warn
from simulator.files.formats.layout import ROWS_SEARCHED, Row, extent, is_data
from simulator.files.values.buffers import trimmed
from simulator.files.values.conversions import text_array, to_arrow, to_numpy
from simulator.files.values.names import unescape

PREVIEW_ROWS = 100_000  # All columns are held up to here; then `Keep` chooses among them.


@dataclass(frozen=True)
class Geometry:
    """What a mapping program's file says about its rows' positions."""

    axes: tuple[str, str]  # the columns of the centres, east and north
    system: str | None  # the coordinate system that it declares
    polygons: np.ndarray | None  # one of shapely's for each row, or None


@dataclass(frozen=True)
class Cells:
    """A table as read: trimmed text, or the typed columns of a Parquet file."""

    header: tuple[str, ...]
    columns: dict[int, pa.ChunkedArray]  # by position in the header; only those kept
    rows: Ints
    delimiter: str = ""
    geometry: Geometry | None = None


Keep = Callable[[Cells], Collection[str]]


def header_names(row: Row) -> tuple[str, ...]:
    return tuple(unescape(cell.replace("\ufeff", "").strip()) for cell in row[: extent(row)])


def with_header_as_data(cells: Cells, expected: Set[str]) -> Cells:
    """Numbers the columns, if what was taken for the header is the first row of values."""
    texts = {at: column for at, column in cells.columns.items() if pa.types.is_string(column.type)}
    first_rows = {at: column[:ROWS_SEARCHED].to_pylist() for at, column in texts.items()}
    if cells.geometry or len(texts) < len(cells.columns):
        return cells
    if not is_data(cells.header, first_rows, expected):
        return cells
    columns = {
        at: pa.chunked_array([text_array([cells.header[at]]), *column.chunks])
        for at, column in texts.items()
    }
    names = tuple(f"column {at + 1}" for at in range(len(cells.header)))
    rows = np.append(cells.rows[0] - 1 if len(cells.rows) else 1, cells.rows)
    return replace(cells, header=names, columns=columns, rows=rows)


def kept_positions(preview: Cells, keep: Keep) -> list[int]:
    wanted = set(keep(preview))
    return [position for position, name in enumerate(preview.header) if name in wanted]


class Collector:
    """Takes the rows under a header, a batch at a time. Leaves out the empty ones."""

    def __init__(
        self, path: Path, header: Row, keep: Keep | None = None, width: int = 0, delimiter: str = ""
    ) -> None:
        self.path, self._keep, self._delimiter = path, keep, delimiter
        self.header = header_names(header)
        self.width = max(width, len(header))  # with the empty fields that end every line
        self._chunks: dict[int, list[pa.Array]] = {
            position: [] for position in range(len(self.header))
        }
        self._rows = [np.empty(0, np.int64)]
        self._short_rows: list[int] = []

    def add_rows(self, rows: Iterable[Row], first_row: int) -> None:
        fitted = [self._fit(row, number) for number, row in enumerate(rows, first_row)]
        if fitted:
            columns = [text_array(cells) for cells in zip(*fitted, strict=True)]
            self.add_columns(columns, first_row)

    def _fit(self, row: Row, number: int) -> Row:
        if len(row) == self.width:
            return row
        if extent(row):
            if len(row) > self.width:
                raise self._too_long(row, number)
            if len(row) < len(self.header):
                self._short_rows.append(number)
        return [*row[: self.width], *[""] * (self.width - len(row))]

    def _too_long(self, row: Row, number: int) -> InputError:
        shown = " | ".join(row)
        return InputError(
            f"{self.path}, row {number}: has {len(row)} fields, but the header has "
            f"{len(self.header)}: {shown[:200]!r}. Put values that hold a comma or another "
            "separator in double quotes, and give every column a name."
        )

    def add_columns(self, columns: Sequence[pa.Array], first_row: int) -> None:
        for column in columns[len(self.header) :]:
            if len(stray := np.flatnonzero(~_is_blank(column))):
                row = [cells[stray[0]].as_py() for cells in columns]
                raise self._too_long(row[: extent(row)], first_row + int(stray[0]))
        blank = np.flatnonzero(_is_blank(columns[0]))
        for column in columns[1:]:
            if len(blank):
                blank = blank[_is_blank(column.take(to_arrow(blank)))]
        filled = np.delete(np.arange(len(columns[0])), blank)
        self._rows.append(first_row + filled)
        for position, chunks in self._chunks.items():
            column = columns[position].take(to_arrow(filled)) if len(blank) else columns[position]
            chunks.append(trimmed(column))
        if self._keep and sum(map(len, self._rows)) > PREVIEW_ROWS:
            kept = kept_positions(self._cells(), self._keep)
            self._chunks, self._keep = {position: self._chunks[position] for position in kept}, None

    def finish(self) -> Cells:
        if self._short_rows:
            warn(
                f"{self.path}: {len(self._short_rows)} row(s) have fewer fields than the header, "
                f"first row {self._short_rows[0]}. Their last columns are taken to be empty; "
                "check that nothing is missing."
            )
        return self._cells()

    def _cells(self) -> Cells:
        columns = {at: pa.chunked_array(chunks, pa.string()) for at, chunks in self._chunks.items()}
        return Cells(self.header, columns, np.concatenate(self._rows), self._delimiter)


def _is_blank(column: pa.Array) -> Bools:
    return ~to_numpy(pc.binary_length(trimmed(column))).astype(bool)


def empty_file(path: Path) -> InputError:
    return InputError(f"{path}: the file is empty. It needs a header and a row for each entry.")
