"""The best single crew to add to a fleet, and the one that it would miss least."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from active_learning.executors.base import Progress
from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.measures.intervals import as_gain
from simulator.regions.line_up import line_up
from studies.definition.columns import GAIN
from studies.definition.crews.rosters import (
    duties_of,
    fleet_at,
    stations_of,
    weekly_cost,
    weekly_hours,
)
from studies.questions.best_fleets import MOST_LISTED
from studies.questions.question import Question, check_count
from surrogate.search.best_points import Search
from surrogate.spaces.quotas import QuotaRules

if TYPE_CHECKING:
    from studies.runs.run import Run

_STEPS = {"add": 1, "drop": -1}
# Simulation overturns part of the predicted order, so more are tried than are wanted.
_TRIED_PER_WANTED = 2


def next_shifts(
    run: Run,
    *,
    top: int = 5,
    metric: str | None = None,
    progress: Progress | None = None,
    **constraints: Any,
) -> pd.DataFrame:
    """The `top` best crews to add to the baseline, then those to drop, whatever the budget.

    Each row has the `gain` of that one change, by fresh simulation, and what it does to the
    `hours` and the `cost` of a week. Constraints are as in `suggest`.
    """
    return pd.DataFrame(single_changes(Question(run, **constraints), top, metric, progress))


def single_changes(
    question: Question, top: int, metric: str | None, progress: Progress | None
) -> list[dict[str, Any]]:
    check_count("top", top, 1, MOST_LISTED)
    run, search = question.run, question.search(question.objective(metric))
    if question.today is None or not run.space.sites:
        raise InputError("There is no fleet to add to. Give today's with --baseline FILE.")
    today, objective = search.place(question.today[None])[0], search.objective
    units = np.eye(len(run.space.sites), len(today))
    changes = [
        (verb, site)
        for verb, step in _STEPS.items()
        for site in promising_steps(search, today, step)[: _TRIED_PER_WANTED * top].tolist()
        if can_run(run, today + step * units[site])
    ]
    points = [today, *(today + _STEPS[verb] * units[site] for verb, site in changes)]
    affordable = question.replications // (len(points) * search.simulations_per_replication)
    measured = question.trial_of_each(search, affordable, progress).measure(
        points, [objective.output]
    )

    rows: dict[str, list[dict[str, Any]]] = {verb: [] for verb in _STEPS}
    for arm, (verb, site) in enumerate(changes, start=1):
        point = points[arm]
        station, duty = stations_of(run.space), duties_of(run.space)[site % run.space.kinds]
        before, after = (weekly_cost(run.space, each) for each in (today, point))
        gain = as_gain(measured.change(arm, objective.output), objective.maximise)
        rows[verb].append(
            {
                "change": verb,
                "station": station[site // run.space.kinds],
                "shift": duty.shift,
                "class": duty.crew.vehicle_class,
                "hours": weekly_hours(run.space, point - today),
                "cost": None if before is None or after is None else after - before,
                **dict(zip(GAIN, gain, strict=True)),
            }
        )
    return [row for part in rows.values() for row in sorted(part, key=lambda r: -r["gain"])[:top]]


def can_run(run: Run, point: Floats) -> bool:
    """The last vehicle cannot be taken away, nor one that a reservation or a call type needs."""
    try:
        if run.simulation:
            line_up(fleet_at(run.space, point), run.simulation.region)
    except InputError:
        return False
    return True


def promising_steps(search: Search, point: Floats, step: int) -> Ints:
    """The sites that can take one more or spare one, whatever the budget, best first."""
    sites, losses = predicted_steps(search, point, step)
    return sites[np.argsort(losses, kind="stable")]


def predicted_steps(search: Search, point: Floats, step: int) -> tuple[Ints, Floats]:
    """The same sites in the space's order, and the objective after each, so that less is better."""
    space, rules = search.space, search.space.rules
    changed = point + step * np.eye(len(space.sites), len(point))
    counts = changed.diagonal()
    possible = (counts >= 0) & (counts <= rules.capacity) & changed[:, : len(counts)].any(axis=1)
    if isinstance(rules, QuotaRules):
        local = [quota.place is not None for quota in rules.quotas]
        newly = rules.broken(changed[:, : len(counts)]) & ~rules.broken(point[None, : len(counts)])
        possible &= ~newly[:, local].any(axis=1) & (counts >= rules.minimum)
    sites = np.flatnonzero(possible)
    means = search.mean(search.place(changed[sites]), search.objective.output)
    return sites, search.objective.sign * means
