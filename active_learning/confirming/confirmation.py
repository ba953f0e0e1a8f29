"""Check by simulation the points that a search of the surrogate finds."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from active_learning.confirming.confirmed import (
    Candidate,
    Confirmation,
    Forecast,
    Interval,
    Verdict,
)
from active_learning.confirming.samples import Evaluate
from active_learning.confirming.screening import in_contention, negligible
from active_learning.confirming.selection import confirm
from active_learning.executors.base import Progress
from surrogate.gp.scales import Bounds
from surrogate.search.best_points import Search
from surrogate.spaces.conditions import DRAWS, Scenarios
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

_REPLICATIONS_PER_FINALIST = 32
_MOST_FINALISTS = 48
_BEST_EVALUATED = 2


def confirm_search(
    search: Search,
    evaluate: Evaluate,
    *,
    budget: int,
    rng: np.random.Generator,
    baseline: ArrayLike | None = None,
    top: int = 5,
    frugal: bool = False,
    progress: Progress | None = None,
) -> Confirmation:
    """Run a search and confirm its finalists.

    The best evaluated points are among them, in case the model is wrong, and so is a baseline that
    the search allows. A `frugal` confirmation, for searches without limits, spends only what it
    needs.
    """
    cost = search.simulations_per_replication
    affordable = min(budget // (cost * _REPLICATIONS_PER_FINALIST), _MOST_FINALISTS)
    finalists = search.best(max(top, affordable), rng)
    if frugal:
        finalists = in_contention(search, finalists, at_least=top)
    today = None if baseline is None else search.place(search.space.as_points(baseline))
    allowed = finalists[:0] if today is None else today[search.allows(today)]
    evaluated = search.best_evaluated(_BEST_EVALUATED)
    found = confirm(
        np.vstack([evaluated[:1], finalists[:1], allowed, evaluated[1:], finalists[1:]]),
        judged(search, reporting(evaluate, progress, budget), int(rng.integers(2**31))),
        search.objective,
        budget=budget // cost,
        baseline=today,
        limits=search.limits,
        tolerance=negligible(search, finalists[:1]) if frugal else 0.0,
        earlier=search.surrogate.observations.values,
    )
    working = [candidate for candidate in found.candidates if candidate.replications]
    return Confirmation(
        candidates=with_forecasts(search, working[:top]),
        baseline=found.baseline and with_forecasts(search, [found.baseline])[0],
        gain=found.gain,
        replications=found.replications * cost,
        failed=found.failed * cost,
        conditions=search.conditions,
        worst_case=search.worst_case,
    )


def unconfirmed(search: Search, top: int, rng: np.random.Generator) -> Confirmation:
    """The search's best points with predictions only, for when nothing can be evaluated."""
    meets: Verdict = "unclear" if search.limits else "yes"
    points = search.best(top, rng)
    if top > 1:
        points = distinct(np.vstack([points[: top - 1], search.best_evaluated(1), points]))[:top]
    candidates = [
        Candidate(point=tuple(point), simulated={}, replications=0, meets_limits=meets)
        for point in points
    ]
    return Confirmation(
        candidates=with_forecasts(search, candidates),
        replications=0,
        conditions=search.conditions,
        worst_case=search.worst_case,
    )


def judged(search: Search, evaluate: Evaluate, seed: int) -> Evaluate:
    """`evaluate`, as the search judges points: on average, or where it has placed them."""
    return evaluate if search.worst_case else over_conditions(search.scenarios, evaluate, seed)


def over_conditions(scenarios: Scenarios, evaluate: Evaluate, seed: int) -> Evaluate:
    """`evaluate`, with each replication averaged over conditions of its own, alike for all points.

    Fixed scenarios would leave an error that no interval shows. This one is between replications.
    """
    if len(scenarios) == 1:
        return evaluate

    def averaged(points: Points, replications: range) -> dict[str, NDArray[np.float64]]:
        tables: dict[str, NDArray[np.float64]] = {}
        for column, number in enumerate(replications):
            drawn = scenarios.draw(points, np.random.default_rng([seed, number]))
            for output, values in evaluate(drawn, range(number, number + 1)).items():
                table = tables.setdefault(output, np.full((len(points), len(replications)), np.nan))
                table[:, column] = values.reshape(len(points), DRAWS).mean(axis=1)
        return tables

    return averaged


def with_forecasts(search: Search, candidates: Sequence[Candidate]) -> tuple[Candidate, ...]:
    """The candidates, with the surrogate's forecasts, and with intervals inside its bounds."""
    points = np.array([candidate.point for candidate in candidates])
    forecasts = {output: search.forecast(points, output) for output in search.surrogate.outputs}
    predicted = [
        {name: Forecast(mean=table[row, 0], sd=table[row, 1]) for name, table in forecasts.items()}
        for row in range(len(points))
    ]
    return tuple(
        _bounded(candidate, search.surrogate.bounds).model_copy(update={"predicted": forecast})
        for candidate, forecast in zip(candidates, predicted, strict=True)
    )


def _bounded(candidate: Candidate, bounds: Mapping[str, Bounds]) -> Candidate:
    """A t interval from few replications can reach values that the output cannot take."""
    simulated = dict(candidate.simulated)
    for output in simulated.keys() & bounds.keys():
        interval = simulated[output]
        low, high = np.clip([interval.low, interval.high], *bounds[output])
        simulated[output] = Interval(mean=interval.mean, low=low, high=high)
    return candidate.model_copy(update={"simulated": simulated})


def reporting(evaluate: Evaluate, progress: Progress | None, budget: int) -> Evaluate:
    """`evaluate`, telling `progress` how much of the budget is spent."""
    done = 0

    def reported(points: Points, replications: range) -> Mapping[str, NDArray[np.float64]]:
        nonlocal done
        if progress:
            progress("Confirming", min(done, budget), budget)
        done += len(points) * len(replications)
        return evaluate(points, replications)

    return reported
