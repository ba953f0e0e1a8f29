"""One contract for every executor, and what Ray's must do besides."""

import importlib
import ipaddress
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from active_learning import (
    FunctionOracle,
    Learner,
    LearningSettings,
    RayExecutor,
    StudyError,
    ThreadExecutor,
)
from studies.definition.other_oracles import other_oracle
from studies.definition.study import OracleSettings
from surrogate import Objective, Space


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def on_ray(home):
    before = set(psutil.Process().children(recursive=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        with RayExecutor(2) as executor:
            executor.map(abs, [1, 2])
            started = set(psutil.Process().children(recursive=True)) - before
            yield executor
    _, alive = psutil.wait_procs(started, timeout=60)
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert "RAY_AUTH_TOKEN" not in os.environ


@pytest.fixture(params=["serial", "threads", pytest.param("ray", marks=pytest.mark.slow)])
def executor(request):
    if request.param == "ray":
        return request.getfixturevalue("on_ray")
    return ThreadExecutor(1 if request.param == "serial" else 3)


def test_results_come_in_the_order_of_the_items(executor):
    def slow_at_first(number):
        time.sleep(0.1 if number == 0 else 0)
        return number**2

    reports = []
    squares = executor.map(slow_at_first, range(20), progress=lambda *at: reports.append(at))
    assert squares == [number**2 for number in range(20)]
    assert reports == [("Working", done, 20) for done in range(1, 21)]
    assert executor.map(slow_at_first, []) == []


def test_an_error_arrives_as_itself_and_the_executor_goes_on(executor):
    with pytest.raises(ZeroDivisionError):
        executor.map(lambda number: 1 / number, [2, 1, 0, 4])
    assert executor.map(lambda number: 1 / number, [2, 4]) == [0.5, 0.25]


def test_items_are_drawn_only_as_workers_come_free(executor):
    items = iter(range(1000))
    finished = executor.as_completed(abs, items)
    item, result = next(finished)
    finished.close()
    assert result == item
    assert next(items) <= 2 * executor.workers


def test_all_workers_work_at_once(executor, tmp_path):
    workers = executor.workers

    def meet(number):
        (tmp_path / str(number)).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < workers and time.monotonic() < deadline:
            time.sleep(0.01)
        return len(list(tmp_path.iterdir()))

    assert executor.map(meet, range(workers)) == [workers] * workers


def test_a_study_stores_and_returns_the_same_on_all(executor):
    oracle = FunctionOracle(lambda point, seed: {"y": (point["a"] - 4) ** 2 + seed % 7})

    def study(executor):
        settings = LearningSettings(initial=4, batch=2, budget=8)
        learner = Learner(
            Space(sites=("a", "b"), total=12), Objective("y"), settings, replications=3
        )
        confirmation = learner.run(oracle, executor).confirm(oracle, executor)
        return learner.observations.values["y"].tolist(), confirmation

    assert study(executor) == study(None)


@pytest.mark.parametrize("kind", [ThreadExecutor, RayExecutor])
def test_no_workers_is_refused(kind):
    with pytest.raises(StudyError, match="workers = 0"):
        kind(0)


def test_a_worker_keeps_the_function_between_tasks(on_ray):
    seen = []

    def count(number):
        seen.append(number)
        return os.getpid(), len(seen)

    answers = on_ray.map(count, range(12))
    assert sum(dict(sorted(answers)).values()) == 12


def test_work_that_cannot_be_sent_is_explained(on_ray):
    lock = threading.Lock()
    with pytest.raises(StudyError, match="cannot be sent"):
        on_ray.map(lambda _: lock.locked(), [1])


def test_a_point_that_crashes_its_worker_fails_alone(on_ray):
    def crash_at_one(point, seed):
        if point["a"] == 1:
            os._exit(1)
        return {"y": 1.0}

    settings = LearningSettings(initial=8, budget=8)
    learner = Learner(Space(sites=("a", "b"), total=7), Objective("y"), settings)
    table = learner.run(FunctionOracle(crash_at_one), on_ray).evaluations.set_index("a")
    assert "crashed" in table.error[1]
    assert table.status.drop(1).tolist() == ["done"] * 7


def test_a_task_whose_worker_dies_is_tried_four_times(on_ray, tmp_path):
    def crash(times):
        with (tmp_path / str(times)).open("a") as tries:
            tries.write("x")
        if len((tmp_path / str(times)).read_text()) <= times:
            os._exit(1)
        return "done"

    found = dict(on_ray.as_completed(crash, [3, 99]))
    assert (found[3], str(found[99])) == ("done", "its process crashed, 4 times in a row.")
    assert (tmp_path / "99").read_text() == "xxxx"


def test_work_that_lacks_memory_only_beside_other_work_is_done_alone(on_ray, monkeypatch):
    import ray

    get, wait, out = ray.get, ray.wait, []

    def count_and_wait(references, **options):
        out.append(len(references))
        return wait(references, **options)

    def get_unless_killed(reference):
        needs = get(reference)
        if needs == "too much" or (needs.startswith("most") and out[-1] > 1):
            raise ray.exceptions.OutOfMemoryError("The node is low on memory.")
        return needs

    monkeypatch.setattr(ray, "wait", count_and_wait)
    monkeypatch.setattr(ray, "get", get_unless_killed)
    fitting = ["most 1", "most 2", "most 3", "little"]
    found = dict(on_ray.as_completed(str, [*fitting, "too much"]))
    assert "ran out of memory" in str(found.pop("too much"))
    assert found == {needs: needs for needs in fitting}


def test_a_function_works_in_the_same_folder_here_and_on_a_worker(on_ray, tmp_path, monkeypatch):
    for name, number in (("study", 1), ("caller", 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "y.txt").write_text(str(number))
    (tmp_path / "study" / "reads_y.py").write_text(
        "def read(point, seed): return {'y': open('y.txt').read()}"
    )
    monkeypatch.chdir(tmp_path / "caller")

    def here_and_there(function):
        oracle = other_oracle(OracleSettings(function=function), tmp_path / "study")

        def read(_):
            return oracle.evaluate({}, 0, range(1))["y"][0]

        return [read(0), *on_ray.map(read, [0])]

    assert here_and_there("reads_y.py:read") == here_and_there("reads_y:read") == [1, 1]
    monkeypatch.syspath_prepend(tmp_path / "study")
    monkeypatch.setitem(sys.modules, "reads_y", importlib.import_module("reads_y"))
    assert here_and_there("reads_y:read") == [2, 2]  # It is called in place.


def test_every_socket_is_on_loopback(on_ray):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [found for process in processes for found in _sockets(process)]
    assert sum(found.status == psutil.CONN_LISTEN for found in sockets) >= 4
    ends = {end.ip for found in sockets for end in (found.laddr, found.raddr) if end}
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in ends), ends


def _sockets(process):
    try:
        return process.net_connections("inet")
    except psutil.NoSuchProcess:
        return []


def test_ray_has_a_home_of_its_own_but_the_work_sees_the_users(on_ray, home):
    (head,) = [
        process
        for process in psutil.Process().children()
        if any(word.endswith("dashboard.py") for word in process.cmdline())
    ]
    assert Path(head.environ()["HOME"], "ray_bootstrap_config.yaml").read_text().strip() == "{}"
    assert head.environ()["RAY_USAGE_STATS_ENABLED"] == "0"
    assert on_ray.map(lambda _: Path.home(), [0]) == [home] == [Path.home()]
    assert list(home.iterdir()) == []


def test_ray_answers_only_with_its_token(on_ray):
    import ray

    ask = "import sys, ray; ray._raylet.GcsClient(address=sys.argv[1]).internal_kv_get(b'x', None)"

    def asking(token):
        return subprocess.run(
            [sys.executable, "-c", ask, ray.get_runtime_context().gcs_address],
            env=os.environ | {"RAY_AUTH_TOKEN": token, "RAY_py_gcs_connect_timeout_s": "1"},
            capture_output=True,
            text=True,
        )

    assert asking(os.environ["RAY_AUTH_TOKEN"]).returncode == 0
    refused = asking("0" * 64)
    assert refused.returncode != 0
    assert "authentic" in refused.stderr.lower()


def test_ray_is_not_started_once_it_is_too_late_for_the_guards():
    # A stand-in for the module, so that a broken check could not start the real one unguarded.
    script = (
        "import sys, types; sys.modules['ray'] = types.ModuleType('ray')\n"
        "from active_learning import RayExecutor; RayExecutor(1).map(abs, [1])"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "StudyError: Ray was imported before" in ended.stderr
