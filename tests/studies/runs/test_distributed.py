"""However the work is spread, and whatever dies, the result is that of an unbroken serial run.

A quick part of `python -m scripts.kill_and_resume`.
"""

import signal
import socket
from pathlib import Path

import psutil
import pytest

from scripts.kill_and_resume import (
    PATIENCE_SECONDS,
    Driver,
    kill_a_node,
    kill_a_worker,
    late_node_gets_work,
    outcome_here,
    timed_results,
)
from scripts.killed_studies import write_study
from scripts.loopback_cluster import loopback_cluster

# A kill from outside could come too late on a busy machine. This one falls inside a transaction.
DIES_WHILE_STORING = """
import itertools, os, signal
from active_learning.storage.store import Store
from ambulab.cli import main

def add_result(*arguments, add=Store.add_result, count=itertools.count(1)):
    add(*arguments)
    if next(count) == {number}:
        os.kill(os.getpid(), signal.SIGKILL)

Store.add_result = add_result
main()
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study("fleet", tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def expected(study):
    return outcome_here(study, study.parent / "serial", serial=True)


def test_a_killed_driver_resumes_with_nothing_lost_or_repeated(study, expected, tmp_path):
    kept = set()
    for share in (0.4, 0.8):  # while it learns, and while it confirms
        script = DIES_WHILE_STORING.format(number=int(share * len(expected["results"])) - len(kept))
        driver = Driver(study, tmp_path, "--serial", program=["-c", script])
        assert driver.process.wait(PATIENCE_SECONDS) == -signal.SIGKILL, driver.said()
        before, kept = kept, timed_results(tmp_path)
        assert before < kept
    assert outcome_here(study, tmp_path, serial=True) == expected
    assert kept < timed_results(tmp_path)


@pytest.mark.slow
def test_ctrl_c_on_a_local_ray_leaves_nothing_behind(study, expected, tmp_path):
    home, out = tmp_path / "home", tmp_path / "run"
    home.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        driver = Driver(study, out, "--workers", "1")
    driver.wait_for_results(20)
    ray_homes = {
        Path(child.environ()["HOME"]) for child in psutil.Process(driver.process.pid).children()
    } - {home}
    left_behind, said = driver.stop(signal.SIGINT), driver.said()
    assert (driver.process.returncode, "Stopped." in said, left_behind) == (130, True, []), said
    assert "Traceback" not in said
    assert [folder.exists() for folder in ray_homes] == [False], said
    assert {path.name for path in home.iterdir()} <= {".cache"}
    assert outcome_here(study, out, serial=True) == expected


@pytest.mark.slow
def test_a_cluster_survives_its_workers_grows_and_refuses_another_version(
    ambulab, study, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # workers look here first, and a checkout has a version of its own
    with loopback_cluster() as cluster:
        with cluster.head_occupied():
            driver = Driver(study, tmp_path / "run", "--address", cluster.address)
            driver.wait_for_results(5)
            kill_a_worker(driver, cluster)
            kill_a_node(driver, cluster)
        assert driver.outcome() == expected
        assert "A worker has died" in driver.said() and "\x1b" not in driver.said()
        assert late_node_gets_work(cluster, tmp_path, workers=5)

        other = tmp_path / "site" / "ambulab-0.0.1.dist-info"
        other.mkdir(parents=True)
        (other / "METADATA").write_text("Metadata-Version: 2.1\nName: ambulab\nVersion: 0.0.1\n")
        cluster.add_node(PYTHONPATH=str(other.parent))
        refused = ambulab("run", study, "--out", tmp_path / "no", "--address", cluster.address)
    assert (refused.code, "has ambulab 0.0.1" in refused.err) == (2, True), refused.err
    assert not (tmp_path / "no").exists()


def test_a_cluster_that_is_not_there_is_reported_at_once(ambulab, study, tmp_path):
    with socket.socket() as never_listening:
        never_listening.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*never_listening.getsockname())
        ended = ambulab("run", study, "--out", tmp_path / "run", "--address", address)
    assert (ended.code, f"No Ray cluster answers at {address}" in ended.err) == (2, True)
    assert not (tmp_path / "run").exists()
