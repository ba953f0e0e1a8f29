"""What confirmation can leave out, judging by the surrogate."""

import numpy as np

from surrogate.search.best_points import Search
from surrogate.spaces.space import Points

# Wide, because confirmation is there to catch the model's errors.
_SDS_BEHIND = 3.5
_SHARE_OF_LEVEL = 0.005
_SHARE_OF_SPREAD = 0.02


def in_contention(search: Search, finalists: Points, *, at_least: int) -> Points:
    """The finalists, best first, without those that the model is sure are worse than the first."""
    surrogate, objective = search.surrogate, search.objective
    means = search.average(lambda points: surrogate.latent(points, objective.output)[0], finalists)
    covariance = surrogate.covariance(finalists, finalists, objective.output)
    gap_variance = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
    kept = objective.sign * (means - means[0]) <= _SDS_BEHIND * np.sqrt(gap_variance.clip(min=0))
    kept[:at_least] = True
    return np.asarray(finalists[kept])


def negligible(search: Search, best: Points) -> float:
    """A difference in the objective that is too small to act on.

    It must be small beside the objective's level, and beside how much the evaluated points differ:
    a share of the level alone would be coarse for a fraction near 1, or a cost with a fixed part.
    """
    output = search.objective.output
    level = abs(search.mean(best, output)[0])
    spread = np.nanstd(search.surrogate.observations.means(output))
    return float(min(_SHARE_OF_LEVEL * level, _SHARE_OF_SPREAD * spread))
