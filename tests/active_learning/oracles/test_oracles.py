"""Functions and commands as oracles, also when they misbehave."""

import json
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

from active_learning import CommandOracle, FunctionOracle, StudyError
from active_learning.attempts import Attempts, Job
from active_learning.oracles.base import OracleError
from active_learning.oracles.hosted import HostedFunction

ECHO = """
import json, sys
request = json.load(sys.stdin)
print("{ a line of log")
print(json.dumps({"y": request["point"]["x"], "seed": request["seed"], "note": "ok"}, indent=1))
"""
HANG = """
import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
open(sys.argv[1] + ".part", "w").write(f"{os.getpid()} {child.pid}")
os.rename(sys.argv[1] + ".part", sys.argv[1])
time.sleep(100)
"""


def python(script, *arguments, **options):
    return CommandOracle([sys.executable, "-S", "-c", script, *map(str, arguments)], **options)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def all_ended(pid_file):
    def has_ended(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return eventually(lambda: all(map(has_ended, pid_file.read_text().split())))


def test_both_kinds_get_the_same_seeds_however_replications_are_split():
    function = FunctionOracle(lambda point, seed: {"y": point["x"], "seed": seed})
    whole = function.evaluate({"x": 0.1}, 7, range(4))
    part = python(ECHO).evaluate({"x": 0.1}, 7, range(2, 4))
    assert (part["y"], part["seed"]) == ([0.1, 0.1], whole["seed"][2:])
    assert len({*whole["seed"], *function.evaluate({"x": 0}, 8, range(4))["seed"]}) == 8


def test_arguments_reach_the_command_as_they_are(tmp_path):
    text = "$(touch x); `touch y` > z *"
    script = "import json, sys; print(json.dumps({sys.argv[1]: 1}))"
    assert python(script, text, cwd=tmp_path).evaluate({}, 0, range(1)) == {text: [1]}
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(StudyError, match="list of arguments"):
        CommandOracle("python model.py")


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("raise SystemExit('no licence')", "exit code 1. no licence"),
        ("print('cost: 3')", "does not end with a JSON object: 'cost: 3'"),
        ("", "does not end with a JSON object"),
    ],
)
def test_a_command_that_fails_is_quoted(script, said):
    with pytest.raises(OracleError, match=said):
        python(script).evaluate({"x": 1}, 0, range(1))


def outcome_of(oracle):
    """The output y of one evaluation, or else why it failed."""
    attempts = Attempts(oracle, (), (), required=("y",), retries=0, whole=(), listed={})
    (outcome,) = attempts([Job((), 0, 0)])
    return outcome.errors[0] if outcome.errors else outcome.outputs["y"]


@pytest.mark.parametrize(
    "printed",
    ['{"y":[4.0]}', '{"y":[[4]],"all":[1,2]}', '{"y":["4"]}', '[1] log\n[\n {\n"y": 4\n }\n]'],
)
def test_a_command_may_print_its_numbers_as_r_does(printed):
    assert outcome_of(python(f"print({printed!r})")) == 4


@pytest.mark.parametrize(
    "result",
    [
        {"y": (4,)},
        {"y": np.array([[4.0]])},
        {"y": [np.array([4])]},
        {"y": np.float32(4)},
        {"y": pd.Series([4.0], index=[7])},
        pd.Series({"y": 4.0, "note": "fine"}),
        pd.DataFrame({"y": [4.0]}),
    ],
    ids=lambda result: repr(result)[:30],
)
def test_a_function_may_box_its_numbers(result):
    assert outcome_of(FunctionOracle(lambda point, seed: result)) == 4


@pytest.mark.parametrize(
    "value", [[1.5, 2], [], None, "NA", {"mean": 4}, 10**400], ids=lambda value: str(value)[:12]
)
def test_what_is_no_number_is_quoted_by_every_kind_of_oracle(value, tmp_path):
    result = {"y": value}
    source = f"def y(point, seed): return {result}".encode()
    for oracle in (
        FunctionOracle(lambda point, seed: result),
        python(f"print({json.dumps(result)!r})"),
        HostedFunction(str(tmp_path), "model.py", "y", source, 60),
        SimpleNamespace(evaluate=lambda *_: {"y": [value]}),
    ):
        assert outcome_of(oracle).startswith(f"it gave y = {str(value)[:200]}")


def test_a_hung_command_is_killed_with_its_children(tmp_path):
    for seconds in (1, 4, 16, 64):  # until the machine has had the time to start the child
        with pytest.raises(OracleError, match=f"timeout of {seconds} s"):
            python(HANG, tmp_path / "pids", timeout=seconds).evaluate({}, 0, range(1))
        if (tmp_path / "pids").exists():
            break
    assert all_ended(tmp_path / "pids")


def test_a_command_does_not_outlive_a_killed_caller(tmp_path):
    call = (
        "import sys; from active_learning import CommandOracle\n"
        "CommandOracle([sys.executable, '-c', *sys.argv[1:]]).evaluate({}, 0, range(1))"
    )
    with subprocess.Popen([sys.executable, "-c", call, HANG, tmp_path / "pids"]) as caller:
        assert eventually((tmp_path / "pids").exists)
        caller.kill()
    assert all_ended(tmp_path / "pids")


def test_a_hung_function_is_given_up_and_stopped():
    started, stopped = threading.Event(), threading.Event()

    def spin(point, seed):
        try:
            started.set()
            while True:
                time.sleep(0.01)
        finally:
            stopped.set()

    while not started.is_set():  # A busy machine may give it up before it has begun.
        with pytest.raises(OracleError, match=r"timeout of 0\.1 s"):
            FunctionOracle(spin, timeout=0.1).evaluate({}, 0, range(1))
    assert stopped.wait(30)


def test_a_function_must_name_its_outputs():
    with pytest.raises(OracleError, match=r"it gave 1\.5\. Give outputs by name"):
        FunctionOracle(lambda point, seed: 1.5, timeout=100).evaluate({}, 0, range(1))
