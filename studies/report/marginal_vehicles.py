"""What one more vehicle, or one fewer, does at each station: simulated, on the same calls."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.experiment import Progress
from studies.advice.trial import Trial
from studies.definition.crews.rosters import has_duties
from studies.questions.next_shift import can_run, promising_steps
from studies.runs.run import Run
from surrogate.search.best_points import Search

_CALLS = 3_000_000
_MOST_CALLS = 5_000_000  # to which the fewest replications may raise that
_STEPS = {"one_more": 1, "one_fewer": -1}
_FEWEST_TRIED = 8  # to add, and as many to drop
MARGINS = tuple(step + end for step in _STEPS for end in ("", "_low", "_high"))


class Margins(NamedTuple):
    """`table` has a row per site: its name and vehicles, and the objective's `MARGINS`."""

    trial: Trial
    table: pd.DataFrame
    favourites_only: bool


def measure_margins(run: Run, point: Floats, progress: Progress | None) -> Margins:
    """A step that is not taken is NaN. Where there are too many, the model picks the best."""
    space = run.space
    neighbours, favourites_only = {}, False
    fewest_calls = Trial(run, calls=1).calls_simulated
    affordable = 0 if has_duties(space) else int(_MOST_CALLS / fewest_calls / len(_STEPS))
    tried = max(_FEWEST_TRIED, affordable)
    search = Search(run.surrogate, run.objective, space)
    for column, step in enumerate(_STEPS.values()):
        sites = promising_steps(search, point, step)
        favourites_only |= len(sites) > tried
        for site in sorted(sites[:tried]):
            changed = point + step * (np.arange(len(point)) == site)
            if can_run(run, changed):
                neighbours[site, column] = changed
    trial = Trial(run, purpose="margins", calls=_CALLS / (1 + len(neighbours)), progress=progress)
    measured = trial.measure([point, *neighbours.values()], [run.objective.output])
    table = np.full((len(run.space.sites), len(_STEPS), 3), np.nan)
    for arm, place in enumerate(neighbours, start=1):
        table[place] = measured.change(arm, run.objective.output)
    frame = pd.DataFrame(table.reshape(len(table), -1), columns=list(MARGINS))
    frame = frame.assign(site=space.sites, vehicles=point[: len(table)].astype(int))
    return Margins(trial, frame, favourites_only)
