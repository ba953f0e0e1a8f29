"""Steps that give up a few units for a few others, where a budget blocks every single step."""

import numpy as np
from numpy.typing import NDArray

from surrogate.spaces.moves import Moves
from surrogate.spaces.points import Score, distinct
from surrogate.spaces.quotas import QuotaRules
from surrogate.spaces.space import Points

_SITES_PER_KIND = 3
_MOST_UNITS = 3  # given up, and taken on
_DRAWN = 3000
_KEPT = 150


def promising_exchanges(
    rules: QuotaRules,
    moves: Moves,
    point: NDArray[np.float64],
    loss: Score,
    rng: np.random.Generator,
) -> Points:
    """Feasible points, the best first if the effects of single units add up.

    `loss` is asked about one unit more and one fewer, whether the quotas allow that or not.
    """
    sites = len(rules.capacity)
    units, counts = np.eye(sites, len(point)), point[:sites]
    local = [quota.place is not None for quota in rules.quotas]
    has_room = ~rules.broken(counts + units[:, :sites])[:, local].any(axis=1)
    changes, estimates = np.zeros((_DRAWN, len(point))), np.zeros(_DRAWN)
    for sign, possible in ((-1, counts > rules.minimum), (1, has_room & (counts < rules.capacity))):
        if not len(where := np.flatnonzero(possible)):
            continue
        effects = loss(point + sign * units[where]) - loss(point[None])
        ranked = np.argsort(effects, kind="stable")
        kinds = where[ranked] % rules.kinds
        best = np.hstack([ranked[kinds == kind][:_SITES_PER_KIND] for kind in np.unique(kinds)])
        amounts = rng.integers(sign > 0, _MOST_UNITS + 1, _DRAWN)
        for unit in range(_MOST_UNITS):
            rows = np.flatnonzero(amounts > unit)
            picks = rng.choice(best, len(rows))
            changes[rows, where[picks]] += sign
            estimates[rows] += effects[picks]
    points = point + changes[np.argsort(estimates, kind="stable")]
    return distinct(points[moves.allow(points)], point[None])[:_KEPT]
