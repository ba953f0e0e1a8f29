"""The cheapest fleet that meets a target, and the curve of its size against the best result."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from active_learning.confirming.confirmation import confirm_search
from active_learning.confirming.confirmed import Confirmation, Verdict, verdict
from active_learning.executors.base import Progress
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES
from studies.advice.finalists import MeasuredPoints
from studies.advice.trial import Trial
from studies.definition.crews.rosters import duties_of, grid_of, weekly_hours
from studies.presentation.wording import counted
from studies.questions.fleets import is_simulated
from studies.questions.floor import out_of_reach
from studies.questions.question import Question
from studies.questions.roster_limits import budget_name
from studies.runs.candidates import candidates_json, frame_of
from studies.runs.doubts import about_failures, about_model, warn_of
from studies.runs.outcome import worlds_of
from surrogate.errors import SurrogateWarning
from surrogate.objective import Limit, Objective
from surrogate.search.best_points import Search
from surrogate.spaces.space import Space

if TYPE_CHECKING:
    from studies.runs.run import Run

_FIRST_SIZES = 9
_AROUND = np.linspace(0.8, 1.2, 5)  # a study's one budget
_STEPS_PER_CREW = 4  # at most, between budgets that differ by the cheapest crew
_BUDGET_SHARE_PER_SIZE = 0.25
# Beyond the study's own sizes, the search goes up to this multiple of its largest.
_FURTHEST = 3


@dataclass(frozen=True)
class SizeCurve:
    """The best fleet that was found of each size that was tried: in vehicles, hours or cost."""

    metric: str
    unit: str
    target: Limit | None
    limits: tuple[Limit, ...]
    found: dict[float, Confirmation]
    floor: str | None = None
    """Why no size can meet the target."""

    def meets(self, size: float) -> Verdict:
        limits = [*filter(None, [self.target]), *self.limits]
        return verdict(self.found[size].candidates[0].simulated, limits)

    def in_words(self, size: float) -> str:
        if self.unit == "vehicles":
            return counted(int(size), "vehicle")
        return f"{size:,.10g} vehicle-hours" if self.unit == "hours" else f"a cost of {size:,.0f}"

    @property
    def fewest(self) -> float | None:
        """The least size whose whole interval meets the target and the limits."""
        return min((size for size in self.found if self.meets(size) == "yes"), default=None)

    def rows(self, space: Space) -> list[dict[str, Any]]:
        return [
            candidates_json(space, self.found[size])["candidates"][0]
            | (
                {"meets_target": self.meets(size), "fewest": size == self.fewest}
                if self.target
                else {}
            )
            for size in sorted(self.found)
        ]


def fewest_vehicles(
    run: Run, target: str, *, progress: Progress | None = None, **constraints: Any
) -> pd.DataFrame:
    """The best fleet of each size tried for a `target` such as "late_fraction<=0.05".

    The column `fewest` marks the answer, if there is one. Sizes start with the study's and reach
    out until the target is crossed, unless `vehicles` bounds them. Where the study has a budget of
    `hours` or `cost`, that is the size. Constraints are as in `suggest`.
    """
    return frame_of(size_curve(Question(run, **constraints), target, progress).rows(run.space))


def cost_curve(
    run: Run, *, metric: str | None = None, progress: Progress | None = None, **constraints: Any
) -> pd.DataFrame:
    """The best fleet for each of several budgets: of cost, hours or vehicles, as the study has it.

    They span the study's range, or the one that is given. Constraints are as in `suggest`.
    """
    return frame_of(
        size_curve(Question(run, **constraints), None, progress, metric).rows(run.space)
    )


def size_curve(
    question: Question, target: str | None, progress: Progress | None, metric: str | None = None
) -> SizeCurve:
    goal = question.limit(target) if target is not None else None
    aim = _aim(question, goal) if goal else question.objective(metric)
    unit = "cost" if question.cost and not question.hours else budget_name(question.run)
    sizes, allowed = _sizes(question) if unit == "vehicles" else _budgets(question, unit)
    search = _of_size(question, unit, (allowed[0], allowed[-1])).search(aim)
    curve = SizeCurve(aim.output, unit, goal, tuple(search.limits), {})
    floor = out_of_reach(question, search, goal) if goal else None
    while sizes:
        if progress:
            progress("Fleet sizes", len(curve.found), len(curve.found) + len(sizes))
        size = sizes.pop()
        earlier = search.space.as_points(
            [best.candidates[0].point for best in curve.found.values()]
        )
        of_size = replace(search, space=_of_size(question, unit, size).space(), head_start=earlier)
        curve.found[size] = _best_fleet(question, of_size, size)
        # More replications do not narrow an interval over worlds.
        if curve.meets(size) == "unclear" and not worlds_of(question.run.simulation):
            # A close call gets the whole budget for its one fleet, on calls not used yet.
            whole = question.replications // search.simulations_per_replication
            trial = replace(question.trial(of_size, whole), purpose="close call")
            curve.found[size] = _measured(curve.found[size], of_size, trial)
        if goal and not (sizes or floor):
            sizes = _next_size(curve, allowed)
    question.warn_if_outside(curve.found[size].candidates[0].point for size in sorted(curve.found))
    _warn_if_open(curve, floor, worlds_of(question.run.simulation))
    warn_of(about_model(search.surrogate, search.objective.output))
    warn_of(about_failures(curve.found[curve.fewest or max(curve.found)]))
    return replace(curve, floor=floor)


def _of_size(question: Question, unit: str, size: float | tuple[float, float]) -> Question:
    changes: dict[str, Any] = {unit: size}
    return replace(question, **changes)


def _aim(question: Question, goal: Limit) -> Objective:
    aim = Objective(goal.output, maximise=goal.at_least)
    if is_simulated(question.run) and aim != question.objective(goal.output):
        raise InputError(
            f"The target {goal} asks for a worse result, not a better one. "
            f"Did you mean '{replace(goal, at_least=not goal.at_least)}'?"
        )
    return aim


def _sizes(question: Question) -> tuple[list[float], list[float]]:
    """The sizes to begin with, and all that may be tried."""
    low, high = question.run.study.space.vehicles or question.run.space.total
    reach = (1, min(_FURTHEST * high, MOST_VEHICLES))
    space = replace(question, vehicles=question.vehicles or reach).space()
    others = grid_of(space, space.minimum).sum(axis=0) @ [not d.is_own for d in duties_of(space)]
    totals = space.rules.totals - int(others)
    ends = totals[[0, -1]] if question.vehicles else np.clip([low, high], totals[0], totals[-1])
    first = np.unique(np.linspace(ends[0], ends[1], _FIRST_SIZES).round().astype(int))
    return first.tolist(), totals.tolist()


def _budgets(question: Question, unit: str) -> tuple[list[float], list[float]]:
    """The same for hours or a cost, in steps that make a difference."""
    run, given = question.run, getattr(question, unit)
    question.space()  # Its own faults come first.
    if given is not None:
        low, high = given if isinstance(given, tuple | list) else (0, given)
    elif budget := getattr(run.study.space, unit):
        low, high = budget
    else:
        low, high = 0, weekly_hours(run.space, run.surrogate.observations.points[0])
    offered = [duty for duty in duties_of(run.space) if duty.offered]
    prices = [price for d in offered if (price := d.hours if unit == "hours" else d.weekly_cost)]
    step = max(math.gcd(*map(round, prices)), min(prices, default=high) / _STEPS_PER_CREW)
    above = 0 if given is not None else (_FURTHEST - 1) * high // step
    budgets = high + step * np.arange(-((high - low * (given is not None)) // step), above + 1)

    def suffices(budget: float) -> bool:
        try:
            _of_size(question, unit, budget).space()
        except InputError:
            return False
        return True

    allowed = [budget for budget in budgets.round(6).tolist() if budget > 0]
    own = bisect_left(allowed, round(high, 6))
    allowed = allowed[bisect_left(allowed, True, hi=own, key=suffices) :]
    if not suffices(allowed[-1]):  # So many crews are over a limit.
        allowed = [budget for budget in allowed if budget <= round(high, 6)]
    wanted = np.linspace(low, high, len(_AROUND)) if low else high * _AROUND
    nearest = np.abs(np.subtract.outer(wanted, allowed)).argmin(axis=1)
    return [allowed[index] for index in np.unique(nearest)], allowed


def _best_fleet(question: Question, search: Search, size: float) -> Confirmation:
    share = _BUDGET_SHARE_PER_SIZE / (1 if search.space.kinds == 1 else 2)
    found = confirm_search(
        search,
        question.evaluator(search),
        budget=int(share * question.replications),
        rng=np.random.default_rng([question.seed, int(size)]),
        baseline=question.today,
        top=1,
    )
    return _measured(found, search, question.trial(search)) if question.run.simulation else found


def _measured(found: Confirmation, search: Search, trial: Trial) -> Confirmation:
    cost, point = search.simulations_per_replication, found.candidates[0].point
    measured = MeasuredPoints.of(trial, search, [point]).candidate(point)
    spent = {
        "replications": found.replications + cost * measured.replications,
        "failed": found.failed + cost * measured.failed,
    }
    return found.model_copy(update={"candidates": (measured,), **spent})


def _next_size(curve: SizeCurve, allowed: list[float]) -> list[float]:
    """Reach out in growing strides until the target is crossed, then halve the gap."""
    tried = sorted(map(allowed.index, curve.found))
    stride = max(1, (tried[-1] - tried[0] + 1) // 2)
    if curve.fewest is None:
        index = min(tried[-1] + stride, len(allowed) - 1)
    elif (fewest := allowed.index(curve.fewest)) == tried[0]:
        index = max(fewest - stride, 0)
    else:
        index = (fewest + max(index for index in tried if index < fewest)) // 2
    return [] if index in tried else [allowed[index]]


def _warn_if_open(curve: SizeCurve, floor: str | None, worlds: int) -> None:
    fewest = curve.fewest
    smaller = [size for size in sorted(curve.found) if fewest is None or size < fewest]
    if floor and fewest is None:
        message = floor
    elif unclear := [size for size in smaller if curve.meets(size) == "unclear"]:
        message = (
            f"The best fleet of {curve.in_words(unclear[0])} comes so near {curve.target} that "
            "simulation cannot tell on which side. "
            + ("Only better data could settle it." if worlds else "Raise the budget to settle it.")
        )
    elif fewest is None and curve.target:
        message = (
            f"No fleet of up to {curve.in_words(max(curve.found))} was found that meets "
            f"{' and '.join(map(str, [curve.target, *curve.limits]))}. Loosen the target or the "
            "constraints, or add stations."
        )
    else:
        return
    warnings.warn(message, SurrogateWarning, stacklevel=4)
