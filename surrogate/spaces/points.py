"""Sets of points: finding repeats, and remembering what was computed for each."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from surrogate.spaces.space import Points

Score = Callable[[Points], NDArray[np.float64]]
"""Maps points to an array with one entry, or one row, for each."""

# Points are scored in pieces of this many, which bounds the memory of a prediction.
_PIECE = 4096


def keys(points: Points) -> list[bytes]:
    """A hashable key for each point. Adding zero makes -0.0 and 0.0 the same."""
    rows = np.ascontiguousarray(points + 0.0)
    found: list[bytes] = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
    return found


def distinct(points: Points, exclude: Points | None = None) -> Points:
    """The points in their order, without repeats and without those of `exclude`."""
    seen = set() if exclude is None else set(keys(exclude))
    first: dict[bytes, int] = {}
    for position, key in enumerate(keys(points)):
        if key not in seen:
            first.setdefault(key, position)
    return points[list(first.values())]


class Memo:
    """A score that is computed once for each point, in bulk."""

    def __init__(self, score: Score) -> None:
        self._score = score
        self._positions: dict[bytes, int] = {}
        self._points: list[Points] = []
        self.values: NDArray[np.float64] = np.empty(0)

    def __call__(self, points: Points) -> NDArray[np.float64]:
        wanted = keys(points)
        new = {key: row for row, key in enumerate(wanted) if key not in self._positions}
        if new:
            fresh = points[list(new.values())]
            parts = [self._score(fresh[at : at + _PIECE]) for at in range(0, len(fresh), _PIECE)]
            known = len(self._positions)
            self.values = np.concatenate([self.values, *parts] if known else parts)
            self._positions.update(zip(new, range(known, known + len(new)), strict=True))
            self._points.append(fresh)
        return self.values[[self._positions[key] for key in wanted]]

    @property
    def points(self) -> Points:
        """Every point scored so far, in the order of `values`."""
        return np.concatenate(self._points)
