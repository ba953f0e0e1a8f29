"""Kill a study's driver, a worker or a node at random moments, and compare with an unbroken run.

    python -m scripts.kill_and_resume [--study fleet|roster|function|FILE]... [--kills 20]
        [--only workers|drivers|cluster] [--seed 0]

The kills are shared among the studies, by default one of each kind. A run is killed up to ten
times, each time in a new process that resumes it, and is then run to its end.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext, suppress
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

from active_learning import RayExecutor
from scripts.killed_studies import KINDS, write_study
from scripts.loopback_cluster import Cluster, loopback_cluster
from studies import run_study

PATIENCE_SECONDS = 300
_KILLS_A_RUN = 10
_SHARE_ON_RAY = 0.05  # Starting Ray takes longer than all the rest of a run.
# Drivers come first: they are forked from this process, which must not have met Ray by then.
_CHECKS = ("drivers", "workers", "cluster")


class Driver:
    """`ambulab run` in a process of its own. `program` tells Python what to run as `ambulab`."""

    def __init__(
        self, study: Path, out: Path, *options: str, program: Sequence[str] = ("-m", "ambulab")
    ) -> None:
        self.out = out
        command = [sys.executable, *program, "run", study, "--out", out, "--json"]
        # A file, as a pipe could not be read while a process that was left behind holds it open.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*command, *options],
            stdout=subprocess.PIPE,
            stderr=self._errors,
            # A background job ignores Ctrl-C, and its children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def said(self) -> str:
        """Its standard error so far."""
        return os.pread(self._errors.fileno(), 1_000_000, 0).decode()

    def wait_until(self, condition: Callable[[], Any]) -> Any:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := condition()):
            assert self.process.poll() is None, f"it ended too soon: {self.said()}"
            assert time.monotonic() < deadline, f"it hangs: {self.said()}"
            time.sleep(0.05)
        return found

    def wait_for_results(self, count: int) -> None:
        self.wait_until(lambda: _rows(self.out, "SELECT count(*) FROM results") >= [(count,)])

    def stop(self, sent: int = signal.SIGKILL) -> list[psutil.Process]:
        """Signal the driver alone. Returns the processes that outlive it by ten seconds."""
        started = []
        with suppress(psutil.NoSuchProcess):
            started = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(sent)
        self.process.wait(PATIENCE_SECONDS)
        deadline = time.monotonic() + 10
        while (started := list(filter(_is_alive, started))) and time.monotonic() < deadline:
            time.sleep(0.05)
        return started

    def outcome(self) -> dict[str, Any]:
        out, _ = self.process.communicate(timeout=PATIENCE_SECONDS)
        assert self.process.returncode == 0, self.said()
        return {"answer": json.loads(out), **stored(self.out)}


class _Forked(multiprocessing.get_context("fork").Process):
    """With as much of `Popen` as a `Driver` uses."""

    returncode = property(lambda self: self.exitcode)

    def poll(self) -> int | None:
        return self.exitcode

    def wait(self, seconds: float) -> None:
        self.join(seconds)

    def send_signal(self, sent: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, sent)


class ForkedDriver(Driver):
    """`run_study` in a process of its own, which is forked to save it the seconds of starting."""

    def __init__(self, study: Path, out: Path, **how: Any) -> None:
        self.out, self.process = out, _Forked(target=outcome_here, args=(study, out), kwargs=how)
        self.process.start()

    def said(self) -> str:
        return "see above"


def stored(folder: Path) -> dict[str, Any]:
    """All that must not depend on how the run went."""
    # One failure ends an evaluation, so a resumed run does not try its other replications.
    used = "(point, seed) NOT IN (SELECT point, seed FROM evaluations WHERE error IS NOT NULL)"
    columns = "point, seed, replication, outputs"
    queries = {
        "evaluations": "SELECT * FROM evaluations ORDER BY id",
        "results": f"SELECT {columns} FROM results WHERE {used} ORDER BY 1, 2, 3",
        # A replication that failed just before a kill may be tried again.
        "failures": f"SELECT DISTINCT * FROM failures WHERE {used} ORDER BY 1, 2, 3",
        "models": "SELECT model FROM rounds ORDER BY round",
    }
    return {name: _rows(folder, query) for name, query in queries.items()}


def timed_results(folder: Path) -> set[tuple[Any, ...]]:
    """With the seconds that each took, which would change if it were computed again."""
    return set(_rows(folder, "SELECT * FROM results"))


def _rows(folder: Path, query: str) -> list[tuple[Any, ...]]:
    if not (path := folder / "evaluations.sqlite").exists():
        return []
    with closing(sqlite3.connect(path, timeout=PATIENCE_SECONDS)) as connection:
        return connection.execute(query).fetchall()


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def outcome_here(study: Path, out: Path, **how: Any) -> dict[str, Any]:
    """What `Driver.outcome` gives, from a run in this process."""
    with warnings.catch_warnings(action="ignore"):
        run = run_study(study, out, **how)
    return {"answer": json.loads(json.dumps(run.results)), **stored(out)}


def kill_a_worker(driver: Driver, cluster: Cluster) -> None:
    driver.wait_until(cluster.freeze_busy_worker).kill()


def kill_a_node(driver: Driver, cluster: Cluster) -> None:
    """While the head is occupied, so that the work in hand is that node's."""
    driver.wait_until(cluster.freeze_busy_worker)
    cluster.kill_node(cluster.nodes[0])


