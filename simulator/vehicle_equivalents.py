"""A gain's worth: how many more vehicles the reference would need to match it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.measures.metrics import is_maximised
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.line_up import line_up
from simulator.simulate_fleet import Progress, in_order
from simulator.simulation import Simulation

_MOST_STEPS = 10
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

    def ladder(step: int, needed: float) -> Floats:
        """The size of the change in the metric after 0, 1, 2, ... vehicles."""
        current, changes = fleet, [0.0]
        while changes[-1] < needed and len(changes) <= _MOST_STEPS:
            if not (options := list(_neighbours(simulation, current, step))):
                break
            if progress:
                progress("Weighing the gain in vehicles", len(changes) - 1, _MOST_STEPS)
            current = options[int(np.argmax(merits(options, placing)))]
            changes.append(step * (merits([current], scoring)[0] - reference))
        return np.maximum.accumulate(changes)

    reference = merits([fleet], scoring)[0]
    ladders = {step: ladder(step, np.nan_to_num(step * gains).max()) for step in (1, -1)}
    return [_read_off(ladders[1 if gain > 0 else -1], gain) for gain in gains]


def _read_off(changes: Floats, gain: float) -> Worth:
    if gain == 0 or math.isnan(gain):
        return Worth(float(abs(gain)))
    above = int(np.searchsorted(changes, abs(gain)))
    if above == len(changes):
        return Worth(math.copysign(above - 1, gain), beyond=True)
    short = (changes[above] - abs(gain)) / (changes[above] - changes[above - 1])
    return Worth(math.copysign(above - short, gain))


def _neighbours(simulation: Simulation, fleet: Fleet, step: int) -> Iterator[Fleet]:
    """The allowed fleets with one more vehicle around the clock, or with one vehicle fewer."""
    crews = fleet.crews
    if step > 0:
        fleets = [Fleet([*crews, Crew(station)]) for station in simulation.region.stations]
    else:
        fleets = [
            Fleet([*crews[:index], replace(crew, vehicles=crew.vehicles - 1), *crews[index + 1 :]])
            for index, crew in enumerate(crews)
        ]
    for candidate in fleets:
        try:
            line_up(candidate, simulation.region)
        except InputError:
            continue
        yield candidate
