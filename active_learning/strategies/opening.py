"""The first points of a search whose features can guess the objective before any evaluation."""

import math
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from surrogate.objective import Objective
from surrogate.search.local_search import minimise
from surrogate.spaces.conditions import Scenarios
from surrogate.spaces.moves import Moves
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space

# The rest is spread over the space. Among several kinds a random point is far from any good one.
_SHARE_NEAR, _SHARE_NEAR_WITH_KINDS = 0.2, 0.85
_DESCENTS = 6
_STEPS_LOOKED_AT = 64


@runtime_checkable
class Guessing(Protocol):
    def guess(self, points: Points, output: str) -> NDArray[np.float64]:
        """One number for each point, which rises with the output."""


def best_guesses(
    space: Space,
    objective: Objective,
    features: Guessing,
    n: int,
    rng: np.random.Generator,
    given: Points,
) -> Points:
    """The `n` points that the features alone take to be best, the best first."""
    scenarios = Scenarios(space, rough=True)

    def loss(points: Points) -> NDArray[np.float64]:
        guesses = scenarios.score(lambda each: features.guess(each, objective.output), points)
        return np.asarray(objective.sign * guesses.mean(axis=1))

    starts = scenarios.hold(given)
    return minimise(scenarios.decisions, loss, n, rng, starts=starts, descents=_DESCENTS)


def opening_points(
    space: Space,
    objective: Objective,
    features: Guessing,
    size: int,
    rng: np.random.Generator,
    given: Points,
) -> Points:
    """Part of an initial design of `size`: the features' optimum, and points ever further off."""
    share = _SHARE_NEAR_WITH_KINDS if space.kinds > 1 else _SHARE_NEAR
    if space.of_one_size(rng):
        share /= 2
    if (count := math.ceil(share * (size - len(given)))) < 1:
        return given[:0]
    scenarios = Scenarios(space)
    best = best_guesses(space, objective, features, 1, rng, given)[0]
    moves, furthest = Moves(scenarios.decisions), max(2, best[: len(space.sites)].sum() / 3)
    lengths = np.geomspace(1, furthest, count - 1).round().astype(int)
    points = np.array([best, *(wander(moves, best, steps, rng) for steps in lengths)])
    return distinct(scenarios.scatter(points, rng), given)


def wander(
    moves: Moves, point: NDArray[np.float64], steps: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Where so many random steps lead."""
    for _ in range(steps):
        ends = moves.apply(point, rng.permutation(moves.possible(point))[:_STEPS_LOOKED_AT])
        point = next(iter(ends[moves.allow(ends)]), point)
    return point
