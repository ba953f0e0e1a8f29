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
from surrogate.spaces.space import Points

_REPLICATIONS_PER_FINALIST = 32
_MOST_FINALISTS = 48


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
    """Run a search and confirm its finalists. A baseline that it allows is one of them.

    A `frugal` confirmation, which is for searches without limits, spends only what it needs.
    """
    cost = search.simulations_per_replication
    affordable = min(budget // (cost * _REPLICATIONS_PER_FINALIST), _MOST_FINALISTS)
    finalists = search.best(max(top, affordable), rng)
    if frugal:
        finalists = in_contention(search, finalists, at_least=top)
    today = None if baseline is None else search.place(search.space.as_points(baseline))
    if today is not None and search.allows(today)[0]:
        finalists = np.vstack([finalists[:1], today, finalists[1:]])
    found = confirm(
        finalists,
        judged(search, reporting(evaluate, progress, budget)),
        search.objective,
        budget=budget // cost,
        baseline=today,
        limits=search.limits,
        tolerance=negligible(search, finalists[:1]) if frugal else 0.0,
    )
    return Confirmation(
        candidates=with_forecasts(search, found.candidates[:top]),
        baseline=found.baseline and with_forecasts(search, [found.baseline])[0],
        gain=found.gain,
        replications=found.replications * cost,
        conditions=search.conditions,
        worst_case=search.worst_case,
    )


def unconfirmed(search: Search, top: int, rng: np.random.Generator) -> Confirmation:
    """The search's best points with predictions only, for when nothing can be evaluated."""
    meets: Verdict = "unclear" if search.limits else "yes"
    candidates = [
        Candidate(point=tuple(point), simulated={}, replications=0, meets_limits=meets)
        for point in search.best(top, rng)
    ]
    return Confirmation(
        candidates=with_forecasts(search, candidates),
        replications=0,
        conditions=search.conditions,
        worst_case=search.worst_case,
    )


def judged(search: Search, evaluate: Evaluate) -> Evaluate:
    """`evaluate`, with each replication averaged over the search's scenarios."""
    if (cost := search.simulations_per_replication) == 1:
        return evaluate

    def averaged(points: Points, replications: range) -> dict[str, NDArray[np.float64]]:
        results = evaluate(search.scenarios.expand(points), replications)
        shape = (len(points), cost, len(replications))
        return {output: values.reshape(shape).mean(axis=1) for output, values in results.items()}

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
