"""Gathers calls into zones, which are small where calls are many and stations stand close.

The result depends on where the calls are, and neither on their order nor on chance.
"""

import heapq
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints
from studies.importing.reading.coordinates.flat_map import grid_cells

NO_DISTRICT = -1
MOST_CLUSTERS = 1_500
_USUAL_CLUSTERS, _CLUSTERS_A_STATION = 400, 8
_CALLS_A_CLUSTER = 4  # on average, at the least
_FINEST_SPOT, _MOST_SPOTS = 50.0, 40_000  # metres, and a count
_SMALL_ENOUGH = 200.0  # metres from a zone's calls to its centre: under half a minute's drive
_CLOSEST_SPACING = 500.0  # metres; stations that stand closer call for no finer zones
_SETTLING_ROUNDS = 6
_NEIGHBOURS, _OWN_SHARE = 9, 0.25
_MOST_AREAS = 0.75  # of the zones; more would leave too few to place by the calls
_BETWEEN_AREAS = 1e8  # metres, which is further than any two places on earth


@dataclass(frozen=True)
class Spots:
    """Calls of one district that lie almost in one place. They spare the work on a long log."""

    xy: Floats
    calls: Floats
    district: Ints
    of_call: Ints


def gather(xy: Floats, district: Ints) -> Spots:
    # Sums of whole metres are exact, and so the same in any order.
    spots, size = Spots(xy.round(), np.ones(len(xy)), district, np.arange(len(xy))), _FINEST_SPOT
    kinds = district.max() + 2
    while True:
        cell, cells = grid_cells(spots.xy, size)
        spot, keys = pd.factorize(cell * kinds + spots.district + 1, sort=True)
        centres, calls = centres_of(spots.xy, spot, spots.calls), np.bincount(spot, spots.calls)
        spots = Spots(centres, calls.astype(float), keys % kinds - 1, spot[spots.of_call])
        if len(cells) <= _MOST_SPOTS:
            return spots
        size *= 2


def centres_of(xy: Floats, group: Ints, weights: Floats) -> Floats:
    sums = np.column_stack([np.bincount(group, axis * weights) for axis in xy.T])
    return sums / np.bincount(group, weights)[:, None]


def radii_of(xy: Floats, group: Ints, weights: Floats) -> Floats:
    """The root mean square of the metres from each group's members to their centre."""
    squares = ((xy - centres_of(xy, group, weights)[group]) ** 2).sum(axis=1)
    return np.sqrt(np.bincount(group, squares * weights) / np.bincount(group, weights))


def tidy_districts(spots: Spots) -> Ints:
    """Each spot's district: its own, unless it has none or lies astray amid another's calls."""
    named = np.flatnonzero(spots.district != NO_DISTRICT)
    if not len(named):
        return spots.district
    ranks = np.arange(min(_NEIGHBOURS, len(named))) + 1
    metres, nearest = map(np.asarray, KDTree(spots.xy[named]).query(spots.xy, ranks.tolist()))
    around, votes = spots.district[named[nearest]], np.sqrt(spots.calls[named[nearest]])
    support = np.einsum("ijk,ik->ij", around[:, :, None] == around[:, None, :], votes)
    commonest = around[np.arange(len(around)), support.argmax(axis=1)]
    own_votes = (votes * (around == spots.district[:, None])).sum(axis=1)
    is_at_home = own_votes >= _OWN_SHARE * votes.sum(axis=1)
    # A tiny district is outvoted everywhere. Unlike a stray label, its calls lie together.
    member = np.unique(spots.district[named], return_inverse=True)[1]
    radius = radii_of(spots.xy[named], member, spots.calls[named])[member]
    is_at_home[named] |= radius <= np.maximum(metres[named, -1], _SMALL_ENOUGH)
    return np.where(is_at_home, spots.district, commonest)


def cluster(spots: Spots, district: Ints, stations: Floats) -> Ints:
    """Each spot's zone, which lies within one district. This is k-means, started by bisection."""
    stations = np.unique(stations, axis=0)
    wanted = np.clip(_CLUSTERS_A_STATION * len(stations), _USUAL_CLUSTERS, MOST_CLUSTERS)
    wanted = min(wanted, np.ceil(spots.calls.sum() / _CALLS_A_CLUSTER))
    ranks = [1, min(2, len(stations))]
    metres, nearest = map(np.asarray, KDTree(stations).query(spots.xy, ranks))
    # A zone that straddled two stations' areas would hide a part of what each of them is worth.
    areas, area = np.unique(district * len(stations) + nearest[:, 0], return_inverse=True)
    if len(areas) > _MOST_AREAS * wanted:
        area = np.unique(district, return_inverse=True)[1]
    # Where the second nearest station is close, a short way decides which of them answers.
    importance = spots.calls / metres[:, 1].clip(min=_CLOSEST_SPACING)
    zone = _bisect(spots, area.copy(), importance, int(wanted))
    places = np.column_stack([spots.xy, area * _BETWEEN_AREAS])
    for _ in range(_SETTLING_ROUNDS):
        closest = KDTree(centres_of(places, zone, spots.calls)).query(places)[1]
        zone = np.unique(closest, return_inverse=True)[1]
    return zone


def _bisect(spots: Spots, zone: Ints, importance: Floats, wanted: int) -> Ints:
    """Cut the zone whose centre stands worst for its calls across its length, again and again."""
    waiting: list[tuple[float, int, Ints]] = []

    def offsets(members: Ints) -> Floats:
        xy, calls = spots.xy[members], spots.calls[members]
        return np.asarray(xy - calls @ xy / calls.sum())

    def enlist(number: int, members: Ints) -> None:
        zone[members] = number
        squares = (offsets(members) ** 2).sum(axis=1)
        if np.average(squares, weights=spots.calls[members]) > _SMALL_ENOUGH**2:
            heapq.heappush(waiting, (-float(squares @ importance[members]), number, members))

    count = int(zone.max()) + 1
    for number in range(count):
        enlist(number, np.flatnonzero(zone == number))
    while waiting and count < wanted:
        _, number, members = heapq.heappop(waiting)
        (east, north), calls = offsets(members).T, spots.calls[members]
        angle = np.arctan2(2 * calls @ (east * north), calls @ (east**2 - north**2)) / 2
        is_beyond = east * np.cos(angle) + north * np.sin(angle) > 0
        enlist(number, members[~is_beyond])
        enlist(count, members[is_beyond])
        count += 1
    return zone
