"""Joining places to the roads, and islands to the mainland, so that every place reaches all."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Bools, Floats, Ints
from simulator.regions.geography import METRES_PER_DEGREE
from simulator.regions.roads.graph import linked_parts
from simulator.regions.roads.network import Network
from simulator.regions.roads.rules import FERRY, FERRY_KMH, driving_minutes

# All in metres.
_ON_THE_ROAD = 2.0
_AT_THE_NODE = 0.5
_PREFER_FRONTAGE = 1_000.0  # A motorway, bridge or tunnel is joined only if it is this much nearer.
_SAMPLE_EVERY = 200.0
_SHORTEST_ISLAND_ROAD = 200.0
_BESIDE_THE_MAINLAND = 100.0


@dataclass(frozen=True, eq=False)
class Joined:
    """The roads as one-way arcs (A), with a node for each place (P) where it meets them."""

    size: int
    tail: Ints  # (A,)
    head: Ints
    minutes: Floats
    road_class: Ints
    node: Ints  # (P,)
    gap: Floats  # (P,) metres from the place to that node
    crossing: Floats  # (P,) metres from its island to other roads; NaN on the mainland


@dataclass(frozen=True, eq=False)
class _Nearest:
    segment: Ints
    along: Floats  # from 0 at the segment's start to 1 at its end
    gap: Floats

    def unless(self, better: Bools, other: "_Nearest") -> "_Nearest":
        return _Nearest(
            np.where(better, other.segment, self.segment),
            np.where(better, other.along, self.along),
            np.where(better, other.gap, self.gap),
        )


def in_space(lat_lon: Floats) -> Floats:
    """(n, 3) metres from the Earth's centre, which need no projection and know no date line."""
    lat, lon = np.radians(lat_lon).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    points: Floats = unit * np.degrees(METRES_PER_DEGREE)
    return points


def join(network: Network, lat_lon: Floats) -> Joined | None:
    """None if no road leads both there and back."""
    points, places = in_space(network.lat_lon), in_space(lat_lon)
    metres = np.linalg.norm(points[network.ends[:, 0]] - points[network.ends[:, 1]], axis=1)
    part = _strong_parts(network)
    of_segment = part[network.ends[:, 0]]
    inside = of_segment == part[network.ends[:, 1]]
    if not inside.any():
        return None
    length = np.bincount(of_segment, metres * inside)
    mainland = int(np.bincount(of_segment[inside]).argmax())

    nearest = _nearest_sensible(network, points, of_segment == mainland, inside, places)
    others = (of_segment != mainland) & (length[of_segment] >= _SHORTEST_ISLAND_ROAD)
    if (others & inside).any():
        island = _nearest_sensible(network, points, others, inside, places)
        apart = nearest.gap > np.maximum(3 * island.gap, _BESIDE_THE_MAINLAND)
        nearest = nearest.unless(apart, island)
    home = of_segment[nearest.segment]
    islands = np.setdiff1d(home, [mainland])
    shores = _crossings(points, part, mainland, islands)
    crossing = np.full(part.max() + 1, np.nan)
    crossing[islands] = np.linalg.norm(points[shores[:, 0]] - points[shores[:, 1]], axis=1)

    node, piece_ends, piece_of, share = _split(network, metres, nearest)
    used = np.flatnonzero(inside & np.isin(of_segment, [mainland, *islands]))
    segment = np.concatenate([used, piece_of])
    ends = np.vstack([network.ends[used], piece_ends, shores])
    lengths = np.concatenate([metres[used], metres[piece_of] * share, crossing[islands]])
    kmh = np.vstack([network.kmh[segment], np.full(shores.shape, FERRY_KMH)])
    road_class = np.concatenate([network.road_class[segment], np.full(len(shores), FERRY)])
    arc, backwards = np.nonzero(kmh)
    return Joined(
        size=len(points) + len(places),
        tail=ends[arc, backwards],
        head=ends[arc, 1 - backwards],
        minutes=driving_minutes(lengths[arc], kmh[arc, backwards]),
        road_class=road_class[arc],
        node=node,
        gap=nearest.gap,
        crossing=crossing[home],
    )


def _strong_parts(network: Network) -> Ints:
    segment, backwards = np.nonzero(network.kmh)
    arcs = network.ends[segment, backwards], network.ends[segment, 1 - backwards]
    return linked_parts(len(network.lat_lon), *arcs, "strong")


