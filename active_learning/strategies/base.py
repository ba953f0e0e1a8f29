"""What a strategy is asked, and how one pick of a batch allows for the earlier ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from surrogate.model import Surrogate
from surrogate.objective import Objective
from surrogate.spaces.space import Points


class Request(NamedTuple):
    """What a strategy is asked for: `size` distinct feasible points, none of them among `used`."""

    surrogate: Surrogate
    objective: Objective
    size: int
    rng: np.random.Generator
    used: Points


def pick_in_turn(
    covariance: NDArray[np.float64],
    noise: float,
    merit: Callable[[NDArray[np.float64]], NDArray[np.float64]],
    size: int,
) -> list[int]:
    """Pick `size` rows by `merit(covariance)`, as though each were evaluated before the next.

    What an evaluation does to a Gaussian process's covariance does not depend on its result.
    `merit` may cover the first rows only; the others are then never picked.
    """
    picks: list[int] = []
    for _ in range(size):
        merits = merit(covariance)
        if len(picks) == len(merits):
            break
        merits[picks] = -np.inf
        picks.append(pick := int(merits.argmax()))
        if (spread := covariance[pick, pick] + noise) > 0:
            covariance = covariance - np.outer(covariance[pick], covariance[pick] / spread)
    return picks


def sd(variance: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rounding can leave a variance just under zero."""
    return np.asarray(np.sqrt(variance.clip(min=0)))
