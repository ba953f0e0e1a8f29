"""Check the surrogate's favourites by simulation, and measure the best without flattering it.

The best of many noisy scores looks better than it is. So a race picks the winner, and only then
are the winner and the baseline measured, once, on replications that the race never used.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from active_learning.confirmed import (
    Candidate,
    Confirmation,
    Forecast,
    Interval,
    Verdict,
    verdict,
)
from active_learning.errors import StudyError
from active_learning.race import FEWEST_REPLICATIONS, Race
from active_learning.samples import Evaluate, Samples
from surrogate.objective import Limit, Objective
from surrogate.points import distinct
from surrogate.search import Search
from surrogate.space import Points

if TYPE_CHECKING:
    from surrogate.model import Surrogate

Progress = Callable[[str, int, int], None]

_MEASURING_SHARE = 0.25
_REPLICATIONS_PER_FINALIST = 32
_MOST_FINALISTS = 48


def confirm_best(
    surrogate: Surrogate,
    objective: Objective,
    evaluate: Evaluate,
    *,
    budget: int,
    rng: np.random.Generator,
    baseline: ArrayLike | None = None,
    top: int = 5,
    progress: Progress | None = None,
) -> Confirmation:
    """The `top` best points of the surrogate's space, confirmed with `budget` replications."""
    search = Search(surrogate, objective, surrogate.space)
    return confirm_search(
        search, evaluate, budget=budget, rng=rng, baseline=baseline, top=top, progress=progress
    )


def confirm_search(
    search: Search,
    evaluate: Evaluate,
    *,
    budget: int,
    rng: np.random.Generator,
    baseline: ArrayLike | None = None,
    top: int = 5,
    progress: Progress | None = None,
) -> Confirmation:
    """Run a search and confirm its finalists. A baseline that it allows is one of them."""
    cost = search.simulations_per_replication
    affordable = min(budget // (cost * _REPLICATIONS_PER_FINALIST), _MOST_FINALISTS)
    finalists = search.best(max(top, affordable), rng)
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
    )
    return Confirmation(
        candidates=with_forecasts(search, found.candidates[:top]),
        baseline=found.baseline and with_forecasts(search, [found.baseline])[0],
        gain=found.gain,
        replications=found.replications * cost,
        conditions=search.conditions,
        worst_case=search.worst_case,
    )


def confirm(
    candidates: Points,
    evaluate: Evaluate,
    objective: Objective,
    *,
    budget: int,
    baseline: ArrayLike | None = None,
    limits: Sequence[Limit] = (),
) -> Confirmation:
    """Rank `candidates`, the most promising first, with at most `budget` replications in all.

    Candidates that the budget cannot pay for are left out. It is exceeded only where it would
    not give one candidate and the baseline two replications each.
    """
    today = candidates[:0] if baseline is None else np.atleast_2d(np.asarray(baseline, np.float64))
    measured = 1 + len(today)
    each = max(FEWEST_REPLICATIONS, int(_MEASURING_SHARE * budget) // measured)
    for_race = budget - each * measured
    raced = Samples(distinct(candidates)[: max(1, for_race // FEWEST_REPLICATIONS)], evaluate)
    race = Race(raced, objective, limits)
    if len(raced.points) > 1:
        winner = race.run(for_race)
        if len(today) and not limits:
            winner = _keep_if_equal(raced, winner, today, objective)
        each = _worth_measuring(raced, winner, each)
    else:
        winner, each = 0, max(each, budget // (2 * measured))

    final = Samples(
        distinct(np.vstack([raced.points[winner], today])), evaluate, raced.counts.max()
    )
    final.extend(range(len(final.points)), each)
    if np.isnan(final.mean(0, objective.output).value):
        raise StudyError(
            f"{objective.output} has no value in any replication of the best candidate. "
            "Make the replications longer, or choose another objective."
        )
    others = [
        _runner_up(raced, row, winner, final, limits, tied=not race.is_beaten(row, winner))
        for row in range(len(raced.points))
        if row != winner
    ]
    others.sort(key=lambda candidate: _standing(candidate, objective))
    last = len(final.points) - 1
    gain = final.difference(last, 0, objective.output)
    return Confirmation(
        candidates=(measured_candidate(final, 0, limits), *others),
        replications=raced.spent + final.spent,
        baseline=measured_candidate(final, last, limits) if len(today) else None,
        gain=Interval.around(replace(gain, value=objective.sign * gain.value))
        if len(today)
        else None,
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


def measured_candidate(samples: Samples, row: int, limits: Sequence[Limit] = ()) -> Candidate:
    """A point with the plain intervals of its own replications."""
    simulated = {output: Interval.around(samples.mean(row, output)) for output in samples.outputs}
    return Candidate(
        point=tuple(samples.points[row]),
        simulated=simulated,
        replications=int(samples.counts[row]),
        meets_limits=verdict(simulated, limits),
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
    """The candidates, with what the surrogate predicted for each."""
    points = np.array([candidate.point for candidate in candidates])
    forecasts = {output: search.forecast(points, output) for output in search.surrogate.outputs}
    predicted = [
        {name: Forecast(mean=table[row, 0], sd=table[row, 1]) for name, table in forecasts.items()}
        for row in range(len(points))
    ]
    return tuple(
        candidate.model_copy(update={"predicted": forecast})
        for candidate, forecast in zip(candidates, predicted, strict=True)
    )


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


def _keep_if_equal(raced: Samples, winner: int, today: Points, objective: Objective) -> int:
    """The baseline's row if it equalled the winner in every replication: a change gains nothing."""
    for row in np.flatnonzero((raced.points == today).all(axis=1)).tolist():
        gap = raced.difference(row, winner, objective.output)
        if gap.value == 0 and gap.variance == 0:
            return int(row)
    return winner


def _worth_measuring(raced: Samples, winner: int, affordable: int) -> int:
    """Repeating an oracle that has no noise teaches nothing."""
    noisy = any(np.ptp(raced.values(winner, output)) for output in raced.outputs)
    return affordable if noisy else min(affordable, int(raced.counts[winner]))


def _runner_up(
    raced: Samples, row: int, winner: int, final: Samples, limits: Sequence[Limit], *, tied: bool
) -> Candidate:
    """The winner's measurement plus the paired gap from the race, so that the rows compare."""
    simulated = {}
    for output in final.outputs:
        mean = final.mean(0, output) + raced.difference(row, winner, output)
        # The sum could pass a bound of the output, such as zero; values that were seen cannot.
        seen = np.append(raced.values(row, output), final.values(0, output))
        value = np.clip(mean.value, np.fmin.reduce(seen), np.fmax.reduce(seen))
        simulated[output] = Interval.around(replace(mean, value=float(value)))
    meets_limits = verdict(simulated, limits)
    return Candidate(
        point=tuple(raced.points[row]),
        simulated=simulated,
        replications=int(raced.counts[row]),
        tied=tied and meets_limits != "no",
        meets_limits=meets_limits,
    )


def _standing(candidate: Candidate, objective: Objective) -> tuple[int, float]:
    loss = objective.sign * candidate.simulated[objective.output].mean
    return get_args(Verdict).index(candidate.meets_limits), math.inf if math.isnan(loss) else loss
