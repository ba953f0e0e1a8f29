"""Excel workbooks."""

import datetime
import io
import logging
import warnings
import zipfile
from collections.abc import Iterator, Set
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from simulator.errors import InputError
from simulator.files.formats.cells import Cells, Collector, Keep, empty_file
from simulator.files.formats.gis.features import Layer
from simulator.files.formats.layout import ROWS_SEARCHED, count_expected, extent, find_header
from simulator.files.formats.sources import Budget, check_size

_log = logging.getLogger(__name__)
_ROWS_AT_ONCE = 50_000
_CELLS_IN_A_ROW = 10  # what a row costs by itself, even an empty one


def read_workbook(
    stream: IO[bytes], path: Path, expected: Set[str], keep: Keep | None, layer: Layer
) -> Cells:
    """The sheet that `layer` names, or else the first visible one with most expected names."""
    import openpyxl

    parts = zipfile.ZipFile(stream).infolist()
    check_size(path, sum(part.file_size for part in parts), markup=True)
    stream.seek(0)
    budget = Budget(path)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(stream.read()), read_only=True, data_only=True)
            if layer.name:
                sheet = book[layer.among([sheet.title for sheet in book.worksheets], path)]
            else:
                sheet = _choose_sheet(book, path, expected, budget)
            return _read_sheet(sheet, path, expected, keep, budget)
    except InputError:
        raise
    except (KeyError, ValueError, OSError, ParseError) as error:
        raise InputError(
            f"{path}: is not a workbook that can be read ({error}). Save it as .xlsx or CSV."
        ) from error


def _choose_sheet(book: Any, path: Path, expected: Set[str], budget: Budget) -> Any:
    merits = {}
    for sheet in book.worksheets:
        top = list(islice(_rows(sheet, budget), ROWS_SEARCHED))
        if sheet.sheet_state == "visible" and (index := find_header(top, expected)) is not None:
            merits[sheet.title] = (count_expected(top[index], expected), len(top[index]) > 1)
    if not merits:
        raise empty_file(path)
    title = max(merits, key=merits.__getitem__)
    if others := [other for other in merits if other != title]:
        _log.info("%s: read the sheet %r, and not %s.", path, title, ", ".join(map(repr, others)))
    return book[title]


def _read_sheet(
    sheet: Any, path: Path, expected: Set[str], keep: Keep | None, budget: Budget
) -> Cells:
    rows = _rows(sheet, budget)
    top = list(islice(rows, ROWS_SEARCHED))
    index = find_header(top, expected) or 0
    collector = Collector(path, top[index], keep)

    def padded(row: list[str]) -> list[str]:
        budget.spend(cells=max(0, collector.width - len(row)))
        return row + [""] * (collector.width - len(row))

    body = map(padded, chain(top[index + 1 :], rows))
    number = index + 2
    while batch := list(islice(body, _ROWS_AT_ONCE)):
        collector.add_rows(batch, number)
        number += len(batch)
    return collector.finish()


def _rows(sheet: Any, budget: Budget) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare a size that is too small
    for cells in sheet.iter_rows():
        row = ["" if cell.value is None else _as_text(cell) for cell in cells]
        budget.spend(_CELLS_IN_A_ROW + len(row), size := sum(map(len, row)))
        yield row[: extent(row)] if size else []


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    if type(value) is int and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))  # 421, shown as 0421
    return str(value)
