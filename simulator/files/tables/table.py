"""A table from a user's file. Its columns are read on demand, as the type the caller needs."""

import copy
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError, did_you_mean, warn
from simulator.files.formats.cells import Cells
from simulator.files.values.buffers import number_plain_ids
from simulator.files.values.conversions import as_text, text_array, to_arrow, to_numpy
from simulator.files.values.names import MAY_NEED_CLEANING, clean_id, column_key, unescape
from simulator.files.values.numbers import (
    CellError,
    decimal_marks,
    is_missing,
    matches,
    parse_numbers,
    plain_numbers,
)
from simulator.files.values.times import Moments, Times, as_times, parse_clocks, parse_times

_TRUE = ["1", "true", "t", "yes", "y", "ja", "j", "si", "sí", "sim", "oui", "waar", "wahr", "vrai"]
_FALSE = ["0", "false", "f", "no", "n", "nee", "nein", "não", "non", "onwaar", "falsch", "faux"]
_TRUTH = dict.fromkeys(_TRUE, 1.0) | dict.fromkeys(_FALSE, 0.0)
_EMPTY = "is empty. Fill it in, or remove the row."
_ZONE_REMEDY = "Import with --timezone, as in --timezone Europe/Rome, or write local times."


class Table:
    """Columns match whatever their case and spaces. Errors name the file, the row and the value."""

    def __init__(self, path: Path, cells: Cells) -> None:
        self.path = path
        self.columns = cells.header
        self.rows = cells.rows
        self.geometry = cells.geometry
        self._cells = cells
        self._taken: Ints | None = None
        self._by_key: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            self._by_key.setdefault(column_key(name), []).append(position)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return column_key(column) in self._by_key

    def take(self, indices: Ints) -> "Table":
        """These rows only. They keep their numbers in the file."""
        part = copy.copy(self)
        part.rows = self.rows[indices]
        part._taken = indices if self._taken is None else self._taken[indices]
        return part

    def fail(self, index: int, column: str, problem_and_remedy: str) -> NoReturn:
        """Refuse a cell. The message goes on from its value: "is not a number. Write ..."."""
        cell = self.cells(column)[int(index)].as_py()
        value = "the value" if cell in (None, "") else repr(str(cell)[:80])
        name = self.columns[self._position(column)]
        raise InputError(
            f"{self.path}, row {self.rows[index]}, column {name!r}: {value} {problem_and_remedy}"
        )

    def cells(self, column: str) -> pa.ChunkedArray:
        cells = self._cells.columns[self._position(column)]
        if self._taken is None:
            return cells
        needed = cells[: self._taken.max(initial=0) + 1]  # taking copies all that it is given
        return needed.take(to_arrow(self._taken))

    def text(self, column: str) -> pa.ChunkedArray:
        cells = self.cells(column)
        if pa.types.is_floating(cells.type):
            # Arrow would write the id 20098354600.0 with an exponent.
            whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 2.0**62))
            as_integers = pc.if_else(whole, cells, None).cast(pa.int64()).cast(pa.string())
            cells = pc.if_else(pc.is_nan(cells), "", pc.coalesce(as_integers, cells.cast("string")))
        return as_text(cells)

    def missing(self, column: str) -> Bools:
        """Where a cell is empty or says so, as NA and NULL do. Not for ids, which may be NA."""
        return is_missing(self.cells(column))

    def categories(self, column: str) -> tuple[Ints, pa.Array]:
        """The column's distinct ids in order of appearance, and each row's place among them."""
        encoded = self.text(column).dictionary_encode().combine_chunks()
        codes, labels = to_numpy(encoded.indices).astype(np.int64), encoded.dictionary
        if (odd := matches(labels, MAY_NEED_CLEANING)).any():
            mask = to_arrow(odd)
            cleaned = [unescape(clean_id(label)) for label in labels.filter(mask).to_pylist()]
            merged = pc.replace_with_mask(labels, mask, text_array(cleaned)).dictionary_encode()
            codes, labels = to_numpy(merged.indices).astype(np.int64)[codes], merged.dictionary
        return codes, labels

    def groups(self, column: str) -> Ints:
        """Equal numbers, from 0 up, for equal ids. Quick even if nearly all of them differ."""
        codes = number_plain_ids(self.text(column))
        return self.categories(column)[0] if codes is None else codes

    def ids(self, column: str, allow_missing: bool = False) -> list[str]:
        codes, labels = self.categories(column)
        ids: list[str] = np.array(labels.to_pylist(), object)[codes].tolist()
        if not allow_missing and "" in ids:
            self.fail(ids.index(""), column, _EMPTY)
        return ids

    def positions(self, column: str, known: Sequence[str], what: str = "zone") -> Ints:
        """Each row's place in `known`."""
        codes, labels = self.categories(column)
        places = {name: place for place, name in enumerate(known)}
        found = np.array([places.get(label, -1) for label in labels.to_pylist()], np.int64)[codes]
        for index in np.flatnonzero(found < 0)[:1]:
            name = labels[codes[index]].as_py()
            unknown = f"is not a known {what}. {did_you_mean(name, known)}"
            self.fail(index, column, unknown if name else _EMPTY)
        return found

    def is_numeric(self, column: str) -> bool:
        """Whether the column holds numbers, and nothing else but empty cells."""
        read = ~np.isnan(self.numbers_or_nan(column))
        return bool(read.any() and (read | self.missing(column)).all())

    def numbers_or_nan(self, column: str, maximum: float | None = None) -> Floats:
        """NaN where there is no number, for callers that report such rows themselves.

        A `maximum` under a thousand shows that the comma in 45,525 is a decimal one.
        """
        cells = self.cells(column)
        try:
            return parse_numbers(cells, lambda: self._decimal_mark)
        except CellError as error:
            if maximum is None or maximum >= 1000:
                self.fail(error.index, column, str(error))
        return plain_numbers(cells)

    def numbers(
        self,
        column: str,
        minimum: float | None = None,
        maximum: float | None = None,
        allow_missing: bool = False,
    ) -> Floats:
        values = self.numbers_or_nan(column, maximum)
        problem = "is not a finite number. Write it in digits, without a unit, as in 12.5."
        self._refuse_unread(column, np.isnan(values), allow_missing, problem)
        if minimum is not None:
            self._refuse(
                values < minimum, column, f"is too small. It must be at least {minimum:g}."
            )
        if maximum is not None:
            self._refuse(values > maximum, column, f"is too large. It must be at most {maximum:g}.")
        return values

    def integers(self, column: str, minimum: int | None = None) -> Ints:
        return self._whole(
            column, self.numbers(column, -(2**53) if minimum is None else minimum, 2**53)
        )

    def counts(self, column: str) -> Ints:
        """Whole numbers from 0, in a grid where people leave a cell empty, or dash it, for none."""
        values = self.numbers(column, 0, 2**53, allow_missing=True)
        unknown = np.isnan(values) & ~matches(self.text(column), r"^\s*-?\s*$")
        self._refuse(unknown, column, "is not a count. Write 0 for none.")
        return self._whole(column, np.nan_to_num(values))

    def _whole(self, column: str, values: Floats) -> Ints:
        self._refuse(values != np.floor(values), column, "is not a whole number. Round it.")
        return values.astype(np.int64)

    def booleans(self, column: str, allow_missing: bool = False) -> Floats:
        """1 for yes, 0 for no, NaN where missing."""
        codes, labels = self.categories(column)
        values = np.array([_TRUTH.get(x.casefold(), np.nan) for x in labels.to_pylist()])[codes]
        problem = "is neither yes nor no. Write 1 or 0."
        self._refuse_unread(column, np.isnan(values), allow_missing, problem)
        return values

    def matrix(self, columns: Sequence[str], minimum: float | None = None) -> Floats:
        """These columns side by side: (rows, columns)."""
        values = np.empty((len(columns), len(self)))
        chunks = [chunk for column in columns for chunk in self.cells(column).chunks]
        try:  # as one column, so that any cell can show which decimal mark all of them use
            joined = parse_numbers(pa.chunked_array(chunks), lambda: self._decimal_mark)
            values = joined.reshape(values.shape)
        except (CellError, pa.ArrowException):
            values.fill(np.nan)
        in_order = values >= (-np.inf if minimum is None else minimum)
        for position in np.flatnonzero(~in_order.all(axis=1)).tolist():
            values[position] = self.numbers(columns[position], minimum)
        return np.ascontiguousarray(values.T)

    def moments(
        self, column: str, day_first: bool | None = None, timezone: str | None = None
    ) -> Moments:
        """NaN where there is no timestamp."""
        try:
            moments = parse_times(self.cells(column), day_first)
        except CellError as error:
            self.fail(error.index, column, str(error))
        return moments.in_zone(timezone) if timezone else moments

    def clock_times(self, column: str) -> Floats:
        """Seconds since midnight, from times without a date; NaN where there is none."""
        return parse_clocks(self.text(column))

    def check_local(self, column: str, moments: Moments) -> None:
        """Without a time zone, the clock as written must be the local one."""
        if moments.offset is None:
            return
        offset = moments.offset
        if np.nanmax(offset) - np.nanmin(offset) > 3600:
            odd = np.nanargmax(np.abs(offset - np.nanmedian(offset)))
            self.fail(int(odd), column, f"is in another time zone than other rows. {_ZONE_REMEDY}")
        if not np.nan_to_num(offset).any():
            warn(
                f"{self.path}: the times in {column!r} are in UTC, which is taken to be the local "
                f"time. If it is not, calls land in the wrong hours. {_ZONE_REMEDY}"
            )

    def times(
        self,
        column: str,
        day_first: bool | None = None,
        timezone: str | None = None,
        allow_missing: bool = False,
    ) -> Times:
        """Timestamps on the local wall clock."""
        moments = self.moments(column, day_first, timezone)
        problem = "is not a date and time. Write it as in 2024-03-09 21:50:42."
        self._refuse_unread(column, np.isnan(moments.seconds), allow_missing, problem)
        if not timezone:
            self.check_local(column, moments)
        return as_times(moments.seconds)

    def _position(self, column: str) -> int:
        alike = self._by_key.get(column_key(column), [])
        found = [position for position in alike if self.columns[position] == column] or alike
        if not found:
            raise InputError(
                f"{self.path}: there is no column {column!r}. Add it, or rename one of "
                f"{', '.join(map(repr, self.columns[:12]))}{', ...' * (len(self.columns) > 12)}."
            )
        if len(found) > 1:
            raise InputError(
                f"{self.path}: columns {found[0] + 1} and {found[1] + 1} are both named "
                f"{column!r}. Rename or remove one."
            )
        return found[0]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the first rows use, for columns whose own cells leave it open."""
        texts = [cells for cells in self._cells.columns.values() if pa.types.is_string(cells.type)]
        chunks = [chunk for cells in texts[:50] for chunk in cells[:500].chunks]
        marks = decimal_marks(pa.chunked_array(chunks, pa.string()))
        if not marks and self._cells.delimiter == ";":
            return (
                "," if matches(pa.chunked_array(chunks, pa.string()), r"^\d+,\d+$").any() else None
            )
        return marks.pop() if len(marks) == 1 else None

    def _refuse(self, wrong: Bools, column: str, problem: str) -> None:
        if wrong.any():
            self.fail(int(wrong.argmax()), column, problem)

    def _refuse_unread(self, column: str, unread: Bools, allow_missing: bool, problem: str) -> None:
        if unread.any():
            missing = self.missing(column)
            self._refuse(unread & ~missing, column, problem)
            if not allow_missing:
                self._refuse(missing, column, "is missing. Fill it in, or remove the row.")
