"""How good a fleet each method returns for the same budget, and how well the loop predicts."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from active_learning.strategies.opening import wander
from benchmarks.common import report, sized
from benchmarks.surrogate.methods import CONFIRMED_FEATURES, LOOP, METHODS, learn
from benchmarks.surrogate.trials import PROBLEMS, Judge, Part, Row, Trial, judge_of
from simulator.arrays import Floats
from surrogate import Surrogate
from surrogate.spaces.moves import Moves
from surrogate.spaces.points import distinct

TIE = 0.1  # in percent: about the standard error of a difference on the judge's calls
_TARGETS = {"utrecht": (0.5, 1.5), "twenty": (0.25, None), "roster": (1.0, 2.5)}  # median, worst
_UNSEEN, _MOST_STEPS = sized(24, 3), 8
_TRUTH_BLOCKS = 5  # With fewer, the truth's own error would pass for the model's.


def part(name: str, seeds: Sequence[int]) -> Part:
    # Optuna's sampler has no way to keep to a budget of hours.
    methods = [m for m in METHODS if m != "tpe" or name not in ("roster", "demo-service")]
    methods = methods if name == "utrecht" else sized(methods, [LOOP])
    jobs = {f"{m} {seed}": partial(_try, name, m, seed) for seed in seeds for m in methods}
    return Part(jobs, partial(_summarise, name))


def _try(name: str, method: str, seed: int) -> Row:
    trial, judge, start = Trial(name, seed), judge_of(name), time.process_time()
    point, model = learn(trial) if method == LOOP else (METHODS[method](trial), None)
    row = {"method": method, "seed": seed, "seconds": time.process_time() - start}
    row |= {"evaluations": trial.evaluations, "point": point.tolist(), "score": judge.score(point)}
    row["sign"] = trial.objective.sign
    row["best_known"] = None if judge.best_known is None else judge.score(judge.best_known)
    if model and trial.space.kinds > 1:
        row |= _near_the_answer(trial, judge, model, point)
    print(
        f"{name}, seed {seed}, {method}: {row['score']:.5g} in {row['seconds']:.0f} s", flush=True
    )
    return row


def _near_the_answer(trial: Trial, judge: Judge, model: Surrogate, answer: Floats) -> Row:
    """Unseen rosters a few random steps off. Their truth is the answer's, plus a difference."""
    rng, moves = trial.rng("unseen"), Moves(trial.space)
    near = [wander(moves, answer, rng.integers(_MOST_STEPS) + 1, rng) for _ in range(_UNSEEN)]
    unseen = distinct(np.array(near), model.observations.points)
    level = judge.score(answer) - judge.score(answer, _TRUTH_BLOCKS)
    truth = level + np.array([judge.score(point, _TRUTH_BLOCKS) for point in unseen])
    mean, _, low, high = model.predict(unseen, trial.objective.output)
    return {
        "rrse": float(np.sqrt(np.mean((mean - truth) ** 2)) / truth.std()),
        "coverage": float(np.mean((low <= truth) & (truth <= high))),
    }


def _summarise(name: str, rows: list[Row]) -> bool:
    sign = rows[0]["sign"]
    reference = rows[0]["best_known"] or sign * min(sign * row["score"] for row in rows)
    excess: dict[str, dict[int, float]] = {}
    for row in rows:
        percent = 100 * sign * (row["score"] / reference - 1) + 0.0
        excess.setdefault(row["method"], {})[row["seed"]] = percent
    print(
        f"Excess over {PROBLEMS[name].best_known or 'the best of all'} ({reference:.5g}), percent"
    )
    print(f"{'':20}{'seeds':>6}{'median':>8}{'worst':>8}{'evaluations':>13}{'CPU seconds':>13}")
    for method, by_seed in excess.items():
        values, own = list(by_seed.values()), [row for row in rows if row["method"] == method]
        effort = np.median([[row["evaluations"], row["seconds"]] for row in own], axis=0)
        figures = f"{np.median(values):8.2f}{max(values):8.2f}{effort[0]:13.0f}{effort[1]:13.1f}"
        print(f"{method:20}{len(values):6}{figures}")
    ours, met = excess.get(LOOP, {}), []
    if ours and name in _TARGETS:
        median, worst = _TARGETS[name]
        met.append(report("median excess", np.median(list(ours.values())), at_most=median))
        met.append(report("worst excess", max(ours.values()), at_most=worst))
    theirs = excess.get(CONFIRMED_FEATURES, {})
    if leads := [theirs[seed] - ours[seed] for seed in ours.keys() & theirs]:
        least = TIE if PROBLEMS[name].features_are_weak else -TIE
        met.append(report("median lead over confirmed features", np.median(leads), at_least=least))
    if checks := [(row["rrse"], row["coverage"]) for row in rows if "rrse" in row]:
        rrse, coverage = np.array(checks).T
        met.append(report("median RRSE near the answer", np.median(rrse), at_most=0.25))
        report("worst RRSE near the answer", rrse.max())
        met.append(report("pooled coverage", coverage.mean(), at_least=0.9, at_most=0.98))
    return all(met)
