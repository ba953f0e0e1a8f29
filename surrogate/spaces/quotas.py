"""Counts of several kinds under linear rules, such as a budget: testing, listing and solving."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from surrogate.spaces.counts import COUNTLESS, Integers

Floats = NDArray[np.float64]

_ROUNDING = 1e-9  # as a share of a limit: a plan that costs exactly the budget is within it
_MOST_LISTED = 4_000_000  # counts, in all the partial rows
_MOST_NAMED = 5


@dataclass(frozen=True)
class Quota:
    """A weighted sum of the counts lies between `low` and `high`. `what` names it in messages.

    `weights` has one for each kind, and `opening` one for each place, which counts if the place is
    in use. None is negative. With a `place`, only the units there count. If the quota `varies`,
    its whole range is of interest, and not only the best point in it.
    """

    what: str
    weights: tuple[float, ...]
    low: float = 0.0
    high: float = math.inf
    place: int | None = None
    opening: tuple[float, ...] = ()
    varies: bool = False

    @property
    def allowed(self) -> str:
        low, high = (f"{end:,.10g}" for end in (self.low, self.high))
        if math.isinf(self.high):
            return f"at least {low}"
        return low if low == high else f"{low} to {high}" if self.low else f"at most {high}"


@dataclass(frozen=True, eq=False)
class QuotaRules:
    """Sites come place by place, each place with one site for each kind."""

    kinds: int
    capacity: Integers
    minimum: Integers
    quotas: Sequence[Quota]

    @property
    def places(self) -> int:
        return len(self.capacity) // self.kinds

    @cached_property
    def _matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """(quotas, sites) and (quotas, places)."""
        weights = sparse.lil_array((len(self.quotas), len(self.capacity)))
        opening = np.zeros((len(self.quotas), self.places))
        for row, quota in enumerate(self.quotas):
            if quota.place is None:
                weights[[row]] = np.tile(quota.weights, self.places)
            else:
                first = quota.place * self.kinds
                weights[[row], first : first + self.kinds] = np.array(quota.weights)
            opening[row] = quota.opening or 0
        return weights.tocsr(), sparse.csr_array(opening)

    @cached_property
    def _ends(self) -> Floats:
        ends = np.array([[quota.low, quota.high] for quota in self.quotas]).T
        return np.asarray(ends * [[1 - _ROUNDING], [1 + _ROUNDING]])

    def in_use(self, counts: NDArray[Any]) -> NDArray[np.bool_]:
        """(rows, places)"""
        return np.asarray(counts.reshape(-1, self.places, self.kinds) @ np.ones(self.kinds) > 0)

    def measure(self, counts: NDArray[Any]) -> Floats:
        """(rows, quotas): each quota's sum."""
        weights, opening = self._matrices
        sums = weights @ counts.T
        return np.asarray((sums + opening @ self.in_use(counts).T if opening.nnz else sums).T)

    def broken(self, counts: NDArray[Any]) -> NDArray[np.bool_]:
        """(rows, quotas)"""
        sums = self.measure(counts)
        return np.asarray((sums < self._ends[0]) | (sums > self._ends[1]))

    def allow(self, counts: NDArray[Any]) -> NDArray[np.bool_]:
        fits = (counts >= self.minimum) & (counts <= self.capacity) & (counts == np.floor(counts))
        return np.asarray(fits.all(axis=1) & ~self.broken(counts).any(axis=1))

    @cached_property
    def example(self) -> Floats | None:
        """Counts that obey the rules, if there are any."""
        return self.solve()

    @cached_property
    def totals(self) -> Integers:
        """From the least total that can be reached to the greatest."""
        ones = np.ones(len(self.capacity))
        least, most = (np.sum(self.solve(sign * ones)) for sign in (1, -1))  # type: ignore[arg-type]
        return np.arange(int(least), int(most) + 1)

    def why_infeasible(self) -> str | None:
        """Rules that clash, none of which could be left out of the clash."""
        if self.example is not None:
            return None
        clash = list(range(len(self.quotas)))
        for step in 2 ** np.arange(len(clash).bit_length())[::-1]:
            for start in range(0, len(clash), step)[::-1]:
                if self.solve(quotas=(rest := clash[:start] + clash[start + step :])) is None:
                    clash = rest
        named = [f"{self.quotas[row].what} must be {self.quotas[row].allowed}" for row in clash]
        if len(named) == 1:
            return f"{named[0]}, which the limits on single sites rule out. Loosen one of them."
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED:] = [f"and {len(named) - _MOST_NAMED} more"]
        return f"these rules clash: {'; '.join(named)}. Loosen one of them."

    def solve(
        self,
        costs: Floats | None = None,
        *,
        near: Floats | None = None,
        quotas: Sequence[int] | None = None,
    ) -> Floats | None:
        """The counts of least cost, or those that need the fewest changes from `near`.

        The variables are the counts, the units that stay as in `near`, whether each place is in
        use, and the changes: the units added or those removed, whichever are more.
        """
        from scipy import optimize

        sites, rows = len(self.capacity), slice(None) if quotas is None else list(quotas)
        origin = np.zeros(sites) if near is None else near
        weights, opening = (matrix[rows] for matrix in self._matrices)
        at_place = sparse.kron(sparse.eye_array(self.places), np.ones((1, self.kinds)))
        eye, ones = sparse.eye_array(sites), np.ones((1, sites))
        blocks: list[list[Any]] = [
            [weights, None, opening, None],
            [at_place, None, -sparse.eye_array(self.places), None],
            [-at_place, None, sparse.diags_array(at_place @ self.capacity), None],
            [eye, -eye, None, None],
            [-ones, ones, None, ones[:, :1]],
            [None, ones, None, ones[:, :1]],
        ]
        low = np.r_[self._ends[0, rows], np.zeros(2 * self.places + sites + 1), origin.sum()]
        high = np.r_[self._ends[1, rows], np.full(2 * self.places + sites + 2, np.inf)]
        others = np.zeros(sites + self.places)
        solution = optimize.milp(
            np.r_[np.zeros(sites) if costs is None else costs, others, near is not None],
            integrality=np.ones(2 * sites + self.places + 1, np.int64),
            bounds=optimize.Bounds(
                np.r_[self.minimum, others, 0],
                np.r_[self.capacity, origin, np.ones(self.places), np.inf],
            ),
            constraints=optimize.LinearConstraint(sparse.block_array(blocks), low, high),
        )
        return None if solution.x is None else np.asarray(solution.x[:sites]).round() + 0.0

    def count(self) -> float:
        """How many different counts obey the rules; 1e15 if they are too many to list."""
        return COUNTLESS if self._listed is None else float(len(self._listed))

    def enumerate(self) -> Integers:
        assert self._listed is not None, "Look at the space's size first."
        return self._listed

    @cached_property
    def _listed(self) -> Integers | None:
        """Site by site. No weight is negative, so a row that exceeds a limit is beyond help."""
        rows = self.minimum[None]
        for site in np.flatnonzero(self.capacity > self.minimum):
            found, step = [rows], np.arange(len(self.capacity)) == site
            for _ in range(self.capacity[site] - self.minimum[site]):
                more = found[-1] + step
                found.append(more[(self.measure(more) <= self._ends[1]).all(axis=1)])
                if sum(part.size for part in found) > _MOST_LISTED:
                    return None
                if not len(found[-1]):
                    break
            rows = np.vstack(found)
            filled = np.where(np.arange(len(step)) > site, self.capacity, rows)
            rows = rows[(self.measure(filled) >= self._ends[0]).all(axis=1)]
        return np.asarray(rows[self.allow(rows)])

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Random counts. They tend to use up what the quotas allow."""
        starts = self._scattered[rng.integers(len(self._scattered), size=n)]
        return self.walk(starts, 2 * int(starts.sum(axis=1).max(initial=0)) + 10, rng)

    @cached_property
    def _scattered(self) -> Floats:
        """The solver's example lies in a corner, and the way out is long: it is walked once."""
        assert self.example is not None
        counts, rng = np.tile(self.example, (24, 1)), np.random.default_rng(0)
        walked = 0
        while walked < 20 * counts.sum(axis=1).max() + 100:
            counts, walked = self.walk(counts, 100, rng), walked + 100
        return counts

    def walk(self, counts: Floats, steps: int, rng: np.random.Generator) -> Floats:
        """Each row tries random changes, and keeps those that obey the rules.

        Where a quota varies, each row keeps to a ceiling of its own.
        """
        counts, (low, high) = counts.copy(), self._ends
        varies = [quota.varies for quota in self.quotas]
        ceilings = np.tile(high, (len(counts), 1))
        ceilings[:, varies] -= rng.random((len(counts), 1)) * (high - low)[varies]
        sums, usable = self.measure(counts), np.flatnonzero(self.capacity)
        for _ in range(steps if len(usable) else 0):
            changed = _changed(counts, self.kinds, rng.choice(usable, len(counts)), rng)
            after = self.measure(changed)
            kept = ((after >= low) & (after <= np.maximum(ceilings, sums))).all(axis=1)
            kept &= ((changed >= self.minimum) & (changed <= self.capacity)).all(axis=1)
            counts[kept], sums[kept] = changed[kept], after[kept]
        return counts


