"""Which stations have no vehicle free, and how far down a zone's list a call must then go.

The last axis of every array is the fleet. A zone ranks the stations alike for all fleets, so the
inner loops run over fleets, in single precision, and compile to vector instructions.
"""

import numpy as np
from numpy.typing import NDArray

from simulator.compiling import compiled

Singles = NDArray[np.float32]
Ranks = NDArray[np.int32]

_ZERO, _ONE = np.float32(0), np.float32(1)


@compiled
def erlang_b(servers: Singles, offered: Singles) -> Singles:
    """(rows, fleets): the chance that all servers are busy, by the usual recursion."""
    blocked = np.empty(servers.shape, np.float32)
    for row in range(len(servers)):
        counts, loads, chances = servers[row], offered[row], blocked[row]
        most = _ZERO
        for fleet in range(len(counts)):
            chances[fleet] = _ONE
            most = max(most, counts[fleet])
        for server in range(1, int(most) + 1):
            number = np.float32(server)
            for fleet in range(len(counts)):
                lost = loads[fleet] * chances[fleet]
                chances[fleet] = (
                    lost / (number + lost) if number <= counts[fleet] else chances[fleet]
                )
    return blocked


@compiled
def offered_loads(order: Ranks, work: Singles, blocked: Singles, negligible: np.float32) -> Singles:
    """(stations, fleets): the work of the calls that find every nearer station blocked.

    `order` and `work` have shape (districts, ranks); work is in vehicles kept busy. A call goes
    no further down its list once its chance of getting there is `negligible`.
    """
    fleets = blocked.shape[1]
    offered = np.zeros(blocked.shape, np.float32)
    reach = np.empty(fleets, np.float32)
    for district in range(len(order)):
        for fleet in range(fleets):
            reach[fleet] = _ONE
        settled = 0
        for rank in range(order.shape[1]):
            station, amount = order[district, rank], work[district, rank]
            for fleet in range(fleets):
                so_far = reach[fleet]
                offered[station, fleet] += amount * so_far
                further = so_far * blocked[station, fleet]
                reach[fleet] = further if further > negligible else _ZERO
            while settled < fleets and reach[settled] == _ZERO:
                settled += 1
            if settled == fleets:
                break
    return offered


@compiled
def added_costs(
    order: Ranks,
    depth: Ranks,
    steps: Singles,
    first: Singles,
    later: Singles,
    negligible: np.float32,
) -> Singles:
    """(columns, fleets): the expected cost beyond that of each zone's nearest station.

    `steps` (zones, ranks, columns) is what passing a station adds; it is zero from `depth` on.
    The nearest staffed station is blocked with chance `first`, and the others with `later`.
    """
    fleets = first.shape[1]
    totals = np.zeros((steps.shape[2], fleets), np.float32)
    reach = np.empty(fleets, np.float32)
    for zone in range(len(order)):
        for fleet in range(fleets):
            reach[fleet] = _ONE
        settled = 0
        for rank in range(depth[zone]):
            station = order[zone, rank]
            for fleet in range(fleets):
                so_far = reach[fleet]
                if_first = first[station, fleet]
                if_later = later[station, fleet]
                further = so_far * (if_first if so_far == _ONE else if_later)
                reach[fleet] = further if further > negligible else _ZERO
            while settled < fleets and reach[settled] == _ZERO:
                settled += 1
            if settled == fleets:
                break
            for column in range(len(totals)):
                step = steps[zone, rank, column]
                if step != _ZERO:
                    for fleet in range(fleets):
                        totals[column, fleet] += step * reach[fleet]
    return totals
