"""How good a fleet each method returns for the same budget."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from benchmarks.common import report
from benchmarks.surrogate.methods import PEERS, product, winner
from benchmarks.surrogate.trials import Part, Trial, best_known, judge_of

DEFAULT = "default"


def part(name: str, seeds: Sequence[int]) -> Part:
    return Part([partial(_compare, name, seed) for seed in seeds], partial(_summarise, name))


def _compare(name: str, seed: int) -> tuple[dict[str, float], float]:
    """Each method's excess in percent, and the default's confirmation runs in evaluations."""
    trial, judge = Trial(name, seed), judge_of(name)
    confirmation = product(trial)
    ours = winner(confirmation)
    reference = best_known(trial.simulation.region) if name == "utrecht" else ours
    excess = {DEFAULT: 100 * judge.excess(ours, reference, in_full=True)}
    for peer, method in PEERS.items():
        excess[peer] = 100 * judge.excess(winner(method(trial)), reference)
    figures = ", ".join(f"{method} {value:+.2f}%" for method, value in excess.items())
    score = f"{trial.objective.output} {judge.score(ours):.5g}"
    print(f"{name}, seed {seed}: {score}; {figures}", flush=True)
    return excess, confirmation.replications / trial.plan.replications


def _summarise(name: str, results: list[tuple[dict[str, float], float]]) -> bool:
    excess = {method: np.array([row[method] for row, _ in results]) for method in results[0][0]}
    reference = "best-known-20" if name == "utrecht" else "the default's fleet of the same seed"
    print(f"\n{name}: excess over {reference}, in percent")
    print(f"{'':20}{'best':>8}{'median':>8}{'worst':>8}  seeds in which the default wins")
    for method, values in excess.items():
        wins = "" if method == DEFAULT else f"{np.sum(values > excess[DEFAULT])} of {len(values)}"
        print(f"{method:20}{values.min():8.2f}{np.median(values):8.2f}{values.max():8.2f}  {wins}")
    ours = excess.pop(DEFAULT)
    lead = min(np.median(values - ours) for values in excess.values())
    most_runs = max(runs for _, runs in results)
    met = [
        report("median lead over the best peer, in points", lead, at_least=0.01),
        report("most confirmation runs, in evaluations", most_runs, at_most=100),
    ]
    if name == "utrecht":
        met.append(report("median excess, in percent", np.median(ours), at_most=0.5))
        met.append(report("worst excess, in percent", ours.max(), at_most=1.5))
    return all(met)
