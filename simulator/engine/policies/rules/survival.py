"""`survival`: send the vehicle that will be missed least (IRTADA, Amorim 7.2.3 and 8.3.3).

A zone is served by its k-th nearest station with chance (1 - q_k) times the q of all nearer ones.
The system's status S sums that chance times the survival it gives, weighted by demand.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices, Ints
from simulator.compiling import hot_step, step
from simulator.engine.core.state import NEVER, NOBODY, State
from simulator.engine.core.vehicles import counts_as_cover
from simulator.engine.policies.rules import closest
from simulator.engine.policies.rules.random_choice import is_within
from simulator.week import HOUR

if TYPE_CHECKING:
    from simulator.regions.region import Region

_SAME_LOSS = 1e-12


class Outlook(NamedTuple):
    """Zones run along the last axis, so that no step of a loop waits for the one before."""

    by_nearness: Indices  # (P, S, Z): each zone's stations, nearest first
    worth: Floats  # (P, S, Z): the zone's share of calls times their survival, in that order
    load: Floats  # (P, S): of the zones that each station is nearest to
    busy: Floats  # (S,), scratch: q
    slope: Floats  # (S,), scratch: how fast S falls as q rises
    reached: Floats  # (S, Z), scratch: the chance that all of a zone's nearer stations are busy
    from_farther: Floats  # (Z,), scratch: what a zone's farther stations are worth to it

    def with_own_scratch(self) -> "Outlook":
        return Outlook(self.by_nearness, self.worth, self.load, *(a.copy() for a in self[3:]))


def build_outlook(region: "Region", needed: bool) -> Outlook:
    periods, zones = (len(region.periods), len(region.zones)) if needed else (0, 0)
    stations = len(region.stations)
    worth, load = np.zeros((periods, stations, zones)), np.zeros((periods, stations))
    by_nearness = np.zeros(worth.shape, dtype=np.uint32)
    busy_hours = region.mean_busy_minutes() / HOUR if needed else 0.0
    for period, rates in enumerate(region.demand[:periods]):
        minutes = region.travel(period)[region.station_zone]
        by_nearness[period] = np.argsort(minutes, axis=0, kind="stable")
        minutes.sort(axis=0)
        for kind, share in zip(region.call_types, rates / (rates.sum() or 1), strict=True):
            if kind.life_threatening:
                worth[period] += share * kind.survival.chance(minutes / kind.speed)
        load[period] = np.bincount(by_nearness[period, 0], rates.sum(axis=0), stations) * busy_hours
    scratch = np.zeros(stations), np.zeros(stations), np.ones((stations, zones)), np.zeros(zones)
    return Outlook(by_nearness, worth, load, *scratch)


@hot_step
def _busy_chance(load: float, idle: int) -> float:
    """Once this is capped, taking a vehicle seems to lose nothing; the manual warns of that."""
    return min(1.0, load / idle) if idle else 1.0


@step
def _find_slopes(outlook: Outlook, period: int) -> None:
    """S is linear in each q, so one pass each way over a zone's stations gives every loss."""
    stations, worth = outlook.by_nearness[period], outlook.worth[period]
    busy, reached, from_farther = outlook.busy, outlook.reached, outlook.from_farther
    for k in range(len(stations) - 1):
        for zone in range(len(from_farther)):
            reached[k + 1, zone] = reached[k, zone] * busy[stations[k, zone]]
    for zone in range(len(from_farther)):
        from_farther[zone] = 0.0
    for k in range(len(stations) - 1, -1, -1):
        for zone in range(len(from_farther)):
            station = stations[k, zone]
            better = worth[k, zone] - from_farther[zone]
            outlook.slope[station] += reached[k, zone] * better
            from_farther[zone] = worth[k, zone] - busy[station] * better


@step
def choose(
    state: State, count: int, max_response: float, outlook: Outlook, period: int, idle: Ints
) -> int:
    """`idle` counts the idle vehicles at or heading for each station. Of equals, the closest."""
    for station in range(len(idle)):
        outlook.busy[station] = _busy_chance(outlook.load[period, station], idle[station])
        outlook.slope[station] = 0.0
    _find_slopes(outlook, period)
    options, best, least = state.options, NOBODY, NEVER
    for index in range(count):
        option = options[index]
        if is_within(option, max_response):
            station = option.station
            left = idle[station] - counts_as_cover(state.vehicles[option.vehicle])
            after = _busy_chance(outlook.load[period, station], left)
            loss = (after - outlook.busy[station]) * outlook.slope[station]
            as_good = best != NOBODY and loss <= least + _SAME_LOSS
            if loss < least - _SAME_LOSS or (as_good and option.minutes < options[best].minutes):
                best, least = index, loss
    return closest.choose(options, count) if best == NOBODY else best
