"""Plans that are larger and smaller than the best one, for the curve of cost against result."""

from collections.abc import Iterator

import numpy as np

from simulator.arrays import Floats
from simulator.week import HOUR, WEEK
from studies.definition.crews.rosters import duties_of, grid_of, weekly_hours
from studies.questions.next_shift import can_run, predicted_steps
from studies.runs.run import Run
from surrogate.search.best_points import Search

_MOST_SIZES = 9
_STEPS = 3  # each way
_STRIDE = 0.05  # of the plan's cost


def plans_around(run: Run, best: Floats) -> list[Floats]:
    """The model's best of each size that the study allowed, or else `best` with crews more or less.

    Another oracle is never run, so it gets no plans that its model was not trained on.
    """
    if not run.space.sites:
        return []
    if not run.space.quotas and len(totals := run.space.rules.totals) > 1:
        places = np.linspace(0, len(totals) - 1, _MOST_SIZES).round().astype(int)
        rng, own = np.random.default_rng(run.study.seed), grid_of(run.space, best).sum()
        return [
            Search(run.surrogate, run.objective, run.space.replace(total=size)).best(1, rng)[0]
            for size in np.unique(totals[places]).tolist()
            if size != own
        ]
    return [*_in_steps(run, best, -1), *_in_steps(run, best, 1)] if run.simulation else []


def _in_steps(run: Run, point: Floats, sign: int) -> Iterator[Floats]:
    """Each step takes the crews that are predicted to do most, or least, for their price."""
    assert run.simulation is not None
    space, settings = run.space, run.study.space
    search = Search(run.surrogate, run.objective, space)
    by_duty = [d.weekly_cost if settings.cost else d.hours for d in duties_of(space)]
    prices = np.resize(np.array(by_duty, float), len(space.sites))
    spent = float(prices @ point[: len(prices)])
    low, high = settings.cost or settings.hours or (0, 0)
    to_the_end = (high - spent if sign > 0 else spent - low) if low else 0
    stride = max(_STRIDE * spent, to_the_end / _STEPS)
    limits_stations = settings.open_stations or settings.new_stations or settings.opening_cost
    is_open = (grid_of(space, point).sum(axis=1) > 0) | (not limits_stations)
    overloaded = run.simulation.region.mean_load() * WEEK / HOUR
    for _ in range(_STEPS):
        sites, losses = predicted_steps(search, point, sign)
        now = run.objective.sign * search.mean(search.place(point[None]), run.objective.output)
        usable = (prices[sites] > 0) & is_open[sites // space.kinds]
        sites, changes = sites[usable], (losses - now)[usable]
        taken, stations = 0.0, set()
        for site in sites[np.argsort(changes / prices[sites], kind="stable")].tolist():
            if taken and taken + prices[site] / 2 > stride:
                break
            changed = point + sign * (np.arange(len(point)) == site)
            # A second crew at the same station would do less than was predicted.
            if site // space.kinds not in stations and can_run(run, changed):
                point, taken = changed, taken + prices[site]
                stations.add(site // space.kinds)
        if not taken or (sign < 0 and weekly_hours(space, point) <= overloaded):
            return
        yield point
