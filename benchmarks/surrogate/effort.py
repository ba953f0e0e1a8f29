"""What local search on the simulator spends to match the product's fleet on Utrecht."""

import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.common import report
from benchmarks.surrogate.methods import product, walk, winner
from benchmarks.surrogate.trials import Part, Trial, best_known, judge_of
from simulator.arrays import Floats

_TIE = 0.001  # About the standard error of a difference on the judge's calls.
# Local search is cut short past its target, so a ratio may be a lower bound.
_MOST_EVALUATIONS = 1200
_MOST_TIME_WHEN_LONG = 3.3


class Effort(NamedTuple):
    seconds: float
    evaluations: float
    """With confirmation."""
    matched: bool = True


def timed_product(trial: Trial) -> tuple[Floats, Effort]:
    start = time.perf_counter()
    fleet = winner(product(trial))
    seconds = time.perf_counter() - start
    return fleet, Effort(seconds, trial.replications_run / trial.plan.replications)


def to_match(trial: Trial, fleet: Floats, most_seconds: float = np.inf) -> Effort:
    """Local search is stopped the moment its best fleet is good enough, which it cannot know."""
    judge, reference = judge_of("utrecht"), best_known(trial.simulation.region)
    goal = judge.excess(fleet, reference, in_full=True) + _TIE
    steps, least = walk(trial), np.inf
    seconds, count, matched = 0.0, 0, False
    while not matched and count < _MOST_EVALUATIONS and seconds < most_seconds:
        start = time.perf_counter()
        point, loss = next(steps)
        seconds += time.perf_counter() - start
        count += 1
        if loss < least:
            least, matched = loss, judge.excess(point, reference) <= goal
    return Effort(seconds, count, matched)


def describe(ours: Effort, theirs: Effort) -> str:
    return (
        f"the default took {ours.seconds:.1f} s and {ours.evaluations:.0f} evaluations with "
        "confirmation; local search "
        f"{'matched it' if theirs.matched else 'had not matched it'} after {theirs.evaluations} "
        f"evaluations and {theirs.seconds:.1f} s"
    )


def summarise(pairs: Sequence[tuple[Effort, Effort]], budget: int) -> bool:
    ours, theirs = _sides(pairs)
    report("wall time", np.median(theirs.seconds / ours.seconds))
    report("evaluations with confirmation", np.median(theirs.evaluations / ours.evaluations))
    return report("evaluations", np.median(theirs.evaluations) / budget, at_least=10)


def long_part(seeds: Sequence[int]) -> Part:
    """Evaluations of 1.5 million calls."""
    return Part([partial(_long_race, seed) for seed in seeds], _summarise_long)


def _long_race(seed: int) -> tuple[Effort, Effort]:
    trial = Trial("utrecht", seed, {"simulation.days": 800})
    fleet, ours = timed_product(trial)
    theirs = to_match(trial, fleet, _MOST_TIME_WHEN_LONG * ours.seconds)
    print(f"long evaluations, seed {seed}: {describe(ours, theirs)}", flush=True)
    return ours, theirs


def _summarise_long(pairs: list[tuple[Effort, Effort]]) -> bool:
    print("\nWith evaluations of 1.5 million calls:", end="")
    ours, theirs = _sides(pairs)
    report("evaluations with confirmation", np.median(theirs.evaluations / ours.evaluations))
    return report("wall time", np.median(theirs.seconds / ours.seconds), at_least=3)


def _sides(pairs: Sequence[tuple[Effort, Effort]]) -> tuple[Effort, Effort]:
    """The default's efforts and local search's, as arrays by seed, under a printed heading."""
    ours, theirs = (Effort(*side) for side in np.array(pairs, float).transpose(1, 2, 0))
    print(
        f"\nLocal search matched the default in {np.sum(theirs.matched):g} of {len(pairs)} seeds."
    )
    print("Its effort over the default's, in the median; a seed cut short counts as matched:")
    return ours, theirs
