"""Look where the objective may be best."""

import numpy as np
from numpy.typing import NDArray

from active_learning.strategies.base import Request, pick_in_turn, sd
from active_learning.strategies.improvement import improving_batch
from surrogate.search.local_search import minimise
from surrogate.spaces.conditions import Scenarios
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space

_SHORTLIST_PER_PICK = 12
_DESCENTS = 4  # Few, because every round searches again and goes on from the best points so far.


def optimise(request: Request, exploration: float) -> Points:
    """Picks by lower confidence bound: the predicted loss less `exploration` sds.

    The variance is updated between picks (Desautels, Krause and Burdick, "Parallelizing
    exploration-exploitation tradeoffs in Gaussian process bandit optimization"). Parameters with
    no features to guide them need a wider look, and are picked by expected improvement.
    """
    surrogate, _, size, rng, used = request
    batch = surrogate.space.as_points([])
    # More is nearly always better, so without this only one total would be learnt.
    if one_size := surrogate.space.of_one_size(rng):
        share = int(size + rng.integers(3)) // 3
        batch = _best(request._replace(size=share), one_size, exploration)
    rest = request._replace(size=size - len(batch), used=np.vstack([used, batch]))
    return np.vstack([_best(rest, surrogate.space, exploration), batch])


def _best(request: Request, space: Space, exploration: float) -> Points:
    surrogate, objective, size, rng, used = request
    if not size:
        return space.as_points([])
    scenarios, output = Scenarios(space, rough=True), objective.output
    if surrogate.features is None and space.widths.any() and not space.conditions:
        return improving_batch(request, space, exploration)

    def bound(points: Points) -> NDArray[np.float64]:
        mean, variance = surrogate.latent(points, output)
        return objective.sign * mean - exploration * sd(variance)

    shortlist = minimise(
        scenarios.decisions,
        surrogate.avoiding_failure(lambda points: scenarios.score(bound, points).mean(axis=1)),
        _SHORTLIST_PER_PICK * size,
        rng,
        descents=_DESCENTS,
        hasty=True,
        starts=scenarios.hold(used),
        exclude=used if len(scenarios) == 1 else None,
    )
    if not len(shortlist := surrogate.likely_to_work(shortlist)):
        return shortlist
    means = scenarios.score(lambda points: surrogate.latent(points, output)[0], shortlist)
    gain = -objective.sign * means.mean(axis=1)
    picks = pick_in_turn(
        surrogate.covariance(shortlist, shortlist, output),
        surrogate.noise(output),
        lambda covariance: gain + exploration * sd(covariance.diagonal()),
        size,
    )
    if len(scenarios) == 1:
        return shortlist[picks]
    # Conditions are drawn, not chosen. Where there are few decisions, each gets several draws.
    decisions = shortlist[np.resize(picks, size)]
    draws = [scenarios.scatter(decisions, rng) for _ in range(2)]  # the second is in reserve
    return distinct(np.vstack(draws), used)[:size]
