"""Which stations have no vehicle free, and how far down a zone's list a call must then go.

The last axis of every array is the fleet. A zone ranks the stations alike for all fleets, so the
inner loops run over fleets, in single precision, and compile to vector instructions.
"""

import numpy as np
from numpy.typing import NDArray

from simulator.compiling import compiled

Singles = NDArray[np.float32]
Ranks = NDArray[np.int32]

_NEGLIGIBLE = np.float32(1e-4)  # A call this unlikely to get so far down its list goes no further.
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
def offered_loads(order: Ranks, work: Singles, blocked: Singles) -> Singles:
    """(stations, fleets): the work of the calls that find every nearer station blocked.

    `order` and `work` have shape (districts, ranks); work is in vehicles kept busy.
    """
    offered = np.zeros(blocked.shape, np.float32)
    reach = np.empty(blocked.shape[1], np.float32)
    for district in range(len(order)):
        for fleet in range(len(reach)):
            reach[fleet] = _ONE
        for rank in range(order.shape[1]):
            station, amount = order[district, rank], work[district, rank]
            loads, chances = offered[station], blocked[station]
            going_on = np.int32(0)
            for fleet in range(len(reach)):
                loads[fleet] += amount * reach[fleet]
                further = reach[fleet] * chances[fleet]
                reach[fleet] = further if further > _NEGLIGIBLE else _ZERO
                going_on = np.int32(going_on | np.int32(further > _NEGLIGIBLE))
            if not going_on:
                break
    return offered


@compiled
def added_costs(
    order: Ranks, depth: Ranks, steps: Singles, first: Singles, later: Singles
) -> Singles:
    """(curves, fleets): the expected cost beyond that of each zone's nearest station.

    `steps` (zones, ranks, curves) is what passing a station adds; it is zero from `depth` on.
    The nearest staffed station is blocked with chance `first`, and the others with `later`.
    """
    totals = np.zeros((steps.shape[2], first.shape[1]), np.float32)
    reach = np.empty(first.shape[1], np.float32)
    for zone in range(len(order)):
        for fleet in range(len(reach)):
            reach[fleet] = _ONE
        for rank in range(depth[zone]):
            as_first, as_later = first[order[zone, rank]], later[order[zone, rank]]
            going_on = np.int32(0)
            for fleet in range(len(reach)):
                so_far, if_first, if_later = reach[fleet], as_first[fleet], as_later[fleet]
                further = so_far * (if_first if so_far == _ONE else if_later)
                reach[fleet] = further if further > _NEGLIGIBLE else _ZERO
                going_on = np.int32(going_on | np.int32(further > _NEGLIGIBLE))
            if not going_on:
                break
            for curve in range(len(totals)):
                step, total = steps[zone, rank, curve], totals[curve]
                if step != _ZERO:
                    for fleet in range(len(reach)):
                        total[fleet] += step * reach[fleet]
    return totals
