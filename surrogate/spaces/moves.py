"""The steps of local search, and a limit on how far they may lead from a given point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate.errors import SurrogateError
from surrogate.spaces.counts import CountRules, Integers
from surrogate.spaces.points import keys
from surrogate.spaces.quotas import QuotaRules
from surrogate.spaces.space import Points, Space

# A parameter steps up or down by a half, a quarter and so on of its range.
_STEPS = np.outer([1, -1], 0.5 ** np.arange(1, 11)).ravel()
# With more transfers than this, a unit changes its place or its kind in one step, but not both.
_MOST_TRANSFERS = 1500
_MOST_SITES_TO_LIST = 40


def relocations(counts: NDArray[np.float64], origin: NDArray[np.float64]) -> NDArray[np.float64]:
    """How many units change site on the way from `origin`. One added or removed is no move."""
    kept = np.minimum(counts, origin).sum(axis=-1)
    return np.asarray(np.minimum(counts.sum(axis=-1), origin.sum()) - kept)


@dataclass(frozen=True, eq=False)
class Within:
    """At most `moves` units may stand elsewhere than in the counts `origin`.

    If `resizing_counts`, a unit that is added or removed is a move too.
    """

    origin: NDArray[np.float64]
    moves: int
    resizing_counts: bool = False

    @classmethod
    def around(cls, space: Space, point: NDArray[np.float64], moves: int = 0) -> "Within":
        """Where units are of several kinds, their number is one of the things that are chosen."""
        return cls(point[: len(space.sites)], moves, space.kinds > 1)

    def distance(self, points: Points) -> NDArray[np.float64]:
        counts = points[..., : len(self.origin)]
        resized = np.abs(counts.sum(axis=-1) - self.origin.sum())
        return np.asarray(relocations(counts, self.origin) + self.resizing_counts * resized)

    def allows(self, points: Points) -> NDArray[np.bool_]:
        return self.distance(points) <= self.moves

    def nearest(self, space: Space) -> Points:
        """Feasible points that need the fewest moves."""
        if isinstance(rules := space.rules, QuotaRules):
            counts = np.array([rules.solve(near=self.origin)])
        else:
            totals = np.unique(rules.totals[[0, -1]])
            counts = np.array([_most_overlap(space, self.origin, total) for total in totals])
        if not (allowed := self.allows(counts)).any():
            raise SurrogateError(
                f"The other constraints take at least {self.distance(counts).min():g} "
                f"moves, but at most {self.moves} may be made. Allow more moves, or ask for less."
            )
        middle = space.values_at(np.full((len(counts), len(space.parameters)), 0.5))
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

    A step moves one unit, moves all of a place's units to an empty place, adds or removes a unit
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
        """The numbers of the steps from a feasible point that end in another.

        Quotas are slow to check, so under them it is for `allow` to refuse a step that is tried.
        """
        rules, counts = self._space.rules, point[: self._sites]
        if isinstance(rules, QuotaRules):
            transfers = self._between_kinds(rules, counts)
        else:
            transfers = self._between_sites(rules, counts)
        steps = np.append(transfers, np.arange(self._transfers, self.count))
        if self._within is None or isinstance(rules, QuotaRules):
            return steps
        return steps[self._within.allows(self.apply(point, steps))]

    def allow(self, points: Points) -> NDArray[np.bool_]:
        """Which of the points that `possible` steps lead to are feasible."""
        if not isinstance(rules := self._space.rules, QuotaRules):
            return np.ones(len(points), np.bool_)
        allowed = rules.allow(points[:, : self._sites])
        return allowed & self._within.allows(points) if self._within else allowed

    def _between_kinds(self, rules: QuotaRules, counts: NDArray[np.float64]) -> Integers:
        outside, kinds = self._sites, rules.kinds
        source = np.append(np.flatnonzero(counts > rules.minimum), outside)[:, None]
        target = np.append(np.flatnonzero(counts < rules.capacity), outside)
        single = source != target
        if single.size > _MOST_TRANSFERS:
            alike = (source % kinds == target % kinds) | (source // kinds == target // kinds)
            single &= alike | (source == outside) | (target == outside)
        held = counts.reshape(-1, kinds).sum(axis=1)
        full, empty = kinds * np.flatnonzero(held > 1)[:, None], kinds * np.flatnonzero(held == 0)
        return np.append(
            np.ravel_multi_index((0, source, target), self._shape)[single],
            np.ravel_multi_index((1, full, empty), self._shape),
        )

    def _between_sites(self, rules: CountRules, counts: NDArray[np.float64]) -> Integers:
        spare = np.append(counts - rules.minimum, rules.total[1] - counts.sum())
        room = np.append(rules.capacity - counts, counts.sum() - rules.total[0])
        held = np.append(counts, -1)
        in_use = np.count_nonzero(counts) - (held == 1)[:, None] + (held == 0)
        single = (spare >= 1)[:, None] & (room >= 1)
        single &= (in_use >= rules.open_sites[0]) & (in_use <= rules.open_sites[1])
        np.fill_diagonal(single, False)
        whole = ((held > 1) & (spare == held))[:, None] & (held == 0) & (room >= held[:, None])
        return np.flatnonzero([single, whole])

    def sites_of(self, steps: Integers) -> tuple[Integers, Integers]:
        """Where each step takes units from, and where to. Both are -1 for a parameter's step."""
        _, source, target = np.unravel_index(steps.clip(max=self._transfers - 1), self._shape)
        moves_units = steps < self._transfers
        return np.where(moves_units, source, -1), np.where(moves_units, target, -1)

    def apply(self, point: NDArray[np.float64], steps: Integers) -> Points:
        """Where each of the numbered steps leads."""
        points = np.tile(point, (len(steps), 1))
        rows = np.flatnonzero(steps < self._transfers)
        whole, source, target = np.unravel_index(steps[rows], self._shape)
        for kind in range(self._space.kinds):
            amount = np.where(whole, point.take(source + kind, mode="clip"), kind == 0)
            for site, change in ((source + kind, -amount), (target + kind, amount)):
                real = site < self._sites
                points[rows[real], site[real]] += change[real]
        if len(rows := np.flatnonzero(steps >= self._transfers)):
            which = steps[rows] - self._transfers
            parameter = self._parameter[which]
            stepped = point[self._sites + parameter] + self._stride[which]
            points[rows, self._sites + parameter] = stepped.clip(*self._space.ranges[:, parameter])
            for name, spacing in self._space.spacing.items():
                column = self._space.columns.index(name)
                its = self._sites + parameter == column
                ends = spacing.steps(point[column], _STEPS, self._space.parameters[name])
                points[rows[its], column] = ends[which[its] % len(_STEPS)]
        return points

    def reachable(self, starts: Points, enough: int) -> Points:
        """The points that steps lead to, nearest first, until there are more than `enough`.

        Among many sites under quotas, none is taken from a point that has used up its moves: each
        has thousands, and nearly all go too far.
        """
        found, seen, within = list(starts), set(keys(starts)), self._within
        is_slow = bool(self._space.quotas) and self._sites > _MOST_SITES_TO_LIST
        for number, point in enumerate(found):
            if len(found) > enough:
                break
            has_no_moves = is_slow and within is not None and within.distance(point) >= within.moves
            if has_no_moves and number >= len(starts):
                continue
            neighbours = self.apply(point, self.possible(point))
            neighbours = neighbours[self.allow(neighbours)]
            new = {key: row for row, key in enumerate(keys(neighbours)) if key not in seen}
            seen.update(new)
            found.extend(neighbours[list(new.values())])
        return np.array(found)
