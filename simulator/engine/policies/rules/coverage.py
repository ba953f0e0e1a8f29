"""`dmexclp` and `mclp`: the coverage that one more vehicle adds at each station.

Jagtenberg, "Efficiency and Fairness in Ambulance Planning", Algorithm 1. `mclp` is the case q = 0.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices, Ints
from simulator.compiling import summing_step

if TYPE_CHECKING:
    from simulator.regions.region import Region


class CoverageTables(NamedTuple):
    """Zones that the same stations reach are merged into G groups."""

    reached: Indices  # (P, S, G): the groups that each station reaches, then padding
    reached_count: Indices  # (P, S)
    demand: Floats  # (P, G), as shares of the period's calls
    busy_fraction: float
    unmet: Floats  # (G,), scratch


NO_COVERAGE = CoverageTables(
    np.zeros((0, 0, 0), np.uint32), np.zeros((0, 0), np.uint32), np.zeros((0, 0)), 0.0, np.zeros(0)
)


def build_coverage(region: "Region", busy_fraction: float) -> CoverageTables:
    strictest = min(region.call_types, key=lambda k: (k.target, k.priority, k.time_to_drive()))
    merged = []
    for period, rates in enumerate(region.demand):
        within = region.travel(period)[region.station_zone] <= strictest.time_to_drive()
        groups, group_of_zone = np.unique(within, axis=1, return_inverse=True)
        shares = rates.sum(axis=0) / (rates.sum() or 1)
        merged.append((groups, np.bincount(group_of_zone.ravel(), shares)))
    most = max(len(shares) for _, shares in merged)
    reached = np.zeros((len(merged), len(region.stations), most), dtype=np.uint32)
    counts = np.zeros(reached.shape[:2], dtype=np.uint32)
    demand = np.zeros((len(merged), most))
    for period, (groups, shares) in enumerate(merged):
        reached[period, :, : len(shares)] = np.argsort(~groups, axis=1, kind="stable")
        counts[period] = groups.sum(axis=1)
        demand[period, : len(shares)] = shares
    return CoverageTables(reached, counts, demand, busy_fraction, np.zeros(most))


@summing_step
def find_gains(
    coverage: CoverageTables, q: float, period: int, posted: Ints, gains: Floats
) -> None:
    """Sum d (1 - q) q^k over the zones that a station reaches, k of `posted` reaching them."""
    unmet, reached, count = coverage.unmet, coverage.reached[period], coverage.reached_count[period]
    for group in range(len(unmet)):
        unmet[group] = coverage.demand[period, group]
    for station in range(len(posted)):
        for _ in range(posted[station]):
            for index in range(count[station]):
                unmet[reached[station, index]] *= q
    for station in range(len(posted)):
        gain = 0.0
        for index in range(count[station]):
            gain += unmet[reached[station, index]]
        gains[station] = (1 - q) * gain
