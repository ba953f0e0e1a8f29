"""Replications of a few points on common random numbers, and the intervals they give."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from surrogate.spaces.space import Points

Evaluate = Callable[[Points, range], Mapping[str, NDArray[np.float64]]]
"""Maps points and replications to each output's values, of shape (points, replications)."""

TAIL = 0.025
"""The chance on each side of a 95% interval."""


@dataclass(frozen=True)
class Mean:
    """A mean with its squared standard error and degrees of freedom."""

    value: float
    variance: float
    freedom: float

    @classmethod
    def of(cls, values: NDArray[np.float64]) -> "Mean":
        """A replication in which the output is undefined is left out."""
        known = values[np.isfinite(values)]
        if len(known) < 2:
            return cls(float(known[0]) if len(known) else np.nan, np.nan, 1)
        return cls(float(known.mean()), float(known.var(ddof=1)) / len(known), len(known) - 1)

    def __add__(self, other: "Mean") -> "Mean":
        """The sum of independent means, with Welch and Satterthwaite's degrees of freedom."""
        variance = self.variance + other.variance
        spread = self.variance**2 / self.freedom + other.variance**2 / other.freedom
        freedom = variance**2 / spread if spread > 0 else self.freedom
        return Mean(self.value + other.value, variance, freedom)

    def margin(self, tail: float = TAIL) -> float:
        """How far the truth may lie to one side, but for the chance `tail`."""
        return float(stdtrit(self.freedom, 1 - tail) * np.sqrt(self.variance))

    @property
    def is_always_zero(self) -> bool:
        return self.value == 0 and self.variance == 0

    def replications_for(self, margin: float, tail: float = TAIL) -> int:
        """How many, in all, would bring a plain mean's margin down to the one given.

        From Stein, "A two-sample test for a linear hypothesis whose power is independent of the
        variance". If the answer is none or unknown, it is more than any budget.
        """
        ratio = self.margin(tail) / margin if margin else math.nan
        needed = (self.freedom + 1) * ratio * ratio
        return math.ceil(needed) if needed < sys.maxsize else sys.maxsize


class Samples:
    """The values so far of each point. All begin at the same replication."""

    def __init__(self, points: Points, evaluate: Evaluate, first: int = 0) -> None:
        self.points = points
        self.counts = np.zeros(len(points), np.int64)
        self._evaluate = evaluate
        self._first = first
        self._values: dict[str, list[NDArray[np.float64]]] = {}

    @property
    def outputs(self) -> list[str]:
        return list(self._values)

    @property
    def spent(self) -> int:
        return int(self.counts.sum())

    def extend(self, rows: Sequence[int], replications: int) -> None:
        """Give more replications to points that have had equally many."""
        start = self._first + int(self.counts[rows[0]])
        results = self._evaluate(self.points[list(rows)], range(start, start + replications))
        for output, table in results.items():
            known = self._values.setdefault(output, [np.empty(0)] * len(self.points))
            for row, values in zip(rows, table, strict=True):
                known[row] = np.append(known[row], values)
        self.counts[list(rows)] += replications

    def values(self, row: int, output: str) -> NDArray[np.float64]:
        return self._values[output][row]

    def mean(self, row: int, output: str) -> Mean:
        return Mean.of(self.values(row, output))

    def difference(self, row: int, other: int, output: str) -> Mean:
        """One point's output less another's, paired over the replications that both have had."""
        shared = min(self.counts[row], self.counts[other])
        return Mean.of(self.values(row, output)[:shared] - self.values(other, output)[:shared])
