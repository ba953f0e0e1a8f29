"""The calls of one replication, generated or replayed, with all their random numbers drawn."""

import math
from bisect import bisect_left
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.compiling import compiled
from simulator.engine.core.state import CALL, Records
from simulator.engine.sampling import Lottery
from simulator.engine.worlds import World, demand_factors, world_of
from simulator.errors import InputError
from simulator.limits import MOST_CALLS_PER_REPLICATION, check_limit
from simulator.regions.history import DURATIONS, History
from simulator.regions.region import Region
from simulator.regions.settings.durations import Duration
from simulator.regions.settings.region_settings import Uncertainty
from simulator.week import DAY, HOUR, WEEK, accumulated

_KEPT_CELLS = 4_000_000  # of demand tables, over all worlds: about 100 MB


class Purpose(IntEnum):
    """Each has its own random stream, so that changing one leaves the others' draws alone."""

    arrival = 0
    place = 1
    location_change = 2
    stretch = 3
    handling = 4
    turnout = 5
    on_scene = 6
    transport = 7
    handover = 8
    driving = 9
    cancellation = 10
    vehicles = 11


class Key(NamedTuple):
    seed: int
    replication: int

    def rng(self, purpose: Purpose, call_type: int = 0) -> np.random.Generator:
        spawn_key = (self.replication, int(purpose), call_type)
        sequence = np.random.SeedSequence(self.seed, spawn_key=spawn_key)
        return np.random.Generator(np.random.SFC64(sequence))


class Stream(NamedTuple):
    calls: Records  # CALL, in order of time
    ready_order: Ints  # the calls in the order in which their handling ends
    hash_key: int  # for the draws that the kernel makes
    warmup_calls: int
    window: tuple[float, float]  # the minutes that are measured; a replay's end is infinite
    numbers: Ints | None  # a replayed call's position in its history
    world: World | None  # where the region has plausible worlds


