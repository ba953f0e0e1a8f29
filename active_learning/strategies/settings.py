"""Choosing a strategy by name."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from active_learning.strategies.base import Request
from active_learning.strategies.boundary import boundary
from active_learning.strategies.optimise import optimise
from active_learning.strategies.variance import highest_variance, integrated_variance, pool_points
from surrogate.model import Surrogate
from surrogate.objective import Objective
from surrogate.spaces.designs import random_design
from surrogate.spaces.space import Points


class StrategySettings(BaseModel):
    """How each batch is chosen."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    strategy: Literal["optimise", "variance", "integrated-variance", "boundary", "random"] = (
        "optimise"
    )
    exploration: float = Field(default=1.0, ge=0)
    pool: int = Field(default=906, ge=1, le=100_000)
    threshold: float | None = None
    threshold_metric: str | None = None

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        if self.strategy == "boundary" and self.threshold is None:
            raise ValueError(
                'strategy = "boundary" learns where a metric crosses a level. Add that level, '
                "as in threshold = 0.1"
            )
        return self


def propose(
    settings: StrategySettings,
    seed: int,
    surrogate: Surrogate,
    objective: Objective,
    size: int,
    rng: np.random.Generator,
    *,
    exclude: Points | None = None,
) -> Points:
    """`size` distinct feasible points, neither observed nor in `exclude`; fewer if none remain.

    `seed` fixes the pool. The result depends on the arguments alone, so a resumed run equals an
    unbroken one.
    """
    space, observed = surrogate.space, surrogate.observations.points
    used = observed if exclude is None else np.vstack([observed, exclude])
    request = Request(surrogate, objective, size, rng, used)
    match settings.strategy:
        case "optimise":
            return optimise(request, settings.exploration)
        case "variance":
            return highest_variance(request, pool_points(space, settings.pool, seed))
        case "integrated-variance":
            return integrated_variance(request, pool_points(space, settings.pool, seed))
        case "boundary":
            assert settings.threshold is not None
            output = settings.threshold_metric or objective.output
            return boundary(request, settings.threshold, output)
        case "random":  # the yardstick for the others
            return random_design(space, size, rng, exclude=used)


def pool_variance(
    surrogate: Surrogate, objective: Objective, settings: StrategySettings, seed: int
) -> float:
    """The total latent variance of the whole pool, its labelled points included."""
    points = pool_points(surrogate.space, settings.pool, seed)
    return float(surrogate.latent(points, objective.output)[1].sum())
