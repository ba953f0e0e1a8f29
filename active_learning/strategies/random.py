"""Look anywhere: the yardstick for the other strategies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from active_learning.strategies.base import taken
from surrogate.objective import Objective
from surrogate.spaces.designs import random_design
from surrogate.spaces.space import Points

if TYPE_CHECKING:
    from surrogate.model import Surrogate


@dataclass(frozen=True)
class Random:
    """New random points, whatever the model says."""

    def propose(
        self,
        surrogate: Surrogate,
        objective: Objective,
        size: int,
        rng: np.random.Generator,
        *,
        exclude: Points | None = None,
    ) -> Points:
        return random_design(surrogate.space, size, rng, exclude=taken(surrogate, exclude))
