"""What one more vehicle, or one fewer, does at each station: simulated, on the same calls."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.executors.threads import ThreadExecutor
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.measures.intervals import RunningMeans
from simulator.regions.fleet import Fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.simulate_fleet import Progress, in_order
from studies.definition.rosters import fleet_at, has_duties
from studies.questions.next_shift import promising_steps
from studies.report.effort import Effort, afford
from studies.runs.run import Run
from surrogate.search.best_points import Search

_CALLS = 3_000_000
_STEPS = {"one_more": 1, "one_fewer": -1}
_SHIFTS_TRIED = 8  # to add, and as many to drop
MARGINS = tuple(step + end for step in _STEPS for end in ("", "_low", "_high"))


class Margins(NamedTuple):
    """`table` has a row per site: its name and vehicles, and the objective's `MARGINS`."""

    effort: Effort
    table: pd.DataFrame


def measure_margins(run: Run, point: Floats, progress: Progress | None) -> Margins:
    """A step that cannot be taken is NaN. Of many shifts, only the model's favourites are tried."""
    region, metric, space = run.region, run.objective.output, run.space
    assert region is not None
    neighbours = {}
    search = Search(run.surrogate, run.objective, space)
    for column, step in enumerate(_STEPS.values()):
        sites = promising_steps(search, point, step)[: _SHIFTS_TRIED if has_duties(space) else None]
        for site in sorted(sites):
            changed = fleet_at(space, point + step * (np.arange(len(point)) == site))
            if _can_run(changed, region):
                neighbours[site, column] = changed
    fleets = [fleet_at(space, point), *neighbours.values()]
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
    frame = pd.DataFrame(table.reshape(len(table), -1), columns=list(MARGINS))
    return Margins(effort, frame.assign(site=space.sites, vehicles=point[: len(table)].astype(int)))


def _can_run(fleet: Fleet, region: Region) -> bool:
    """The last vehicle cannot be taken away, nor one that a reservation counts on."""
    try:
        line_up(fleet, region)
    except InputError:
        return False
    return True
