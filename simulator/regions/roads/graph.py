"""Shortest paths between a few of a large graph's nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from simulator.arrays import Bools, Floats, Ints

_CELLS_AT_ONCE = 4_000_000  # sources times nodes
_EXTRA_ARCS = 3  # that bypassing a node may add; more would cost memory and save no time
_WORTH_A_ROUND = 0.02  # share of the nodes
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs in order of tail and head, no two between the same nodes. Make one with `graph_of`."""

    size: int
    tail: Ints
    head: Ints
    parts: Floats  # (arcs, kinds): an arc's minutes, split up as the caller likes

    def sparse(self) -> csr_array:
        starts = np.concatenate([[0], np.bincount(self.tail, minlength=self.size).cumsum()])
        arcs = (self.parts.sum(axis=1), self.head.astype(np.int32), starts.astype(np.int32))
        return csr_array(arcs, shape=(self.size, self.size))

    def reversed(self) -> "Graph":
        return graph_of(self.size, self.head, self.tail, self.parts)

    def among(self, kept: Bools) -> tuple["Graph", Ints]:
        """The graph on these nodes alone, and their new numbers."""
        number, arcs = kept.cumsum() - 1, kept[self.tail] & kept[self.head]
        ends = number[self.tail[arcs]], number[self.head[arcs]]
        return Graph(int(kept.sum()), *ends, self.parts[arcs]), number


def graph_of(size: int, tail: Ints, head: Ints, parts: Floats) -> Graph:
    """Keeps the quickest of parallel arcs, which SciPy would add up."""
    key = tail * size + head
    order = np.argsort(key, kind="stable")
    order = order[(tail != head)[order]]
    first = np.diff(key[order], prepend=-1) > 0
    if not first.all():
        minutes, pair = parts.sum(axis=1)[order], first.cumsum() - 1
        best = np.flatnonzero(minutes == np.minimum.reduceat(minutes, np.flatnonzero(first))[pair])
        order = order[best[np.diff(pair[best], prepend=-1) > 0]]
    return Graph(size, tail[order], head[order], parts[order])


def linked_parts(size: int, tail: Ints, head: Ints, how: Literal["weak", "strong"]) -> Ints:
    """A number for each node's part. In a strong one, each node can be reached from all."""
    arcs = csr_array((np.ones(len(tail), bool), (tail, head)), shape=(size, size))
    return np.asarray(connected_components(arcs, connection=how)[1], np.int64)


def reduced(graph: Graph, places: Ints) -> tuple[Graph, Ints]:
    """A far smaller graph with the same quickest routes between the places, and their nodes."""
    graph, number = graph.among(_within_reach(graph, places))
    places = number[places]
    while (bypassed := _to_bypass(graph, places)).mean() > _WORTH_A_ROUND:
        graph, number = _bypass(graph, bypassed)
        places = number[places]
    return graph, places


def _within_reach(graph: Graph, places: Ints) -> Bools:
    """No quickest route is slower than one by way of the first place, so far roads can go."""
    forwards = graph.sparse()
    backwards = forwards.T.tocsr()
    longest = sum(dijkstra(arcs, indices=places[0])[places].max() for arcs in (forwards, backwards))
    round_trip = sum(
        dijkstra(arcs, indices=np.unique(places), min_only=True) for arcs in (forwards, backwards)
    )
    return np.asarray(round_trip <= longest * (1 + 1e-9))


def _to_bypass(graph: Graph, places: Ints) -> Bools:
    """Bends, dead ends and simple junctions, no two of them neighbours."""
    ins, outs = (np.bincount(end, minlength=graph.size) for end in (graph.head, graph.tail))
    growth = ins * outs - ins - outs
    chosen: Bools = growth <= _EXTRA_ARCS
    chosen[places] = False
    # In the order of their numbers, a road would lose only one node a round.
    rank = growth + (np.arange(graph.size, dtype=np.uint64) * _SCRAMBLE) / 2.0**64
    both = chosen[graph.tail] & chosen[graph.head]
    tail, head = graph.tail[both], graph.head[both]
    chosen[np.where(rank[tail] > rank[head], tail, head)] = False
    return chosen


def _bypass(graph: Graph, bypassed: Bools) -> tuple[Graph, Ints]:
    """Join each arc into such a node with each arc out of it."""
    outs = np.bincount(graph.tail, minlength=graph.size)
    arriving = np.flatnonzero(bypassed[graph.head])
    choices = outs[graph.head[arriving]]
    into = np.repeat(arriving, choices)
    choice = np.arange(len(into)) - np.repeat(choices.cumsum() - choices, choices)
    out = (outs.cumsum() - outs)[graph.head[into]] + choice
    onward = graph.tail[into] != graph.head[out]
    into, out = into[onward], out[onward]
    rest, number = graph.among(~bypassed)
    tail = np.concatenate([rest.tail, number[graph.tail[into]]])
    head = np.concatenate([rest.head, number[graph.head[out]]])
    parts = np.concatenate([rest.parts, graph.parts[into] + graph.parts[out]])
    return graph_of(rest.size, tail, head, parts), number


def minutes_between(graph: Graph, places: Ints, report: Callable[[int], None]) -> Floats:
    """(places, places). `report` is told how many rows are done."""
    arcs, step = graph.sparse(), min(100, _CELLS_AT_ONCE // graph.size + 1)
    minutes = np.empty((len(places), len(places)))
    for start in range(0, len(places), step):
        report(start)
        rows = slice(start, start + step)
        minutes[rows] = dijkstra(arcs, indices=places[rows])[:, places]
    report(len(places))
    return minutes


def parts_of_routes(graph: Graph, origin: Ints, destination: Ints) -> Floats:
    """(routes, kinds): the arcs' parts, summed along each quickest route."""
    # Drives fan out from a few stations and in to a few hospitals, so search from the busier end.
    leaving, arriving = (np.bincount(end, minlength=graph.size) for end in (origin, destination))
    out = leaving[origin] >= arriving[destination]
    parts = np.empty((len(origin), graph.parts.shape[1]))
    parts[out] = _walk_back(graph, origin[out], destination[out])
    parts[~out] = _walk_back(graph.reversed(), destination[~out], origin[~out])
    return parts


def _walk_back(graph: Graph, origin: Ints, destination: Ints) -> Floats:
    arcs, key = graph.sparse(), graph.tail * graph.size + graph.head
    sources, source = np.unique(origin, return_inverse=True)
    parts, at = np.zeros((len(origin), graph.parts.shape[1])), destination.copy()
    step = _CELLS_AT_ONCE // graph.size + 1
    for start in range(0, len(sources), step):
        before = dijkstra(arcs, indices=sources[start : start + step], return_predecessors=True)[1]
        routes = np.flatnonzero((source >= start) & (source < start + step))
        while len(routes := routes[at[routes] != origin[routes]]):
            previous = before[source[routes] - start, at[routes]].astype(np.int64)
            parts[routes] += graph.parts[np.searchsorted(key, previous * graph.size + at[routes])]
            at[routes] = previous
    return parts
