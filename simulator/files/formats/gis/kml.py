"""KML, as Google Earth and most mapping programs write it. Its positions are always degrees."""

import re
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from simulator.errors import InputError, warn
from simulator.files.formats.cells import Cells
from simulator.files.formats.gis.features import Layer, gather
from simulator.files.formats.sources import read_markup
from simulator.files.values.names import loose_key

_ALL_LAYERS = "*"


def read_kml(text: IO[str], path: Path, layer: Layer) -> Cells:
    """Folders and the documents within the file's own are layers."""
    content = read_markup(text, path).lstrip()
    try:
        if "<!ENTITY" in content:
            raise ValueError("it defines entities, which can unpack to any size")
        root = _parse(content)
        placemarks = _placemarks(root, layer, path)
        shapes = [_shape(placemark) for placemark in placemarks]
    except InputError:
        raise
    except (expat.ExpatError, ValueError) as error:
        raise InputError(f"{path}: is not valid KML ({error}). Export it again.") from error
    if not placemarks:
        linked = root.find(".//NetworkLink") is not None
        raise InputError(
            f"{path}: holds no placemarks{', only a link to a map elsewhere' * linked}. "
            "Export the places themselves."
        )
    return gather(path, [_record(placemark) for placemark in placemarks], shapes, None)


def _parse(content: str) -> Element:
    """Without namespaces, since ArcGIS and others use prefixes that they never declare."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(content, True)
    return builder.close()


def _placemarks(root: Element, layer: Layer, path: Path) -> list[Element]:
    names = {
        part: part.findtext("name", "").strip()
        for part in root.iter()
        if part.tag in ("Folder", "Document") and part.find(".//Placemark") is not None
    }
    if layer.name == _ALL_LAYERS or not (layer.name or layer.word):
        chosen = [root]
    elif layer.name:
        name = layer.among(list(dict.fromkeys(filter(None, names.values()))), path)
        chosen = _innermost([part for part in names if names[part] == name])
    else:
        chosen = _fitting(root, names, layer.word, path)
    return list(dict.fromkeys(mark for part in chosen for mark in part.iter("Placemark")))


def _fitting(root: Element, names: dict[Element, str], word: str, path: Path) -> list[Element]:
    """The outer document is mostly named after the file, which says nothing of its layers."""
    own = root.findall("Document")
    inner = [part for part in names if [part] != own]
    fitting = _innermost([part for part in inner if word in loose_key(names[part])])
    holding = [part for part in names if part.find("Placemark") is not None]
    remedy = (
        f"Name one with --set layers.{word}s=NAME, or take all with '{_ALL_LAYERS}' as the name."
    )
    if len(fitting) > 1:
        listed = ", ".join(names[part] for part in fitting[:12])
        message = f"{path}: read {len(fitting)} layers as one ({listed}). {remedy}"
        warn(message)
    if not fitting and len(holding) > 1:
        listed = ", ".join(names[part] or "one without a name" for part in holding[:12])
        raise InputError(f"{path}: holds {len(holding)} layers ({listed}). {remedy}")
    return fitting or [root]


def _innermost(parts: list[Element]) -> list[Element]:
    """A folder "Stations and hospitals" gives way to a folder "Stations" within it."""
    among = set(parts)
    return [part for part in parts if not any(x in among and x is not part for x in part.iter())]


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
