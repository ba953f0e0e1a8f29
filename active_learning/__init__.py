"""Learning an oracle from few evaluations: in batches, in parallel, and stored as they arrive."""

from importlib import import_module
from typing import TYPE_CHECKING

from active_learning.errors import StudyError
from active_learning.executors.base import Executor
from active_learning.executors.ray_tasks import RayExecutor
from active_learning.executors.threads import ThreadExecutor
from active_learning.oracles.base import Oracle
from active_learning.oracles.command import CommandOracle
from active_learning.oracles.function import FunctionOracle

__all__ = [
    "CommandOracle",
    "Executor",
    "FunctionOracle",
    "Learner",
    "LearningSettings",
    "Oracle",
    "RayExecutor",
    "StudyError",
    "ThreadExecutor",
]

if TYPE_CHECKING:
    from active_learning.learner import Learner
    from active_learning.settings import LearningSettings
else:
    # Every worker imports this package, and has no use for the model's libraries.
    _MODULES = {"Learner": "learner", "LearningSettings": "settings"}

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
