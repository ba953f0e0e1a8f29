"""How evaluation scales over Ray's workers, and an estimate of where a study stops scaling.

python -m benchmarks.scaling
"""

import itertools
import math
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from active_learning import Executor, RayExecutor, ThreadExecutor
from active_learning.evaluator import Evaluator, next_chunks
from active_learning.storage import database
from active_learning.storage.store import Store
from benchmarks.common import best_times, reference_data, report, sized
from studies.definition.setups import Setup, read_study, set_up
from studies.running.launch import open_learner

EVALUATIONS = sized(30, 5)
SHORTEST_SECONDS = sized(0.05, 0.005)
CORES = (16, 64, 256, 1000)


class Batches:
    """A job that evaluates the same new fleets on any executor, and stores them, batch by batch."""

    def __init__(self, setup: Setup, executor: Executor, folder: Path, size: int) -> None:
        assert setup.oracle is not None
        self.plan, self.size, self.rng = setup.plan, size, np.random.default_rng(0)
        store = Store(database.open_for_writing(Path(tempfile.mkdtemp(dir=folder), "store")))
        self.evaluator = Evaluator(self.plan.attempts(setup.oracle), executor, store)
        self.simulating: list[float] = []
        for _ in range(2):  # compiles, imports and draws the calls
            self._one_batch(5)

    def __call__(self) -> None:
        batches = range(EVALUATIONS // self.size)
        self.simulating.append(sum(self._one_batch(self.size) for _ in batches))

    def _one_batch(self, size: int) -> float:
        points = [tuple(point) for point in self.plan.space.sample(size, self.rng).tolist()]
        chunks = self.evaluator.work(points, range(self.plan.replications), self.plan.seed)
        return sum(outcome.seconds for outcomes in chunks for outcome in outcomes)


def slowdown(setup: Setup, executor: Executor, folder: Path, size: int) -> float:
    """The time on Ray over the time in this process, taken in turns."""
    executors = {"serial": ThreadExecutor(1), "Ray": executor}
    jobs = {name: Batches(setup, each, folder, size) for name, each in executors.items()}
    seconds = best_times(dict(jobs))
    for name, job in jobs.items():
        wall, own = (1000 * taken / EVALUATIONS for taken in (seconds[name], min(job.simulating)))
        print(f"  batches of {size}, {name}: {wall:.1f} ms, and {own:.1f} ms inside the simulator")
    return seconds["Ray"] / seconds["serial"]


def seconds_a_task(executor: Executor) -> float:
    """To send a task out and take its result, when it has nothing to compute."""
    return best_times({"tasks": partial(executor.map, abs, range(500))})["tasks"] / 500


def model_seconds_a_round(setup: Setup, folder: Path) -> float:
    """Fitting and proposing, which the driver does alone."""
    assert setup.oracle is not None
    simulating: list[float] = []

    class Timed:
        def evaluate(self, *arguments):
            start = time.perf_counter()
            outputs = setup.oracle.evaluate(*arguments)
            simulating.append(time.perf_counter() - start)
            return outputs

    plan = setup.plan
    with open_learner(folder, setup) as learner:
        history = learner.run(Timed()).history
    later = simulating[plan.settings.initial * plan.replications :]
    return (history[-1].seconds - history[0].seconds - sum(later)) / (len(history) - 1)


def estimated_speed_up(
    cores: int, batch: int, evaluation: float, task: float, model: float
) -> float:
    """Of one round, with ten replications an evaluation. The driver sends tasks one by one."""
    jobs, each = 10 * batch, evaluation / 10
    tasks = 0
    left = jobs
    while left:
        sizes = next_chunks(left, cores, each)
        tasks, left = tasks + len(sizes), left - sum(sizes)
    working = max(math.ceil(jobs / cores) * each, tasks * task)
    return (model + batch * evaluation) / (model + working)


def main() -> None:
    path = reference_data() / "studies" / "utrecht.toml"
    tiny = {"learning.initial": 2, "learning.budget": 3, "simulation.days": 7}
    setup = set_up(read_study(path, sized({}, tiny)), path)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        probe = Batches(setup, ThreadExecutor(1), folder, EVALUATIONS)
        probe()
        taken = probe.simulating[0] / EVALUATIONS
        days = math.ceil(setup.study.simulation.days * 1.1 * SHORTEST_SECONDS / taken)
        timed = set_up(read_study(path, {"simulation.days": days}), path)
        print(f"An evaluation is 10 replications of {days} days on Utrecht.")
        ratios = {}
        for workers in sized((1, 2), (2,)):
            print(f"{workers} worker(s), an evaluation:")
            with RayExecutor(workers) as executor:
                for size in (5, EVALUATIONS):
                    ratios[workers, size] = slowdown(timed, executor, folder, size)
                if workers == 2:
                    task = seconds_a_task(executor)
        model = model_seconds_a_round(setup, folder)

    met = []
    for size in (5, EVALUATIONS):
        one, two = ratios[sized(1, 2), size], ratios[2, size]
        met.append(report(f"Batches of {size}: two workers against one", one / two, at_least=1.7))
        met.append(report(f"Batches of {size}: Ray's overhead, %", 100 * (one - 1), at_most=10))
    report("Milliseconds a task", 1000 * task)
    report("Seconds a round to fit and propose", model)
    print(f"Estimated speed-up of a round on {CORES} cores:")
    for evaluation, batch in itertools.product((0.05, 10, 600), (5, 100)):
        # Proposing grows with the batch; charging all of the round's cost that way is cautious.
        serial = model * batch / setup.study.learning.batch
        row = [estimated_speed_up(cores, batch, evaluation, task, serial) for cores in CORES]
        print(f"  {evaluation:g} s an evaluation, batch {batch}:", *(f"{gain:.1f}" for gain in row))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
