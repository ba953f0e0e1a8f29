"""Fast draws from many discrete distributions at once."""

import numpy as np

from simulator.arrays import Floats, Indices
from simulator.compiling import compiled

_BOOKMARKS_PER_OUTCOME = 4


class Lottery:
    """One distribution per row of `weights`, inverted through a table of bookmarks.

    Chen and Asau, "On generating random variates from an empirical distribution".
    """

    def __init__(self, weights: Floats) -> None:
        self.has_tickets = weights.sum(axis=1) > 0
        cumulative = np.cumsum(np.where(self.has_tickets[:, None], weights, 1.0), axis=1)
        self._cumulative = cumulative / cumulative[:, -1:]
        count = _BOOKMARKS_PER_OUTCOME * weights.shape[1]
        levels = np.arange(count) / count
        bookmarks = [np.searchsorted(row, levels, side="right") for row in self._cumulative]
        self._bookmarks = np.array(bookmarks, dtype=np.uint32)

    def draw(self, rows: Indices, rng: np.random.Generator) -> Indices:
        """For each entry of `rows`, an outcome of that row's distribution."""
        outcomes = rows.copy()
        _invert(outcomes, rng.random(len(rows)), self._cumulative, self._bookmarks)
        return outcomes


@compiled
def _invert(rows: Indices, uniforms: Floats, cumulative: Floats, bookmarks: Indices) -> None:
    """Replace each row number with the outcome that its uniform number picks."""
    for index in range(len(rows)):
        row, uniform = rows[index], uniforms[index]
        outcome = bookmarks[row, int(uniform * bookmarks.shape[1])]
        while cumulative[row, outcome] <= uniform:
            outcome += 1
        rows[index] = outcome
