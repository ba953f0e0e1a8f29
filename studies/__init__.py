"""What a user touches: studies, their runs, and the questions that a run answers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies.importing import import_region
    from studies.questions import fewest_vehicles, predict, suggest, trade_off
    from studies.runs.run import Run, open_run
    from studies.runs.running import run_study

# Imported on first use, so that `ambulab --help` and Ray's workers start quickly.
_HOMES = {
    "Run": "studies.runs.run",
    "fewest_vehicles": "studies.questions",
    "import_region": "studies.importing",
    "open_run": "studies.runs.run",
    "predict": "studies.questions",
    "run_study": "studies.runs.running",
    "suggest": "studies.questions",
    "trade_off": "studies.questions",
}

__all__ = [
    "Run",
    "fewest_vehicles",
    "import_region",
    "open_run",
    "predict",
    "run_study",
    "suggest",
    "trade_off",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