_OTHER_PLACE, _OTHER_KIND, _ANYWHERE, _ADD, _REMOVE, _SWAP_PLACES = range(6)
_CHANCES = (0.4, 0.15, 0.1, 0.25, 0.05, 0.05)


def _changed(counts: Floats, kinds: int, target: Integers, rng: np.random.Generator) -> Floats:
    """Each row with a change to one random unit, or to its place."""
    rows, change = np.arange(len(counts)), rng.choice(len(_CHANCES), len(counts), p=_CHANCES)
    running = counts.cumsum(axis=1)
    source = (running > rng.random((len(counts), 1)) * running[:, -1:]).argmax(axis=1)
    (place, kind), (new_place, new_kind) = np.divmod(source, kinds), np.divmod(target, kinds)
    target = np.where(change == _OTHER_PLACE, new_place * kinds + kind, target)
    target = np.where(change == _OTHER_KIND, place * kinds + new_kind, target)
    changed, swaps = counts.copy(), change == _SWAP_PLACES
    changed[rows, source] -= ~swaps & (change != _ADD)
    changed[rows, target] += ~swaps & (change != _REMOVE)
    grid, rows = changed.reshape(len(counts), -1, kinds), rows[swaps]
    one, other = (rows, place[swaps]), (rows, new_place[swaps])
    grid[one], grid[other] = grid[other], grid[one]
    return changed
