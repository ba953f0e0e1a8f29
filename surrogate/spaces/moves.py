"""The steps of local search, and a limit on how far they may lead from a given point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate.errors import SurrogateError
from surrogate.spaces.counts import Integers
from surrogate.spaces.points import keys
from surrogate.spaces.space import Points, Space

# A parameter steps up or down by a half, a quarter and so on of its range.
_STEPS = np.outer([1, -1], 0.5 ** np.arange(1, 11)).ravel()


def relocations(counts: NDArray[np.float64], origin: NDArray[np.float64]) -> NDArray[np.float64]:
    """How many units change site on the way from `origin`. One added or removed is no move."""
    kept = np.minimum(counts, origin).sum(axis=-1)
    return np.asarray(np.minimum(counts.sum(axis=-1), origin.sum()) - kept)


@dataclass(frozen=True, eq=False)
class Within:
    """At most `moves` units may stand elsewhere than in the counts `origin`."""

    origin: NDArray[np.float64]
    moves: int

    def allows(self, points: Points) -> NDArray[np.bool_]:
        return relocations(points[:, : len(self.origin)], self.origin) <= self.moves

    def nearest(self, space: Space) -> Points:
        """Feasible points that need the fewest moves."""
        totals = np.unique(space.rules.totals[[0, -1]])
        counts = np.array([_most_overlap(space, self.origin, total) for total in totals])
        if not (allowed := self.allows(counts)).any():
            raise SurrogateError(
                f"The other constraints take at least {relocations(counts, self.origin).min():g} "
                f"moves, but at most {self.moves} may be made. Allow more moves, or ask for less."
            )
        middle = np.tile(space.ranges.mean(axis=0), (len(counts), 1))
        return np.hstack([counts, middle])[allowed]


def _most_overlap(space: Space, origin: NDArray[np.float64], total: int) -> NDArray[np.float64]:
    """Solve for three variables a site: its count, the units that stay, and whether it is open."""
    from scipy import optimize, sparse

    sites = len(origin)
    eye, ones = sparse.eye_array(sites), np.ones((1, sites))
    room = sparse.diags_array(np.array(space.capacity, np.float64))
    rows: list[list[Any]] = [[eye, -eye, None], [eye, None, -eye], [-eye, None, room]]
    rows += [[ones, None, None], [None, None, ones]]
    solution = optimize.milp(
        np.repeat([0.0, -1.0, 0.0], sites),
        integrality=np.ones(3 * sites, np.int64),
        bounds=optimize.Bounds(
            np.r_[space.minimum, np.zeros(2 * sites)], np.r_[space.capacity, origin, ones[0]]
        ),
        constraints=optimize.LinearConstraint(
            sparse.block_array(rows),
            np.r_[np.zeros(3 * sites), total, space.open_sites[0]],
            np.r_[np.full(3 * sites, np.inf), total, space.open_sites[1]],
        ),
    )
    return np.asarray(solution.x)[:sites].round()


class Moves:
    """The feasible steps from a point. A step has a number, which means the same at every point.

    A step moves one unit, moves all of a site's units to an empty site, adds or removes a unit
    (a move from or to an imaginary last site), or changes one parameter.
    """

    def __init__(self, space: Space, within: Within | None = None) -> None:
        self._space = space
        self._within = within
        self._sites = len(space.sites)
        self._shape = (2, self._sites + 1, self._sites + 1)
        self._transfers = int(np.prod(self._shape))
        free = np.flatnonzero(space.ranges[0] < space.ranges[1])
        self._parameter = np.repeat(free, len(_STEPS))
        self._stride = np.outer(np.diff(space.ranges, axis=0)[0, free], _STEPS).ravel()
        self.count = self._transfers + len(self._stride)

    def possible(self, point: NDArray[np.float64]) -> Integers:
        """The numbers of the steps from a feasible point that end in another."""
        rules, counts = self._space.rules, point[: self._sites]
        spare = np.append(counts - rules.minimum, rules.total[1] - counts.sum())
        room = np.append(rules.capacity - counts, counts.sum() - rules.total[0])
        held = np.append(counts, -1)
        in_use = np.count_nonzero(counts) - (held == 1)[:, None] + (held == 0)
        single = (spare >= 1)[:, None] & (room >= 1)
        single &= (in_use >= rules.open_sites[0]) & (in_use <= rules.open_sites[1])
        np.fill_diagonal(single, False)
        whole = ((held > 1) & (spare == held))[:, None] & (held == 0) & (room >= held[:, None])
        steps = np.append(np.flatnonzero([single, whole]), np.arange(self._transfers, self.count))
        if self._within is None:
            return steps
        return steps[self._within.allows(self.apply(point, steps))]

    def apply(self, point: NDArray[np.float64], steps: Integers) -> Points:
        """Where each of the numbered steps leads."""
        points = np.tile(point, (len(steps), 1))
        rows = np.flatnonzero(steps < self._transfers)
        whole, source, target = np.unravel_index(steps[rows], self._shape)
        amount = np.where(whole, point.take(source, mode="clip"), 1.0)
        for site, change in ((source, -amount), (target, amount)):
            real = site < self._sites
            points[rows[real], site[real]] += change[real]
        if len(rows := np.flatnonzero(steps >= self._transfers)):
            which = steps[rows] - self._transfers
            parameter = self._parameter[which]
            stepped = point[self._sites + parameter] + self._stride[which]
            points[rows, self._sites + parameter] = stepped.clip(*self._space.ranges[:, parameter])
        return points

    def reachable(self, starts: Points, enough: int) -> Points:
        """The points that steps lead to, nearest first, until there are more than `enough`."""
        found, seen = list(starts), set(keys(starts))
        for point in found:
            if len(found) > enough:
                break
            neighbours = self.apply(point, self.possible(point))
            new = {key: row for row, key in enumerate(keys(neighbours)) if key not in seen}
            seen.update(new)
            found.extend(neighbours[list(new.values())])
        return np.array(found)
