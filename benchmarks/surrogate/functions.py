"""The loop without features against BoTorch's qLogNEI loop, on standard functions."""

import time
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import torch
from botorch import test_functions
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.mlls import ExactMarginalLogLikelihood

from active_learning import Learner, LearningSettings
from benchmarks.common import report, sized
from benchmarks.surrogate.methods import LOOP
from benchmarks.surrogate.trials import Part, Row
from simulator.arrays import Floats
from surrogate import Objective, Space
from surrogate.search.best_points import best_observed

# Each with its budget of evaluations. Ackley's box is off centre, so that its middle is no help.
FUNCTIONS = {
    "branin-2": (test_functions.Branin(), 30),
    "ackley-4": (test_functions.Ackley(4, bounds=[(-5.0, 10.0)] * 4), 50),
    "hartmann-6": (test_functions.Hartmann(6), 60),
    "levy-10": (test_functions.Levy(10), 60),
}
_NOISE = {"exact": 0.0, "noisy": 0.1}  # in sds of the function over its box
_BATCH = 5


def part(seeds: Sequence[int]) -> Part:
    jobs = {
        f"{method} {name} {noise} {seed}": partial(_try, method, name, noise, seed)
        for seed in seeds
        for name in sized(FUNCTIONS, ["branin-2"])
        for noise in sized(_NOISE, ["noisy"])
        for method in _LOOPS
    }
    return Part(jobs, _summarise)


class Problem:
    """Both loops get the same first points, and the same noise on their nth evaluation."""

    def __init__(self, function: test_functions.SyntheticTestFunction, noise: float, seed: int):
        self.function, self.seed = function, seed
        ends = function.bounds.T.tolist()
        self.space = Space(parameters={f"x{n}": pair for n, pair in enumerate(ends)})
        self._sd = noise * self.true(self.space.sample(2000, np.random.default_rng(0))).std()

    def true(self, points: Floats) -> Floats:
        return self.function(torch.tensor(points)).numpy()

    def observe(self, points: Floats, earlier: int) -> Floats:
        errors = np.random.default_rng(self.seed).standard_normal(earlier + len(points))
        return self.true(points) + self._sd * errors[earlier:]

    def regret(self, point: Floats) -> float:
        return float(self.true(point[None])[0] - self.function.optimal_value)


def _learner(problem: Problem, initial: int, budget: int) -> Learner:
    settings = LearningSettings(initial=initial, batch=_BATCH, budget=budget)
    return Learner(problem.space, Objective("y"), settings, seed=problem.seed)


def ours(problem: Problem, initial: int, budget: int) -> Floats:
    """The evaluated point with the best predicted value."""
    with _learner(problem, initial, budget) as learner:
        done = 0
        while len(batch := learner.ask()):
            learner.tell(batch, {"y": problem.observe(batch, done)})
            done += len(batch)
        return best_observed(learner.surrogate, Objective("y"))[0]


def botorch(problem: Problem, initial: int, budget: int) -> Floats:
    """As in its tutorial on closed-loop batch optimisation, but all restarts at once, for speed."""
    with _learner(problem, initial, budget) as learner:
        points = learner.ask()
    torch.manual_seed(problem.seed)
    torch.set_num_threads(1)
    bounds, values = problem.function.bounds, problem.observe(points, 0)
    while True:
        x, y = torch.tensor(points), -torch.tensor(values)[:, None]
        model = SingleTaskGP(x, y, input_transform=Normalize(x.shape[1], bounds=bounds))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if len(points) >= budget:
            return points[int(model.posterior(x).mean.argmax())]
        batch, _ = optimize_acqf(
            qLogNoisyExpectedImprovement(model, x, SobolQMCNormalSampler(torch.Size([256]))),
            bounds,
            q=min(_BATCH, budget - len(points)),
            num_restarts=10,
            raw_samples=512,
            options={"maxiter": 200},
        )
        values = np.append(values, problem.observe(batch.numpy(), len(points)))
        points = np.vstack([points, batch.numpy()])


_LOOPS = {LOOP: ours, "botorch": botorch}


def _try(method: str, name: str, noise: str, seed: int) -> Row:
    function, budget = FUNCTIONS[name]
    problem, initial = (
        Problem(function, _NOISE[noise], seed),
        max(10, 5 * round(function.dim / 2.5)),
    )
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        best = _LOOPS[method](problem, initial, sized(budget, initial + 1))
    row = {"regret": problem.regret(best), "seconds": time.process_time() - start}
    return row | {"method": method, "function": name, "noise": noise, "seed": seed}


def _summarise(rows: list[Row]) -> bool:
    table = pd.DataFrame(rows).pivot(index=["noise", "function", "seed"], columns="method").dropna()
    by_case = table.groupby(["noise", "function"], sort=False)
    medians = by_case.median()
    print("Medians", medians.assign(seeds=by_case.size()).to_string(float_format="%.3g"), sep="\n")
    if set(medians["regret"]) != set(_LOOPS):
        return False
    wins = (medians["regret", LOOP] <= medians["regret", "botorch"]).groupby("noise").sum()
    met = [report(f"{noise}: no worse on", count, at_least=3) for noise, count in wins.items()]
    slowest = (medians["seconds", LOOP] / medians["seconds", "botorch"]).max()
    return report("CPU time over BoTorch's, at most", slowest, at_most=1) and all(met)
