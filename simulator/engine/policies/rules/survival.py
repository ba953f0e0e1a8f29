"""`survival`: send the vehicle that will be missed least (IRTADA, Amorim 7.2.3 and 8.3.3).

A zone is served by its k-th nearest station with chance (1 - q_k) times the q of all nearer ones.
The system's status S sums that chance times the survival it gives, weighted by demand. A station
with no idle vehicle has q = 1 and adds nothing, so only the others are visited.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Indices, Ints
from simulator.compiling import hot_step, step, summing_step
from simulator.engine.core.bits import EVERYONE, WORD, Sets, lowest_bit, words_for
from simulator.engine.core.state import NEVER, NOBODY, Records, State, record
from simulator.engine.core.vehicles import counts_as_cover
from simulator.engine.policies.rules import closest
from simulator.engine.policies.rules.random_choice import is_within
from simulator.week import HOUR

if TYPE_CHECKING:
    from simulator.regions.region import Region

_SAME_LOSS = 1e-12
_LEAST_BUSY = 1e-15  # stands in for a q of 0, by which one cannot divide
_NEGLIGIBLE = 1e-40  # a chance that a call gets so far; it matters to no loss
_FAR_BELOW = _NEGLIGIBLE**2

# q, 1 - q, 1 / q, and how fast S falls as q rises.
_STATION = record(busy="f8", free="f8", inverse="f8", slope="f8")


class Outlook(NamedTuple):
    """Each zone has its stations in places, from the farthest to the nearest."""

    by_erlang: bool
    station_in: Indices  # (P, Z, places)
    place_of: Indices  # (P, S, Z)
    worth: Floats  # (P, Z, places): the zone's share of calls times their survival
    load: Floats  # (P, S): of the zones that each station is nearest to
    stations: Records  # _STATION, scratch
    has_idle: Bools  # (P, S), when the rule was last used in that period
    places_with_idle: Sets  # (P, words, Z), likewise

    def with_own_scratch(self) -> "Outlook":
        return self._replace(
            stations=np.zeros(len(self.stations), _STATION),
            has_idle=self.has_idle.copy(),
            places_with_idle=self.places_with_idle.copy(),
        )


def build_outlook(region: "Region", needed: bool) -> Outlook:
    periods, zones = (len(region.periods), len(region.zones)) if needed else (0, 0)
    stations, order = len(region.stations), region.stations_in_order
    worth, load = np.zeros((periods, zones, stations)), np.zeros((periods, stations))
    station_in = np.zeros(worth.shape, dtype=np.uint32)
    busy_hours = region.mean_busy_minutes() / HOUR if needed else 0.0
    for period, rates in enumerate(region.demand[:periods]):
        minutes = region.travel(period)[region.station_zone].T
        station_in[period] = order[np.argsort(minutes[:, order], axis=1, kind="stable")][:, ::-1]
        minutes = np.sort(minutes, axis=1)[:, ::-1]
        for kind, share in zip(region.call_types, rates / (rates.sum() or 1), strict=True):
            if kind.life_threatening:
                worth[period] += share[:, None] * kind.survival.chance(minutes / kind.speed)
        nearest = station_in[period, :, -1]
        load[period] = np.bincount(nearest, rates.sum(axis=0), stations) * busy_hours
    return Outlook(
        by_erlang=region.settings.operations.survival_busy == "erlang",
        station_in=station_in,
        place_of=np.ascontiguousarray(station_in.argsort(axis=2).transpose(0, 2, 1), np.uint32),
        worth=worth,
        load=load,
        stations=np.zeros(stations, _STATION),
        has_idle=np.zeros((periods, stations), dtype=bool),
        places_with_idle=np.zeros((periods, words_for(stations), zones), dtype=np.int64),
    )


@hot_step
def _busy_chance(by_erlang: bool, load: float, idle: int) -> float:
    """Erlang B, or else the load on each vehicle, which stops telling once it reaches 1."""
    if not by_erlang:
        return min(1.0, load / idle) if idle else 1.0
    chance = 1.0
    for vehicles in range(1, idle + 1):
        chance = load * chance / (vehicles + load * chance)
    return chance


@step
def _take_stock(outlook: Outlook, period: int, idle: Ints) -> float:
    """Set each station's q, and return the chance that all are busy."""
    all_busy = 1.0
    for index in range(len(idle)):
        station = outlook.stations[index]
        chance = _busy_chance(outlook.by_erlang, outlook.load[period, index], idle[index])
        station.busy = max(chance, _LEAST_BUSY)
        station.free, station.inverse, station.slope = 1 - station.busy, 1 / station.busy, 0.0
        all_busy *= station.busy
        if outlook.has_idle[period, index] != (idle[index] > 0):
            outlook.has_idle[period, index] = idle[index] > 0
            places = outlook.place_of[period, index]
            for word in range(outlook.places_with_idle.shape[1]):
                sets = outlook.places_with_idle[period, word]
                for zone in range(len(sets)):
                    sets[zone] ^= (places[zone] >> 6 == word) << (places[zone] & 63)
    return all_busy


@hot_step
def _farthest_that_counts(station_in: Indices, stations: Records) -> tuple[int, float]:
    """A zone's place beyond which calls hardly ever go, and the chance that they do."""
    place, passed = len(station_in), 1.0
    while passed > _NEGLIGIBLE and place > 0:
        place -= 1
        passed *= stations[station_in[place]].busy
    return place, passed


@summing_step
def _find_slopes(outlook: Outlook, period: int, all_busy: float) -> None:
    """S is linear in each q, so one pass inwards over each zone's stations gives every loss."""
    stations, sets = outlook.stations, outlook.places_with_idle[period]
    for zone in range(sets.shape[1]):
        station_in, worth = outlook.station_in[period, zone], outlook.worth[period, zone]
        first, reached, from_farther = 0, all_busy, 0.0
        if all_busy < _FAR_BELOW:
            first, reached = _farthest_that_counts(station_in, stations)
        wanted = EVERYONE << (first & 63)
        for word in range(first >> 6, len(sets)):
            places, wanted = sets[np.uint32(word), zone] & wanted, EVERYONE
            while places:
                place = np.uint64(WORD * word + lowest_bit(places))
                places &= places - 1
                station = stations[station_in[place]]
                reached *= station.inverse
                station.slope += reached * (worth[place] - from_farther)
                from_farther = station.busy * from_farther + station.free * worth[place]


@step
def choose(state: State, count: int, max_response: float, outlook: Outlook, period: int) -> int:
    """Of equals, the closest."""
    options, idle = state.options, state.posted
    _find_slopes(outlook, period, _take_stock(outlook, period, idle))
    best, least = NOBODY, NEVER
    for index in range(count):
        option = options[index]
        if is_within(option, max_response):
            station, load = outlook.stations[option.station], outlook.load[period, option.station]
            left = idle[option.station] - counts_as_cover(state.vehicles[option.vehicle])
            loss = (_busy_chance(outlook.by_erlang, load, left) - station.busy) * station.slope
            as_good = best != NOBODY and loss <= least + _SAME_LOSS
            if loss < least - _SAME_LOSS or (as_good and option.minutes < options[best].minutes):
                best, least = index, loss
    return closest.choose(options, count) if best == NOBODY else best
