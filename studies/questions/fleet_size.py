"""The fewest vehicles that meet a target, and the curve of fleet size against the best result."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from active_learning.confirming.confirmation import confirm_search, judged, with_forecasts
from active_learning.confirming.confirmed import Confirmation, Verdict, verdict
from active_learning.confirming.race import FEWEST_REPLICATIONS
from active_learning.confirming.samples import Samples
from active_learning.confirming.selection import measured_candidate
from active_learning.executors.base import Progress
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES
from studies.presentation.wording import counted
from studies.questions.fleets import is_simulated
from studies.questions.question import Question
from studies.runs.candidates import candidates_json, frame_of
from studies.runs.doubts import about_failures, about_model, warn_of
from surrogate.errors import SurrogateWarning
from surrogate.objective import Limit, Objective
from surrogate.search.best_points import Search
from surrogate.spaces.space import Space

if TYPE_CHECKING:
    from studies.runs.run import Run

_FIRST_SIZES = 9
_BUDGET_SHARE_PER_SIZE = 0.25
# Beyond the study's own sizes, the search goes up to this multiple of its largest.
_FURTHEST = 3


@dataclass(frozen=True)
class SizeCurve:
    """The best fleet that was found of each size that was tried."""

    target: Limit
    limits: tuple[Limit, ...]
    found: dict[int, Confirmation]

    def meets(self, size: int) -> Verdict:
        return verdict(self.found[size].candidates[0].simulated, [self.target, *self.limits])

    @property
    def fewest(self) -> int | None:
        """The least size whose whole interval meets the target and the limits."""
        return min((size for size in self.found if self.meets(size) == "yes"), default=None)

    def rows(self, space: Space) -> list[dict[str, Any]]:
        return [
            candidates_json(space, self.found[size])["candidates"][0]
            | {"meets_target": self.meets(size), "fewest": size == self.fewest}
            for size in sorted(self.found)
        ]


def fewest_vehicles(
    run: Run, target: str, *, progress: Progress | None = None, **constraints: Any
) -> pd.DataFrame:
    """The best fleet of each size tried for a `target` such as "late_fraction<=0.05".

    The column `fewest` marks the answer, if there is one. Sizes start with the study's and reach
    out until the target is crossed, unless `vehicles` bounds them. Constraints are as in `suggest`.
    """
    return frame_of(size_curve(Question(run, **constraints), target, progress).rows(run.space))


def size_curve(question: Question, target: str, progress: Progress | None) -> SizeCurve:
    goal = question.limit(target)
    first, allowed = _sizes(question)
    search = replace(question, vehicles=(allowed[0], allowed[-1])).search(_aim(question, goal))
    curve = SizeCurve(goal, tuple(search.limits), {})
    sizes = first
    while sizes:
        if progress:
            progress("Fleet sizes", len(curve.found), len(curve.found) + len(sizes))
        size = sizes.pop()
        of_size = replace(search, space=replace(question, vehicles=size).space())
        curve.found[size] = _best_fleet(question, of_size)
        if curve.meets(size) == "unclear":
            curve.found[size] = _measured_again(question, of_size, curve.found[size])
        sizes = sizes or _next_size(curve, allowed)
    question.warn_if_outside(curve.found[size].candidates[0].point for size in sorted(curve.found))
    _warn_if_open(curve)
    warn_of(about_model(search.surrogate, search.objective.output))
    warn_of(about_failures(curve.found[curve.fewest or max(curve.found)]))
    return curve


def _aim(question: Question, goal: Limit) -> Objective:
    aim = Objective(goal.output, maximise=goal.at_least)
    if is_simulated(question.run) and aim != question.objective(goal.output):
        raise InputError(
            f"The target {goal} asks for a worse result, not a better one. "
            f"Did you mean '{replace(goal, at_least=not goal.at_least)}'?"
        )
    return aim


def _sizes(question: Question) -> tuple[list[int], range]:
    """The sizes to begin with, and all that may be tried."""
    low, high = question.run.space.total
    reach = (1, min(_FURTHEST * high, MOST_VEHICLES))
    totals = replace(question, vehicles=question.vehicles or reach).space().rules.totals
    ends = totals[[0, -1]] if question.vehicles else np.clip([low, high], totals[0], totals[-1])
    first = np.unique(np.linspace(ends[0], ends[1], _FIRST_SIZES).round().astype(int))
    return first.tolist(), range(totals[0], totals[-1] + 1)


def _best_fleet(question: Question, search: Search) -> Confirmation:
    return confirm_search(
        search,
        question.evaluator(search),
        budget=int(_BUDGET_SHARE_PER_SIZE * question.replications),
        rng=np.random.default_rng([question.seed, search.space.total[0]]),
        baseline=question.today,
        top=1,
    )


def _measured_again(question: Question, search: Search, found: Confirmation) -> Confirmation:
    """A close call gets the whole budget for its one fleet, on replications not used yet."""
    cost, point = search.simulations_per_replication, np.array([found.candidates[0].point])
    evaluate = judged(search, question.evaluator(search), question.seed)
    earlier = search.surrogate.observations.values
    samples = Samples(point, evaluate, found.replications + found.failed, earlier=earlier)
    samples.extend([0], max(FEWEST_REPLICATIONS, question.replications // cost))
    measured = with_forecasts(search, [measured_candidate(samples, 0, search.limits)])
    spent = {
        "replications": found.replications + cost * measured[0].replications,
        "failed": found.failed + cost * measured[0].failed,
    }
    return found.model_copy(update={"candidates": measured, **spent})


def _next_size(curve: SizeCurve, allowed: range) -> list[int]:
    """Reach out in growing strides until the target is crossed, then halve the gap."""
    smallest, largest, fewest = min(curve.found), max(curve.found), curve.fewest
    stride = max(1, (largest - smallest + 1) // 2)
    if fewest is None:
        size = min(largest + stride, allowed[-1])
    elif fewest == smallest:
        size = max(smallest - stride, allowed[0])
    else:
        size = (fewest + max(size for size in curve.found if size < fewest)) // 2
    return [] if size in curve.found else [size]


def _warn_if_open(curve: SizeCurve) -> None:
    fewest = curve.fewest
    smaller = [size for size in sorted(curve.found) if fewest is None or size < fewest]
    if unclear := [size for size in smaller if curve.meets(size) == "unclear"]:
        message = (
            f"The best fleet of {counted(unclear[0], 'vehicle')} comes so near {curve.target} that "
            "simulation cannot tell on which side. Raise the budget to settle it."
        )
    elif fewest is None:
        message = (
            f"No fleet of up to {counted(max(curve.found), 'vehicle')} was found that meets "
            f"{' and '.join(map(str, [curve.target, *curve.limits]))}. Loosen the target or the "
            "constraints, or add stations."
        )
    else:
        return
    warnings.warn(message, SurrogateWarning, stacklevel=4)
