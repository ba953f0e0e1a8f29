"""Learn where an output crosses a threshold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from active_learning.strategies.base import pick_in_turn, sd, taken
from surrogate.objective import Objective
from surrogate.search.local_search import minimise
from surrogate.spaces.designs import random_design
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

if TYPE_CHECKING:
    from surrogate.model import Surrogate

_SHORTLIST_PER_PICK = 20
_WIDTH = 1.96


@dataclass(frozen=True)
class Boundary:
    """Picks the points whose interval straddles the threshold most: 1.96 sd - |mean - threshold|.

    From Bryan and others, "Active learning for identifying function threshold boundaries".
    """

    threshold: float
    output: str | None = None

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
        output = self.output or objective.output
        level = surrogate.to_latent(self.threshold, output)

        def doubt(points: Points) -> NDArray[np.float64]:
            mean, variance = surrogate.latent(points, output)
            return np.asarray(_WIDTH * sd(variance) - np.abs(mean - level))

        wanted = _SHORTLIST_PER_PICK * size
        loss = surrogate.avoiding_failure(lambda points: -doubt(points))
        found = minimise(space, loss, wanted, rng, descents=2, exclude=used)
        # The search's finds lie close together; later picks need other stretches of the boundary.
        others = random_design(space, 2 * wanted, rng, exclude=used)
        if not len(shortlist := surrogate.likely_to_work(distinct(np.vstack([found, others])))):
            return shortlist
        distance = np.abs(surrogate.latent(shortlist, output)[0] - level)
        picks = pick_in_turn(
            surrogate.covariance(shortlist, shortlist, output),
            surrogate.noise(output),
            lambda covariance: _WIDTH * sd(covariance.diagonal()) - distance,
            size,
        )
        return shortlist[picks]
