"""GeoJSON."""

import json
from pathlib import Path
from typing import IO, Any

from simulator.errors import InputError, warn
from simulator.files.formats.cells import Cells
from simulator.files.formats.gis.features import gather
from simulator.files.formats.sources import read_markup
from simulator.files.values.names import column_key


def read_geojson(text: IO[str], path: Path) -> Cells:
    content = read_markup(text, path)
    try:
        document = json.loads(content)
        _refuse_other_json(document, path)
        features = [document] if document.get("type") == "Feature" else document["features"]
        records = [_record(feature) for feature in features]
        shapes = [feature.get("geometry") for feature in features]
        declared = (document.get("crs") or {}).get("properties") or {}
        system = declared.get("name") or declared.get("code") or declared.get("href")
        _warn_if_partial(document, len(features), path)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid GeoJSON ({type(error).__name__}: {error}). "
            "Export it again as a FeatureCollection."
        ) from error
    return gather(path, records, shapes, str(system) if system else None)


def _refuse_other_json(document: Any, path: Path) -> None:
    first: Any = next(iter(document.get("features") or ()), {})
    is_esris = "attributes" in first or {"geometryType", "spatialReference"} & document.keys()
    if is_esris and not {"type", "properties"} & set(first):
        raise InputError(
            f"{path}: is Esri JSON, not GeoJSON. Export it as GeoJSON; from an ArcGIS server, "
            "ask for f=geojson."
        )
    if document.get("type") == "Topology":
        raise InputError(f"{path}: is TopoJSON, not GeoJSON. Export it as GeoJSON.")
    if "error" in document and "features" not in document:
        raise InputError(
            f"{path}: holds a server's error instead of data: {str(document['error'])[:200]!r}. "
            "Download it again."
        )


def _warn_if_partial(document: Any, count: int, path: Path) -> None:
    """Servers send a long layer in pages. ArcGIS, WFS and OGC API each say so in their own way."""
    marks = [part for part in (document, document.get("properties")) if isinstance(part, dict)]
    signs = ["exceededTransferLimit" for part in marks if part.get("exceededTransferLimit") is True]
    for key in ("numberMatched", "totalFeatures"):
        if isinstance(total := document.get(key), int) and total > count:
            signs.append(f"{key} is {total:,}")
    if not isinstance(document.get("numberMatched"), int) and isinstance(
        document.get("links"), list
    ):
        links = [link for link in document["links"] if isinstance(link, dict)]
        signs += ["it links to a next page" for link in links if link.get("rel") == "next"]
    if signs:
        warn(
            f"{path}: holds only a part of the layer, as the server stopped after {count:,} "
            f"features ({signs[0]}). The others are missing; download the whole layer."
        )


def _record(feature: Any) -> dict[str, Any]:
    record = dict((feature.get("properties") or {}).items())
    if "id" in feature and "id" not in map(column_key, record):
        record["id"] = feature["id"]
    return record
