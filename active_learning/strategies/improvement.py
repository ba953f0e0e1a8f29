"""Look where the best value so far is expected to improve most."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from active_learning.strategies.base import Request, sd
from surrogate.search.local_search import minimise
from surrogate.spaces.space import Points, Space

Floats = NDArray[np.float64]

_RANDOM_STARTS = 600
_LEADERS, _STARTS_BY_EACH = 4, 60
_DESCENTS = 4
_SHORTLIST = 10
_LEAST_SD = 1e-9


def improving_batch(request: Request, space: Space, exploration: float) -> Points:
    """By expected improvement, with the sd times `exploration`.

    Each pick has a search of its own, in which the earlier ones count as evaluated with their
    predicted results (Ginsbourger, Le Riche and Carraro, "Kriging is well-suited to parallelize
    optimization").
    """
    surrogate, objective, size, rng, used = request
    output, batch = objective.output, space.as_points([])
    observed = surrogate.observations.points
    observed = observed[inside] if (inside := space.contains(observed)).any() else observed
    losses = objective.sign * surrogate.latent(observed, output)[0]
    starts = _starts(space, observed[np.argsort(losses, kind="stable")[:_LEADERS]], rng)
    least, whitener = losses.min(), np.zeros((0, 0))

    def loss(points: Points) -> Floats:
        mean, variance = surrogate.latent(points, output)
        if len(batch):
            learnt = whitener @ surrogate.covariance(batch, points, output)
            variance = variance - np.square(learnt).sum(axis=0)
        spread = np.maximum(exploration * sd(variance), _LEAST_SD)
        return -log_improvement(least - objective.sign * mean, spread)

    for _ in range(size):
        shortlist = minimise(
            space,
            surrogate.avoiding_failure(loss),
            _SHORTLIST,
            rng,
            starts=starts,
            descents=_DESCENTS,
            exclude=np.vstack([used, batch]),
        )
        if not len(shortlist := surrogate.likely_to_work(shortlist)):
            break
        batch = np.vstack([batch, shortlist[:1]])
        least = min(least, objective.sign * surrogate.latent(shortlist[:1], output)[0][0])
        pending = surrogate.covariance(batch, batch, output)
        variances, axes = np.linalg.eigh(pending)
        whitener = (axes / np.sqrt(variances.clip(min=0) + surrogate.noise(output))).T
    return batch


def log_improvement(lead: Floats, spread: Floats) -> Floats:
    """The logarithm of E max(0, N(lead, spread²)), which still has a slope where that underflows.

    After Ament and others, "Unexpected improvements to expected improvement".
    """
    z = lead / spread
    size = np.abs(z)
    # The expectation at -|z| is the density times this. Far out the difference loses its digits.
    rest = 1 - size * np.sqrt(np.pi / 2) * erfcx(size / np.sqrt(2))
    rest = np.where(size < 1e4, rest, 1 / (1 + size**2))
    behind = np.log(rest) - (z**2 + np.log(2 * np.pi)) / 2
    ahead = np.log(np.maximum(z, 0) + np.exp(behind) + (z <= 0))
    return np.asarray(np.where(z > 0, ahead, behind) + np.log(spread))


def _starts(space: Space, leaders: Points, rng: np.random.Generator) -> Points:
    """Random points, and the best so far with some of their parameters a little changed."""
    random, near = space.sample(_RANDOM_STARTS, rng), leaders.repeat(_STARTS_BY_EACH, axis=0)
    values = near[:, len(space.sites) :]
    pull = np.exp(rng.uniform(-4, -0.5, (len(near), 1))) * rng.standard_normal(values.shape)
    moved = (values + pull * np.diff(space.ranges, axis=0)).clip(*space.ranges)
    values[:] = np.where([name in space.spacing for name in space.parameters], values, moved)
    return np.vstack([near, random])
