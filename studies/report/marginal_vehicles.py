"""What one more vehicle, or one fewer, does at each station: simulated, on the same calls."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.executors.threads import ThreadExecutor
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.measures.intervals import RunningMeans
from simulator.regions.fleet import as_fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.simulate_fleet import Progress, in_order
from studies.report.effort import Effort, afford
from studies.runs.run import Run

_CALLS = 3_000_000
_STEPS = {"one_more": 1, "one_fewer": -1}


class Margins(NamedTuple):
    """`table` has a row per station: the change in the objective, with `_low` and `_high`."""

    effort: Effort
    table: pd.DataFrame


def measure_margins(run: Run, fleet: Mapping[str, int], progress: Progress | None) -> Margins:
    """A step that the station has no room or no vehicle for is NaN."""
    region, metric = run.region, run.objective.output
    assert region is not None
    neighbours = {}
    for site, (station, room) in enumerate(zip(run.space.sites, run.space.capacity, strict=True)):
        for column, step in enumerate(_STEPS.values()):
            count = fleet.get(station, 0) + step
            if 0 <= count <= room and _can_run(changed := {**fleet, station: count}, region):
                neighbours[site, column] = changed
    fleets = [fleet, *neighbours.values()]
    effort = afford(run, len(fleets), _CALLS)

    def replicate(number: int) -> Floats:
        values = np.array(
            [
                [simulation.replicate(one, effort.seed, number, [metric])[metric] for one in fleets]
                for simulation in effort.simulations
            ]
        ).mean(axis=0)
        changes: Floats = values[1:] - values[0]
        return changes

    means = RunningMeans((len(neighbours),))
    for changes in in_order(replicate, effort.replications, ThreadExecutor().workers, progress):
        means.add(changes)
    table = np.full((len(run.space.sites), len(_STEPS), 3), np.nan)
    for place, interval in zip(neighbours, means.intervals(), strict=True):
        table[place] = interval
    columns = [step + end for step in _STEPS for end in ("", "_low", "_high")]
    return Margins(effort, pd.DataFrame(table.reshape(len(table), -1), columns=columns))


def _can_run(fleet: Mapping[str, int], region: Region) -> bool:
    """The last vehicle cannot be taken away, nor one that a reservation counts on."""
    try:
        line_up(as_fleet(fleet), region)
    except InputError:
        return False
    return True
