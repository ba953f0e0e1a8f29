"""The stored form of a fitted model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, FiniteFloat, ValidationError

from surrogate.errors import SurrogateError
from surrogate.gp.kernels import Hyperparameters
from surrogate.gp.problem import TrainingProblem
from surrogate.gp.scales import Bounds
from surrogate.gp.tails import Bends
from surrogate.settings import ModelSettings

FORMAT = 1
"""The hyperparameters mean something only with this format's scalings, terms and noise."""


class StoredProcess(BaseModel):
    outputs: tuple[str, ...]
    hyperparameters: dict[str, list[FiniteFloat]]
    bends: dict[str, Bends] = {}


class ModelState(BaseModel):
    format: int = FORMAT
    settings: ModelSettings
    features_version: int | None
    """None if the model uses no features."""
    bounds: dict[str, tuple[float | None, float | None]]
    processes: list[StoredProcess]

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "ModelState":
        if isinstance(stored, Mapping) and stored.get("format", FORMAT) != FORMAT:
            raise SurrogateError(
                f"The stored model has format {stored['format']!r}, and this version reads format "
                f"{FORMAT}. Upgrade ambulab, or fit the model again."
            )
        try:
            return cls.model_validate(stored)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"])) or "its top level"
            raise SurrogateError(
                f"The stored model is damaged at {key}: {first['msg']}. Fit the model again."
            ) from None

    def open_bounds(self) -> dict[str, Bounds]:
        return {
            name: (-math.inf if low is None else low, math.inf if high is None else high)
            for name, (low, high) in self.bounds.items()
        }

    def hyperparameters(self, problem: TrainingProblem) -> Hyperparameters | None:
        """Those stored for the problem's outputs, if they suit its kernel and its scales."""
        for process in self.processes:
            found = {name: np.array(value) for name, value in process.hyperparameters.items()}
            if process.outputs == problem.outputs and found.keys() == problem.priors.keys():
                suits = _bent(process.bends) == _bent(problem.bends) and all(
                    found[name].shape == prior.typical.shape
                    and (not prior.positive or (found[name] > 0).all())
                    for name, prior in problem.priors.items()
                )
                return found if suits else None
        return None


def _bent(bends: Mapping[str, Bends]) -> dict[str, int]:
    return {name: len(its) for name, its in bends.items() if its}
