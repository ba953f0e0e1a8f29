"""`survival`: send the vehicle that will be missed least (IRTADA, Amorim 7.2.3 and 8.3.3).

A zone is served by its k-th nearest station with chance (1 - q_k) times the q of all nearer ones.
The system's status S sums that chance times the survival it gives, weighted by demand.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices, Ints
from simulator.compiling import hot_step, step
from simulator.engine.state import NEVER, NOBODY, Records
from simulator.policies import closest
from simulator.policies.random_choice import is_within
from simulator.week import HOUR

if TYPE_CHECKING:
    from simulator.region import Region

_SAME_LOSS = 1e-12


class Outlook(NamedTuple):
    by_nearness: Indices  # (P, Z, S): each zone's stations, nearest first
    worth: Floats  # (P, Z, S): the zone's share of calls times their survival, in that order
    load: Floats  # (P, S): of the zones that each station is nearest to
    busy: Floats  # (S,), scratch: q
    slope: Floats  # (S,), scratch: how fast S falls as q rises
    reached: Floats  # (S,), scratch: the chance that all of a zone's nearer stations are busy

    def with_own_scratch(self) -> "Outlook":
        return self._replace(
            busy=self.busy.copy(), slope=self.slope.copy(), reached=self.reached.copy()
        )


def build_outlook(region: "Region", needed: bool) -> Outlook:
    stations = len(region.stations)
    shape = (len(region.periods) if needed else 0, len(region.zones), stations)
    by_nearness, worth = np.zeros(shape, dtype=np.uint32), np.zeros(shape)
    load = np.zeros((shape[0], stations))
    busy_hours = region.mean_busy_minutes() / HOUR if needed else 0.0
    for period in range(shape[0]):
        minutes = region.travel(period)[region.station_zone].T
        by_nearness[period] = np.argsort(minutes, axis=1, kind="stable")
        rates = region.demand[period]
        for kind, rate in zip(region.call_types, rates / (rates.sum() or 1), strict=True):
            if kind.life_threatening:
                worth[period] += rate[:, None] * kind.survival.chance(np.sort(minutes) / kind.speed)
        nearest = by_nearness[period, :, 0]
        load[period] = np.bincount(nearest, rates.sum(axis=0), stations) * busy_hours
    return Outlook(by_nearness, worth, load, *np.zeros((3, stations)))


@hot_step
def _busy_chance(load: float, idle: int) -> float:
    return min(1.0, load / idle) if idle else 1.0


@step
def _find_slopes(outlook: Outlook, period: int) -> None:
    """S is linear in each q, so one pass each way over a zone's stations gives every loss."""
    busy, slope, reached = outlook.busy, outlook.slope, outlook.reached
    for zone in range(outlook.worth.shape[1]):
        stations, worth = outlook.by_nearness[period, zone], outlook.worth[period, zone]
        chance = 1.0
        for k in range(len(stations)):
            reached[k] = chance
            chance *= busy[stations[k]]
        from_farther = 0.0
        for back in range(len(stations)):
            k = np.uint32(len(stations) - 1 - back)
            q = busy[stations[k]]
            slope[stations[k]] += reached[k] * (worth[k] - from_farther)
            from_farther = (1 - q) * worth[k] + q * from_farther


@step
def choose(
    options: Records, count: int, max_response: float, outlook: Outlook, period: int, idle: Ints
) -> int:
    """`idle` counts the idle vehicles at or heading for each station. Of equals, the closest."""
    for station in range(len(idle)):
        outlook.busy[station] = _busy_chance(outlook.load[period, station], idle[station])
        outlook.slope[station] = 0.0
    _find_slopes(outlook, period)
    best, least = NOBODY, NEVER
    for index in range(count):
        option = options[index]
        if is_within(option, max_response):
            station = option.station
            after = _busy_chance(outlook.load[period, station], idle[station] - 1)
            loss = (after - outlook.busy[station]) * outlook.slope[station]
            as_good = best != NOBODY and loss <= least + _SAME_LOSS
            if loss < least - _SAME_LOSS or (as_good and option.minutes < options[best].minutes):
                best, least = index, loss
    return closest.choose(options, count) if best == NOBODY else best
