"""A user's work and its files: imports, studies, runs, questions and reports. It prints nothing."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each public name's module. It is imported on first use, so that `ambulab --help` and Ray's workers
# start quickly.
_HOMES = {
    "Advice": "runs.outcome",
    "Run": "runs.run",
    "advise": "advice.answer",
    "ask": "running.ask_tell",
    "cost_curve": "questions",
    "fewest_vehicles": "questions",
    "import_region": "importing",
    "next_shifts": "questions",
    "open_run": "runs.run",
    "predict": "questions",
    "reproduce": "reproductions.running",
    "run_study": "running.launch",
    "run_sweep": "running.sweeps",
    "suggest": "questions",
    "tell": "running.ask_tell",
    "trade_off": "questions",
    "travel_times": "importing.road_matrix",
    "write_report": "report",
}

if TYPE_CHECKING:
    from studies.advice.answer import advise as advise
    from studies.importing import import_region as import_region
    from studies.importing.road_matrix import travel_times as travel_times
    from studies.questions import cost_curve as cost_curve
    from studies.questions import fewest_vehicles as fewest_vehicles
    from studies.questions import next_shifts as next_shifts
    from studies.questions import predict as predict
    from studies.questions import suggest as suggest
    from studies.questions import trade_off as trade_off
    from studies.report import write_report as write_report
    from studies.reproductions.running import reproduce as reproduce
    from studies.running.ask_tell import ask as ask
    from studies.running.ask_tell import tell as tell
    from studies.running.launch import run_study as run_study
    from studies.running.sweeps import run_sweep as run_sweep
    from studies.runs.outcome import Advice as Advice
    from studies.runs.run import Run as Run
    from studies.runs.run import open_run as open_run
else:
    __all__ = list(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        front_door = import_module("ambulab")  # It also guards our imports against Ctrl-C.
        try:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        except ImportError:
            # Most often a file of the user's has the name of one of our packages.
            front_door.hidden_packages.check()
            raise
