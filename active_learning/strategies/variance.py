"""Learn the whole space: look where the model is least sure."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from active_learning.strategies.base import pick_in_turn, taken
from surrogate.objective import Objective
from surrogate.spaces.designs import random_design
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space

if TYPE_CHECKING:
    from surrogate.model import Surrogate

_CANDIDATES = 400
# The covariance of the reference points takes memory by their square.
_MOST_REFERENCES = 1000


@dataclass(frozen=True)
class ReferencePoints:
    """Random points that stay the same all through a study."""

    size: int
    seed: int

    def points(self, space: Space) -> Points:
        return _drawn(self, space).copy()


@lru_cache(maxsize=2)
def _drawn(pool: ReferencePoints, space: Space) -> Points:
    return random_design(space, pool.size, np.random.default_rng([pool.seed, *b"pool"]))


@dataclass(frozen=True)
class Variance:
    """The unlabelled points of the pool with the highest latent variance (Amorim, chapter 5)."""

    pool: ReferencePoints

    def propose(
        self,
        surrogate: Surrogate,
        objective: Objective,
        size: int,
        rng: np.random.Generator,
        *,
        exclude: Points | None = None,
    ) -> Points:
        unlabelled = distinct(self.pool.points(surrogate.space), taken(surrogate, exclude))
        if not len(unlabelled := surrogate.likely_to_work(unlabelled)):
            return unlabelled
        _, variance = surrogate.latent(unlabelled, objective.output)
        return unlabelled[np.argsort(-variance, kind="stable")[:size]]


@dataclass(frozen=True)
class IntegratedVariance:
    """Each pick takes most from the pool's total variance, given the picks before it.

    From Cohn, Ghahramani and Jordan, "Active learning with statistical models".
    """

    pool: ReferencePoints

    def propose(
        self,
        surrogate: Surrogate,
        objective: Objective,
        size: int,
        rng: np.random.Generator,
        *,
        exclude: Points | None = None,
    ) -> Points:
        space, used = surrogate.space, taken(surrogate, exclude)
        candidates = random_design(space, max(_CANDIDATES, 2 * size), rng, exclude=used)
        candidates = surrogate.likely_to_work(candidates)
        if not (n := len(candidates)):
            return candidates
        points = np.vstack([candidates, self.pool.points(space)[:_MOST_REFERENCES]])
        noise = surrogate.noise(objective.output)

        def reduction(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
            spread = (covariance.diagonal()[:n] + noise).clip(min=np.finfo(np.float64).tiny)
            return np.asarray(np.square(covariance[:n, n:]).sum(axis=1) / spread)

        covariance = surrogate.covariance(points, points, objective.output)
        return candidates[pick_in_turn(covariance, noise, reduction, size)]
