"""What local search on the simulator spends to match the product's fleet."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from benchmarks.common import report, sized
from benchmarks.surrogate.methods import learn, walk
from benchmarks.surrogate.quality import TIE
from benchmarks.surrogate.trials import Part, Row, Trial, judge_of
from simulator.arrays import Floats

# Local search is cut short past its target, so a ratio may be a lower bound.
_MOST_BUDGETS = sized(10.1, 1)
_MOST_TIME_WHEN_LONG = 3.3
# It is judged in full only if it comes this close, as a share, on so many blocks of calls.
_CLOSE = {1: 0.02, 5: 0.01, None: TIE / 100}
_NEAR = 0.01  # to the best known fleet


def part(name: str, seeds: Sequence[int], long: bool = False) -> Part:
    """`long` evaluations have 1.5 million calls."""
    jobs = {str(seed): partial(_race, name, seed, long) for seed in seeds}
    return Part(jobs, partial(_summarise, long))


def _race(name: str, seed: int, long: bool) -> Row:
    """Local search is stopped the moment its best fleet is good enough, which it cannot know."""
    trial, judge = Trial(name, seed, {"simulation.days": 800} if long else {}), judge_of(name)
    start, budget = time.process_time(), trial.plan.settings.budget
    ours, _ = learn(trial)
    row = {"budget": budget, "ours": [trial.evaluations, time.process_time() - start]}
    most_seconds = _MOST_TIME_WHEN_LONG * row["ours"][1] if long else np.inf

    def matches(point: Floats, goal: Floats, slack: float = 0.0) -> bool:
        sign = trial.objective.sign
        return all(
            sign * (judge.score(point, n) / judge.score(goal, n) - 1) <= share + slack
            for n, share in _CLOSE.items()
        )

    assert judge.best_known is not None
    steps, least, best = walk(trial), np.inf, ours
    seconds, count, matched, to_come_near = 0.0, 0, False, None
    while not matched and count < _MOST_BUDGETS * budget and seconds < most_seconds:
        start = time.process_time()
        point, loss = next(steps)
        seconds += time.process_time() - start
        count += 1
        if loss < least:
            least, best, matched = loss, point, matches(point, ours)
            if not to_come_near and matches(point, judge.best_known, _NEAR):
                to_come_near = count
    behind = 100 * trial.objective.sign * (judge.score(best) / judge.score(ours) - 1)
    row |= {"theirs": [count, seconds], "to_come_near": to_come_near or count}
    return row | {"matched": bool(matched), "behind": behind}


def _summarise(long: bool, rows: list[Row]) -> bool:
    ours, theirs = (np.array([row[side] for row in rows]).T for side in ("ours", "theirs"))
    print(f"Local search matched the loop in {sum(row['matched'] for row in rows)} of these seeds.")
    report("It ended behind by, percent", np.median([row["behind"] for row in rows]))
    near = np.median([row["to_come_near"] for row in rows])
    report(f"Its evaluations to come within {_NEAR:.0%} of the best known, or to the cut", near)
    print("Its effort over the loop's, in the median; a seed cut short counts as matched:")
    report("evaluations with confirmation", np.median(theirs[0] / ours[0]))
    ratio = np.median(theirs[0]) / rows[0]["budget"]
    met = [report("CPU time", np.median(theirs[1] / ours[1]), at_least=3 if long else None)]
    return all([*met, report("evaluations", ratio, at_least=None if long else 10)])
