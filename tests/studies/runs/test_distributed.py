"""However the work is spread, and whatever dies, the result is that of an unbroken serial run.

A quick part of `python -m scripts.kill_and_resume`.
"""

import random
import signal
import socket
from pathlib import Path

import psutil
import pytest

from scripts.kill_and_resume import (
    Driver,
    kill_a_node,
    kill_a_worker,
    outcome_here,
    timed_results,
)
from scripts.loopback_cluster import loopback_cluster
from studies.runs.starter import write_starter


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_starter(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def expected(study):
    return outcome_here(study, study.parent / "serial", serial=True)


def test_a_killed_driver_resumes_with_nothing_lost_or_repeated(study, expected, tmp_path):
    rng, kept = random.Random(1), set()
    for moment in (rng.randrange(1, 40), rng.randrange(137, 160)):
        driver = Driver(study, tmp_path, "--serial")
        driver.wait_for_results(moment)
        driver.stop()
        assert kept < (kept := timed_results(tmp_path))
    assert outcome_here(study, tmp_path, serial=True) == expected
    assert kept < timed_results(tmp_path)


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


def test_a_cluster_survives_its_workers_and_refuses_another_version(
    ambulab, study, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # workers look here first, and a checkout has a version of its own
    with loopback_cluster() as cluster:
        driver = Driver(study, tmp_path / "run", "--address", cluster.address)
        driver.wait_for_results(5)
        kill_a_worker(driver, cluster)
        kill_a_node(driver, cluster)
        assert driver.outcome() == expected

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
