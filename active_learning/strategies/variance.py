"""Learn the whole space: look where the model is least sure."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from active_learning.strategies.base import Request, pick_in_turn
from surrogate.spaces.designs import random_design
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space

_CANDIDATES = 400
# The covariance of the reference points takes memory by their square.
_MOST_REFERENCES = 1000


@lru_cache(maxsize=2)
def pool_points(space: Space, size: int, seed: int) -> Points:
    """Random points that stay the same all through a study."""
    points = random_design(space, size, np.random.default_rng([seed, *b"pool"]))
    points.flags.writeable = False  # All callers share them.
    return points


def highest_variance(request: Request, pool: Points) -> Points:
    """The unlabelled points of the pool with the highest latent variance (Amorim, chapter 5)."""
    surrogate, objective, size, _, used = request
    if not len(unlabelled := surrogate.likely_to_work(distinct(pool, used))):
        return unlabelled
    variance = surrogate.latent(unlabelled, objective.output)[1]
    return unlabelled[np.argsort(-variance, kind="stable")[:size]]


def integrated_variance(request: Request, pool: Points) -> Points:
    """Each pick takes most from the pool's total variance, given the picks before it.

    From Cohn, Ghahramani and Jordan, "Active learning with statistical models".
    """
    surrogate, objective, size, rng, used = request
    candidates = random_design(surrogate.space, max(_CANDIDATES, 2 * size), rng, exclude=used)
    candidates = surrogate.likely_to_work(candidates)
    if not (n := len(candidates)):
        return candidates
    points = np.vstack([candidates, pool[:_MOST_REFERENCES]])
    noise = surrogate.noise(objective.output)

    def reduction(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
        spread = (covariance.diagonal()[:n] + noise).clip(min=np.finfo(np.float64).tiny)
        return np.asarray(np.square(covariance[:n, n:]).sum(axis=1) / spread)

    covariance = surrogate.covariance(points, points, objective.output)
    return candidates[pick_in_turn(covariance, noise, reduction, size)]
