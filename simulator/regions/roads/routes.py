"""Travel times between places on a road map, with a word on each place that it serves badly."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError
from simulator.regions.geography import project
from simulator.regions.roads.graph import (
    Graph,
    graph_of,
    linked_parts,
    minutes_between,
    parts_of_routes,
    reduced,
)
from simulator.regions.roads.joining import Joined, in_space, join
from simulator.regions.roads.lines import RoadLines
from simulator.regions.roads.network import Network, Progress, read_network
from simulator.regions.roads.rules import (
    CLASSES,
    FERRY,
    FERRY_KMH,
    OFF_ROAD,
    OFF_ROAD_KMH,
    driving_minutes,
)
from simulator.regions.roads.simplifying import simplify

FAR_FROM_A_ROAD = 1_000.0  # metres
_MOST_NAMED = 10
_ROWS_AT_ONCE = 256
_AS_MAPPED = np.ones(len(CLASSES))


@dataclass(frozen=True, eq=False)
class Routes:
    """`slowness` multiplies the minutes on each of `CLASSES`, and so may change the routes."""

    joined: Joined
    places: Floats  # (P, 3), as `in_space` gives them
    off_the_map: Bools  # (P,)
    lines: RoadLines
    summary: str
    warnings: tuple[str, ...]

    def matrix(self, progress: Progress, slowness: Floats = _AS_MAPPED) -> Floats:
        """(P, P) minutes from row to column, and 0 from a place to itself."""
        count, gap = len(self.places), self.joined.gap
        progress("Finding routes", 0, count)
        minutes = self.joined.minutes * slowness[self.joined.road_class]
        graph, nodes = self._graph(minutes[:, None])
        matrix = minutes_between(graph, nodes, lambda done: progress("Finding routes", done, count))
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            metres, direct = _off_road(cdist(self.places[rows], self.places), gap[rows, None] + gap)
            matrix[rows][direct] = 0
            matrix[rows] += driving_minutes(metres, OFF_ROAD_KMH) * slowness[OFF_ROAD]
        np.fill_diagonal(matrix, 0)
        return matrix

    def minutes_by_class(
        self, origin: Ints, destination: Ints, slowness: Floats = _AS_MAPPED
    ) -> Floats:
        """(routes, classes): at the map's own speeds, along the routes that `slowness` favours."""
        joined = self.joined
        parts = np.zeros((len(joined.tail), len(CLASSES)), np.float32)
        parts[np.arange(len(parts)), joined.road_class] = joined.minutes
        parts *= slowness
        graph, nodes = self._graph(parts)
        minutes = parts_of_routes(graph, nodes[origin], nodes[destination]) / slowness
        apart = np.linalg.norm(self.places[origin] - self.places[destination], axis=1)
        metres, direct = _off_road(apart, joined.gap[origin] + joined.gap[destination])
        minutes[direct] = 0
        minutes[:, OFF_ROAD] = driving_minutes(metres, OFF_ROAD_KMH)
        return minutes

    def _graph(self, parts: np.ndarray) -> tuple[Graph, Ints]:
        joined = self.joined
        return reduced(graph_of(joined.size, joined.tail, joined.head, parts), joined.node)


def _off_road(apart: Floats, gaps: Floats) -> tuple[Floats, Bools]:
    """The metres off the road, and where the other place is so near that no road is used."""
    return np.minimum(apart, gaps), apart < gaps


def find_routes(path: Path, names: Sequence[str], lat_lon: Floats, progress: Progress) -> Routes:
    network = read_network(path, progress)
    progress("Joining places to the roads", 0, 1)
    joined = join(network, lat_lon)
    if joined is None:
        raise InputError(
            f"{path}: none of the map's roads leads both there and back. Download a larger extract."
        )
    far = joined.gap > FAR_FROM_A_ROAD
    outside = far & ~_among_roads(network, lat_lon) if far.any() else far
    if outside.mean() > 0.5:
        (south, west), (north, east) = network.lat_lon.min(axis=0), network.lat_lon.max(axis=0)
        raise InputError(
            f"{path}: the map does not cover the area. It spans latitudes {south:.2f} to "
            f"{north:.2f} and longitudes {west:.2f} to {east:.2f}, and {outside.sum():,} of the "
            f"{len(names):,} places lie outside it: {_named(names, lat_lon, outside, joined.gap)}. "
            "Download an extract of the whole area, or check that latitude and longitude are not "
            "swapped."
        )
    warnings = _warnings(path, names, lat_lon, joined, outside)
    lines, summary = simplify(network, lat_lon), _summary(network, joined, names)
    return Routes(joined, in_space(lat_lon), outside, lines, summary, warnings)


