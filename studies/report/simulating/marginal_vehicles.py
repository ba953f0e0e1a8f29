"""What one more vehicle, or one fewer, does at each station: simulated, on the same calls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.executors.threads import ThreadExecutor
from simulator.arrays import Floats
from simulator.measures.intervals import RunningMeans
from simulator.simulate_fleet import Progress, in_order
from studies.definition.crews.rosters import fleet_at, has_duties
from studies.questions.next_shift import can_run, promising_steps
from studies.report.simulating.effort import Effort, afford, fewest_calls
from studies.runs.run import Run
from surrogate.search.best_points import Search

_CALLS = 3_000_000
_MOST_CALLS = 5_000_000  # to which the fewest replications may raise that
_STEPS = {"one_more": 1, "one_fewer": -1}
_FEWEST_TRIED = 8  # to add, and as many to drop
MARGINS = tuple(step + end for step in _STEPS for end in ("", "_low", "_high"))


class Margins(NamedTuple):
    """`table` has a row per site: its name and vehicles, and the objective's `MARGINS`."""

    effort: Effort
    table: pd.DataFrame
    favourites_only: bool


def measure_margins(run: Run, point: Floats, progress: Progress | None) -> Margins:
    """A step that is not taken is NaN. Where there are too many, the model picks the best."""
    space = run.space
    neighbours, favourites_only = {}, False
    affordable = 0 if has_duties(space) else int(_MOST_CALLS / fewest_calls(run) / len(_STEPS))
    tried = max(_FEWEST_TRIED, affordable)
    search = Search(run.surrogate, run.objective, space)
    for column, step in enumerate(_STEPS.values()):
        sites = promising_steps(search, point, step)
        favourites_only |= len(sites) > tried
        for site in sorted(sites[:tried]):
            changed = point + step * (np.arange(len(point)) == site)
            if can_run(run, changed):
                neighbours[site, column] = changed
    effort, changes = changes_from(run, point, list(neighbours.values()), _CALLS, progress)
    table = np.full((len(run.space.sites), len(_STEPS), 3), np.nan)
    for place, interval in zip(neighbours, changes, strict=True):
        table[place] = interval
    frame = pd.DataFrame(table.reshape(len(table), -1), columns=list(MARGINS))
    frame = frame.assign(site=space.sites, vehicles=point[: len(table)].astype(int))
    return Margins(effort, frame, favourites_only)


def changes_from(
    run: Run, point: Floats, others: Sequence[Floats], calls: int, progress: Progress | None
) -> tuple[Effort, Floats]:
    """(others, 3): the objective of each less that of `point`, with its interval."""
    metric = run.objective.output
    fleets = [fleet_at(run.space, each) for each in (point, *others)]
    effort = afford(run, len(fleets), calls)

    def replicate(number: int) -> Floats:
        values = np.array(
            [
                [simulation.replicate(one, effort.seed, number, [metric])[metric] for one in fleets]
                for simulation in effort.simulations
            ]
        ).mean(axis=0)
        changes: Floats = values[1:] - values[0]
        return changes

    means = RunningMeans((len(others),))
    for changes in in_order(replicate, effort.replications, ThreadExecutor().workers, progress):
        means.add(changes)
    return effort, means.intervals()
