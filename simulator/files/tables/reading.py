"""From a path to a table, whatever the format."""

import re
import zipfile
from collections.abc import Callable, Collection, Iterable, Set
from pathlib import Path, PurePosixPath
from typing import IO

import pyarrow as pa

from simulator.errors import InputError, warn
from simulator.files.formats.cells import Cells, Keep, kept_positions, with_header_as_data
from simulator.files.formats.delimited import read_delimited
from simulator.files.formats.encodings import read_as_text
from simulator.files.formats.gis.features import Layer
from simulator.files.formats.gis.geojson import read_geojson
from simulator.files.formats.gis.kml import read_kml
from simulator.files.formats.layout import count_expected
from simulator.files.formats.parquet import read_parquet
from simulator.files.formats.parquet_parts import PARQUET_MARK, Part, parts_in
from simulator.files.formats.sources import (
    ZIP_MARK,
    first_bytes,
    holds_shapefile,
    open_member,
    open_unpacked,
)
from simulator.files.formats.workbooks import read_workbook
from simulator.files.tables.table import Table
from simulator.files.values.conversions import arrow_file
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

    `path` may also be a folder of Parquet files.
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
        warn(
            f"{path}: has no header, so its first row is read as values, and its columns are "
            "called 'column 1', 'column 2' and so on. Check which were used, or add a header."
        )
    return table


def _read_cells(
    path: Path, expected: Set[str], keep: Keep | None, encoding: str | None, layer: Layer
) -> Cells:
    if path.is_dir():
        layer.warn_if_named(path)
        return read_parquet(parts_in(path), path, keep)

    def choose_file(archive: zipfile.ZipFile, names: list[str]) -> str:
        nonlocal layer
        chosen = _choose_file(archive, names, path, expected, layer)
        if chosen.lower().endswith(".shp"):
            layer = Layer(PurePosixPath(chosen).stem)
        elif chosen.lower().endswith(".kml"):
            layer = Layer()  # the file is the layer
        else:
            layer = Layer(word=layer.word)
        return chosen

    with open_unpacked(path, choose_file) as stream:
        mark = first_bytes(stream, 16)
        if mark.startswith(_OLD_EXCEL_MARK):
            raise InputError(
                f"{path}: is an old Excel file (.xls) or has a password. Save it as .xlsx or CSV."
            )
        if mark.startswith(_SHAPEFILE_MARK) or path.suffix.lower() in (".dbf", ".prj"):
            from simulator.files.formats.gis.shapefiles import read_loose_shapefile

            layer.warn_if_named(path)
            return read_loose_shapefile(path, encoding)
        if mark.startswith(ZIP_MARK) and holds_shapefile(stream):
            from simulator.files.formats.gis.shapefiles import read_zipped_shapefile

            return read_zipped_shapefile(stream, path, layer, encoding)
        if mark == _SQLITE_MARK:
            from simulator.files.formats.gis.geopackage import read_geopackage

            return read_geopackage(stream, path, layer)
        if mark.startswith(ZIP_MARK):
            return read_workbook(stream, path, expected, keep, layer)
        if mark.startswith(PARQUET_MARK):
            layer.warn_if_named(path)
            content = arrow_file(stream.read()).read_buffer()
            return read_parquet([Part(path, lambda: pa.BufferReader(content))], path, keep)
        declared = _XML_ENCODING.match(first_bytes(stream, 100))
        return read_as_text(
            stream,
            path,
            declared[1].decode() if declared else encoding,
            lambda text: _read_text(text, path, expected, keep, layer),
        )


def _choose_file(
    archive: zipfile.ZipFile, names: list[str], path: Path, expected: Set[str], layer: Layer
) -> str:
    """Among an archive's KML files, or between its one table (the first name) and shapefiles."""
    by_stem = {PurePosixPath(name).stem: name for name in names}
    if not names[-1].lower().endswith(".shp"):
        return by_stem[layer.among(list(by_stem), path)]
    if layer.name:
        by_name = {PurePosixPath(name).name: name for name in names}
        options = by_name if layer.name in by_name else by_stem
        return options[layer.among(list(options), path)]
    # A table beside a shapefile may be the same data, other data, or a description of the fields.
    table, *shapefiles = names
    fitting = [name for name in names if layer.word in loose_key(PurePosixPath(name).stem)] or names
    is_data = not table.lower().endswith((".csv", ".tsv", ".tab", ".xlsx"))
    if not is_data:
        lines = open_member(archive, table, path).read(4096).decode("latin-1").splitlines()
        is_data = any(count_expected(re.split("[,;\t|]", line), expected) >= 2 for line in lines)
    chosen = table
    if fitting != [table] and not (table in fitting and is_data):
        stems = {PurePosixPath(name).stem: name for name in shapefiles}
        chosen = stems[layer.among(list(stems), path)]
    others = ", ".join(name for name in names if name != chosen)
    remedy = f"name it with --set layers.{layer.word}s=NAME" if layer.word else "unpack it"
    warn(f"{path}: read {chosen}, and not {others}. To read another, {remedy}.")
    return chosen


def _read_text(
    text: IO[str], path: Path, expected: Set[str], keep: Keep | None, layer: Layer
) -> Cells:
    start = "".join(text.read(2_000).split()).lower()
    text.seek(0)
    if start.startswith("<") and ("<kml" in start or "opengis.net/kml" in start):
        return read_kml(text, path, layer)
    if start.startswith(("<!doctype", "<html", "<?xml", '[{"')):
        raise InputError(f"{path}: is a web page, XML or a JSON list. Save the table as CSV.")
    layer.warn_if_named(path)
    if start.startswith('{"'):
        return read_geojson(text, path)
    return read_delimited(text, path, expected, keep)
