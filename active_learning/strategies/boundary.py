"""Learn where an output crosses a threshold."""

import numpy as np
from numpy.typing import NDArray

from active_learning.strategies.base import Request, pick_in_turn, sd
from surrogate.search.local_search import minimise
from surrogate.spaces.designs import random_design
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

_SHORTLIST_PER_PICK = 20
_WIDTH = 1.96


def boundary(request: Request, threshold: float, output: str) -> Points:
    """Picks the points whose interval straddles the threshold most: 1.96 sd - |mean - threshold|.

    From Bryan and others, "Active learning for identifying function threshold boundaries".
    """
    surrogate, _, size, rng, used = request
    space = surrogate.space
    level = surrogate.to_latent(threshold, output)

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
