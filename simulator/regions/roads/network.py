"""The drivable roads of an OpenStreetMap extract, as straight segments between nodes."""

from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np
import osmium

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError
from simulator.regions.geography import project
from simulator.regions.roads.limits import duration_minutes
from simulator.regions.roads.rules import (
    BY_PERMISSION,
    FERRY_ROUTES,
    HIGHWAYS,
    RoadRule,
    is_ferry,
    rule_for,
)
from simulator.regions.roads.unpacking import damaged, deleted_in_editor, unpacked_map

Progress = Callable[[str, int, int], None]
_FerryRoutes = dict[int, tuple[dict[str, str], tuple[int, ...]]]

_UNITS_PER_DEGREE = 1e7
_NOWHERE = 2**31 - 1  # osmium's coordinate for a node that it has not seen
_WAYS_BETWEEN_REPORTS = 20_000
_QUICKEST_FERRY = 120.0  # km/h; a duration that implies more was written in hours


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
    crossings: list[tuple[list[int], float]]  # the ways that make up a ferry's route; its minutes


@dataclass(frozen=True)
class _MapFile:
    file: osmium.io.File
    deleted: set[tuple[str, int]]

    def objects(self, kind: str, *handlers: Any) -> Iterator[Any]:
        with osmium.io.Reader(self.file, getattr(osmium.osm, kind.upper())) as reader:
            items: Any = osmium.OsmFileIterator(reader, *handlers)
            for item in items:
                if item.visible and (kind, item.id) not in self.deleted:
                    yield item


def read_network(path: Path, progress: Progress) -> Network:
    with unpacked_map(path) as (plain, kind):
        try:
            deleted = deleted_in_editor(plain) if kind == "osm" else set()
            ways = _read_located_ways(_MapFile(osmium.io.File(str(plain), kind), deleted), progress)
        except (
            ExpatError,
            RuntimeError,
            ValueError,
            IndexError,
            osmium.InvalidLocationError,
        ) as error:
            raise damaged(path, error) from error
    if not ways.rules:
        raise InputError(
            f"{path}: the map has no roads that a car may drive. It is empty, was cut short before "
            "its ways, or was filtered. Download an extract with the ways tagged 'highway'."
        )
    _time_ferries(ways)
    network = _segments(ways)
    if not len(network.ends):
        raise InputError(
            f"{path}: the map has roads, but not the nodes that say where they lie. Export the "
            "ways together with their nodes."
        )
    return network


def _read_located_ways(file: _MapFile, progress: Progress) -> _Ways:
    progress("Reading the map", 0, 2)
    # Nodes get a pass of their own, since a file may list them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file.file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)
    ways = _read_ways(file, progress, locations)
    ids, unplaced = ways.nodes[:, 0], ways.nodes[:, 1] == _NOWHERE
    if (ids < 0).any():  # drawn in an editor; osmium's index holds no such ids
        drawn = {
            node.id: (node.location.y, node.location.x)
            for node in file.objects("node")
            if node.id < 0
        }
        nowhere = (_NOWHERE, _NOWHERE)
        ways.nodes[ids < 0, 1:] = [drawn.get(node, nowhere) for node in ids[ids < 0].tolist()]
    elif 2 * unplaced.sum() > len(ids):  # The ways may carry positions themselves.
        ways.nodes[unplaced] = _read_ways(file, progress).nodes[unplaced]
    return ways


def _tags(item: Any) -> dict[str, str]:
    """They are counted out, since osmium is slow to signal their end."""
    return dict(islice(item.tags, len(item.tags)))


def _read_ways(file: _MapFile, progress: Progress, *handlers: Any) -> _Ways:
    ferries = [("route", route) for route in FERRY_ROUTES]
    roads = osmium.filter.TagFilter(*ferries, *(("highway", x) for x in HIGHWAYS | BY_PERMISSION))
    rules: list[RoadRule] = []
    lengths, nodes = [], array("q")
    routes: _FerryRoutes | None = None
    crossings: dict[tuple[tuple[int, ...], str], list[int]] = {}
    for number, way in enumerate(file.objects("way", roads, *handlers)):
        if number % _WAYS_BETWEEN_REPORTS == 0:
            progress("Reading the map", 1, 2)
        tags, parts = _tags(way), (way.id,)
        if on_water := is_ferry(tags):
            routes = _ferry_routes(file, ferries) if routes is None else routes
            shared, members = routes.get(way.id, ({}, parts))
            parts = parts if "duration" in tags else members
            tags = shared | tags
        if rule := rule_for(tags):
            if on_water:
                crossings.setdefault((parts, tags.get("duration", "")), []).append(len(rules))
            rules.append(rule)
            lengths.append(len(way.nodes))
            for node in way.nodes:
                location = node.location
                nodes.extend((node.ref, location.y, location.x))
    timed = [
        (found, minutes)
        for (parts, duration), found in crossings.items()
        if len(found) == len(parts) and (minutes := duration_minutes(duration))
    ]
    return _Ways(rules, lengths, np.frombuffer(nodes, np.int64).reshape(-1, 3), timed)


def _ferry_routes(file: _MapFile, ferries: list[tuple[str, str]]) -> _FerryRoutes:
    """For each way in a ferry's relation: the relation's tags, and all its ways."""
    routes: _FerryRoutes = {}
    for route in file.objects("relation", osmium.filter.TagFilter(*ferries)):
        ways = {x.ref for x in route.members if x.type == "w" and not x.role.startswith("platform")}
        routes |= dict.fromkeys(ways, (_tags(route), tuple(sorted(ways))))
    return routes


def _time_ferries(ways: _Ways) -> None:
    """A ferry with a duration gets the speed that this implies, unless the extract cuts it off."""
    ends = np.cumsum(ways.lengths)
    for parts, minutes in ways.crossings:
        lines = [ways.nodes[ends[at] - ways.lengths[at] : ends[at], 1:] for at in parts]
        if any(len(line) < 2 or (line == _NOWHERE).any() for line in lines):
            continue
        steps = (np.diff(project(line / _UNITS_PER_DEGREE), axis=0) for line in lines)
        kmh = 0.06 * sum(float(np.hypot(*step.T).sum()) for step in steps) / minutes
        for at in parts if 0 < kmh <= _QUICKEST_FERRY else ():
            rule = ways.rules[at]
            ways.rules[at] = rule._replace(
                forward_kmh=kmh if rule.forward_kmh else 0.0,
                backward_kmh=kmh if rule.backward_kmh else 0.0,
            )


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
