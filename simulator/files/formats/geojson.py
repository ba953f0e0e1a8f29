"""GeoJSON: a row for each feature, with its properties and the coordinates of its centre."""

import json
from pathlib import Path
from typing import IO, Any

import numpy as np

from simulator.errors import InputError
from simulator.files.formats.cells import Cells, Collector, Keep, empty_file
from simulator.files.values.names import column_key

_Point = tuple[float, float]


def read_geojson(text: IO[str], path: Path, keep: Keep | None) -> Cells:
    try:
        records = _records(json.load(text))
    except UnicodeError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid GeoJSON ({type(error).__name__}: {error}). "
            "Export it again as a FeatureCollection."
        ) from error
    header = list(dict.fromkeys(name for record in records for name in record))
    if not any(header):
        raise empty_file(path)
    collector = Collector(path, header, keep)
    rows = (
        ["" if record.get(name) is None else str(record[name]) for name in header]
        for record in records
    )
    collector.add_rows(rows, first_row=1)
    return collector.finish()


def _records(document: Any) -> list[dict[str, Any]]:
    features = [document] if document.get("type") == "Feature" else document["features"]
    centres = [_centre(feature.get("geometry")) for feature in features]
    located = [centre for centre in centres if centre]
    projected = sum(max(abs(x), abs(y)) > 360 for x, y in located) > len(located) / 2
    axes = ("x", "y") if projected else ("lon", "lat")
    records = []
    for feature, centre in zip(features, centres, strict=True):
        record = {
            column_key(name) if column_key(name) in axes else name: value
            for name, value in (feature.get("properties") or {}).items()
        }
        if "id" in feature and "id" not in map(column_key, record):
            record["id"] = feature["id"]
        records.append(record | dict(zip(axes, centre or (), strict=False)))
    return records


def _centre(geometry: Any) -> _Point | None:
    if not geometry or not geometry.get("coordinates"):
        return None
    coordinates, kind = geometry["coordinates"], geometry["type"]
    if kind == "Point":
        return float(coordinates[0]), float(coordinates[1])
    if kind in ("Polygon", "MultiPolygon"):
        return _centroid([coordinates] if kind == "Polygon" else coordinates)
    x, y = np.vstack(coordinates).astype(float)[:, :2].mean(axis=0)
    return float(x), float(y)


def _centroid(polygons: Any) -> _Point:
    """The centre of area, by the shoelace formula. Rings after a polygon's first are holes."""
    origin = np.array(polygons[0][0][0][:2], float)
    area, moment = 0.0, np.zeros(2)
    for rings in polygons:
        for position, ring in enumerate(rings):
            start = np.array(ring, float)[:, :2] - origin
            end = np.roll(start, -1, axis=0)
            cross = start[:, 0] * end[:, 1] - end[:, 0] * start[:, 1]
            cross *= np.sign(cross.sum()) * (-1 if position else 1)
            area += cross.sum()
            moment += cross @ (start + end) / 3
    x, y = origin + (moment / area if area else 0)
    return float(x), float(y)
