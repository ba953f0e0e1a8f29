"""After Stop in a notebook, whatever was being loaded, the same cell can be run again."""

import os
import signal
import subprocess
import sys

import pytest

from tests.conftest import ROOT

NOTEBOOK = """
import signal, sys
import ambulab

signal.signal(signal.SIGINT, signal.default_int_handler)
ahead, stops = set(sys.argv[2:]), []

def press_stop(event, arguments):
    if event == "import" and arguments[0] in ahead and len(ahead) + len(stops) == len(sys.argv[2:]):
        ahead.remove(arguments[0])
        signal.raise_signal(signal.SIGINT)

sys.addaudithook(press_stop)
while True:
    try:
        print(eval(sys.argv[1]), "after", len(stops))
        break
    except KeyboardInterrupt as stop:
        stops.append(stop)
"""
STUDY = """
region = "demo-city"
space.vehicles = 14
simulation = { days = 7, replications = 2 }
learning = { initial = 8, batch = 4, budget = 8, confirmation = 4 }
"""
LIBRARY = """
import signal
for _ in range({presses}):
    signal.raise_signal(signal.SIGINT)
WHOLE = True
"""


def in_a_notebook(folder, cell, *stop_within):
    """What the cell gives in the end, when Stop is pressed as each of those modules loads."""
    ended = subprocess.run(
        [sys.executable, "-c", NOTEBOOK, cell, *stop_within],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.strip()


def test_a_study_goes_on_after_a_stop_within_each_of_its_imports(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    cell = "ambulab.run_study('study.toml', 'out', serial=True).finished"
    midway = ("numba.core.types", "torch.functional", "matplotlib.colors")
    assert in_a_notebook(tmp_path, cell, *midway) == "True after 3"


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Imports a module that presses Ctrl-C, from code that has the name of `caller`."""
    monkeypatch.syspath_prepend(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def load(caller, presses):
        (tmp_path / "heavy.py").write_text(LIBRARY.format(presses=presses))
        exec("import heavy", {"__name__": caller})

    yield load
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    sys.modules.pop("heavy", None)


@pytest.mark.parametrize("caller", ["active_learning.executors.ray_start", "simulator.comparison"])
def test_any_library_that_we_import_is_loaded_whole_and_then_we_stop(library, caller):
    with pytest.raises(KeyboardInterrupt):
        library(caller, presses=1)
    assert sys.modules["heavy"].WHOLE


def test_a_second_press_stops_at_once_and_says_to_restart(library):
    with pytest.raises(KeyboardInterrupt, match="Restart Python"):
        library("surrogate.fitting", presses=2)
    assert "heavy" not in sys.modules


def test_the_users_own_imports_stop_at_once(library):
    with pytest.raises(KeyboardInterrupt):
        library("__main__", presses=1)
    assert "heavy" not in sys.modules
