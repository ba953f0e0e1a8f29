"""A gain's worth: how many more vehicles the reference would need to match it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.experiment import Progress, in_order
from simulator.measures.metric_table import is_maximised
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.region import Region
from simulator.regions.settings.vehicle_classes import VehicleClass
from simulator.simulation import Simulation

_MOST_VEHICLES = 10
_REPLICATIONS_TO_PLACE = 4
# A region is large if trying every station for one step would simulate more calls than this.
_CALLS_A_STEP = 2_000_000
_FEWEST_RANKED, _SHORTLIST = 20, 3
_BETWEEN_SCORED = 1.6  # On a large region, 1, 2, 4, 7 and 10 vehicles are scored.


class Worth(NamedTuple):
    """Negative for a loss. `beyond` says that the worth is larger in size than `vehicles`."""

    vehicles: float
    beyond: bool = False


def worth_in_vehicles(
    simulation: Simulation,
    fleet: Fleet,
    metric: str,
    gains: Floats,
    seed: int,
    replications: int,
    workers: int,
    progress: Progress | None,
) -> list[Worth]:
    """Add vehicles where each helps most, or remove the least missed, and interpolate.

    A vehicle is one of the main class that works around the clock, so a shift is a part of one.
    Stations are chosen on replications of their own, so that luck in the choice is not counted.
    """
    search = _Search(simulation, fleet, metric, seed, replications, workers, progress)
    ladders = {step: search.ladder(step, np.nan_to_num(step * gains).max()) for step in (1, -1)}
    return [_read_off(*ladders[1 if gain > 0 else -1], gain) for gain in gains]


@dataclass(frozen=True)
class _Search:
    """`step` is 1 to add vehicles, and -1 to remove them."""

    simulation: Simulation
    fleet: Fleet
    metric: str
    seed: int
    replications: int
    workers: int
    progress: Progress | None
    _known: dict[tuple[Fleet, range], float] = field(default_factory=dict)

    def ladder(self, step: int, needed: float) -> tuple[Floats, Floats]:
        """Rung by rung: the vehicles added or removed, and the size of the metric's change."""
        if not needed > 0:
            return np.zeros(1), np.zeros(1)
        scoring, crews = range(self.replications), self._changeable(step)
        is_large = self._calls * len(crews) * len(self._placing) > _CALLS_A_STEP
        [reference], rungs = self._merits([self.fleet], scoring), {0.0: 0.0}
        current, vehicles = self.fleet, 0.0
        for current, vehicles in self._steps(step, crews, is_large):
            if not is_large or vehicles >= _BETWEEN_SCORED * max(rungs):
                rungs[vehicles] = step * (self._merits([current], scoring)[0] - reference)
                if not rungs[vehicles] < needed:
                    break
        if vehicles not in rungs:
            rungs[vehicles] = step * (self._merits([current], scoring)[0] - reference)
        return np.array(list(rungs)), np.maximum.accumulate(list(rungs.values()))

    def _steps(self, step: int, crews: list[Crew], is_large: bool) -> Iterator[tuple[Fleet, float]]:
        """The fleet after each change, and the vehicles added or removed so far.

        On a large region the changes are ranked once, and each step tries the best few again
        (after Minoux, "Accelerated greedy algorithms for maximizing submodular set functions").
        """
        current, vehicles = self.fleet, 0.0
        scores = self._ranked(step, crews) if is_large else dict.fromkeys(crews, 0.0)
        while scores and vehicles < _MOST_VEHICLES - 1e-9:
            if self.progress:
                self.progress("Weighing the gain in vehicles", int(vehicles), _MOST_VEHICLES)
            if is_large:
                crews = sorted(scores, key=scores.__getitem__, reverse=True)[:_SHORTLIST]
            fresh = self._tried(current, step, crews, self._placing)
            scores = {crew: old for crew, old in scores.items() if crew not in crews} | fresh
            if fresh:
                best = max(fresh, key=fresh.__getitem__)
                current = _with_change(current, best, step)
                vehicles += _share_of_week(best)
                yield current, vehicles

    def _ranked(self, step: int, crews: list[Crew]) -> dict[Crew, float]:
        """On fewer replications if need be, and then of only a part of the changes."""
        affordable = int(_CALLS_A_STEP / self._calls)
        count = min(len(crews), max(affordable, _FEWEST_RANKED))
        spread = [crews[at] for at in np.linspace(0, len(crews) - 1, count, dtype=int)]
        return self._tried(self.fleet, step, spread, self._placing[: max(affordable // count, 1)])

    def _tried(
        self, current: Fleet, step: int, crews: list[Crew], numbers: range
    ) -> dict[Crew, float]:
        """What each change that is allowed gains, for the hours of a whole vehicle."""
        options = {crew: _with_change(current, crew, step) for crew in crews}
        options = {crew: option for crew, option in options.items() if option != current}
        before, *after = self._merits([current, *options.values()], numbers)
        before = before if math.isfinite(before) else 0.0
        return {
            crew: (merit - before) / _share_of_week(crew)
            for crew, merit in zip(options, after, strict=True)
            if not math.isnan(merit)
        }

    def _merits(self, fleets: list[Fleet], numbers: range) -> list[float]:
        """NaN for a fleet that the region does not allow."""
        metric, sign = self.metric, 1 if is_maximised(self.metric) else -1

        def merit(fleet: Fleet) -> float:
            try:
                runs = [self.simulation.replicate(fleet, self.seed, n, [metric]) for n in numbers]
            except InputError:
                return math.nan
            values = [run[metric] for run in runs if not math.isnan(run[metric])]
            return sign * float(np.mean(values)) if values else -math.inf

        new = [fleet for fleet in fleets if (fleet, numbers) not in self._known]
        merits = in_order(lambda index: merit(new[index]), len(new), self.workers, None)
        self._known.update(zip([(fleet, numbers) for fleet in new], merits, strict=True))
        return [self._known[fleet, numbers] for fleet in fleets]

    def _changeable(self, step: int) -> list[Crew]:
        """The single crews that might be added, or removed."""
        region = self.simulation.region
        unit = main_class(region, self.fleet)
        if step > 0:
            return [Crew(station, vehicle_class=unit) for station in region.stations]
        own = (crew for crew in self.fleet.crews if region.class_of(crew).name == unit)
        return [replace(crew, vehicles=1) for crew in own]

    @property
    def _placing(self) -> range:
        count = min(self.replications, _REPLICATIONS_TO_PLACE)
        return range(self.replications, self.replications + count)

    @property
    def _calls(self) -> float:
        """In one replication."""
        simulation = self.simulation
        if simulation.days is None:
            assert simulation.history is not None
            return len(simulation.history.time)
        return 24 * simulation.region.calls_per_hour * (simulation.days + simulation.warmup_days)


def main_class(region: Region, fleet: Fleet) -> str:
    """The class that worth is counted in: of those that transport, the one with most hours."""
    hours: defaultdict[VehicleClass, float] = defaultdict(float)
    for crew in fleet.crews:
        hours[region.class_of(crew)] += crew.vehicles * crew.on_duty().mean()
    return max(hours, key=lambda its: (its.transports, hours[its])).name


def _read_off(vehicles: Floats, changes: Floats, gain: float) -> Worth:
    if gain == 0 or math.isnan(gain):
        return Worth(float(abs(gain)))
    above = int(np.searchsorted(changes, abs(gain)))
    if above == len(changes):
        return Worth(math.copysign(vehicles[-1], gain), beyond=True)
    rungs = slice(above - 1, above + 1)
    return Worth(math.copysign(np.interp(abs(gain), changes[rungs], vehicles[rungs]), gain))


def _share_of_week(crew: Crew) -> float:
    return float(crew.on_duty().mean())


def _with_change(fleet: Fleet, one: Crew, step: int) -> Fleet:
    """The same fleet, if a crew that is to be removed is gone already."""
    crews = list(fleet.crews)
    if step > 0:
        return Fleet([*crews, one])
    for index, crew in enumerate(crews):
        if crew.station == one.station and replace(crew, vehicles=1) == one:
            crews[index] = replace(crew, vehicles=crew.vehicles - 1)
            break
    return Fleet(crews)
