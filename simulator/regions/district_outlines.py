"""The simplified borders of districts, which a region keeps only for its maps."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.files.tables import read_table

OUTLINES_FILE = "district-outlines.csv"
_DETAIL = 1 / 800  # of the longer side of all the districts together

Outlines = Mapping[str, Sequence[Floats]]  # each ring is (points, 2), in the zones' x and y


def simplified(names: Sequence[str], polygons: np.ndarray) -> Outlines:
    """Polygons that share a name are one district."""
    import shapely

    west, south, east, north = shapely.total_bounds(polygons)
    detail = _DETAIL * max(east - west, north - south)
    outlines = {}
    for name in dict.fromkeys(names):
        whole = shapely.union_all(shapely.make_valid(polygons[np.array(names) == name]))
        rings = shapely.get_rings(shapely.get_parts(whole.simplify(detail)))
        if visible := [ring for ring in rings if ring.length > 10 * detail]:
            outlines[name] = [shapely.get_coordinates(ring).round() for ring in visible]
    return outlines


def outline_columns(outlines: Outlines) -> dict[str, Any]:
    rings = [(name, ring) for name, own in outlines.items() for ring in own]
    x, y = np.vstack([ring for _, ring in rings]).T
    ring = np.repeat(np.arange(len(rings)), [len(ring) for _, ring in rings])
    return {"district": [rings[index][0] for index in ring], "ring": ring, "x": x, "y": y}


def read_outlines(path: Path) -> Outlines:
    table = read_table(path, expect=("district", "ring"))
    names, ring, xy = table.ids("district"), table.integers("ring"), table.matrix(["x", "y"])
    outlines: dict[str, list[Floats]] = {}
    for number, first in zip(*np.unique(ring, return_index=True), strict=True):
        outlines.setdefault(names[first], []).append(xy[ring == number])
    return outlines
