"""The cost of a prediction beside an evaluation, and the memory of a large fit."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.common import TINY, best_times, report, sized
from benchmarks.surrogate.trials import Part, Row, Trial
from surrogate import Observations, Surrogate, fit
from surrogate.spaces.designs import random_design

_BULK = sized(10_000, 50)
_CALLS = 150_000
_REGIONS = sized(("utrecht", "demo-city", "demo-metro"), ("utrecht",))


def part(seeds: object) -> Part:
    return Part(
        {name: partial(_time, name) for name in _REGIONS} | {"large": _large_fit_apart}, _summarise
    )


def _fitted(trial: Trial, size: int) -> Surrogate:
    plan = trial.plan
    points = random_design(plan.space, size, trial.rng("design"))
    values = trial.values(points, range(plan.replications), plan.seed)
    observations = Observations(points, values, np.zeros(size))
    return fit(plan.space, observations, features=plan.features, bounds=plan.bounds)


def _time(name: str) -> Row:
    """Seconds for a prediction, and for an evaluation whose calls are already drawn."""
    brief = Trial(name, 1, {"simulation.days": 7})
    days = _CALLS / brief.plan.replications / brief.simulation.region.calls_per_hour / 24
    trial, model = Trial(name, 1, {"simulation.days": days}), _fitted(brief, sized(100, 8))
    points, row = random_design(trial.space, 3 * _BULK, trial.rng("bulk")), count()
    unseen = iter(np.array_split(points, 3))  # The features remember fleets that they have met.
    jobs = {
        "predict": lambda: model.predict(next(unseen), trial.objective.output),
        "evaluate": lambda: trial.means(points[[next(row) for _ in range(5)]]),
    }
    seconds = best_times(jobs)
    return {
        "name": name,
        "predict": seconds["predict"] / _BULK,
        "evaluate": seconds["evaluate"] / 5,
    }


def _large_fit() -> Row:
    """Seconds, simulation included, and the process's peak memory in GB."""
    start = time.perf_counter()
    trial = Trial("utrecht", 1, {"simulation.replications": 2, "simulation.days": 20})
    model = _fitted(trial, sized(2000, 8))
    model.predict(model.observations.points, trial.objective.output)
    # getrusage would count the memory of the process that started this one.
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return {"seconds": time.perf_counter() - start, "memory": int(kilobytes) * 1024 / 1e9}


def _large_fit_apart() -> Row:
    if TINY:
        return _large_fit()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_large_fit).result()


def _summarise(rows: list[Row]) -> bool:
    met = []
    for row in rows:
        if "memory" in row:
            report("seconds to simulate, fit and predict 2,000 fleets", row["seconds"])
            met.append(report("peak memory of that, in GB", row["memory"], at_most=2))
            continue
        name, prediction, evaluation = row["name"], row["predict"], row["evaluate"]
        print(
            f"{name}: {prediction * 1e6:.0f} µs to predict, {evaluation * 1e3:.0f} ms to evaluate"
        )
        met.append(
            report("  predictions for one evaluation", evaluation / prediction, at_least=500)
        )
    return all(met)
