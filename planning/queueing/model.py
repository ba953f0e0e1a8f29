"""A region's metrics for many fleets at once, as sums over the regimes of the week."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planning.queueing.blocking import Singles
from planning.queueing.equilibrium import Equilibrium
from planning.queueing.estimates import Estimates, estimates_for
from planning.queueing.pools import Group, pools_of
from planning.queueing.stretches import Lag, regimes
from simulator.arrays import Floats, Ints
from simulator.measures.metrics import Metric
from simulator.regions.fleet import Crew, stretches
from simulator.regions.line_up import order_at_station
from simulator.regions.operating.reservation import is_reservable
from simulator.regions.region import Region
from simulator.week import HOUR

_MEMORY = 300_000  # numbers, for each regime of each metric


class QueueingModel:
    """For fleets that are made of the `crews`, in any number at any station.

    `noise_levels` span the values of `travel_noise` that will be asked for. With
    `reserves_by_row`, whole crews are dedicated in the order of their rows, as in release 0.2.0.
    """

    def __init__(
        self,
        region: Region,
        crews: Sequence[Crew],
        noise_levels: Floats,
        *,
        lag: bool = True,
        reserves_by_row: bool = False,
    ) -> None:
        self._region, self._noise_levels = region, noise_levels
        operations = region.settings.operations
        dedicates = operations.reservation == "dedicated" and not any(c.reserved for c in crews)
        self._to_dedicate = operations.reserved * dedicates
        sets, stretch_of = stretches(crews)
        parts = regimes(region, stretch_of)
        working = sets[[stretch_of[part.minutes.argmax()] for part in parts]]  # (regimes, crews)
        # For each regime, the crews to dedicate from. They and the stations are in order of choice.
        able = [number for number, crew in enumerate(crews) if is_reservable(crew, region)]
        self._able, self._stations = [able] * len(parts), np.arange(len(region.stations))
        if not reserves_by_row:
            able.sort(key=lambda number: order_at_station(crews[number], region))
            self._able = [[number for number in able if works[number]] for works in working]
            self._stations = region.stations_by_id
        hours = np.array([crew.on_duty().sum() / HOUR * (crew.service == "own") for crew in crews])
        costs = hours * [region.class_of(crew).cost_per_hour for crew in crews]
        self._weekly = {"vehicle_hours_per_week": hours, "cost_per_week": costs}
        self._lag = Lag(parts, crews) if lag else None
        if self._to_dedicate:
            crews = [*crews, *(replace(crew, reserved=True) for crew in crews)]
            working = np.tile(working, 2)
        group_of = [Group(region.class_of(crew), crew.reserved) for crew in crews]
        groups = list(dict.fromkeys(group_of))
        self._pools = [pools_of(regime, groups) for regime in parts]
        members = np.array([[each == group for each in group_of] for group in groups])
        self._on_duty = (members & working[:, None]).astype(np.float32)  # (regimes, groups, crews)
        self._estimates: dict[Metric, tuple[Estimates, list[_Memory]]] = {}
        self._lock = threading.Lock()

    def __call__(self, counts: Floats, uncertainty: Mapping[str, Floats], metric: Metric) -> Floats:
        """(approximations, fleets), from counts of shape (fleets, stations, crews)."""
        crews = np.ascontiguousarray(counts.T, np.float32)
        if metric.base in self._weekly:
            return np.array([np.log(self._weekly[metric.base] @ crews.sum(axis=1) + 1)])
        usual = self._region.settings.uncertainty.demand_scale
        demand = np.tile(uncertainty["demand_scale"].clip(min=1e-6) / usual, (len(self._pools), 1))
        if self._lag:
            demand *= self._lag(crews.sum(axis=1, dtype=np.float64))
        errors = [uncertainty["traffic_error"], uncertainty["travel_noise"]]
        with self._lock:
            estimates, memories = self._estimates_for(metric)
            parts = []
            for part, (on_duty, memory) in enumerate(zip(self._on_duty, memories, strict=True)):
                if self._to_dedicate:
                    crews = np.ascontiguousarray(self._dedicated(counts, part).T, np.float32)
                vehicles = (on_duty @ crews.reshape(len(crews), -1)).reshape(-1, len(counts))
                inputs = np.vstack([vehicles, demand[part], *errors], dtype=np.float32)
                parts.append(memory.recall(inputs, partial(self._part, estimates, part)))
        return estimates.combine(sum(parts[1:], parts[0]))

    def _part(self, estimates: Estimates, part: int, inputs: Singles) -> Floats:
        state = Equilibrium(self._pools[part], inputs[:-3], inputs[-3])
        return estimates.part(part, state, inputs[-2], inputs[-1])

    def _estimates_for(self, metric: Metric) -> tuple[Estimates, list["_Memory"]]:
        if metric not in self._estimates:
            estimates = estimates_for(metric, self._pools, self._noise_levels)
            self._estimates[metric] = estimates, [_Memory() for _ in self._pools]
        return self._estimates[metric]

    def _dedicated(self, counts: Floats, part: int) -> Floats:
        """As `dedicated_minutes` reserves them, for many fleets at once."""
        able, fleets = np.array(self._able[part], dtype=np.int64), np.arange(len(counts))
        reserved = np.zeros_like(counts)
        for _ in range(self._to_dedicate if len(able) else 0):
            spare = (counts - reserved)[:, :, able]
            station = self._stations[spare.sum(axis=2)[:, self._stations].argmax(axis=1)]
            crew = (spare[fleets, station] > 0).argmax(axis=1)
            reserved[fleets, station, able[crew]] += np.minimum(spare[fleets, station, crew], 1)
        return np.concatenate([counts - reserved, reserved], axis=2)


class _Memory:
    """Recent results, by a hash of their inputs.

    A search asks about the same fleets round after round, and a change to one shift leaves the
    rest of the week as it was.
    """

    def __init__(self) -> None:
        self._hashes = np.zeros(1, np.uint64)
        self._values = np.zeros((0, 0))
        self._multipliers: NDArray[Any] = np.zeros(0, np.uint64)

    def recall(self, inputs: Singles, compute: Callable[[Singles], Floats]) -> Floats:
        """The last axis is the fleet, in the inputs and in the result."""
        if not len(self._multipliers):
            self._multipliers = np.random.default_rng(0).bit_generator.random_raw(len(inputs)) | 1
        bits = inputs.view(np.uint32)
        hashes = self._multipliers @ (bits ^ (bits >> 19)).astype(np.uint64) + np.uint64(1)
        hashes, first, which = np.unique(hashes, return_index=True, return_inverse=True)
        slots = self._slots(hashes)
        if not len(new := np.flatnonzero(self._hashes[slots] != hashes)):
            return np.asarray(self._values[slots[which]].T)
        # NumPy adds up a lone column in another order, and a result must not depend on its company.
        fresh = compute(inputs.take(np.resize(first[new], max(len(new), 2)), axis=1)).T[: len(new)]
        if not len(self._values):
            self._values = np.zeros((_MEMORY // fresh.shape[1], fresh.shape[1]))
            self._hashes = np.zeros(len(self._values), np.uint64)
            slots = self._slots(hashes)
        values = self._values[slots]
        values[new] = fresh
        self._hashes[slots[new]], self._values[slots[new]] = hashes[new], fresh
        return np.asarray(values[which].T)

    def _slots(self, hashes: NDArray[np.uint64]) -> Ints:
        return (hashes >> np.uint64(32)).astype(np.int64) % len(self._hashes)
