"""A user's work and its files: imports, studies, runs, questions and reports. It prints nothing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies.advice.answer import advise
    from studies.importing import import_region
    from studies.importing.road_matrix import travel_times
    from studies.questions import (
        cost_curve,
        fewest_vehicles,
        next_shifts,
        predict,
        suggest,
        trade_off,
    )
    from studies.report import write_report
    from studies.reproductions.running import reproduce
    from studies.running.ask_tell import ask, tell
    from studies.running.launch import run_study
    from studies.running.sweeps import run_sweep
    from studies.runs.outcome import Advice
    from studies.runs.run import Run, open_run

# Imported on first use, so that `ambulab --help` and Ray's workers start quickly.
_HOMES = {
    "advice.answer": ("advise",),
    "runs.outcome": ("Advice",),
    "importing": ("import_region",),
    "importing.road_matrix": ("travel_times",),
    "questions": (
        "cost_curve",
        "fewest_vehicles",
        "next_shifts",
        "predict",
        "suggest",
        "trade_off",
    ),
    "report": ("write_report",),
    "reproductions.running": ("reproduce",),
    "running.ask_tell": ("ask", "tell"),
    "runs.run": ("Run", "open_run"),
    "running.launch": ("run_study",),
    "running.sweeps": ("run_sweep",),
}

__all__ = [
    "Advice",
    "Run",
    "advise",
    "ask",
    "cost_curve",
    "fewest_vehicles",
    "import_region",
    "next_shifts",
    "open_run",
    "predict",
    "reproduce",
    "run_study",
    "run_sweep",
    "suggest",
    "tell",
    "trade_off",
    "travel_times",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            front_door = import_module("ambulab")  # It also guards our imports against Ctrl-C.
            try:
                return getattr(import_module(f"{__name__}.{module}"), name)
            except ImportError:
                # Most often a file of the user's has the name of one of our packages.
                front_door.hidden_packages.check()
                raise
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