def _nearest_sensible(
    network: Network, points: Floats, chosen: Bools, inside: Bools, places: Floats
) -> _Nearest:
    ordinary, sealed = (
        _nearest(network, points, np.flatnonzero(chosen & inside & kind), places)
        for kind in (network.has_frontage, ~network.has_frontage)
    )
    ferry = network.road_class[sealed.segment] == FERRY
    on_it = (sealed.gap < _ON_THE_ROAD) & (sealed.gap + _AT_THE_NODE < ordinary.gap)
    far_nearer = (sealed.gap + _PREFER_FRONTAGE < ordinary.gap) & ~ferry
    return ordinary.unless(on_it | far_nearer | np.isinf(ordinary.gap), sealed)


def _nearest(network: Network, points: Floats, segments: Ints, places: Floats) -> _Nearest:
    """Exact: points along the segments find the few that can be nearest."""
    found = _Nearest(np.zeros(len(places), np.int64), *np.full((2, len(places)), np.inf))
    if not len(segments):
        return found
    start = points[network.ends[segments, 0]]
    step = points[network.ends[segments, 1]] - start
    squared = np.einsum("ij,ij->i", step, step)
    count = (np.sqrt(squared) // _SAMPLE_EVERY).astype(np.int64) + 1
    owner = np.repeat(np.arange(len(segments)), count)
    share = (np.arange(len(owner)) - (count.cumsum() - count)[owner] + 0.5) / count[owner]
    tree = KDTree(start[owner] + share[:, None] * step[owner], 32, balanced_tree=False)
    reach = np.asarray(tree.query(places)[0]) + _SAMPLE_EVERY / 2 + _AT_THE_NODE
    for index, place in enumerate(places):
        near = np.unique(owner[tree.query_ball_point(place, reach[index])])
        offset = place - start[near]
        along = (np.einsum("ij,ij->i", offset, step[near]) / squared[near].clip(1e-9)).clip(0, 1)
        gaps = np.linalg.norm(offset - along[:, None] * step[near], axis=1)
        best = gaps.argmin()
        found.segment[index] = segments[near[best]]
        found.along[index], found.gap[index] = along[best], gaps[best]
    return found


def _crossings(points: Floats, part: Ints, mainland: int, islands: Ints) -> Ints:
    """(islands, 2) nodes: the shortest way over, to the mainland or to an island nearer to it."""
    shores = np.zeros((len(islands), 2), np.int64)
    if not len(islands):
        return shores
    land = np.flatnonzero(part == mainland)
    tree, widths = KDTree(points[land], 32, balanced_tree=False), np.zeros(len(islands))
    own = [np.flatnonzero(part == island) for island in islands]
    for index, nodes in enumerate(own):
        apart, other = map(np.asarray, tree.query(points[nodes]))
        shores[index] = nodes[apart.argmin()], land[other[apart.argmin()]]
        widths[index] = apart.min()
    order = np.argsort(widths, kind="stable")
    for rank, earlier in enumerate(order[:-1]):
        tree = KDTree(points[own[earlier]])
        for index in order[rank + 1 :]:
            found = tree.query(points[own[index]], distance_upper_bound=widths[index])
            apart, other = map(np.asarray, found)
            if apart.min() < widths[index]:
                shores[index] = own[index][apart.argmin()], own[earlier][other[apart.argmin()]]
                widths[index] = apart.min()
    return shores


def _split(network: Network, metres: Floats, nearest: _Nearest) -> tuple[Ints, Ints, Ints, Floats]:
    """Each place's node; and the pieces between new nodes: their ends, segment and share of it."""
    length, ends = metres[nearest.segment], network.ends[nearest.segment]
    # At a junction, a place is not bound to the one road that it was matched with.
    at_end = np.minimum(nearest.along, 1 - nearest.along) * length < _AT_THE_NODE
    node = np.where(nearest.along < 0.5, ends[:, 0], ends[:, 1])
    spots = np.column_stack([nearest.segment, nearest.along.round(9)])[~at_end]
    spots, spot = np.unique(spots, axis=0, return_inverse=True)
    new = len(network.lat_lon) + np.arange(len(spots))
    node[~at_end] = new[spot.ravel()]
    segment, along = spots[:, 0].astype(np.int64), spots[:, 1]
    first, last = np.diff(segment, prepend=-1) != 0, np.diff(segment, append=-1) != 0
    before = np.where(first, network.ends[segment, 0], new - 1)
    pieces = np.vstack(
        [np.column_stack([before, new]), np.column_stack([new, network.ends[segment, 1]])[last]]
    )
    shares = np.concatenate([along - np.where(first, 0, np.roll(along, 1)), 1 - along[last]])
    return node, pieces, np.concatenate([segment, segment[last]]), shares
