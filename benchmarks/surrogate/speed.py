"""The cost of a prediction beside an evaluation, and the memory of a large fit."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.common import best_times, report
from benchmarks.surrogate.trials import Part, Trial
from surrogate import Observations, Surrogate, fit
from surrogate.spaces.designs import random_design

_BULK = 10_000
_CALLS = 150_000
_REGIONS = ("utrecht", "demo-city", "demo-metro")


def part(seeds: object) -> Part:
    return Part([*(partial(_time, name) for name in _REGIONS), _large_fit_apart], _summarise)


def _fitted(trial: Trial, size: int) -> Surrogate:
    plan = trial.plan
    points = random_design(plan.space, size, trial.rng("design"))
    values = trial.values(points, range(plan.replications), plan.seed)
    observations = Observations(points, values, np.zeros(size))
    return fit(plan.space, observations, features=plan.features, bounds=plan.bounds)


def _time(name: str) -> tuple[float, float]:
    """Seconds for a prediction, and for an evaluation whose calls are already drawn."""
    brief = Trial(name, 1, {"simulation.days": 7})
    days = _CALLS / brief.plan.replications / brief.simulation.region.calls_per_hour / 24
    trial, model = Trial(name, 1, {"simulation.days": days}), _fitted(brief, 100)
    points, row = random_design(trial.space, _BULK, trial.rng("bulk")), count()
    jobs = {
        "predict": lambda: model.predict(points, trial.objective.output),
        "evaluate": lambda: trial.means(points[[next(row) for _ in range(5)]]),
    }
    seconds = best_times(jobs)
    return seconds["predict"] / _BULK, seconds["evaluate"] / 5


def _large_fit() -> tuple[float, float]:
    """Seconds, simulation included, and the process's peak memory in GB."""
    start = time.perf_counter()
    trial = Trial("utrecht", 1, {"simulation.replications": 2, "simulation.days": 20})
    model = _fitted(trial, 2000)
    model.predict(model.observations.points, trial.objective.output)
    # getrusage would count the memory of the process that started this one.
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return time.perf_counter() - start, int(kilobytes) * 1024 / 1e9


def _large_fit_apart() -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_large_fit).result()


def _summarise(results: list[tuple[float, float]]) -> bool:
    print()
    met = []
    for name, (prediction, evaluation) in zip(_REGIONS, results, strict=False):
        print(
            f"{name}: {prediction * 1e6:.0f} µs to predict, {evaluation * 1e3:.0f} ms to evaluate"
        )
        met.append(
            report("  predictions for one evaluation", evaluation / prediction, at_least=500)
        )
    seconds, memory = results[-1]
    report("seconds to simulate, fit and predict 2,000 fleets", seconds)
    return report("peak memory of that, in GB", memory, at_most=2) and all(met)
