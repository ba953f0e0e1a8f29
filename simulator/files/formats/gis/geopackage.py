"""GeoPackage: an SQLite database whose geometries are WKB behind a short header."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import IO, Any

import shapely

from simulator.errors import InputError
from simulator.files.formats.cells import Cells
from simulator.files.formats.gis.features import Layer, gather
from simulator.files.formats.sources import Budget

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LISTS = {"gpkg_contents", "gpkg_spatial_ref_sys"}


def read_geopackage(stream: IO[bytes], path: Path, layer: Layer) -> Cells:
    if (pending := Path(f"{path}-wal")).is_file() and pending.stat().st_size:
        raise InputError(
            f"{path}: its last changes are still in {pending.name}. Close the program that has it "
            "open, or copy it again after doing so."
        )
    content = bytearray(stream.read())
    content[18:20] = b"\1\1"  # SQLite opens no copy in memory that is marked as having such a file
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(content)
            database.execute("PRAGMA trusted_schema = OFF")
            records, shapes, system = _read_layer(database, path, layer)
    except InputError:
        raise
    except (sqlite3.Error, shapely.errors.ShapelyError, NotImplementedError, IndexError) as error:
        raise InputError(
            f"{path}: is not a GeoPackage that can be read ({error}). Export it again, without "
            "curves."
        ) from error
    return gather(path, records, shapes, system)


def _read_layer(
    database: sqlite3.Connection, path: Path, layer: Layer
) -> tuple[list[dict[str, Any]], list[Any], str | None]:
    # A view is a program, which need never end.
    stored = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    tables = {name for (name,) in database.execute(stored)}
    if not tables >= _LISTS:
        raise InputError(f"{path}: is a database but no GeoPackage. Export the table as CSV.")
    contents = database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall()
    layers = [
        name
        for name, kind in contents
        if name in tables and kind in ("features", "attributes") and name != "layer_styles"
    ]
    name = layer.among(layers, path)
    geometry, system = None, None
    if "gpkg_geometry_columns" in tables:
        geometry, system = _geometry_column(database, name)
    columns = [row[1] for row in database.execute(f"PRAGMA table_info({_quoted(name)})")]
    selection = f"SELECT {', '.join(map(_quoted, columns))} FROM {_quoted(name)}"
    budget, records, blobs = Budget(path), [], []
    for row in database.execute(selection):
        budget.spend(len(row), sum(len(cell) for cell in row if isinstance(cell, str | bytes)))
        record = dict(zip(columns, row, strict=True))
        blobs.append(_well_known_binary(record.pop(geometry, None)))
        records.append({key: cell for key, cell in record.items() if not isinstance(cell, bytes)})
    return records, list(shapely.from_wkb(blobs)), system


def _geometry_column(database: sqlite3.Connection, name: str) -> tuple[str | None, str | None]:
    query = """
        SELECT column_name, organization, organization_coordsys_id, definition
        FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
        WHERE table_name = ?
    """
    for column, organization, code, definition in database.execute(query, (name,)):
        if str(organization).upper() in ("EPSG", "ESRI"):
            return column, f"{organization.upper()}:{code}"
        return column, None if definition in (None, "undefined") else str(definition)
    return None, None


def _well_known_binary(blob: Any) -> bytes | None:
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if isinstance(blob, bytes) else None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
