"""Replications of a few points on common random numbers, and the intervals they give."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from active_learning.confirming.rare_events import Jumps, Rows, outlying_jumps, unseen_jumps
from surrogate.spaces.space import Points

Evaluate = Callable[[Points, range], Mapping[str, NDArray[np.float64]]]
"""Maps points and replications to each output's values, of shape (points, replications)."""

TAIL = 0.025
"""The chance on each side of a 95% interval."""


@dataclass(frozen=True)
class Mean:
    """A mean with its squared standard error and degrees of freedom.

    `rise` and `fall` are how far one more rare event would move it.
    """

    value: float
    variance: float
    freedom: float
    rise: float = 0.0
    fall: float = 0.0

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
        steps = max(self.rise, other.rise), max(self.fall, other.fall)
        return Mean(self.value + other.value, variance, freedom, *steps)

    def allowing_for(self, jumps: Jumps) -> "Mean":
        return replace(
            self, rise=jumps.up / (self.freedom + 1), fall=jumps.down / (self.freedom + 1)
        )

    def margins(self, tail: float = TAIL) -> tuple[float, float]:
        """How far the truth may lie below and above, but for the chance `tail` on each side.

        Student's interval, widened towards rare events as in Wilson's score interval.
        """
        plain = stdtrit(self.freedom, 1 - tail) * np.sqrt(self.variance)
        below, above = (ndtri(tail) ** 2 * step / 2 for step in (self.fall, self.rise))
        return float(below + np.hypot(plain, below)), float(above + np.hypot(plain, above))

    def margin(self, tail: float = TAIL) -> float:
        """The wider of the two."""
        return max(self.margins(tail))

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
    """The values so far of each point. All begin at the same replication.

    `earlier` has other replications of the outputs, which tell only how they can vary. The output
    `yes_or_no` is taken for random while it has only ever been 0 or 1.
    """

    def __init__(
        self,
        points: Points,
        evaluate: Evaluate,
        first: int = 0,
        *,
        earlier: Mapping[str, Iterable[NDArray[np.float64]]] | None = None,
        yes_or_no: str | None = None,
    ) -> None:
        self.points = points
        self.counts = np.zeros(len(points), np.int64)
        self._evaluate = evaluate
        self._first = first
        self._values: dict[str, list[NDArray[np.float64]]] = {}
        self._earlier = {output: _finite(rows) for output, rows in (earlier or {}).items()}
        self._yes_or_no = yes_or_no
        self._before: Samples | None = None
        self._outlying: dict[str, Jumps] = {}

    def afresh(self, points: Points) -> "Samples":
        """For replications that these have not used. What was seen of rare events is kept."""
        later = Samples(points, self._evaluate, self._first + int(self.counts.max()))
        later._earlier, later._yes_or_no, later._before = self._earlier, self._yes_or_no, self
        return later

    @property
    def outputs(self) -> list[str]:
        return list(self._values)

    @property
    def spent(self) -> int:
        return int(self.counts.sum())

    def extend(self, rows: Sequence[int], replications: int) -> None:
        """Give more replications to points that have had equally many."""
        self._outlying = {}
        start = self._first + int(self.counts[rows[0]])
        results = self._evaluate(self.points[list(rows)], range(start, start + replications))
        missing = np.full((len(rows), replications), np.nan)
        for output in dict.fromkeys([*self._values, *results]):
            known = self._values.setdefault(output, [np.full(n, np.nan) for n in self.counts])
            for row, values in zip(rows, results.get(output, missing), strict=True):
                known[row] = np.append(known[row], values)
        self.counts[list(rows)] += replications

    def top_up(self, rows: Sequence[int], count: int) -> None:
        """Bring the points that have had fewer up to `count` replications."""
        for had in sorted({int(self.counts[row]) for row in rows if self.counts[row] < count}):
            self.extend([row for row in rows if self.counts[row] == had], count - had)

    def failed(self, row: int) -> int:
        """The replications that gave no output at all."""
        return int(np.isnan([rows[row] for rows in self._values.values()]).all(axis=0).sum())

    def values(self, row: int, output: str) -> NDArray[np.float64]:
        return self._values[output][row]

    def mean(self, row: int, output: str) -> Mean:
        return Mean.of(self.values(row, output)).allowing_for(self.jumps(row, output))

    def seen(self, output: str) -> Rows:
        """The finite values of each point, here and in the samples that these follow."""
        before = self._before.seen(output) if self._before else []
        return [*before, *_finite(self._values.get(output, []))]

    def jumps(self, row: int, output: str) -> Jumps:
        if output not in self._outlying:
            self._outlying[output] = outlying_jumps(self.seen(output))
        (own,) = _finite([self.values(row, output)])
        if any(self._outlying[output]) or not len(own) or np.ptp(own):
            return self._outlying[output]
        rows = [*self.seen(output), *self._earlier.get(output, [])]
        return unseen_jumps(own[0], rows, may_be_yes_or_no=output == self._yes_or_no)

    def difference(self, row: int, other: int, output: str) -> Mean:
        """One point's output less another's, paired over the replications that both have had."""
        shared = min(self.counts[row], self.counts[other])
        gap = Mean.of(self.values(row, output)[:shared] - self.values(other, output)[:shared])
        if row == other:
            return gap
        ours, theirs = self.jumps(row, output), self.jumps(other, output)
        return gap.allowing_for(Jumps(max(ours.up, theirs.down), max(ours.down, theirs.up)))


def _finite(rows: Iterable[NDArray[np.float64]]) -> Rows:
    return [row[np.isfinite(row)] for row in rows]
