"""Kill a study's driver, a worker or a node at random moments, and compare with an unbroken run.

    python -m scripts.kill_and_resume [--only workers|drivers|cluster] [--kills 20] [--seed 0]

Each driver is killed in a run of its own, which is then resumed to its end.
"""

import argparse
import json
import os
import random
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil

from ambulab.terminal import parse_overrides
from scripts.loopback_cluster import Cluster, loopback_cluster
from studies import run_study
from studies.definition.starter import write_starter

SMALL = ["learning.initial=8", "learning.batch=3", "learning.budget=17", "simulation.days=200"]
PATIENCE_SECONDS = 300


class Driver:
    """`ambulab run` in a process of its own. `program` tells Python what to run as `ambulab`."""

    def __init__(
        self, study: Path, out: Path, *options: str, program: Sequence[str] = ("-m", "ambulab")
    ) -> None:
        self.out = out
        settings = [word for setting in SMALL for word in ("--set", setting)]
        command = [sys.executable, *program, "run", study, "--out", out, "--json"]
        # A file, as a pipe could not be read while a process that was left behind holds it open.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*command, *settings, *options],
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
            time.sleep(0.02)
        return found

    def wait_for_results(self, count: int) -> None:
        self.wait_until(lambda: _rows(self.out, "SELECT count(*) FROM results") >= [(count,)])

    def stop(self, sent: int = signal.SIGKILL) -> list[psutil.Process]:
        """Signal the driver alone. Returns the processes that outlive it by ten seconds."""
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


def stored(folder: Path) -> dict[str, Any]:
    """All that must not depend on how the run went."""
    queries = {
        "evaluations": "SELECT * FROM evaluations ORDER BY id",
        "results": "SELECT point, seed, replication, outputs FROM results ORDER BY 1, 2, 3",
        "failures": "SELECT * FROM failures",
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
    run = run_study(study, out, overrides=parse_overrides(SMALL), **how)
    return {"answer": json.loads(json.dumps(run.results)), **stored(out)}


def kill_a_worker(driver: Driver, cluster: Cluster) -> None:
    driver.wait_until(cluster.freeze_busy_worker).kill()


def kill_a_node(driver: Driver, cluster: Cluster) -> None:
    """While the head is occupied, so that the work in hand is that node's."""
    driver.wait_until(cluster.freeze_busy_worker)
    cluster.kill_node(cluster.nodes[0])


def _kill_drivers(study: Path, expected: dict[str, Any], kills: int, rng: random.Random) -> None:
    for number in range(kills):
        out, how = study.parent / f"killed-{number}", ("--workers=2", "--serial")[number % 2]
        driver = Driver(study, out, how)
        # By the clock nearly every kill would fall in the start-up, so one in five does.
        if rng.random() < 0.2:
            driver.wait_until(out.exists)
            time.sleep(10 ** rng.uniform(-2, 0.5))
        else:
            driver.wait_for_results(rng.randrange(1, len(expected["results"]) * 3 // 4))
            time.sleep(rng.uniform(0, 0.2))
        assert driver.stop() == [], "processes were left behind"
        assert driver.process.returncode == -signal.SIGKILL, "it ended before it was killed"
        before = timed_results(out)
        assert outcome_here(study, out, serial=True) == expected, "the result differs"
        assert before <= timed_results(out), "a stored replication was lost or repeated"
        print(f"Killed {how} with {len(before)} replications stored: same result", flush=True)


def _kill_in_cluster(study: Path, expected: dict[str, Any], rng: random.Random) -> None:
    with loopback_cluster() as cluster:
        unbroken = Driver(study, study.parent / "two-nodes", "--address", cluster.address)
        assert unbroken.outcome() == expected, "the result differs from the serial run's"
        print("Two nodes: same result", flush=True)
        for kill in (kill_a_worker, kill_a_node, kill_a_node):
            if not cluster.nodes:
                cluster.add_node()
            out = Path(tempfile.mkdtemp(dir=study.parent))
            with cluster.head_occupied():
                driver = Driver(study, out, "--address", cluster.address)
                driver.wait_for_results(moment := rng.randrange(1, len(expected["results"]) // 2))
                kill(driver, cluster)
            assert driver.outcome() == expected, "the result differs from the unbroken run's"
            print(f"{kill.__name__} after {moment} replications: same result", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["workers", "drivers", "cluster"])
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as name:
        study = write_starter(Path(name))
        expected = outcome_here(study, Path(name, "serial"), serial=True)
        if arguments.only in (None, "workers"):
            for workers in (1, 2):
                assert outcome_here(study, Path(name, str(workers)), workers=workers) == expected
            print(f"Serial, 1 and 2 workers agree on {len(expected['results'])} replications")
        if arguments.only in (None, "drivers"):
            _kill_drivers(study, expected, arguments.kills, rng)
        if arguments.only in (None, "cluster"):
            _kill_in_cluster(study, expected, rng)


if __name__ == "__main__":
    main()
