"""A study's function has a process of its own."""

import subprocess
import sys
import types

import pytest

from active_learning.oracles.base import OracleError
from active_learning.oracles.hosted import HostedFunction
from studies import open_run, run_study
from tests.active_learning.oracles.test_oracles import all_ended, eventually
from tests.conftest import ROOT

BOWL = "from {0} import BEST\ndef cost(point, seed): return {{'cost': (point['x'] - BEST) ** 2}}"
STUCK = """
import os, subprocess, sys
def cost(point, seed):
    if point['x'] == 1:
        child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(100)'])
        with open(__file__ + '.part', 'w') as file:
            file.write(f'{os.getpid()} {child.pid}')
        os.rename(__file__ + '.part', __file__ + '.pids')
        sum(range(10**13))  # compiled code, which no signal interrupts
    if point['x'] == 2:
        os._exit(7)
    print('{"cost": 99}')
    return {'cost': len(sys.stdin.read())}
"""


def write_study(folder, function="model.py:cost", confirmation=30, **modules):
    folder.mkdir(exist_ok=True)
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(text)
    (folder / "study.toml").write_text(
        f"seed = 1\noracle.function = '{function}'\nobjective.metric = 'cost'\n"
        "space.parameters.x = [0, 1]\n"
        f"learning = {{ initial = 8, batch = 4, budget = 12, confirmation = {confirmation} }}\n"
    )
    return folder / "study.toml"


def best_x(study):
    run = run_study(study, study.parent / "run", serial=True)
    return run.results["candidates"][0]["parameters"]["x"]


def test_studies_share_no_modules_with_each_other_or_with_us(tmp_path):
    for best, function in ((0.2, "model.py:cost"), (0.8, "model:cost")):
        modules = {"model": BOWL.format("simulator"), "simulator": f"BEST = {best}"}
        study = write_study(tmp_path / str(best), function, **modules)
        assert best_x(study) == pytest.approx(best, abs=0.02)
    assert "model" not in sys.modules


def test_a_module_that_the_caller_has_set_up_is_used_as_it_is(tmp_path, monkeypatch):
    module = types.ModuleType("set_up")
    module.cost = lambda point, seed: {"cost": (point["x"] - 0.6) ** 2}
    monkeypatch.setitem(sys.modules, "set_up", module)
    assert best_x(write_study(tmp_path, "set_up:cost")) == pytest.approx(0.6, abs=0.02)


def test_a_file_that_hides_our_package_is_named(tmp_path):
    (tmp_path / "simulator.py").touch()
    script = f"import sys; sys.path.append({str(ROOT)!r}); from studies import run_study"
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"simulator.py hides the package 'simulator'" in ended.stderr


def test_a_global_generator_gives_the_same_answer_every_time(tmp_path):
    model = (
        "import random, time\n"
        "def cost(point, seed):\n"
        "    random.seed(seed); time.sleep(0.002); return {'cost': random.random()}"
    )
    best_x(write_study(tmp_path, model=model))
    run = open_run(tmp_path / "run", trust_oracle=True)
    first, second = run.evaluate([[0.1], [0.9]], range(10))["cost"].tolist()
    assert first == second
    assert len(set(first)) == 10


def test_a_function_works_in_its_studys_folder_also_when_the_run_is_reopened(tmp_path, monkeypatch):
    model = (
        "from callers_own import SCALE\n"
        "def cost(point, seed):\n"
        "    return {'cost': SCALE * int(open('offset.txt').read()) + point['x']}"
    )
    write_study(tmp_path / "study", confirmation=0, model=model)
    (tmp_path / "study" / "offset.txt").write_text("3")
    (tmp_path / "callers_own.py").write_text("SCALE = 2")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")  # as in a notebook
    found = run_study("study/study.toml", "run", serial=True).evaluations
    assert found.cost.tolist() == pytest.approx((6 + found.x).tolist())
    monkeypatch.chdir(tmp_path / "run")
    monkeypatch.syspath_prepend("..")
    assert open_run(".", trust_oracle=True).evaluate([[0.5]], range(1))["cost"].tolist() == [[6.5]]


def test_a_function_that_hangs_or_crashes_is_replaced(tmp_path):
    for seconds in (0.5, 4, 32):  # until the machine has had the time to start the child
        oracle = HostedFunction(str(tmp_path), "model.py", "cost", STUCK.encode(), seconds)
        with pytest.raises(OracleError, match=f"timeout of {seconds} s"):
            oracle.evaluate({"x": 1}, 0, range(1))
        if (pids := tmp_path / "model.py.pids").exists():
            break
    assert all_ended(pids)
    oracle = HostedFunction(str(tmp_path), "model.py", "cost", STUCK.encode(), 60)
    with pytest.raises(OracleError, match="crashed, with exit code 7"):
        oracle.evaluate({"x": 2}, 0, range(1))
    assert oracle.evaluate({"x": 0}, 0, range(2)) == {"cost": [0, 0]}


def test_a_stuck_function_does_not_outlive_a_killed_caller(tmp_path):
    call = (
        "from active_learning.oracles.hosted import HostedFunction as F\n"
        f"F({str(tmp_path)!r}, 'model.py', 'cost', {STUCK.encode()!r}, 100)"
        ".evaluate({'x': 1}, 0, range(1))"
    )
    with subprocess.Popen([sys.executable, "-c", call]) as caller:
        assert eventually((tmp_path / "model.py.pids").exists)
        caller.kill()
    assert all_ended(tmp_path / "model.py.pids")