def _warnings(
    path: Path, names: Sequence[str], lat_lon: Floats, joined: Joined, outside: Bools
) -> tuple[str, ...]:
    off_road = f"The gap is timed at {OFF_ROAD_KMH:g} km/h in a straight line."
    cut_off = ~np.isnan(joined.crossing)
    faults = [
        (
            outside,
            joined.gap,
            "lie beyond the edge of the map, which misses part of the area",
            f"{off_road} Download a larger extract.",
        ),
        (
            (joined.gap > FAR_FROM_A_ROAD) & ~outside,
            joined.gap,
            "lie far from any road",
            f"{off_road} Check their positions, and whether the map has the small roads.",
        ),
        (
            cut_off,
            joined.crossing,
            "lie on an island, or on roads cut off from the rest",
            f"The crossing is timed as a ferry at {FERRY_KMH:g} km/h, with no wait. If that is "
            "wrong, mend the map or leave them out.",
        ),
        (
            _beyond_a_ferry(joined) & ~cut_off,
            None,
            "are reached only by ferry",
            "No wait for it is counted. If the island is served in another way, leave them out.",
        ),
    ]
    return tuple(
        f"{path.name}: {chosen.sum():,} place(s) {fault}: "
        f"{_named(names, lat_lon, chosen, metres)}. {remedy}"
        for chosen, metres, fault, remedy in faults
        if chosen.any()
    )


def _beyond_a_ferry(joined: Joined) -> Bools:
    by_land = joined.road_class != FERRY
    if by_land.all():
        return np.zeros(len(joined.node), bool)
    land = linked_parts(joined.size, joined.tail[by_land], joined.head[by_land], "weak")
    return np.asarray(land[joined.node] != np.bincount(land).argmax())


def _among_roads(network: Network, lat_lon: Floats) -> Bools:
    """Within the roads' outline. Ferries do not count, as an extract holds their whole length."""
    on_land = network.ends[network.road_class != FERRY]
    nodes = network.lat_lon[np.unique(on_land if len(on_land) else network.ends)]
    flat = project(np.vstack([nodes, lat_lon]))
    outline = shapely.convex_hull(shapely.linestrings(flat[: len(nodes)]))
    return np.asarray(shapely.intersects_xy(outline, flat[len(nodes) :]))


def _named(names: Sequence[str], lat_lon: Floats, chosen: Bools, metres: Floats | None) -> str:
    """The worst first. A grid's zones mean nothing by name, so their positions come too."""
    order = np.flatnonzero(chosen)
    if metres is not None:
        order = order[np.argsort(-metres[chosen], kind="stable")]
    named = []
    for at in order[:_MOST_NAMED]:
        apart = "" if metres is None else f"{metres[at]:,.0f} m, "
        named.append(f"{names[at]!r} ({apart}at {lat_lon[at, 0]:.3f} {lat_lon[at, 1]:.3f})")
    more = len(order) - len(named)
    return ", ".join(named) + (f" and {more:,} more" if more else "")


def _summary(network: Network, joined: Joined, names: Sequence[str]) -> str:
    summary = (
        f"Places lie {np.median(joined.gap):,.0f} m from a road in the median, and at most "
        f"{joined.gap.max():,.0f} m ({names[int(joined.gap.argmax())]!r}); that gap is timed too."
    )
    if network.clipped_ways:
        summary += f" {network.clipped_ways:,} road(s) end where the extract lacks their nodes."
    return summary
