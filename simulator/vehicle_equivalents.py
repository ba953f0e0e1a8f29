"""A gain's worth: how many more vehicles the reference would need to match it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.experiment import Progress, in_order
from simulator.measures.metric_table import is_maximised
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.regions.settings.vehicle_classes import VehicleClass
from simulator.simulation import Simulation

_MOST_VEHICLES = 10
_REPLICATIONS_TO_PLACE = 4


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
    scoring = range(replications)
    placing = range(replications, replications + min(replications, _REPLICATIONS_TO_PLACE))
    sign = 1 if is_maximised(metric) else -1

    def merits(fleets: list[Fleet], numbers: range) -> Floats:
        def merit(index: int) -> float:
            runs = (simulation.replicate(fleets[index], seed, n, [metric]) for n in numbers)
            values = [run[metric] for run in runs if not math.isnan(run[metric])]
            return sign * float(np.mean(values)) if values else -math.inf

        return np.array(list(in_order(merit, len(fleets), workers, None)))

    def ladder(step: int, needed: float) -> tuple[Floats, Floats]:
        """Rung by rung: the vehicles added or removed, and the size of the metric's change."""
        current, vehicles, changes = fleet, [0.0], [0.0]
        while changes[-1] < needed and vehicles[-1] < _MOST_VEHICLES - 1e-9:
            if not (options := dict(_neighbours(simulation.region, current, unit, step))):
                break
            if progress:
                progress("Weighing the gain in vehicles", int(vehicles[-1]), _MOST_VEHICLES)
            sizes, scores = np.array(list(options.values())), merits(list(options), placing)
            if np.ptp(sizes):
                scores = (scores - merits([current], placing)[0]) / sizes
            current = list(options)[int(np.argmax(scores))]
            vehicles.append(vehicles[-1] + options[current])
            changes.append(step * (merits([current], scoring)[0] - reference))
        return np.array(vehicles), np.maximum.accumulate(changes)

    unit, reference = main_class(simulation.region, fleet), merits([fleet], scoring)[0]
    ladders = {step: ladder(step, np.nan_to_num(step * gains).max()) for step in (1, -1)}
    return [_read_off(*ladders[1 if gain > 0 else -1], gain) for gain in gains]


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


def _neighbours(
    region: Region, fleet: Fleet, unit: str, step: int
) -> Iterator[tuple[Fleet, float]]:
    """The allowed fleets with a vehicle more or fewer, and the share of the week that it works."""
    crews = fleet.crews
    if step > 0:
        added = (Crew(station, vehicle_class=unit) for station in region.stations)
        changes = [([*crews, crew], crew) for crew in added]
    else:
        changes = [
            ([*crews[:index], replace(crew, vehicles=crew.vehicles - 1), *crews[index + 1 :]], crew)
            for index, crew in enumerate(crews)
            if region.class_of(crew).name == unit
        ]
    for changed, crew in changes:
        try:
            line_up(Fleet(changed), region)
        except InputError:
            continue
        yield Fleet(changed), float(crew.on_duty().mean())
