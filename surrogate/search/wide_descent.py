"""A descent among so many sites that scoring every step would take too long.

Moving a unit is taken to change the loss by what its source loses plus what its target gains. Those
effects take one point a site to measure, where the steps number the square of the sites.
"""

import numpy as np
from numpy.typing import NDArray

from surrogate.spaces.counts import Integers
from surrogate.spaces.moves import Moves
from surrogate.spaces.points import Score
from surrogate.spaces.space import Space

_MOST_STEPS_TO_SCORE = 2500
_FAVOURITES = 10  # sources, and as many targets

Point = NDArray[np.float64]


def is_wide(space: Space) -> bool:
    movable = int(np.count_nonzero(np.array(space.capacity) > space.minimum))
    return min(movable, space.total[1]) * movable > _MOST_STEPS_TO_SCORE


def descend_widely(
    space: Space, moves: Moves, point: Point, loss: Score, rng: np.random.Generator
) -> Point:
    """Where no favourite step helps. Steps between sites that affect each other may be missed."""
    for _ in range(space.total[1]):
        steps = _favourite_steps(moves, point, loss, rng)
        if not len(ends := moves.apply(point, steps)):
            break
        losses = loss(ends)
        better = np.argsort(losses, kind="stable")[: np.sum(losses < loss(point[None]))]
        if not len(better):
            break
        # Steps that share no site seldom spoil each other, so several are taken at once.
        ahead = [ends[better[0]]]
        for change in ends[better[1:]] - point:
            if not (ahead[-1] != point)[change != 0].any():
                ahead.append(ahead[-1] + change)
        points = np.array(ahead)[space.contains(np.array(ahead))]
        point = points[loss(points).argmin()]
    return point


def _favourite_steps(moves: Moves, point: Point, loss: Score, rng: np.random.Generator) -> Integers:
    """Those between the best sources and the best targets, and all that move no unit."""
    steps = moves.possible(point)
    source, target = moves.sites_of(steps)
    transfers, others = steps[source >= 0], steps[source < 0]
    if not len(transfers):
        return others
    source, target = source[source >= 0], target[source >= 0]
    favoured = np.ones(len(transfers), np.bool_)
    for own, other in ((source, target), (target, source)):
        # Each site is tried with one partner, which as many as possible have in common.
        partners = np.bincount(other)
        pivot = rng.choice(np.flatnonzero(partners >= 0.9 * partners.max()))
        sites, first = np.unique(own[other == pivot], return_index=True)
        effects = loss(moves.apply(point, transfers[other == pivot][first]))
        favoured &= np.isin(own, [pivot, *sites[np.argsort(effects, kind="stable")[:_FAVOURITES]]])
    return np.append(transfers[favoured], others)
