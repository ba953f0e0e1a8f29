"""GeoJSON."""

import json
from pathlib import Path
from typing import IO, Any

from simulator.errors import InputError
from simulator.files.formats.cells import Cells
from simulator.files.formats.gis.features import gather
from simulator.files.formats.sources import read_markup
from simulator.files.values.names import column_key


def read_geojson(text: IO[str], path: Path) -> Cells:
    content = read_markup(text, path)
    try:
        document = json.loads(content)
        features = [document] if document.get("type") == "Feature" else document["features"]
        records = [_record(feature) for feature in features]
        shapes = [feature.get("geometry") for feature in features]
        declared = (document.get("crs") or {}).get("properties") or {}
        system = declared.get("name") or declared.get("code") or declared.get("href")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid GeoJSON ({type(error).__name__}: {error}). "
            "Export it again as a FeatureCollection."
        ) from error
    return gather(path, records, shapes, str(system) if system else None)


def _record(feature: Any) -> dict[str, Any]:
    record = dict((feature.get("properties") or {}).items())
    if "id" in feature and "id" not in map(column_key, record):
        record["id"] = feature["id"]
    return record
