"""The search for the cheapest staffing that meets the targets."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from simulator.call_centre.calls import DrawnCalls, draw_calls
from simulator.call_centre.kernel import CALL_TAKING, DISPATCH, GENERALISTS, TRIAGE
from simulator.call_centre.load import Load, offered_load, overload
from simulator.call_centre.settings import AgentCosts, CallCentre, Staff
from simulator.call_centre.simulation import CentreResult, centre_times, run_staffing
from simulator.errors import InputError, did_you_mean

# Whether a model may hire call takers, dispatchers and generalists.
_MAY_HIRE = {
    "differentiated": (True, True, False),
    "generalists": (False, False, True),
    "mixed": (True, True, True),
}


@dataclass(frozen=True)
class Staffing:
    """`tried` holds every staffing that was simulated, cheapest first, with `best` last."""

    tried: tuple[CentreResult, ...]

    @property
    def best(self) -> CentreResult:
        return self.tried[-1]


def cheapest_staffing(
    centre: CallCentre,
    model: str = "mixed",
    *,
    progress: Callable[[str, int, int], None] | None = None,
) -> Staffing:
    """Simulate staffings in order of cost, all on the same calls, until one meets the targets.

    `model` is "differentiated" (call takers and dispatchers), "generalists" or "mixed" (any).
    Only those that cannot carry the load are passed over: an extra agent of one kind can make
    another kind's figures worse, so no staffing rules out a cheaper one.
    """
    if model not in _MAY_HIRE:
        raise InputError(f"There is no staffing model {model!r}. {did_you_mean(model, _MAY_HIRE)}")
    draws = [draw_calls(centre, each) for each in range(centre.simulation.replications)]
    _check_reachable(centre, draws)
    candidates = _by_cost(offered_load(centre), centre.costs, _MAY_HIRE[model])
    tried: list[CentreResult] = []
    while not (tried and tried[-1].meets_targets):
        staff = next(candidates)
        if progress:
            progress(f"Staffing {staff.counts()}", len(tried), len(tried) + 1)
        tried.append(run_staffing(centre, staff, draws))
    return Staffing(tuple(tried))


def _check_reachable(centre: CallCentre, draws: list[DrawnCalls]) -> None:
    """With enough agents nobody waits, so only the work itself can put a target out of reach."""
    unhindered = [
        centre_times(centre, drawn, drawn.calls.work[:, [TRIAGE, DISPATCH]].sum(axis=1))
        for drawn in draws
    ]
    for urgency, target in centre.targets.centre_time.items():
        means = [times[urgency].mean() for times in unhindered if urgency in times]
        if means and target <= np.mean(means):
            raise InputError(
                f"targets.centre_time.{urgency} = {target:g} cannot be met by any staffing: triage "
                f"and dispatch alone take {np.mean(means):.2f} minutes. Allow more than that."
            )


def _by_cost(load: Load, costs: AgentCosts, may_hire: tuple[bool, bool, bool]) -> Iterator[Staff]:
    """Every staffing that can carry the load, cheapest first and then smallest first."""
    frontier: list[tuple[float, int, tuple[int, ...]]] = []
    seen: set[tuple[int, ...]] = set()

    def consider(counts: tuple[int, ...]) -> None:
        if counts not in seen:
            seen.add(counts)
            heapq.heappush(frontier, (costs.of(_staff(counts)), sum(counts), counts))

    # Any staffing that carries the load holds one of these, so the search starts near the answer.
    for generalists in range(math.ceil(max(load)) + 1 if may_hire[GENERALISTS] else 1):
        specialists = [max(math.ceil(needed) - generalists, 0) for needed in load]
        if may_hire[CALL_TAKING] or not any(specialists):
            consider((*specialists, generalists))
    while True:
        counts = heapq.heappop(frontier)[-1]
        if any(counts) and not overload(load, _staff(counts)):
            yield _staff(counts)
        for pool in compress(range(len(counts)), may_hire):
            consider(tuple(count + (each == pool) for each, count in enumerate(counts)))


def _staff(counts: tuple[int, ...]) -> Staff:
    return Staff(**dict(zip(Staff.model_fields, counts, strict=True)))
