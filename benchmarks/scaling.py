"""How evaluation scales over Ray's workers, and an estimate of where a study stops scaling.

python -m benchmarks.scaling
"""

import itertools
import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from active_learning import Executor, FunctionOracle, RayExecutor, ThreadExecutor, database
from active_learning.attempts import Attempts
from active_learning.evaluator import Evaluator
from active_learning.store import Store
from benchmarks.common import best_times, reference_data, report
from studies.runs.running import open_learner
from studies.runs.setups import Setup, read_study, set_up

EVALUATIONS = 30
SHORTEST_SECONDS = 0.05
CORES = (16, 64, 256, 1000)


def batches(setup: Setup, executor: Executor, folder: Path, size: int) -> Callable[[], None]:
    """A job that evaluates the same new fleets on any executor, and stores them, batch by batch."""
    assert setup.oracle is not None
    plan, rng = setup.plan, np.random.default_rng(0)
    store = Store(database.open_for_writing(Path(tempfile.mkdtemp(dir=folder), "store.sqlite")))
    evaluator = Evaluator(plan.attempts(setup.oracle), executor, store)

    def job() -> None:
        for _ in range(EVALUATIONS // size):
            points = [tuple(point) for point in plan.space.sample(size, rng).tolist()]
            list(evaluator.work(points, range(plan.replications), plan.seed))

    job()  # compiles, imports and draws the calls
    return job


def slowdown(setup: Setup, executor: Executor, folder: Path, size: int) -> float:
    """The time on Ray over the time in this process, taken in turns."""
    executors = {"serial": ThreadExecutor(1), "ray": executor}
    jobs = {name: batches(setup, each, folder, size) for name, each in executors.items()}
    seconds = best_times(jobs, rounds=4)
    each = {name: 1000 * taken / EVALUATIONS for name, taken in seconds.items()}
    print(f"  batches of {size}: {each['serial']:.1f} ms serial, {each['ray']:.1f} ms on Ray")
    return seconds["ray"] / seconds["serial"]


def driver_seconds_a_chunk(executor: Executor, folder: Path) -> float:
    """The time to send one replication out and store it, when it takes none to compute."""
    oracle = FunctionOracle(lambda point, seed: {"y": 0.0})
    store = Store(database.open_for_writing(folder / "chunks.sqlite"))
    attempts, seeds = Attempts(oracle, (), ("x",), ("y",), 0), itertools.count()

    def job() -> None:
        for _ in range(100):  # a new evaluator knows no costs yet, so sends single replications
            list(Evaluator(attempts, executor, store).work([(0.0,)], range(4), next(seeds)))

    return best_times({"chunks": job})["chunks"] / 400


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
    cores: int, batch: int, evaluation: float, chunk: float, model: float
) -> float:
    """Of one round, with ten replications an evaluation, each sent out singly."""
    jobs = 10 * batch
    working = max(math.ceil(jobs / cores) * evaluation / 10, jobs * chunk)
    return (model + batch * evaluation) / (model + working)


def main() -> None:
    path = reference_data() / "studies" / "utrecht.toml"
    setup = set_up(read_study(path), path)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        probe = batches(setup, ThreadExecutor(1), folder, EVALUATIONS)
        taken = best_times({"probe": probe})["probe"] / EVALUATIONS
        days = math.ceil(setup.study.simulation.days * 1.1 * SHORTEST_SECONDS / taken)
        timed = set_up(read_study(path, {"simulation.days": days}), path)
        print(f"An evaluation is 10 replications of {days} days on Utrecht.")
        ratios = {}
        for workers in (1, 2):
            print(f"{workers} worker(s), an evaluation:")
            with RayExecutor(workers) as executor:
                for size in (5, EVALUATIONS):
                    ratios[workers, size] = slowdown(timed, executor, folder, size)
                if workers == 2:
                    chunk = driver_seconds_a_chunk(executor, folder)
        model = model_seconds_a_round(setup, folder)

    met = []
    for size in (5, EVALUATIONS):
        one, two = ratios[1, size], ratios[2, size]
        met.append(report(f"Batches of {size}: two workers against one", one / two, at_least=1.7))
        met.append(report(f"Batches of {size}: Ray's overhead, %", 100 * (one - 1), at_most=10))
    report("Milliseconds to send out and store a chunk", 1000 * chunk)
    report("Seconds a round to fit and propose", model)
    print(f"Estimated speed-up of a round on {CORES} cores:")
    for evaluation, batch in itertools.product((0.05, 10, 600), (5, 100)):
        # Proposing grows with the batch; charging all of the round's cost that way is cautious.
        serial = model * batch / setup.study.learning.batch
        row = [estimated_speed_up(cores, batch, evaluation, chunk, serial) for cores in CORES]
        print(f"  {evaluation:g} s an evaluation, batch {batch}:", *(f"{gain:.1f}" for gain in row))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