def late_node_gets_work(cluster: Cluster, folder: Path, workers: int | None) -> bool:
    """In a batch whose tasks all wait until one of them has run on a node that is not there yet."""
    import ray

    old = {node["NodeID"] for node in ray.nodes()}
    begun, reached = folder / f"begun-{workers}", folder / f"reached-{workers}"

    def work(_: int) -> None:
        (begun if ray.get_runtime_context().get_node_id() in old else reached).touch()
        deadline = time.monotonic() + 60
        while not reached.exists() and time.monotonic() < deadline:
            time.sleep(0.02)

    with RayExecutor(workers, address=cluster.address) as executor, ThreadPoolExecutor() as beside:
        batch = beside.submit(executor.map, work, range(executor.workers + 1))
        while not (begun.exists() or batch.done()):
            time.sleep(0.02)
        cluster.add_node()
        batch.result()
    return reached.exists()


def _kill_drivers(
    study: Path, expected: dict[str, Any], kills: int, rng: random.Random, scratch: Path
) -> None:
    total = len(expected["results"])
    while kills:
        out, kept, made = Path(tempfile.mkdtemp(dir=scratch), "run"), set(), []
        # A fifth of the moments fall while it starts, and a tenth while it writes its results.
        for moment in sorted(rng.uniform(-0.3, 1.15) for _ in range(min(kills, _KILLS_A_RUN))):
            how = {"workers": 2} if rng.random() < _SHARE_ON_RAY else {"serial": True}
            driver = ForkedDriver(study, out, **how)
            longest = 2.0 if moment >= 1 or "workers" in how else 0.1  # seconds after that moment
            _wait_for_moment(driver, min(round(moment * total), total), longest, rng)
            assert driver.stop() == [], "processes were left behind"
            before, kept = kept, timed_results(out)
            assert before <= kept, "a stored replication was lost or repeated"
            if driver.process.returncode != -signal.SIGKILL:
                assert driver.process.returncode == 0, "it failed"
                break  # It was too quick, which counts as no kill.
            made.append(f"{len(kept)}{' (Ray)' if 'workers' in how else ''}")
        found = outcome_here(study, out, serial=True)
        assert found == expected, f"{[key for key in found if found[key] != expected[key]]} differ"
        assert kept <= timed_results(out), "a stored replication was lost or repeated"
        kills -= len(made)
        print(f"Killed at {', '.join(made)} of {total} replications: same result", flush=True)


def _wait_for_moment(driver: Driver, results: int, longest: float, rng: random.Random) -> None:
    def has_come() -> bool:
        has_ended = driver.process.poll() is not None
        count = _rows(driver.out, "SELECT count(*) FROM results") or [(0,)]
        return has_ended or (driver.out.exists() and count >= [(results,)])

    driver.wait_until(has_come)
    time.sleep(10 ** rng.uniform(-2.5, math.log10(longest)))


def _kill_in_cluster(
    study: Path, expected: dict[str, Any], rng: random.Random, cluster: Cluster, scratch: Path
) -> None:
    for kill in (None, kill_a_worker, kill_a_node):
        if not cluster.nodes:
            cluster.add_node()
        with cluster.head_occupied() if kill else nullcontext():
            out = Path(tempfile.mkdtemp(dir=scratch))
            driver = Driver(study, out, "--address", cluster.address)
            if kill:
                driver.wait_for_results(rng.randrange(1, len(expected["results"]) // 3))
                kill(driver, cluster)
        assert driver.outcome() == expected, "the result differs from the serial run's"
        print(f"Two nodes, {kill.__name__ if kill else 'undisturbed'}: same result", flush=True)


def _check(name: str, kills: int, only: str, rng: random.Random, scratch: Path) -> None:
    # Only a worker needs long replications, to be caught in the middle of one.
    days = 28 if only == "drivers" else 200
    study = write_study(name, scratch / "study", days) if name in KINDS else Path(name)
    with mock.patch("studies.report.write_report"):
        expected = outcome_here(study, scratch / "serial", serial=True)
    print(f"{name}: {len(expected['results'])} replications", flush=True)
    if only == "workers":
        for workers in (1, 2):
            assert outcome_here(study, scratch / str(workers), workers=workers) == expected
        print("Serial, 1 and 2 workers agree")
    if only == "drivers":
        _kill_drivers(study, expected, kills, rng, scratch)
    if only == "cluster":
        with loopback_cluster() as cluster:
            _kill_in_cluster(study, expected, rng, cluster, scratch)
            assert late_node_gets_work(cluster, scratch, None), "a new node was left idle"
            print("A node that joined in the middle of a batch got work")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", action="append")
    parser.add_argument("--only", choices=_CHECKS)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, studies = random.Random(arguments.seed), arguments.study or KINDS
    checks = [arguments.only] if arguments.only else _CHECKS
    for check, (number, name) in product(checks, enumerate(studies)):
        with tempfile.TemporaryDirectory() as scratch:
            kills = (arguments.kills + number) // len(studies)
            _check(name, kills, check, rng, Path(scratch))


if __name__ == "__main__":
    main()
