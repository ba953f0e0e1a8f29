"""KML, as Google Earth and most mapping programs write it. Its positions are always degrees."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from simulator.errors import InputError
from simulator.files.formats.cells import Cells
from simulator.files.formats.gis.features import Layer, gather
from simulator.files.formats.sources import read_markup
from simulator.files.values.names import loose_key


def read_kml(text: IO[str], path: Path, layer: Layer) -> Cells:
    """Folders are layers, but with none named or fitting, all are read."""
    content = read_markup(text, path).lstrip()
    try:
        if "<!ENTITY" in content:
            raise ValueError("it defines entities, which can unpack to any size")
        root = ElementTree.fromstring(content)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        placemarks = list(_placemarks(root, layer, path))
        shapes = [_shape(placemark) for placemark in placemarks]
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: is not valid KML ({error}). Export it again.") from error
    if not placemarks:
        linked = root.find(".//NetworkLink") is not None
        raise InputError(
            f"{path}: holds no placemarks{', only a link to a map elsewhere' * linked}. "
            "Export the places themselves."
        )
    return gather(path, [_record(placemark) for placemark in placemarks], shapes, None)


def _placemarks(root: Element, layer: Layer, path: Path) -> Iterator[Element]:
    folders = [(part.findtext("name", "").strip(), part) for part in root.iter("Folder")]
    if layer.name and folders:
        chosen = layer.among([name for name, _ in folders], path)
        parts = [part for name, part in folders if name == chosen]
    else:
        parts = [part for name, part in folders if layer.word and layer.word in loose_key(name)]
    return iter(dict.fromkeys(mark for part in parts or [root] for mark in part.iter("Placemark")))


def _record(placemark: Element) -> dict[str, str | None]:
    """A description is left out: it is a page of HTML."""
    own = {"name": "name", "timestamp": "TimeStamp/when"}
    record = {key: placemark.findtext(tag) for key, tag in own.items() if placemark.findtext(tag)}
    data = {part.get("name", ""): part.findtext("value") for part in placemark.iter("Data")}
    data |= {part.get("name", ""): part.text for part in placemark.iter("SimpleData")}
    repeated = set(map(loose_key, data))
    return {key: value for key, value in record.items() if key not in repeated} | data


def _shape(placemark: Element) -> dict[str, Any] | None:
    """A polygon often comes with a point for its label, which does not count."""
    polygons = [
        [
            _points(ring)
            for side in ("outerBoundaryIs", "innerBoundaryIs")
            for ring in polygon.iterfind(f"{side}//coordinates")
        ]
        for polygon in placemark.iter("Polygon")
    ]
    if polygons:
        return {"type": "MultiPolygon", "coordinates": polygons}
    points = [point for part in placemark.iter("coordinates") for point in _points(part)]
    if len(points) > 1:
        return {"type": "MultiPoint", "coordinates": points}
    return {"type": "Point", "coordinates": points[0]} if points else None


def _points(coordinates: Element) -> list[list[float]]:
    points = re.sub(" ?, ?", ",", " ".join((coordinates.text or "").split())).split()
    for point in points:
        if point.count(",") not in (1, 2):
            raise ValueError(f"{point[:60]!r} is not longitude,latitude")
    return [[float(number) for number in point.split(",")[:2]] for point in points]
