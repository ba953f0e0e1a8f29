"""When to stop learning. A rule reads the rounds so far, and gives its reason or None."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from surrogate.objective import Objective

EXHAUSTED = "no new point is left to evaluate"


@dataclass(frozen=True)
class Round:
    """The state after a round, counted from the study's start. The first is the initial design."""

    evaluations: int
    seconds: float
    best: float
    pool_variance: float


class StoppingRule(ABC):
    """Rules combine: `a | b` stops when either would, and `a & b` when both would."""

    def __call__(self, history: Sequence[Round]) -> str | None:
        return self.reason(history) if history else None

    @abstractmethod
    def reason(self, history: Sequence[Round]) -> str | None:
        """Why to stop now, given at least one round."""

    def __or__(self, other: "StoppingRule") -> "StoppingRule":
        return _Either(self, other)

    def __and__(self, other: "StoppingRule") -> "StoppingRule":
        return _Both(self, other)


@dataclass(frozen=True)
class _Either(StoppingRule):
    first: StoppingRule
    second: StoppingRule

    def reason(self, history: Sequence[Round]) -> str | None:
        return self.first(history) or self.second(history)


@dataclass(frozen=True)
class _Both(StoppingRule):
    first: StoppingRule
    second: StoppingRule

    def reason(self, history: Sequence[Round]) -> str | None:
        first, second = self.first(history), self.second(history)
        return f"{first}, and {second}" if first and second else None


@dataclass(frozen=True)
class EvaluationBudget(StoppingRule):
    evaluations: int

    def reason(self, history: Sequence[Round]) -> str | None:
        if history[-1].evaluations < self.evaluations:
            return None
        noun = "evaluation" if self.evaluations == 1 else "evaluations"
        return f"the budget of {self.evaluations} {noun} is spent"


@dataclass(frozen=True)
class VarianceRatio(StoppingRule):
    """The pool's variance is at most `ratio` of its first value (Amorim, section 5.4)."""

    ratio: float

    def reason(self, history: Sequence[Round]) -> str | None:
        if history[-1].pool_variance <= self.ratio * history[0].pool_variance:
            return f"the pool's variance has fallen to {self.ratio:g} of its first value"
        return None


@dataclass(frozen=True)
class NoImprovement(StoppingRule):
    """The last `rounds` rounds bettered the one before them by at most the share `least`.

    The comparison is not with the best round ever, which may owe its place to an early, poor fit.
    """

    objective: Objective
    rounds: int
    least: float = 0.0

    def reason(self, history: Sequence[Round]) -> str | None:
        if len(history) <= self.rounds:
            return None
        before, *since = (self.objective.sign * past.best for past in history[-self.rounds - 1 :])
        if before - min(since) > self.least * abs(before):
            return None
        return (
            f"{self.objective.output} has not improved since round {len(history) - len(since) - 1}"
        )


@dataclass(frozen=True)
class WallTime(StoppingRule):
    minutes: float

    def reason(self, history: Sequence[Round]) -> str | None:
        if history[-1].seconds < 60 * self.minutes:
            return None
        return f"the time limit of {self.minutes:g} minutes is reached"


class StoppingSettings(BaseModel):
    """The rules that are set end learning."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    budget: int = Field(default=100, ge=1)
    variance_ratio: float | None = Field(default=None, gt=0, lt=1)
    patience: int | None = Field(default=None, ge=1)
    min_improvement: float = Field(default=0.001, ge=0)
    stop_when: Literal["either", "both"] = "either"
    """Of `variance_ratio` and `patience`. The budget and the time limit always end learning."""
    max_minutes: float | None = Field(default=None, gt=0)


def stopping_rule(settings: StoppingSettings, objective: Objective) -> StoppingRule:
    converged: list[StoppingRule] = []
    if settings.variance_ratio is not None:
        converged.append(VarianceRatio(settings.variance_ratio))
    if settings.patience is not None:
        converged.append(NoImprovement(objective, settings.patience, settings.min_improvement))
    rule: StoppingRule = EvaluationBudget(settings.budget)
    if converged:
        rule |= reduce(and_ if settings.stop_when == "both" else or_, converged)
    if settings.max_minutes is not None:
        rule |= WallTime(settings.max_minutes)
    return rule
