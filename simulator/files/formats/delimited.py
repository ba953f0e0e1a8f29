"""CSV and its kin. Arrow reads regular stretches quickly; Python's reader takes the others."""

import csv
import io
import re
from collections.abc import Iterator, Set
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO

import pyarrow as pa
from pyarrow import csv as arrow_csv

from simulator.errors import InputError
from simulator.files.formats.cells import Cells, Collector, Keep, empty_file
from simulator.files.formats.extra_fields import mend
from simulator.files.formats.layout import ROWS_SEARCHED, count_expected, extent, find_header
from simulator.files.values.conversions import arrow_file

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'\ufeff?"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_BINARY = re.compile("[\x01-\x08]|\0{4096}")
_SAMPLE_CHARACTERS = 2**18
_BLOCK_CHARACTERS = 2**23
_BYTES_A_THREAD = 2**20
_LONGEST_LINE = 2**23


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: list[str]
    header_row: int
    width: int
    merit: tuple[float, ...]


def read_delimited(text: IO[str], path: Path, expected: Set[str], keep: Keep | None) -> Cells:
    layout = _find_layout(_read_block(text, path, _SAMPLE_CHARACTERS), path, expected)
    collector = Collector(path, layout.header, keep, layout.width, layout.delimiter)
    text.seek(0)
    for _ in islice(_reader(iter(text.readline, ""), layout.delimiter), layout.header_row):
        pass
    row = layout.header_row + 1
    # Wide tables get larger blocks, because every block costs a little for each column.
    while block := _read_block(text, path, _BLOCK_CHARACTERS * (1 + layout.width // 500)):
        if batches := _regular_batches(block, layout.delimiter, collector.width):
            for batch in batches:
                collector.add_columns(batch.columns, row)
                row += len(batch)
        else:
            rows = list(_irregular_rows(block, text, layout.delimiter, path, row))
            mended = mend(rows, collector.width, len(collector.header), layout.delimiter)
            collector.add_rows(mended, row)
            row += len(rows)
    return collector.finish()


def _read_block(text: IO[str], path: Path, size: int) -> str:
    block, rest = text.read(size), text.readline(_LONGEST_LINE)
    if len(rest) == _LONGEST_LINE or ("\0" in block and _BINARY.search(block)):
        raise InputError(
            f"{path}: does not look like a table. Save it as CSV, Excel (.xlsx), Parquet, "
            "GeoJSON, GeoPackage, KML or a shapefile."
        )
    # Old exports pad their fields with zero bytes, and mark the end of the file.
    block = (block + rest).removesuffix("\x1a")
    block = block.replace("\0", "") if "\0" in block else block
    return block if block.endswith("\n") or not block else block + "\n"


def _reader(lines: Iterator[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_layout(sample: str, path: Path, expected: Set[str]) -> _Layout:
    declared = _DECLARED.match(sample)
    candidates = (
        _layout_with(delimiter, sample, expected, skip_first=bool(declared))
        for delimiter in (declared[1] if declared else _DELIMITERS)
    )
    layouts = [layout for layout in candidates if layout]
    if not layouts:
        raise empty_file(path)
    best = max(layouts, key=lambda layout: layout.merit)
    if len(best.header) > 1 or declared:
        return best
    # In a file of one column a comma is a decimal comma or else a field too many.
    lines = sample.split("\n")[best.header_row :]
    decimals = all(re.fullmatch(r"\s*(-?\d+(,\d+)?)?\s*", line) for line in lines)
    return _Layout(";" if decimals else ",", best.header, best.header_row, 1, best.merit)


def _layout_with(
    delimiter: str, sample: str, expected: Set[str], *, skip_first: bool
) -> _Layout | None:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # the rows before the fault are enough to go on
        rows.extend(islice(_reader(io.StringIO(sample), delimiter), ROWS_SEARCHED))
    if skip_first:
        rows[0] = []
    index = find_header(rows, expected)
    if index is None:
        return None
    header, body = rows[index], [row for row in rows[index + 1 :] if extent(row)]
    widths = [len(row) for row in body] or [len(header)]
    all_end_empty = len(set(widths)) == 1 and all(extent(row) <= len(header) for row in body)
    width = max(len(header), widths[0]) if all_end_empty else len(header)
    is_split = len(header) > 1 and sum(count > 1 for count in widths) > len(widths) / 2
    is_regular = widths.count(width) >= 0.8 * len(widths)
    merit = (count_expected(header, expected), is_split, -index, is_regular, len(header))
    return _Layout(delimiter, header, index + 1, width, merit)


def _regular_batches(block: str, delimiter: str, width: int) -> list[pa.RecordBatch] | None:
    """The block's rows, if every line is one row of the right width."""
    last_line = block[block.rfind("\n", 0, -1) + 1 :]
    has_quotes = '"' in block
    if has_quotes and (last_line.count('"') % 2 or f'{delimiter} "' in block):
        return None
    names = [str(position) for position in range(width)]
    data = block.encode()
    try:
        table = arrow_csv.read_csv(
            arrow_file(data),
            arrow_csv.ReadOptions(
                column_names=names, block_size=_BYTES_A_THREAD * (1 + width // 100)
            ),
            arrow_csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=has_quotes
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and table.num_rows != data.count(b"\n"):
        return None
    return list(table.to_batches())


def _irregular_rows(
    block: str, rest: IO[str], delimiter: str, path: Path, row: int
) -> Iterator[list[str]]:
    """The block's rows. The last may run on into `rest`, if a quoted value holds a line break."""
    lines: list[str] = []
    remaining = block.count("\n")

    def feed() -> Iterator[str]:
        for line in chain(io.StringIO(block), iter(rest.readline, "")):
            lines.append(line)
            yield line

    try:
        for fields in _reader(feed(), delimiter):
            if len(lines) > 1 or (fields and fields[-1].endswith("\n")):
                # A quote that is never closed would swallow the rows after it without a word.
                next(_reader(iter(lines), delimiter, strict=True))
            yield fields
            row, remaining = row + 1, remaining - len(lines)
            lines.clear()
            if remaining <= 0:
                return
    except csv.Error as error:
        raise InputError(
            f"{path}, row {row}: a double quote is opened and not properly closed in "
            f"{lines[0].strip()[:120]!r}. Close or remove it."
        ) from error
