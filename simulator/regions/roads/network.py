"""The drivable roads of an OpenStreetMap extract, as straight segments between nodes."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError
from simulator.regions.roads.rules import HIGHWAYS, RoadRule, rule_for
from simulator.regions.roads.unpacking import damaged, unpacked_map

Progress = Callable[[str, int, int], None]

_UNITS_PER_DEGREE = 1e7
_NOWHERE = 2**31 - 1  # osmium's coordinate for a node that it has not seen
_WAYS_BETWEEN_REPORTS = 20_000


@dataclass(frozen=True, eq=False)
class Network:
    """Shapes count nodes (N) and segments (S). A way's segments follow one another."""

    lat_lon: Floats  # (N, 2)
    ends: Ints  # (S, 2) nodes
    kmh: Floats  # (S, 2) forwards and backwards; 0 where closed
    road_class: Ints  # (S,)
    has_frontage: Bools  # (S,)
    clipped_ways: int = 0  # those that name nodes which the extract lacks


@dataclass
class _Ways:
    rules: list[RoadRule]
    lengths: list[int]
    nodes: Ints  # (n, 3): id, y and x of each way's nodes in turn


def read_network(path: Path, progress: Progress) -> Network:
    with unpacked_map(path) as (plain, kind):
        try:
            ways = _read_located_ways(osmium.io.File(str(plain), kind), progress)
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise damaged(path, error) from error
    if not ways.rules:
        raise InputError(
            f"{path}: the map has no roads that a car may drive. It is empty, was cut short before "
            "its ways, or was filtered. Download an extract with the ways tagged 'highway'."
        )
    network = _segments(ways)
    if not len(network.ends):
        raise InputError(
            f"{path}: the map has roads, but not the nodes that say where they lie. Export the "
            "ways together with their nodes."
        )
    return network


def _read_located_ways(file: osmium.io.File, progress: Progress) -> _Ways:
    progress("Reading the map", 0, 2)
    # Nodes get a pass of their own, since a file may list them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)
    ways = _read_ways(file, progress, locations)
    ids, unplaced = ways.nodes[:, 0], ways.nodes[:, 1] == _NOWHERE
    if (ids < 0).any():  # drawn in an editor; osmium's index holds no such ids
        drawn = {
            node.id: (node.location.y, node.location.x)
            for node in _objects(file, osmium.osm.NODE)
            if node.id < 0
        }
        nowhere = (_NOWHERE, _NOWHERE)
        ways.nodes[ids < 0, 1:] = [drawn.get(node, nowhere) for node in ids[ids < 0].tolist()]
    elif 2 * unplaced.sum() > len(ids):  # The ways may carry positions themselves.
        ways.nodes[unplaced] = _read_ways(file, progress).nodes[unplaced]
    return ways


def _objects(file: osmium.io.File, kind: osmium.osm.osm_entity_bits, *handlers: Any) -> Any:
    with osmium.io.Reader(file, kind) as reader:
        yield from osmium.OsmFileIterator(reader, *handlers)


def _read_ways(file: osmium.io.File, progress: Progress, *handlers: Any) -> _Ways:
    roads = osmium.filter.TagFilter(("route", "ferry"), *(("highway", tag) for tag in HIGHWAYS))
    rules, lengths, nodes = [], [], array("q")
    for number, way in enumerate(_objects(file, osmium.osm.WAY, roads, *handlers)):
        if number % _WAYS_BETWEEN_REPORTS == 0:
            progress("Reading the map", 1, 2)
        # The tags are counted out, since osmium is slow to signal their end.
        if way.visible and (rule := rule_for(dict(islice(way.tags, len(way.tags))))):
            rules.append(rule)
            lengths.append(len(way.nodes))
            for node in way.nodes:
                location = node.location
                nodes.extend((node.ref, location.y, location.x))
    return _Ways(rules, lengths, np.frombuffer(nodes, np.int64).reshape(-1, 3))


def _segments(ways: _Ways) -> Network:
    way = np.repeat(np.arange(len(ways.lengths)), ways.lengths)
    placed = (np.abs(ways.nodes[:, 1:]) <= np.array([90, 180]) * _UNITS_PER_DEGREE).all(axis=1)
    clipped = len(np.unique(way[~placed]))
    # A way that leaves a clipped extract and comes back is not joined across the gap.
    follows = np.diff(np.flatnonzero(placed)) == 1
    nodes, way = ways.nodes[placed], way[placed]
    _, first, node = np.unique(nodes[:, 0], return_index=True, return_inverse=True)
    start = np.flatnonzero(follows & (way[1:] == way[:-1]) & (node[1:] != node[:-1]))
    rules, way = np.array(ways.rules), way[start]
    return Network(
        lat_lon=nodes[first, 1:] / _UNITS_PER_DEGREE,
        ends=np.column_stack([node[start], node[start + 1]]),
        kmh=rules[way, 1:3],
        road_class=rules[:, 0].astype(np.int64)[way],
        has_frontage=(rules[:, 3] > 0)[way],
        clipped_ways=clipped,
    )
