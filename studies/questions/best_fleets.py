"""The best fleets under a planner's constraints."""

from __future__ import annotations

import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from active_learning.confirming.confirmation import confirm_search, unconfirmed
from active_learning.confirming.confirmed import Confirmation
from active_learning.executors.base import Progress
from studies.advice.answer import advice_on
from studies.advice.finalists import measure_finalists
from studies.advice.proposal import Proposal
from studies.questions.question import Question, check_count
from studies.runs.candidates import candidates_frame
from studies.runs.doubts import about_failures, about_model, warn_of
from studies.runs.outcome import Advice
from surrogate.errors import SurrogateWarning

if TYPE_CHECKING:
    from studies.runs.run import Run

TOP = 5
MOST_LISTED = 1_000


def suggest(
    run: Run,
    *,
    top: int = TOP,
    metric: str | None = None,
    progress: Progress | None = None,
    **constraints: Any,
) -> pd.DataFrame:
    """The `top` best fleets, best first, confirmed by fresh simulation.

    `metric` replaces the study's objective. The constraints are `vehicles`, `max_stations`,
    `fixed`, `keep_open`, `closed`, `max_moves`, `limits`, `at` and `worst_case`; `baseline`,
    `budget` and `seed` may be given too. The table's `attrs["advice"]` names those who lose.
    """
    found, advice = best_fleets(Question(run, **constraints), top, metric, progress)
    frame = candidates_frame(run.space, found)
    frame.attrs["advice"] = advice.model_dump()
    return frame


def best_fleets(
    question: Question, top: int, metric: str | None, progress: Progress | None
) -> tuple[Confirmation, Advice]:
    check_count("top", top, 1, MOST_LISTED)
    search = question.search(question.objective(metric))
    warn_of(doubts := about_model(search.surrogate, search.objective.output))
    propose = partial(Proposal, question.run, objective=search.objective, today=question.today)
    rng, oracle = np.random.default_rng(question.seed), question.run.study.oracle
    if oracle and oracle.by_hand:
        found = unconfirmed(search, top, rng)
        question.warn_if_outside(candidate.point for candidate in found.candidates)
        return found, advice_on(propose(found), doubts)
    found = confirm_search(
        search,
        question.evaluator(search),
        budget=question.replications,
        rng=rng,
        baseline=question.today,
        top=top,
        progress=progress,
    )
    appraisal = None
    if question.run.simulation:
        trial, raced = question.trial(search, progress=progress), found.candidates[0].replications
        if question.budget and raced > trial.replications:  # It buys a finer measurement too.
            trial = question.trial(search, raced, progress)
        found, appraisal = measure_finalists(found, search, trial)
    question.warn_if_outside(candidate.point for candidate in found.candidates)
    warn_of(about_failures(found))
    limits = " and ".join(map(str, search.limits))
    trouble = {
        "no": f"No fleet was found that meets {limits}; the nearest is listed first. "
        "Loosen the limit, or allow more vehicles.",
        "unclear": f"The first fleet lies so near {limits} that simulation cannot tell on which "
        "side. Raise the budget, or leave a margin in the limit.",
    }
    if message := trouble.get(found.candidates[0].meets_limits):
        warnings.warn(message, SurrogateWarning, stacklevel=3)
    return found, advice_on(propose(found, appraisal), doubts)
