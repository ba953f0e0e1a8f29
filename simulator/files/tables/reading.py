"""From a path to a table, whatever the format."""

from collections.abc import Iterable, Set
from pathlib import Path
from typing import IO

from simulator.errors import InputError
from simulator.files.formats.cells import Cells, Keep
from simulator.files.formats.delimited import read_delimited
from simulator.files.formats.encodings import read_as_text
from simulator.files.formats.geojson import read_geojson
from simulator.files.formats.parquet import read_parquet
from simulator.files.formats.sources import ZIP_MARK, first_bytes, open_unpacked
from simulator.files.formats.workbooks import read_workbook
from simulator.files.tables.table import Table
from simulator.files.values.names import loose_key

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def read_table(
    path: str | Path,
    expect: Iterable[str] = (),
    *,
    keep: Keep | None = None,
    encoding: str | None = None,
) -> Table:
    """Read CSV, TSV, Excel, Parquet or GeoJSON, also zipped or gzipped.

    `expect` lists names that may stand in the header, which helps to find it under a title.
    `keep` is given the header and returns the columns to hold in memory; by default all.
    """
    path = Path(path)
    expected = {loose_key(name) for name in expect} - {""}
    with open_unpacked(path) as stream:
        mark = first_bytes(stream, 4)
        if mark == _OLD_EXCEL_MARK:
            raise InputError(
                f"{path}: is an old Excel file (.xls) or has a password. Save it as .xlsx or CSV."
            )
        if mark == ZIP_MARK:
            cells = read_workbook(stream, path, expected, keep)
        elif mark == b"PAR1":
            cells = read_parquet(stream, path, keep)
        else:
            cells = read_as_text(
                stream, path, encoding, lambda text: _read_text(text, path, expected, keep)
            )
    return Table(path, cells)


def _read_text(text: IO[str], path: Path, expected: Set[str], keep: Keep | None) -> Cells:
    start = "".join(text.read(200).split()).lower()
    text.seek(0)
    if start.startswith('{"'):
        return read_geojson(text, path, keep)
    if start.startswith(("<!doctype", "<html", "<?xml", '[{"')):
        raise InputError(f"{path}: is a web page, XML or a JSON list. Save the table as CSV.")
    return read_delimited(text, path, expected, keep)
