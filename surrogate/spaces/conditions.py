"""Parameters that nobody chooses. A decision is judged in a few scenarios that span them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from surrogate.spaces.designs import latin_hypercube
from surrogate.spaces.points import Score
from surrogate.spaces.space import Points, Space

# With their negatives, Chebyshev's six nodes of equal weight: exact for polynomials of degree 7.
_NODES = (0.2666354015167047, 0.4225186537611115, 0.8662468181078206)
DRAWS = 4
"""How many values of the conditions one replication is simulated at."""


@dataclass(frozen=True)
class Scenarios:
    """Values of a space's conditions: fit to average over, or else the middle and the corners.

    A `rough` average takes a third as many, and errs by several percent over a wide range.
    """

    space: Space
    extremes: bool = False
    rough: bool = False

    @cached_property
    def _columns(self) -> list[int]:
        return [self.space.columns.index(name) for name in self.space.conditions]

    @cached_property
    def _ranges(self) -> NDArray[np.float64]:
        return self.space.ranges[:, [column - len(self.space.sites) for column in self._columns]]

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Shape (scenarios, conditions). With no condition that varies there is one scenario."""
        low, high = self._ranges
        varying = int((low < high).sum())
        if not varying:
            return np.array([low])
        rule = _corners if self.extremes else _stroud if self.rough else _chebyshev
        nodes = rule(varying)
        shares = np.zeros((len(nodes), len(low)))
        shares[:, low < high] = (nodes + 1) / 2
        return np.asarray((low + shares * (high - low)).clip(low, high))

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def decisions(self) -> Space:
        """The space with each condition held at the middle of its range."""
        if not self.space.conditions:
            return self.space  # A copy would have to count its points again.
        middles = zip(self.space.conditions, self._ranges.mean(axis=0), strict=True)
        held = {name: (middle, middle) for name, middle in middles}
        return self.space.replace(parameters={**self.space.parameters, **held})

    def hold(self, points: Points) -> Points:
        """The points with each condition at the middle of its range."""
        return self._with(points, self._ranges.mean(axis=0))

    def scatter(self, points: Points, rng: np.random.Generator) -> Points:
        """The points with random conditions that are spread over their ranges."""
        return self._with(points, latin_hypercube(self._ranges, len(points), rng))

    def expand(self, points: Points) -> Points:
        """The first point in every scenario, then the second, and so on."""
        return self._each_with(points, self.values)

    def draw(self, points: Points, rng: np.random.Generator) -> Points:
        """Like `expand`, in `DRAWS` random scenarios whose mean is unbiased over any range.

        Each condition gets a value in every quarter of its range, in mirrored pairs.
        """
        low, high = self._ranges
        steps = (np.arange(DRAWS)[:, None] + rng.random(len(low))) / DRAWS
        shares = rng.permuted(np.abs(2 * steps - 1), axis=0)
        return self._each_with(points, (low + shares * (high - low)).clip(low, high))

    def score(self, score: Score, points: Points) -> NDArray[np.float64]:
        """Shape (points, scenarios, ...): the score of each point in each scenario."""
        values = score(self.expand(points))
        return values.reshape(len(points), len(self), *values.shape[1:])

    def _each_with(self, points: Points, values: NDArray[np.float64]) -> Points:
        return self._with(points.repeat(len(values), axis=0), np.tile(values, (len(points), 1)))

    def _with(self, points: Points, conditions: NDArray[np.float64]) -> Points:
        changed = points.copy()
        changed[:, self._columns] = conditions
        return changed


def _corners(dimensions: int) -> NDArray[np.float64]:
    return np.array([(0.0,) * dimensions, *product((-1.0, 1.0), repeat=dimensions)])


def _chebyshev(dimensions: int) -> NDArray[np.float64]:
    """Each dimension meets all six nodes equally often, with signs that cancel between any two."""
    # Columns with an odd number of ones in their index also cancel among any three.
    columns = [n for n in range(1, 4 * dimensions) if n.bit_count() % 2][:dimensions]
    signs = hadamard(2 ** columns[-1].bit_length())[:, columns]
    sizes = [np.take(_NODES, np.arange(dimensions) + turn, mode="wrap") for turn in range(3)]
    return np.vstack([signs * size for size in sizes])


def _stroud(dimensions: int) -> NDArray[np.float64]:
    """2d points of the cube [-1, 1]^d whose plain mean is exact for cubic polynomials (Stroud)."""
    node = np.arange(1, 2 * dimensions + 1)[:, None]
    angles = node * np.arange(1, dimensions, 2) * np.pi / dimensions
    pairs = np.sqrt(2 / 3) * np.hstack([np.cos(angles), np.sin(angles)])
    return np.hstack([pairs, (-1.0) ** node / np.sqrt(3)])[:, :dimensions]
