"""Tables as one Excel workbook, in which numbers are numbers and text is never a formula."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.writer.excel import ExcelWriter

from simulator.files.atomic import replacing
from studies.presentation.cells import Number
from studies.presentation.pages import PageTable
from studies.presentation.wording import printable

_UNDATED = datetime(2000, 1, 1)  # so that the same tables give the same file
_NARROWEST, _WIDEST = 12, 90  # letters
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as "A".
_ENDS = ("", ", 95% low", ", 95% high")


def write_workbook(path: Path, tables: Mapping[str, PageTable]) -> None:
    """A sheet for each table. Their names must be the product's own, and not a user's."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, table in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for place, column in enumerate(_columns(table), start=1):
            _fill(sheet, place, column)
    workbook.properties.creator = "ambulab"
    workbook.properties.created = workbook.properties.modified = _UNDATED
    dated = io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(dated, "w")).save()
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(dated) as source,
        zipfile.ZipFile(temporary, "w") as target,
    ):
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)


def _columns(table: PageTable) -> Iterator[list[tuple[object, str]]]:
    """Values with their formats, the heading first. An interval gets two more columns."""
    for place, header in enumerate(table.headers):
        cells = [row[place] for row in table.rows]
        parts = max((len(cell.values) for cell in cells if isinstance(cell, Number)), default=1)
        for part in range(parts):
            yield [(header + _ENDS[part], ""), *(_part(cell, part) for cell in cells)]


def _part(cell: object, part: int) -> tuple[object, str]:
    if isinstance(cell, Number):
        return (*cell.values, None, None)[part], cell.form
    return None if part else cell, ""


def _fill(sheet: Any, place: int, column: list[tuple[object, str]]) -> None:
    longest = max((len(value) + 2 for value, _ in column[1:] if isinstance(value, str)), default=0)
    for row, (value, form) in enumerate(column, start=1):
        if isinstance(value, str) and value:
            cell = sheet.cell(row, place, _ESCAPE.sub("_x005F_", printable(value)))
            # The mark keeps it text also after the reader has edited it.
            cell.data_type, cell.quotePrefix = "s", value[0] in "=+-@"
            if longest > _WIDEST or "\n" in value:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
        elif isinstance(value, Real) and math.isfinite(value):
            cell = sheet.cell(row, place, value)
            if form:
                cell.number_format = form
    heading = sheet.cell(1, place)
    heading.font, heading.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="bottom")
    width = max(longest, _NARROWEST, *(len(word) + 3 for word in str(column[0][0]).split()))
    sheet.column_dimensions[heading.column_letter].width = min(width, _WIDEST)
