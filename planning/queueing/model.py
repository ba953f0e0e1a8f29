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
from planning.queueing.stretches import Lag, regimes, stretches
from simulator.arrays import Floats, Ints
from simulator.measures.metrics import Metric
from simulator.regions.fleet import Crew
from simulator.regions.region import Region
from simulator.week import HOUR

_MEMORY = 300_000  # numbers, for each regime of each metric


class QueueingModel:
    """For fleets that are made of the `crews`, in any number at any station.

    `noise_levels` span the values of `travel_noise` that will be asked for.
    """

    def __init__(
        self, region: Region, crews: Sequence[Crew], noise_levels: Floats, *, lag: bool = True
    ) -> None:
        self._region, self._noise_levels = region, noise_levels
        operations = region.settings.operations
        dedicates = operations.reservation == "dedicated" and not any(c.reserved for c in crews)
        self._to_dedicate = operations.reserved * dedicates
        reservable = region.settings.reservable_classes
        self._reservable = np.array(
            [crew.service == "own" and region.class_of(crew).name in reservable for crew in crews]
        )
        if self._to_dedicate:
            crews = [*crews, *(replace(crew, reserved=True) for crew in crews)]
        group_of = [Group(region.class_of(crew), crew.reserved) for crew in crews]
        groups = list(dict.fromkeys(group_of))
        sets, stretch_of = stretches(crews)
        parts = regimes(region, stretch_of)
        self._pools = [pools_of(regime, groups) for regime in parts]
        members = np.array([[each == group for each in group_of] for group in groups])
        # (regimes, groups, crews)
        self._on_duty = np.array(
            [members & sets[stretch_of[part.minutes.argmax()]] for part in parts], np.float32
        )
        hours = np.array([crew.on_duty().sum() / HOUR * (crew.service == "own") for crew in crews])
        costs = hours * [group.vehicle_class.cost_per_hour for group in group_of]
        self._weekly = {"vehicle_hours_per_week": hours, "cost_per_week": costs}
        self._lag = Lag(parts, crews) if lag else None
        self._estimates: dict[Metric, tuple[Estimates, list[_Memory]]] = {}
        self._lock = threading.Lock()

    def __call__(self, counts: Floats, uncertainty: Mapping[str, Floats], metric: Metric) -> Floats:
        """(approximations, fleets), from counts of shape (fleets, stations, crews)."""
        crews = np.ascontiguousarray(self._dedicated(counts).T, np.float32)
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

    def _dedicated(self, counts: Floats) -> Floats:
        """As the simulator reserves them: each at the first station with the most unreserved."""
        if not self._to_dedicate:
            return counts
        spare, fleets = counts * self._reservable, np.arange(len(counts))
        reserved = np.zeros_like(counts)
        for _ in range(self._to_dedicate):
            station = spare.sum(axis=2).argmax(axis=1)
            place = fleets, station, (spare[fleets, station] > 0).argmax(axis=1)
            taken = np.minimum(spare[place], 1)
            spare[place] -= taken
            reserved[place] += taken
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
