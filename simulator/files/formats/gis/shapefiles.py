"""Shapefiles: shapes in a .shp, their columns in a .dbf and their coordinate system in a .prj."""

import codecs
import io
import re
import struct
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import IO, Any

import shapefile

from simulator.errors import InputError
from simulator.files.formats.cells import Cells
from simulator.files.formats.encodings import read_as_text
from simulator.files.formats.gis.features import Layer, gather
from simulator.files.formats.sources import Budget, check_size, files_in, open_member

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_loose_shapefile(path: Path, encoding: str | None) -> Cells:
    """`path` may be any of its parts."""
    parts = {
        file.suffix.lower(): file.read_bytes()
        for file in path.parent.iterdir()
        if file.stem.casefold() == path.stem.casefold() and file.suffix.lower() in _PARTS
    }
    return _read(parts, path, encoding)


def read_zipped_shapefile(
    stream: IO[bytes], path: Path, layer: Layer, encoding: str | None
) -> Cells:
    archive = zipfile.ZipFile(stream)
    files = [PurePosixPath(name) for name in files_in(archive)]
    stems = [file.with_suffix("") for file in files if file.suffix.lower() == ".shp"]
    distinct = len({stem.name for stem in stems}) == len(stems)
    by_name = {stem.name if distinct else str(stem): str(stem).casefold() for stem in stems}
    stem = by_name[layer.among(list(by_name), path)]
    parts = {
        file.suffix.lower(): open_member(archive, str(file), path).read()
        for file in files
        if str(file.with_suffix("")).casefold() == stem and file.suffix.lower() in _PARTS
    }
    check_size(path, len(parts[".shp"]), markup=True)
    return _read(parts, path, encoding)


def _read(parts: Mapping[str, bytes], path: Path, encoding: str | None) -> Cells:
    for needed in (".shp", ".dbf"):
        if needed not in parts:
            raise InputError(
                f"{path}: is a shapefile without its {needed} file. Keep the .shp, .shx, .dbf and "
                ".prj together under one name, or in one zip file."
            )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pyshp's, on harmless faults in headers
            names, rows, shapes = _rows_and_shapes(parts, path)
    except InputError:
        raise
    except (
        shapefile.ShapefileException,
        shapefile.GeoJSON_Error,
        shapefile.RingSamplingError,
        struct.error,
        ValueError,
        LookupError,
        EOFError,
        OSError,
        MemoryError,
    ) as error:
        raise InputError(
            f"{path}: the shapefile is damaged or cut short ({error}). Copy or export it again."
        ) from error
    texts = {cell for row in (names, *rows) for cell in row if isinstance(cell, str)}
    decoded = _decoded(sorted(text for text in texts if not text.isascii()), parts, path, encoding)
    header, *body = ([decoded.get(cell, cell) for cell in row] for row in (names, *rows))
    system = parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or None
    return gather(path, [dict(zip(header, row, strict=True)) for row in body], shapes, system)


def _rows_and_shapes(
    parts: Mapping[str, bytes], path: Path
) -> tuple[list[Any], list[Any], list[Any]]:
    """Text is read a byte to a letter, since its encoding may show only in the whole of it."""
    shp, dbf = io.BytesIO(parts[".shp"]), io.BytesIO(parts[".dbf"])
    shx = io.BytesIO(parts[".shx"]) if ".shx" in parts else None
    # Given a name instead, pyshp would download whatever looks like an address.
    with shapefile.Reader(shp=shp, shx=shx, dbf=dbf, encoding="latin-1") as reader:
        Budget(path).spend(cells=reader.numRecords * len(reader.fields))
        shapes = [
            shape.__geo_interface__ if shape and shape.points else None
            for shape in reader.iterShapes()
        ]
        if len(shapes) != reader.numRecords:
            raise ValueError(f"it has {len(shapes):,} shapes but {reader.numRecords:,} rows")
        records = [record for record in reader.iterRecords() if record is not None]  # not deleted
        names = [field.name for field in reader.fields[1:]]
    return names, [list(record) for record in records], [shapes[record.oid] for record in records]


def _decoded(
    texts: list[str], parts: Mapping[str, bytes], path: Path, encoding: str | None
) -> dict[str, str]:
    raw = [text.encode("latin-1") for text in texts]
    page = _declared_page(parts.get(".cpg", b"").decode("utf-8-sig", "replace"))
    if not page:
        stream = io.BytesIO(b"\n".join(raw))
        page = read_as_text(stream, path, encoding, _encoding_that_reads_all)
    # A field has a fixed width, which may cut its last letter in two.
    decoder = codecs.getincrementaldecoder(page)
    return {text: decoder("replace").decode(data) for text, data in zip(texts, raw, strict=True)}


def _encoding_that_reads_all(text: Any) -> str:
    text.read()
    return str(text.encoding)


def _declared_page(declared: str) -> str | None:
    """Programs write "UTF-8", "1252", "ANSI 1252" or "88591"."""
    name = re.sub(r"^(ansi|oem) *", "", declared.strip().lower())
    name = re.sub(r"^(\d+)$", r"cp\1", re.sub(r"^8859-?", "iso8859-", name))
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return None
    return name or None
