"""Pick the best of a few points by simulation, spending most on those still in contention."""

import math
from collections.abc import Sequence

from active_learning.confirming.samples import Mean, Samples
from surrogate.objective import Limit, Objective

FEWEST_REPLICATIONS = 2
# A short first look lets a race with a clear winner, or with no noise, end cheaply.
_MOST_AT_FIRST = 10
_ERROR_RATE = 0.05
# The last look is shared by this many, so that a good point is not lost just before the end.
_LAST_FEW = 3
# While it is open whether a limit holds, the best under each of these margins (in standard
# errors) stay in the race.
_MARGINS = (2.0, 0.0, -1.0)


class Race:
    """Successive halving on common random numbers, which also drops what is clearly beaten.

    Halving follows Karnin, Koren and Somekh, "Almost optimal exploration in multi-armed bandits".
    It ends early once no rival can be better than the leader by more than `tolerance`.
    """

    def __init__(
        self, samples: Samples, objective: Objective, limits: Sequence[Limit], tolerance: float
    ) -> None:
        self._samples = samples
        self._objective = objective
        self._limits = limits
        self._tolerance = tolerance
        entrants = len(samples.points)
        self._looks = max(3, 1 + math.ceil(math.log2(entrants / _LAST_FEW)))
        # Bonferroni: the truly best point meets every other at every look.
        self._tail = _ERROR_RATE / (self._looks * max(entrants - 1, 1))

    def run(self, budget: int) -> int:
        """Spend at most `budget` replications, and return the winner's row."""
        rows = list(range(len(self._samples.points)))
        for looks_left in range(self._looks, 0, -1):
            share = (budget - self._samples.spent) // (looks_left * len(rows))
            if not self._samples.spent:
                share = min(max(share, FEWEST_REPLICATIONS), _MOST_AT_FIRST)
            else:
                share = min(share, self._still_needed(rows))
            if share:
                self._samples.extend(rows, share)
            if looks_left == 1 or self._is_settled(rows := self._contenders(rows)):
                break
        return min(rows, key=self._standing)

    def is_beaten(self, row: int, by: int) -> bool:
        """Whether a point is worse than another beyond what luck and repeated looks explain."""
        gap = self._samples.difference(row, by, self._objective.output)
        return self._objective.sign * gap.value > gap.margin(self._tail)

    def _contenders(self, rows: list[int]) -> list[int]:
        rows = [row for row in rows if not self._fails(row)] or rows
        orders = [self._ranked(rows, margin) for margin in _MARGINS]
        ranked = list(dict.fromkeys(row for equals in zip(*orders, strict=True) for row in equals))
        leader = ranked[0]
        if not any(self._excess(leader, _MARGINS[0])):
            while len(ranked) > 1 and self.is_beaten(ranked[-1], leader):
                ranked.pop()
        return ranked[: max(_LAST_FEW, math.ceil(len(rows) / 2))]

    def _is_settled(self, rows: list[int]) -> bool:
        """Whether each rival has always equalled the leader, or can better it by little at most."""
        return all(gap.is_always_zero or self._is_harmless(gap) for gap in self._gaps(rows))

    def _is_harmless(self, gap: Mean) -> bool:
        greatest_advantage = gap.margin(self._tail) - self._objective.sign * gap.value
        return self._tolerance > 0 and greatest_advantage <= self._tolerance

    def _still_needed(self, rows: list[int]) -> int:
        """The further replications that would settle the race even among equals."""
        needed = max(gap.replications_for(self._tolerance, self._tail) for gap in self._gaps(rows))
        return max(needed - int(self._samples.counts[rows[0]]), FEWEST_REPLICATIONS)

    def _gaps(self, rows: list[int]) -> list[Mean]:
        """Of each rival to the leader, which is the first row."""
        return [self._samples.difference(row, rows[0], self._objective.output) for row in rows[1:]]

    def _ranked(self, rows: list[int], margin: float) -> list[int]:
        return sorted(rows, key=lambda row: (sum(self._excess(row, margin)), self._loss(row)))

    def _standing(self, row: int) -> tuple[bool, float, float]:
        """A point that is shown to meet the limits goes before one that only seems to."""
        return any(self._excess(row, _MARGINS[0])), sum(self._excess(row, 0)), self._loss(row)

    def _loss(self, row: int) -> float:
        loss = self._objective.sign * self._samples.mean(row, self._objective.output).value
        return math.inf if math.isnan(loss) else loss

    def _excess(self, row: int, margin: float) -> list[float]:
        """How far each limit is missed, as a share of it, with `margin` standard errors added."""
        missed = [
            limit.missed(mean.value + limit.sign * margin * math.sqrt(mean.variance))
            for limit, mean in self._limited(row)
        ]
        return [math.inf if math.isnan(amount) else amount for amount in missed]

    def _fails(self, row: int) -> bool:
        means = self._limited(row)
        return any(limit.excess(mean.value) > mean.margin(self._tail) for limit, mean in means)

    def _limited(self, row: int) -> list[tuple[Limit, Mean]]:
        return [(limit, self._samples.mean(row, limit.output)) for limit in self._limits]
