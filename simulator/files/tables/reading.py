"""From a path to a table, whatever the format."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Set
from pathlib import Path
from typing import IO

from simulator.errors import InputError, InputWarning
from simulator.files.formats.cells import Cells, Keep, kept_positions, with_header_as_data
from simulator.files.formats.delimited import read_delimited
from simulator.files.formats.encodings import read_as_text
from simulator.files.formats.gis.features import Layer
from simulator.files.formats.gis.geojson import read_geojson
from simulator.files.formats.gis.kml import read_kml
from simulator.files.formats.parquet import read_parquet
from simulator.files.formats.sources import ZIP_MARK, first_bytes, holds_shapefile, open_unpacked
from simulator.files.formats.workbooks import read_workbook
from simulator.files.tables.table import Table
from simulator.files.values.names import loose_key

_SHAPEFILE_MARK = b"\0\0\x27\x0a"
_SQLITE_MARK = b"SQLite format 3\0"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_XML_ENCODING = re.compile(rb"""(?i)<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""")


def read_table(
    path: str | Path,
    expect: Iterable[str] = (),
    *,
    keep: Callable[[Table], Collection[str]] | None = None,
    encoding: str | None = None,
    layer: Layer | None = None,
    may_lack_header: bool = False,
) -> Table:
    """Read CSV, Excel, Parquet, GeoJSON, KML, a GeoPackage or a shapefile, also packed.

    `expect` lists names that may stand in the header, which helps to find it under a title.
    `keep` is given the first rows of a long table, and returns the columns to go on holding.
    With `may_lack_header`, a first row of values is kept, under "column 1", "column 2" and so on.
    """
    path, layer = Path(path), layer or Layer()
    expected = {loose_key(name) for name in expect} - {""}

    def headed(cells: Cells) -> Cells:
        return with_header_as_data(cells, expected) if may_lack_header else cells

    def kept_names(preview: Cells) -> list[str]:
        assert keep
        positions = kept_positions(headed(preview), lambda cells: keep(Table(path, cells)))
        return [preview.header[position] for position in positions]

    cells = _read_cells(path, expected, kept_names if keep else None, encoding, layer)
    table = Table(path, headed(cells))
    if table.columns != cells.header:
        warnings.warn(
            f"{path}: has no header, so its first row is read as values, and its columns are "
            "called 'column 1', 'column 2' and so on. Check which were used, or add a header.",
            InputWarning,
            stacklevel=2,
        )
    return table


def _read_cells(
    path: Path, expected: Set[str], chooser: Keep | None, encoding: str | None, layer: Layer
) -> Cells:
    with open_unpacked(path, lambda names: layer.among(names, path)) as stream:
        mark = first_bytes(stream, 16)
        if mark.startswith(_OLD_EXCEL_MARK):
            raise InputError(
                f"{path}: is an old Excel file (.xls) or has a password. Save it as .xlsx or CSV."
            )
        if mark.startswith(_SHAPEFILE_MARK) or path.suffix.lower() in (".dbf", ".prj"):
            from simulator.files.formats.gis.shapefiles import read_loose_shapefile

            cells = read_loose_shapefile(path, encoding)
        elif mark.startswith(ZIP_MARK) and holds_shapefile(stream):
            from simulator.files.formats.gis.shapefiles import read_zipped_shapefile

            cells = read_zipped_shapefile(stream, path, layer, encoding)
        elif mark == _SQLITE_MARK:
            from simulator.files.formats.gis.geopackage import read_geopackage

            cells = read_geopackage(stream, path, layer)
        elif mark.startswith(ZIP_MARK):
            cells = read_workbook(stream, path, expected, chooser)
        elif mark.startswith(b"PAR1"):
            cells = read_parquet(stream, path, chooser)
        else:
            declared = _XML_ENCODING.match(first_bytes(stream, 100))
            cells = read_as_text(
                stream,
                path,
                declared[1].decode() if declared else encoding,
                lambda text: _read_text(text, path, expected, chooser, layer),
            )
    return cells


def _read_text(
    text: IO[str], path: Path, expected: Set[str], keep: Keep | None, layer: Layer
) -> Cells:
    start = "".join(text.read(2_000).split()).lower()
    text.seek(0)
    if start.startswith('{"'):
        return read_geojson(text, path)
    if start.startswith("<") and ("<kml" in start or "opengis.net/kml" in start):
        return read_kml(text, path, layer)
    if start.startswith(("<!doctype", "<html", "<?xml", '[{"')):
        raise InputError(f"{path}: is a web page, XML or a JSON list. Save the table as CSV.")
    return read_delimited(text, path, expected, keep)
