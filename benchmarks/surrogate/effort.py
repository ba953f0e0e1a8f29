"""What local search on the simulator spends to match the product's fleet on Utrecht."""

import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.common import report
from benchmarks.surrogate.methods import product, walk, winner
from benchmarks.surrogate.trials import Part, Trial, best_known, judge_of

_TIE = 0.001  # About the standard error of a difference on the judge's calls.
# Local search is cut short well past its target, so a ratio may be a lower bound.
_MOST_EVALUATIONS = 1500
_MOST_TIME_WHEN_LONG = 3.5


class Effort(NamedTuple):
    seconds: float
    evaluations: float
    """The product's, with confirmation."""
    walk_seconds: float
    walk_evaluations: int
    matched: bool


def part(seeds: Sequence[int], *, long: bool) -> Part:
    """With `long`, an evaluation is 1.5 million calls, and only the first seed is run."""
    jobs = [partial(_race, seed, long) for seed in (seeds[:1] if long else seeds)]
    return Part(jobs, partial(_summarise, long))


def _race(seed: int, long: bool) -> Effort:
    new_trial = partial(Trial, "utrecht", seed, {"simulation.days": 800} if long else {})
    trial, judge = new_trial(), judge_of("utrecht")
    start = time.perf_counter()
    ours = winner(product(trial))
    seconds = time.perf_counter() - start
    reference = best_known(trial.simulation.region)
    goal = judge.excess(ours, reference, in_full=True) + _TIE
    evaluations = trial.replications_run / trial.plan.replications

    # Local search is stopped the moment that its best fleet is good enough, which it cannot know.
    steps, least = walk(new_trial()), np.inf
    walk_seconds, count, matched = 0.0, 0, False
    most_seconds = _MOST_TIME_WHEN_LONG * seconds if long else np.inf
    while not matched and count < _MOST_EVALUATIONS and walk_seconds < most_seconds:
        start = time.perf_counter()
        point, loss = next(steps)
        walk_seconds += time.perf_counter() - start
        count += 1
        if loss < least:
            least, matched = loss, judge.excess(point, reference) <= goal
    print(
        f"{_label(long)}, seed {seed}: the default took {seconds:.1f} s; local search "
        f"{'matched it' if matched else 'had not matched it'} after {count} evaluations and "
        f"{walk_seconds:.1f} s",
        flush=True,
    )
    return Effort(seconds, evaluations, walk_seconds, count, matched)


def _label(long: bool) -> str:
    return f"evaluations of {'1.5 million' if long else '150,000'} calls"


def _summarise(long: bool, results: list[Effort]) -> bool:
    seconds, evaluations, walk_seconds, count, matched = np.array(results, float).T
    print(f"\nLocal search over the default, with {_label(long)} (medians)")
    if not matched.all():
        print(f"Local search was cut short in {np.sum(matched == 0)} of {len(matched)} seeds.")
    time_ratio = np.median(walk_seconds / seconds)
    if long:
        return report("wall time", time_ratio, at_least=3)
    report("wall time", time_ratio)
    report("evaluations, counting the default's confirmation", np.median(count / evaluations))
    return report("evaluations", np.median(count) / 100, at_least=10)
