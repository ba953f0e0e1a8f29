"""When to stop learning."""

from collections.abc import Sequence
from dataclasses import dataclass

from active_learning.settings import LearningSettings
from surrogate.objective import Objective

EXHAUSTED = "no new point is left to evaluate"


@dataclass(frozen=True)
class Round:
    """The state after a round, counted from the study's start. The first is the initial design."""

    evaluations: int
    seconds: float
    best: float
    pool_variance: float


def reason_to_stop(
    settings: LearningSettings, objective: Objective, history: Sequence[Round]
) -> str | None:
    """Why learning ends after the last of these rounds, or None if it goes on."""
    if history[-1].evaluations >= settings.budget:
        noun = "evaluation" if settings.budget == 1 else "evaluations"
        return f"the budget of {settings.budget} {noun} is spent"
    signs = []
    if settings.variance_ratio is not None:
        signs.append(_variance_fallen(history, settings.variance_ratio))
    if settings.patience is not None:
        signs.append(_stalled(history, objective, settings.patience, settings.min_improvement))
    shown = [sign for sign in signs if sign]
    if shown and settings.stop_when == "either":
        return shown[0]
    if shown and len(shown) == len(signs):
        return ", and ".join(shown)
    if settings.max_minutes is not None and history[-1].seconds >= 60 * settings.max_minutes:
        return f"the time limit of {settings.max_minutes:g} minutes is reached"
    return None


def _variance_fallen(history: Sequence[Round], ratio: float) -> str | None:
    """The pool's variance is at most `ratio` of its first value (Amorim, section 5.4)."""
    if history[-1].pool_variance <= ratio * history[0].pool_variance:
        return f"the pool's variance has fallen to {ratio:g} of its first value"
    return None


def _stalled(
    history: Sequence[Round], objective: Objective, rounds: int, least: float
) -> str | None:
    """The last `rounds` rounds bettered the one before them by at most the share `least`.

    The comparison is not with the best round ever, which may owe its place to an early, poor fit.
    """
    if len(history) <= rounds:
        return None
    before, *since = (objective.sign * past.best for past in history[-rounds - 1 :])
    if before - min(since) > least * abs(before):
        return None
    return f"{objective.output} has not improved since round {len(history) - rounds - 1}"
