"""Choosing a strategy by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from active_learning.strategies.base import Strategy
from active_learning.strategies.boundary import Boundary
from active_learning.strategies.optimise import Optimise
from active_learning.strategies.random import Random
from active_learning.strategies.variance import IntegratedVariance, ReferencePoints, Variance
from surrogate.objective import Objective

if TYPE_CHECKING:
    from surrogate.model import Surrogate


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


def make_strategy(settings: StrategySettings, seed: int) -> Strategy:
    """The strategy that the settings name. `seed` fixes its pool."""
    pool = ReferencePoints(settings.pool, seed)
    match settings.strategy:
        case "optimise":
            return Optimise(settings.exploration)
        case "variance":
            return Variance(pool)
        case "integrated-variance":
            return IntegratedVariance(pool)
        case "boundary":
            assert settings.threshold is not None
            return Boundary(settings.threshold, settings.threshold_metric)
        case "random":
            return Random()


def pool_variance(
    surrogate: Surrogate, objective: Objective, settings: StrategySettings, seed: int
) -> float:
    """The total latent variance of the whole pool, its labelled points included."""
    points = ReferencePoints(settings.pool, seed).points(surrogate.space)
    return float(surrogate.latent(points, objective.output)[1].sum())
