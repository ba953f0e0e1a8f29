"""Ctrl-C stops a run also when it strikes where Python changes or drops the KeyboardInterrupt."""

import signal
import sys

import pytest

from active_learning import learner
from ambulab import ctrl_c
from studies import open_run
from studies.definition.simulator_oracle import SimulatorOracle
from studies.definition.starter import write_starter
from tests.studies.runs.tiny import tiny


def while_a_class_is_made():
    class Field:
        def __set_name__(self, *_):
            signal.raise_signal(signal.SIGINT)

    type("Record", (), {"field": Field()})


def in_a_finaliser():
    class Lock:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Lock()


@pytest.fixture(autouse=True)
def _watching(monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", sys.__unraisablehook__)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c.watch()
    yield
    signal.signal(signal.SIGINT, before)
    ctrl_c.pressed.clear()


@pytest.mark.parametrize("press", [while_a_class_is_made, in_a_finaliser])
@pytest.mark.parametrize(
    ("owner", "name"), [(learner, "best_observed"), (SimulatorOracle, "evaluate")]
)
def test_it_stops_the_run_and_fails_no_evaluation(
    ambulab, tmp_path, monkeypatch, press, owner, name
):
    real = getattr(owner, name)

    def interrupted_once(*arguments):
        if not ctrl_c.pressed.is_set():
            press()
        return real(*arguments)

    monkeypatch.setattr(owner, name, interrupted_once)
    study, out = write_starter(tmp_path / "town"), tmp_path / "run"
    ended = ambulab("run", study, "--out", out, *tiny("learning.retries=0"))
    assert (ended.code, "Stopped." in ended.err) == (130, True), ended.err
    assert "Traceback" not in ended.err
    run = open_run(out)
    assert not run.stopped
    assert "failed" not in run.evaluations.status.tolist()
