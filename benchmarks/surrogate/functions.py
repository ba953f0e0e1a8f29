"""The loop without features against BoTorch's qLogNEI loop, on standard functions."""

import time
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from botorch import test_functions
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood

from active_learning import Learner, LearningSettings
from benchmarks.common import report, sized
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
        f"{name} {noise} {seed}": partial(_compare, name, noise, seed)
        for seed in seeds
        for name in sized(FUNCTIONS, ["branin-2"])
        for noise in sized(_NOISE, ["noisy"])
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


def ours(problem: Problem, initial: int, budget: int) -> tuple[Floats, Floats]:
    """The evaluated point with the best predicted value, and the initial design."""
    settings = LearningSettings(initial=initial, batch=_BATCH, budget=budget)
    with Learner(problem.space, Objective("y"), settings, seed=problem.seed) as learner:
        done = 0
        while len(batch := learner.ask()):
            learner.tell(batch, {"y": problem.observe(batch, done)})
            done += len(batch)
        best, _ = best_observed(learner.surrogate, Objective("y"))
        return best, learner.observations.points[:initial]


def botorch(problem: Problem, points: Floats, budget: int) -> Floats:
    """As in its tutorial on closed-loop batch optimisation."""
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
            qLogNoisyExpectedImprovement(model, x),
            bounds,
            q=min(_BATCH, budget - len(points)),
            num_restarts=10,
            raw_samples=512,
            options={"batch_limit": 5, "maxiter": 200},
        )
        values = np.append(values, problem.observe(batch.numpy(), len(points)))
        points = np.vstack([points, batch.numpy()])


def _compare(name: str, noise: str, seed: int) -> Row:
    function, budget = FUNCTIONS[name]
    problem, initial = (
        Problem(function, _NOISE[noise], seed),
        max(10, 5 * round(function.dim / 2.5)),
    )
    budget = sized(budget, initial + 1)
    start = time.process_time()
    best, design = ours(problem, initial, budget)
    middle = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        theirs = botorch(problem, design, budget)
    return {
        "function": name,
        "noise": noise,
        "regret": [problem.regret(best), problem.regret(theirs)],
        "seconds": [middle - start, time.process_time() - middle],
    }


def _summarise(rows: list[Row]) -> bool:
    print(f"{'median':20}{'regret':>10}{'BoTorch':>10}{'seconds':>10}{'BoTorch':>10}{'seeds':>7}")
    wins = dict.fromkeys(_NOISE, 0)
    for name, noise in dict.fromkeys((row["function"], row["noise"]) for row in rows):
        own = [row for row in rows if (row["function"], row["noise"]) == (name, noise)]
        medians = np.median([row["regret"] + row["seconds"] for row in own], axis=0)
        print(f"{name:13}{noise:7}{''.join(f'{value:10.3g}' for value in medians)}{len(own):7}")
        wins[noise] += bool(medians[0] <= medians[1])
    met = [report(f"{noise}: no worse on", count, at_least=3) for noise, count in wins.items()]
    seconds = np.sum([row["seconds"] for row in rows], axis=0)
    return report("CPU time over BoTorch's", seconds[0] / seconds[1], at_most=1) and all(met)
