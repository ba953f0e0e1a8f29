"""The simplified roads that a region keeps. They are drawn on maps, and never driven on."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError

ROAD_LINES_FILE = "road-lines.geojson"
OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"


@dataclass(frozen=True, eq=False)
class RoadLines:
    by_class: Mapping[str, tuple[Floats, ...]]  # each line is (points, 2): latitude, longitude
    credit: str = OSM_CREDIT


def write_road_lines(path: Path, roads: RoadLines) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"class": road_class},
            "geometry": {
                "type": "MultiLineString",
                "coordinates": [line[:, ::-1].tolist() for line in lines],
            },
        }
        for road_class, lines in roads.by_class.items()
    ]
    document = {"type": "FeatureCollection", "attribution": roads.credit, "features": features}
    path.write_bytes(json.dumps(document, separators=(",", ":")).encode() + b"\n")


def read_road_lines(path: Path) -> RoadLines:
    try:
        document = json.loads(path.read_bytes())
        by_class = {
            str(feature["properties"]["class"]): tuple(
                np.array(line, np.float64)[:, [1, 0]] for line in feature["geometry"]["coordinates"]
            )
            for feature in document["features"]
        }
        return RoadLines(by_class, str(document["attribution"]))
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path}: is damaged, or was not written by ambulab. It only adds roads to the maps, "
            "so restore it or delete it."
        ) from error