class CallSource:
    """Draws streams for a region: `days` of generated calls, or a history or a stretch of it."""

    def __init__(
        self, region: Region, days: float | None, warmup_days: float, history: History | None
    ) -> None:
        self.region = region
        self.history = history
        self.length = math.inf if days is None else float(days * DAY)
        self.warmup = float(warmup_days * DAY)
        self._rate_per_minute = region.demand.sum(axis=(1, 2))[region.period_of_minute] / HOUR
        self._demand_in = lru_cache(max(1, _KEPT_CELLS // region.demand.size))(self._weigh_demand)
        self._by_time = np.argsort(() if history is None else history.time, kind="stable")

    def check_scale(self, demand_scale: float) -> None:
        if self.history is None:
            minutes = self.warmup + self.length
            check_limit(
                self._relative(demand_scale) * self.region.calls_per_hour * minutes / HOUR,
                MOST_CALLS_PER_REPLICATION,
                "calls in one replication",
                f"demand.calls_per_hour = {self.region.calls_per_hour:g} (with demand_scale = "
                f"{demand_scale:g}), for days = {self.length / DAY:g} and warmup_days = "
                f"{self.warmup / DAY:g}",
                "Check the rate, or use fewer days and more replications.",
            )
        elif demand_scale != 1:
            raise InputError(
                f"demand_scale = {demand_scale:g} makes no sense with a replay, whose calls are "
                "given. Set it to 1, or generate the calls."
            )

    def draw(self, key: Key, uncertainty: Uncertainty) -> Stream:
        self.check_scale(uncertainty.demand_scale)
        world = world_of(self.region, *key)
        if self.history is None:
            numbers, known = None, {}
            calls = self._generate(key, self._relative(uncertainty.demand_scale), world)
            window = (0.0, self.length)
        else:
            numbers = self._stretch(self.history, key)
            known = {name: values[numbers] for name, values in self.history.known.items()}
            calls = np.empty(len(numbers), CALL)
            for name in ("time", "zone", "type"):
                calls[name] = getattr(self.history, name)[numbers]
            minute = np.floor(calls["time"]).astype(np.int64) % WEEK
            calls["period"] = self.region.period_of_minute[minute]
            window = (float(calls["time"][0]) if len(calls) else 0.0, math.inf)
        if uncertainty.location_change:
            self._move_some(calls, key, uncertainty.location_change)
        self._draw_service(calls, key, known)
        return Stream(
            calls=calls,
            ready_order=np.argsort(calls["time"] + calls["handling"], kind="stable"),
            hash_key=int(key.rng(Purpose.driving).integers(2**63)),
            warmup_calls=bisect_left(calls["time"], window[0]),
            window=window,
            numbers=numbers,
            world=world,
        )

    def _relative(self, demand_scale: float) -> float:
        return demand_scale / self.region.settings.uncertainty.demand_scale

    def _generate(self, key: Key, scale: float, world: World | None) -> Records:
        """A Poisson process of rate 1, with its clock bent to follow the week's demand."""
        volume, type_and_zone = self._demand_in(world)
        scale *= volume
        start, end = accumulated(self._rate_per_minute, np.array([-self.warmup, self.length]))
        expected = (end - start) * scale
        rng = key.rng(Purpose.arrival)
        enough = int(expected + 8 * math.sqrt(expected) + 50)
        unit_times = np.cumsum(rng.standard_exponential(enough))
        unit_times = unit_times[: np.searchsorted(unit_times, expected)]
        calls = np.empty(len(unit_times), CALL)
        _place_in_week(calls, unit_times / scale + start, *self._spells)
        cell = type_and_zone.draw(calls["period"], key.rng(Purpose.place))
        zones = np.uint32(len(self.region.zones))
        calls["type"] = kind = cell // zones
        calls["zone"] = cell - kind * zones
        return calls

    def _stretch(self, history: History, key: Key) -> Ints:
        """The positions of the calls to replay, in order of time."""
        numbers = self._by_time
        times = history.time[numbers]
        first_day, last_day = times[[0, -1]] // DAY
        spare_days = last_day + 1 - first_day - self.length / DAY
        if spare_days > 0:
            start = (first_day + key.rng(Purpose.stretch).integers(int(spare_days) + 1)) * DAY
            numbers = numbers[(times >= start) & (times < start + self.length)]
        return numbers

    def _move_some(self, calls: Records, key: Key, chance: float) -> None:
        rng = key.rng(Purpose.location_change)
        row = calls["period"] * np.uint32(len(self.region.call_types)) + calls["type"]
        moves = (rng.random(len(calls)) < chance) & self._zone.has_tickets[row]
        calls["zone"][moves] = self._zone.draw(row, rng)[moves]

    def _draw_service(self, calls: Records, key: Key, known: dict[str, Floats]) -> None:
        """Fill in everything but the time, the zone and the type."""
        types = self.region.call_types
        for index, call_type in enumerate(types):
            size = len(calls) if len(types) == 1 else int((calls["type"] == index).sum())
            uniforms = key.rng(Purpose.transport, index).random(size)
            durations = {
                name: _minutes(getattr(call_type, name), key, Purpose[name], index, size)
                for name in DURATIONS
            }
            _set_service(calls, index, uniforms < call_type.transport_probability, **durations)
            if call_type.vehicles > 1:
                levels = key.rng(Purpose.vehicles, index).random(size)
                calls["vehicles"][calls["type"] == index] = np.floor(call_type.vehicles + levels)
        for name, given in known.items():
            calls[name] = np.where(np.isnan(given), calls[name], given)
        if "handover" in known:
            calls["handover_recorded"] = ~np.isnan(known["handover"])
        if any(call_type.cancel_probability for call_type in types):
            self._cancel_some(calls, key, known)

    def _cancel_some(self, calls: Records, key: Key, known: dict[str, Floats]) -> None:
        """A type's share falls on those of its calls that no history shows to have been reached."""
        unknown = np.full(len(calls), np.nan)
        is_open = np.isnan(known.get("on_scene", unknown)) & (known.get("transport", unknown) != 1)
        types, kind = self.region.call_types, calls["type"]
        chances = np.array([call_type.cancel_probability for call_type in types])
        if known:
            among = np.bincount(kind, is_open, len(types))
            chances *= np.bincount(kind, minlength=len(types)) / np.maximum(among, 1)
        cancelled = is_open & (key.rng(Purpose.cancellation).random(len(calls)) < chances[kind])
        calls["cancelled"] = cancelled
        calls["transport"] &= ~cancelled

    @cached_property
    def _spells(self) -> tuple[Floats, Floats, Floats, Ints]:
        """The week's unbroken spells of one period: calls expected before, start, rate, period."""
        period = self.region.period_of_minute
        starts = np.flatnonzero(np.diff(period, prepend=-1))
        edges = np.append(starts, WEEK).astype(float)
        before = accumulated(self._rate_per_minute, edges)
        return before, edges, self._rate_per_minute[starts], period[starts]

    def _weigh_demand(self, world: World | None) -> tuple[float, Lottery]:
        """A world's calls as a multiple of the region's, and their types and zones by period."""
        region, volume = self.region, 1.0
        demand = region.demand
        if world and (factors := demand_factors(region, world)) is not None:
            demand = demand * factors
            volume = float(region.period_share @ demand.sum(axis=(1, 2))) / region.calls_per_hour
        return volume, Lottery(demand.reshape(len(region.periods), -1))

    @cached_property
    def _zone(self) -> Lottery:
        return Lottery(self.region.demand.reshape(-1, len(self.region.zones)))


def _minutes(duration: Duration, key: Key, purpose: Purpose, kind: int, size: int) -> Floats:
    """A constant comes as one value, and costs no random stream."""
    if duration.distribution == "constant":
        return np.array([duration.expected()])
    return duration.draw(key.rng(purpose, kind), size)


@compiled
def _set_service(
    calls: Records,
    kind: int,
    transport: Bools,
    handling: Floats,
    turnout: Floats,
    on_scene: Floats,
    handover: Floats,
) -> None:
    """For the calls of one type, in a single pass: a long run's calls do not fit in the cache."""
    number = 0
    for position in range(len(calls)):
        call = calls[position]
        if call.type == kind:
            call.number, call.vehicles = position, 1
            call.cancelled = call.handover_recorded = False
            call.transport = transport[number]
            call.handling = handling[min(number, len(handling) - 1)]
            call.turnout = turnout[min(number, len(turnout) - 1)]
            call.on_scene = on_scene[min(number, len(on_scene) - 1)]
            call.handover = handover[min(number, len(handover) - 1)]
            number += 1


@compiled
def _place_in_week(
    calls: Records, expected: Floats, before: Floats, starts: Floats, rates: Floats, periods: Ints
) -> None:
    """Give each call the time by which `expected` calls are due; `expected` only rises."""
    per_week = before[-1]
    week = math.floor(expected[0] / per_week) if len(expected) else 0
    spell = 0
    for index in range(len(calls)):
        while expected[index] - week * per_week >= before[spell + 1] or rates[spell] == 0:
            spell += 1
            if spell == len(rates):
                week, spell = week + 1, 0
        into_spell = max(0.0, expected[index] - week * per_week - before[spell]) / rates[spell]
        calls[index].time = week * WEEK + starts[spell] + into_spell
        calls[index].period = periods[spell]
