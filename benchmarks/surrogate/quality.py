"""How good a fleet each method returns for the same budget."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.common import report
from benchmarks.surrogate import effort
from benchmarks.surrogate.methods import PEERS, winner
from benchmarks.surrogate.trials import Part, Trial, best_known, judge_of

DEFAULT = "default"


class Outcome(NamedTuple):
    excess: dict[str, float]
    """Of each method, in percent."""
    found_at: dict[str, float]
    """The evaluation at which each method first tried the default's fleet; infinite if never."""
    budget: int
    ours: effort.Effort
    to_match: effort.Effort | None


def part(name: str, seeds: Sequence[int]) -> Part:
    return Part([partial(_compare, name, seed) for seed in seeds], partial(_summarise, name))


def _compare(name: str, seed: int) -> Outcome:
    trial, judge = Trial(name, seed), judge_of(name)
    fleet, ours = effort.timed_product(trial)
    found_at = {DEFAULT: trial.first_try(fleet)}
    reference = best_known(trial.simulation.region) if name == "utrecht" else fleet
    excess = {DEFAULT: 100 * judge.excess(fleet, reference, in_full=True)}
    to_match = effort.to_match(trial, fleet) if name == "utrecht" else None
    for peer, method in PEERS.items():
        trial.tried.clear()
        excess[peer] = 100 * judge.excess(winner(method(trial)), reference)
        found_at[peer] = trial.first_try(fleet)
    print(
        f"{name}, seed {seed}: {trial.objective.output} {judge.score(fleet):.5g};",
        ", ".join(f"{method} {value:+.2f}%" for method, value in excess.items()) + ";",
        effort.describe(ours, to_match) if to_match else f"the default took {ours.seconds:.1f} s",
        flush=True,
    )
    return Outcome(excess, found_at, trial.plan.settings.budget, ours, to_match)


def _summarise(name: str, results: list[Outcome]) -> bool:
    excess = {
        method: np.array([row.excess[method] for row in results]) for method in results[0].excess
    }
    reference = "best-known-20" if name == "utrecht" else "the default's fleet of the same seed"
    print(f"\n{name}: excess over {reference}, in percent; the seeds in which the default wins,")
    print("ties and loses; and the median evaluation that first tried the default's fleet")
    print(f"{'':20}{'median':>8}{'mean':>8}{'worst':>8}{'seeds':>10}{'tried':>8}")
    for method, values in excess.items():
        signs = np.sign(values - excess[DEFAULT])
        record = "-".join(str(np.sum(signs == sign)) for sign in (1, 0, -1))
        figures = "".join(f"{measure(values):8.2f}" for measure in (np.median, np.mean, np.max))
        tried = np.median([row.found_at[method] for row in results])
        print(f"{method:20}{figures}{record:>10}{tried:8g}")
    ours, budget = excess.pop(DEFAULT), results[0].budget
    lead = min(np.mean(values - ours) for values in excess.values())
    confirming = max(row.ours.evaluations for row in results) - budget
    met = [
        report("mean lead over the best peer, in points", lead, at_least=0.01),
        report("most confirmation runs, in evaluations", confirming, at_most=budget),
    ]
    if pairs := [(row.ours, row.to_match) for row in results if row.to_match]:
        met.append(report("median excess, in percent", np.median(ours), at_most=0.5))
        met.append(report("worst excess, in percent", ours.max(), at_most=1.5))
        met.append(effort.summarise(pairs, budget))
    return all(met)
