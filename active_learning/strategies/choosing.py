"""Choosing a strategy by name."""

import numpy as np

from active_learning.settings import LearningSettings
from active_learning.strategies.base import Request
from active_learning.strategies.boundary import boundary
from active_learning.strategies.optimise import optimise
from active_learning.strategies.variance import highest_variance, integrated_variance, pool_points
from surrogate.model import Surrogate
from surrogate.objective import Objective
from surrogate.spaces.designs import random_design
from surrogate.spaces.space import Points


def propose(
    settings: LearningSettings,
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
    surrogate: Surrogate, objective: Objective, settings: LearningSettings, seed: int
) -> float:
    """The total latent variance of the whole pool, its labelled points included."""
    points = pool_points(surrogate.space, settings.pool, seed)
    return float(surrogate.latent(points, objective.output)[1].sum())
