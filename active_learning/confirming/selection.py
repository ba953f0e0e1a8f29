"""Choose among given points by simulation, and measure the best without flattering it.

The best of many noisy scores looks better than it is. So a race picks the winner, and only then
are the winner and the baseline measured, once, on replications that the race never used.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from active_learning.confirming.confirmed import Candidate, Confirmation, Interval, Verdict, verdict
from active_learning.confirming.race import FEWEST_REPLICATIONS, Race
from active_learning.confirming.samples import Evaluate, Mean, Samples
from active_learning.errors import StudyError
from surrogate.objective import Limit, Objective
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

_MEASURING_SHARE = 0.25
# Fewer would give a wide t interval, and say little about the other outputs.
_FEWEST_MEASURED = 20
# Repeating an oracle that has no noise teaches nothing.
_MOST_WITHOUT_NOISE = 10


def confirm(
    candidates: Points,
    evaluate: Evaluate,
    objective: Objective,
    *,
    budget: int,
    baseline: ArrayLike | None = None,
    limits: Sequence[Limit] = (),
    tolerance: float = 0.0,
    earlier: Mapping[str, NDArray[np.float64]] | None = None,
) -> Confirmation:
    """Rank `candidates`, the most promising first, with at most `budget` replications in all.

    Candidates that the budget cannot pay for are left out. It is exceeded only where it would
    not give one candidate and the baseline two replications each. A `tolerance`, in the
    objective's units, ends the work once no doubt larger than that is left. `earlier` has each
    output's replications at other points, which show whether it is random.
    """
    today = candidates[:0] if baseline is None else np.atleast_2d(np.asarray(baseline, np.float64))
    measured = 1 + len(today)
    each = max(FEWEST_REPLICATIONS, int(_MEASURING_SHARE * budget) // measured)
    for_race = budget - each * measured
    entrants = distinct(candidates)[: max(1, for_race // FEWEST_REPLICATIONS)]
    raced = Samples(entrants, evaluate, earlier=earlier, yes_or_no=objective.output)
    race = Race(raced, objective, limits, tolerance)
    if len(raced.points) > 1:
        winner = race.run(for_race)
        if len(today) and not limits:
            winner = _keep_if_equal(raced, winner, today, objective)
        each = min(each, _worth_measuring(raced, winner, objective, tolerance))
    else:
        winner, each = 0, max(each, budget // (2 * measured))

    final = raced.afresh(distinct(np.vstack([raced.points[winner], today])))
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
    measured_today, gain = None, None
    if len(today):
        last = len(final.points) - 1
        measured_today = measured_candidate(final, last, limits)
        worse, better = (0, last) if objective.maximise else (last, 0)
        gain = Interval.around(final.difference(worse, better, objective.output))
        others = [_as_measured(other, measured_today, gain) for other in others]
    others.sort(key=lambda candidate: _standing(candidate, objective))
    failed = sum(
        part.failed(row) for part in (raced, final) for row in np.flatnonzero(part.counts).tolist()
    )
    return Confirmation(
        candidates=(measured_candidate(final, 0, limits), *others),
        replications=raced.spent + final.spent - failed,
        failed=failed,
        baseline=measured_today,
        gain=gain,
    )


def measured_candidate(samples: Samples, row: int, limits: Sequence[Limit] = ()) -> Candidate:
    """A point with the plain intervals of its own replications."""
    simulated = {
        output: _interval(samples.mean(row, output), samples, output) for output in samples.outputs
    }
    return Candidate(
        point=tuple(samples.points[row]),
        simulated=simulated,
        replications=int(samples.counts[row]) - samples.failed(row),
        failed=samples.failed(row),
        meets_limits=verdict(simulated, limits),
    )


def _interval(mean: Mean, samples: Samples, output: str) -> Interval:
    """Rare events that go one way cannot take the mean past every value on the other side."""
    interval = Interval.around(mean)
    if bool(mean.rise) == bool(mean.fall) or math.isnan(mean.value):
        return interval
    seen = np.concatenate(samples.seen(output))
    if mean.rise:
        return interval.model_copy(update={"low": max(interval.low, float(seen.min()))})
    return interval.model_copy(update={"high": min(interval.high, float(seen.max()))})


def _keep_if_equal(raced: Samples, winner: int, today: Points, objective: Objective) -> int:
    """The baseline's row if it equalled the winner in every replication: a change gains nothing."""
    for row in np.flatnonzero((raced.points == today).all(axis=1)).tolist():
        if raced.difference(row, winner, objective.output).is_always_zero:
            return int(row)
    return winner


def _worth_measuring(raced: Samples, winner: int, objective: Objective, tolerance: float) -> int:
    """The race sets the number, so that the measurement cannot be stopped at a lucky moment."""
    count = int(raced.counts[winner])
    level = raced.mean(winner, objective.output)
    varies = any(np.ptp(raced.values(winner, output)) for output in raced.outputs)
    if not (varies or level.rise or level.fall):
        return min(count, _MOST_WITHOUT_NOISE)
    return max(_FEWEST_MEASURED, level.replications_for(tolerance))


def _runner_up(
    raced: Samples, row: int, winner: int, final: Samples, limits: Sequence[Limit], *, tied: bool
) -> Candidate:
    """The winner's measurement plus the paired gap from the race, so that the rows compare."""
    simulated = {}
    for output in final.outputs:
        if output not in raced.outputs or any(raced.jumps(row, output)):
            # Pairing gains little among rare events, and a point's own interval keeps its bound.
            known = output in raced.outputs
            own = raced.mean(row, output) if known else Mean.of(np.empty(0))
            simulated[output] = _interval(own, final, output)
            continue
        mean = final.mean(0, output) + raced.difference(row, winner, output)
        # The sum could pass a bound of the output, such as zero; values that were seen cannot.
        seen = np.append(raced.values(row, output), final.values(0, output))
        value = np.clip(mean.value, np.fmin.reduce(seen), np.fmax.reduce(seen))
        simulated[output] = Interval.around(replace(mean, value=float(value)))
    meets_limits = verdict(simulated, limits)
    return Candidate(
        point=tuple(raced.points[row]),
        simulated=simulated,
        replications=int(raced.counts[row]) - raced.failed(row),
        failed=raced.failed(row),
        tied=tied and meets_limits != "no",
        meets_limits=meets_limits,
    )


def _as_measured(finalist: Candidate, baseline: Candidate, gain: Interval) -> Candidate:
    """The baseline keeps its own measurement as a finalist, so that it has one set of figures."""
    if finalist.point != baseline.point:
        return finalist
    is_beaten = gain.low > 0 or baseline.meets_limits == "no"
    return baseline.model_copy(update={"tied": not is_beaten})


def _standing(candidate: Candidate, objective: Objective) -> tuple[int, float]:
    loss = objective.sign * candidate.simulated[objective.output].mean
    return get_args(Verdict).index(candidate.meets_limits), math.inf if math.isnan(loss) else loss
