"""Steps that give up a few units for a few others, where a budget blocks every single step."""

import numpy as np
from numpy.typing import NDArray

from surrogate.spaces.counts import Integers
from surrogate.spaces.moves import Moves
from surrogate.spaces.points import Score, distinct
from surrogate.spaces.quotas import QuotaRules
from surrogate.spaces.space import Points

_ALIKE, _THE_NEXT_BEST = 0.5, 0.7  # chances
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
        amounts = rng.integers(sign > 0, _MOST_UNITS + 1, _DRAWN)
        for unit, picks in enumerate(_draw(ranked, where[ranked] % rules.kinds, rng)):
            rows = np.flatnonzero(amounts > unit)
            changes[rows, where[picks[rows]]] += sign
            estimates[rows] += effects[picks[rows]]
    points = point + changes[np.argsort(estimates, kind="stable")]
    return distinct(points[moves.allow(points)], point[None])[:_KEPT]


def _draw(ranked: Integers, kinds: Integers, rng: np.random.Generator) -> Integers:
    """(units, draws): random kinds, often alike, each unit at about its kind's next best site."""
    by_kind = np.argsort(kinds, kind="stable")
    _, first, sizes = np.unique(kinds[by_kind], return_index=True, return_counts=True)
    drawn = rng.integers(len(first), size=(_MOST_UNITS, _DRAWN))
    drawn = np.where(rng.random(drawn.shape) < _ALIKE, drawn[0], drawn)
    earlier = np.array([(drawn[:unit] == drawn[unit]).sum(axis=0) for unit in range(_MOST_UNITS)])
    rank = earlier + rng.geometric(_THE_NEXT_BEST, drawn.shape) - 1
    return np.asarray(ranked[by_kind][first[drawn] + rank % sizes[drawn]])
