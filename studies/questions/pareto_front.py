"""The trade-off between two metrics: fleets that no other beats in both."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from active_learning.confirming.confirmed import Candidate, Confirmation
from active_learning.confirming.race import FEWEST_REPLICATIONS
from active_learning.executors.base import Progress
from simulator.errors import InputError
from studies.advice.finalists import MeasuredPoints
from studies.questions.best_fleets import MOST_LISTED
from studies.questions.question import Question, check_count
from studies.runs.candidates import candidates_frame
from studies.runs.doubts import about_failures, about_model, warn_of
from surrogate.errors import SurrogateWarning
from surrogate.objective import Objective
from surrogate.search.best_points import spread_over_front, undominated
from surrogate.spaces.points import distinct

if TYPE_CHECKING:
    from studies.runs.run import Run

ALONG_FRONT = 10
# Simulation overturns part of the predicted front, so more fleets are tried than are wanted.
_TRIED_PER_WANTED = 3


def trade_off(
    run: Run,
    first: str,
    second: str,
    *,
    top: int = ALONG_FRONT,
    progress: Progress | None = None,
    **constraints: Any,
) -> pd.DataFrame:
    """Up to `top` fleets, from the best in `first` to the best in `second`, by fresh simulation.

    Constraints are as in `suggest`.
    """
    found = front(Question(run, **constraints), (first, second), top, progress)
    return candidates_frame(run.space, found)


def front(
    question: Question, metrics: tuple[str, str], top: int, progress: Progress | None
) -> Confirmation:
    check_count("top", top, 1, MOST_LISTED)
    first, second = goals = [question.objective(metric) for metric in metrics]
    if first == second:
        raise InputError(f"A trade-off needs two metrics, but both are {first.output}. Change one.")
    search = question.search(first, second.output)
    cost = search.simulations_per_replication
    budget = question.replications // cost
    tried = max(1, min(_TRIED_PER_WANTED * top, budget // FEWEST_REPLICATIONS - 1))
    points = search.front(second, tried, np.random.default_rng(question.seed))
    today = points[:0] if question.today is None else search.place(question.today[None])

    points = distinct(np.vstack([today, points]))
    trial = question.trial_of_each(search, budget // len(points), progress)
    listed = [tuple(point) for point in points.tolist()]
    measured = list(map(MeasuredPoints.of(trial, search, listed).candidate, listed))
    allowed = [measured[row] for row in np.flatnonzero(search.allows(points)).tolist()]
    if not (eligible := [candidate for candidate in allowed if candidate.meets_limits != "no"]):
        warnings.warn(
            f"No fleet was found that meets {' and '.join(map(str, search.limits))}; the nearest "
            "are listed. Loosen the limit, or allow more vehicles.",
            SurrogateWarning,
            stacklevel=3,
        )
    kept = _on_front(eligible or allowed, goals, top)
    question.warn_if_outside(candidate.point for candidate in kept)
    found = Confirmation(
        candidates=kept,
        baseline=measured[0] if len(today) else None,
        replications=cost * sum(candidate.replications for candidate in measured),
        failed=cost * sum(candidate.failed for candidate in measured),
        conditions=search.conditions,
        worst_case=search.worst_case,
    )
    warn_of(doubt for metric in metrics for doubt in about_model(search.surrogate, metric))
    warn_of(about_failures(found))
    return found


def _on_front(
    candidates: list[Candidate], goals: list[Objective], top: int
) -> tuple[Candidate, ...]:
    losses = np.array([[g.sign * c.simulated[g.output].mean for g in goals] for c in candidates])
    # An undefined metric counts as the worst there is.
    losses = np.nan_to_num(losses, nan=np.finfo(np.float64).max)
    rows = spread_over_front(losses, min(top, len(undominated(losses))))
    return tuple(candidates[row] for row in rows)
