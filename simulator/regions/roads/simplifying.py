"""From a whole network to the few lines that a map of the region needs."""

import numpy as np
import shapely

from simulator.arrays import Floats, Ints
from simulator.regions.geography import METRES_PER_DEGREE
from simulator.regions.roads.lines import RoadLines
from simulator.regions.roads.network import Network
from simulator.regions.roads.rules import CLASSES

_DRAWN = CLASSES[: CLASSES.index("street") + 1]
_MOST_POINTS = 8_000
_DETAIL = 1 / 800  # of the region's longer side
_MARGIN = 0.05
_LEAST_SPAN = 2_000.0  # metres


def simplify(network: Network, lat_lon: Floats) -> RoadLines:
    """The roads around these places, class by class from the largest while there is room."""
    scale = METRES_PER_DEGREE * np.array([1, np.cos(np.radians(lat_lon[:, 0].mean()))])
    places, nodes = (_wrapped(given - lat_lon[0]) * scale for given in (lat_lon, network.lat_lon))
    span = max(float(np.ptp(places, axis=0).max()), _LEAST_SPAN)
    low, high = places.min(axis=0) - _MARGIN * span, places.max(axis=0) + _MARGIN * span
    in_view = ((nodes >= low) & (nodes <= high)).all(axis=1)[network.ends].any(axis=1)
    by_class: dict[str, tuple[Floats, ...]] = {}
    room = _MOST_POINTS
    for road_class, name in enumerate(_DRAWN):
        if not len(ends := network.ends[in_view & (network.road_class == road_class)]):
            continue
        lines = _lines(nodes, ends, _DETAIL * span)
        points = shapely.get_num_coordinates(lines).cumsum()
        if by_class and (points > room).any():
            break
        if len(lines := lines[points <= room]):
            room -= int(points[len(lines) - 1])
            by_class[name] = tuple(
                _wrapped(shapely.get_coordinates(line) / scale + lat_lon[0]).round(5)
                for line in lines
            )
    return RoadLines(by_class)


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _lines(nodes: Floats, ends: Ints, detail: float) -> np.ndarray:
    """The longest first."""
    starts = np.flatnonzero(np.concatenate([[True], ends[1:, 0] != ends[:-1, 1]]))
    path = np.insert(ends[:, 1], starts, ends[starts, 0])
    line = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(ends)) + 1)
    ways = shapely.multilinestrings(shapely.linestrings(nodes[path], indices=line))
    merged = shapely.get_parts(shapely.line_merge(ways))
    lines = shapely.simplify(merged, detail, preserve_topology=False)
    lengths = shapely.length(lines)
    order = np.argsort(-lengths, kind="stable")
    return np.asarray(lines[order[lengths[order] > detail]])
