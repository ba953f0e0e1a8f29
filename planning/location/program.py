"""A sparse integer program, built in blocks and solved by HiGHS."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from simulator.arrays import Floats, Ints

# HiGHS's tolerances are absolute, and shares of demand are small beside them.
_LARGEST_COST = 1e3
_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = range(3)

# Coefficients of some variables: which rows of the block, which variables, what values.
Terms = tuple[ArrayLike, ArrayLike, ArrayLike]


class Infeasible(Exception):
    """The program is proven to have no solution."""


class OutOfTime(Exception):
    """The deadline came before any solution was found."""


@dataclass(frozen=True)
class Solution:
    values: Floats
    objective: float
    bound: float
    finished: bool  # within the gap asked for, rather than stopped by the deadline

    def whole(self, variables: Ints) -> Ints:
        return np.rint(self.values[variables]).astype(np.int64)


class Program:
    def __init__(self, *, maximise: bool = False) -> None:
        self.sign = -1.0 if maximise else 1.0
        self.cost = np.zeros(0)
        self.lower = np.zeros(0)
        self.upper = np.zeros(0)
        self.integer = np.zeros(0, dtype=bool)
        self._entries: list[list[np.ndarray]] = []
        self._row_bounds = np.zeros((2, 0))

    def variables(
        self,
        count: int,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: bool = False,
    ) -> Ints:
        first = len(self.cost)
        self.cost = np.append(self.cost, np.broadcast_to(cost, count))
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.integer = np.append(self.integer, np.full(count, integer))
        return np.arange(first, first + count)

    def add_constant(self, value: float) -> None:
        """As a fixed variable, so that the solver measures its gap on the true objective."""
        self.variables(1, cost=1.0, lower=value, upper=value)

    def require(
        self, count: int, *terms: Terms, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        """`count` rows, each holding the sum of its terms between the bounds."""
        first = self._row_bounds.shape[1]
        for term in terms:
            rows, variables, values = (part.ravel() for part in np.broadcast_arrays(*term))
            self._entries.append([first + rows, variables, values.astype(float)])
        bounds = [np.broadcast_to(bound, count) for bound in (lower, upper)]
        self._row_bounds = np.hstack([self._row_bounds, bounds])

    def solve(self, deadline: float, gap: float = 0.0) -> Solution:
        """`deadline` is on the clock of `time.monotonic`."""
        rows, variables, values = (np.concatenate(p) for p in zip(*self._entries, strict=True))
        shape = (self._row_bounds.shape[1], len(self.cost))
        matrix = sparse.csc_array((values, (rows, variables)), shape=shape)
        free_costs = np.abs(self.cost[self.lower < self.upper])
        scale = self.sign * _LARGEST_COST / (free_costs.max(initial=0) or 1)
        result = milp(
            scale * self.cost,
            integrality=self.integer,
            bounds=Bounds(self.lower, self.upper),
            constraints=LinearConstraint(matrix, *self._row_bounds),
            options={"time_limit": max(deadline - time.monotonic(), 0.0), "mip_rel_gap": gap},
        )
        if result.status == _INFEASIBLE:
            raise Infeasible
        if result.status not in (_OPTIMAL, _TIME_LIMIT):
            raise RuntimeError(f"HiGHS failed: {result.message}")
        if result.x is None or result.fun is None:
            raise OutOfTime
        bound = result.fun if result.mip_dual_bound is None else result.mip_dual_bound
        return Solution(result.x, result.fun / scale, bound / scale, result.status == _OPTIMAL)
