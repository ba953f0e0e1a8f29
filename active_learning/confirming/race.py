"""Pick the best of a few points by simulation, spending most on those still in contention."""

import math
from collections.abc import Sequence

import numpy as np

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
# An oracle that seems to have no noise gets up to this many replications to show a rare event.
# Fewer than the least would hardly find one, and are saved.
_MOST_PROBED = 300
_LEAST_PROBED = 40
# Among rare events a point leaves early once it trails by more than luck explains this often.
_LENIENT_TAIL = 0.1


class Race:
    """Successive halving on common random numbers, which also drops what is clearly beaten.

    Halving follows Karnin, Koren and Somekh, "Almost optimal exploration in multi-armed bandits".
    It ends early once no rival can be better than the leader by more than `tolerance`.

    Rare events leave short samples tied, so where there are any, points leave one at a time:
    the successive rejects of Audibert, Bubeck and Munos, "Best arm identification in multi-armed
    bandits".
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
                self._samples.top_up(rows, int(self._samples.counts[rows].min()) + share)
            if looks_left == self._looks:
                self._probe_if_silent(budget)
            if self._has_rare_events(rows):
                return self._reject_in_turn(budget)
            if looks_left == 1 or self._is_settled(rows := self._contenders(rows)):
                break
        return min(rows, key=self._standing)

    def is_beaten(self, row: int, by: int) -> bool:
        """Whether a point is worse than another beyond what luck and repeated looks explain."""
        gap = self._samples.difference(row, by, self._objective.output)
        return self._objective.sign * gap.value > gap.margin(self._tail) or self._is_void(row)

    def _is_void(self, row: int) -> bool:
        return bool(np.isnan(self._samples.values(row, self._objective.output)).all())

    @property
    def _outputs(self) -> list[str]:
        return [self._objective.output, *(limit.output for limit in self._limits)]

    def _has_rare_events(self, rows: list[int]) -> bool:
        return any(any(self._samples.jumps(row, name)) for row in rows for name in self._outputs)

    def _probe_if_silent(self, budget: int) -> None:
        rows = list(range(len(self._samples.points)))
        seen = [values for name in self._outputs for values in self._samples.seen(name)]
        if any(len(values) and np.ptp(values) for values in seen) or self._has_rare_events(rows):
            return
        if (count := min(_MOST_PROBED, (budget - self._samples.spent) // 4)) >= _LEAST_PROBED:
            self._samples.top_up([min(rows, key=self._standing)], count)

    def _reject_in_turn(self, budget: int) -> int:
        """All begin again, as those that left were judged without the rare events."""
        samples, rows = self._samples, list(range(len(self._samples.points)))
        while len(rows) > 1:
            had, left = int(samples.counts[rows].min()), budget - samples.spent
            harmonic = 0.5 + sum(1 / number for number in range(2, len(rows) + 1))
            due = int((left / len(rows) + had) / harmonic)
            count = min(due, had + max(_MOST_AT_FIRST, had // 4))
            samples.top_up(rows, count)
            rows = self._in_order(rows)
            if all(self._is_harmless(gap) for gap in self._gaps(rows)) and not self._limits:
                break
            if count >= due or self._trails(rows[-1], rows[0]):
                rows.pop()
        return min(rows, key=self._standing)

    def _trails(self, row: int, leader: int) -> bool:
        if any(self._excess(leader, _MARGINS[0])):
            return False
        gap = self._samples.difference(row, leader, self._objective.output)
        return self._objective.sign * gap.value > gap.margin(_LENIENT_TAIL) or self._is_void(row)

    def _in_order(self, rows: list[int]) -> list[int]:
        orders = [self._ranked(rows, margin) for margin in _MARGINS]
        return list(dict.fromkeys(row for equals in zip(*orders, strict=True) for row in equals))

    def _contenders(self, rows: list[int]) -> list[int]:
        rows = [row for row in rows if not self._fails(row)] or rows
        ranked = self._in_order(rows)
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
        """A replication that failed counts as the worst seen, lest failing flatter a point."""
        sign, output = self._objective.sign, self._objective.output
        losses = sign * self._samples.values(row, output)
        if self._is_void(row):
            return math.inf
        if np.isnan(losses).any():
            worst = (sign * np.concatenate(self._samples.seen(output))).max()
            losses = np.where(np.isnan(losses), worst, losses)
        return float(losses.mean())

    def _excess(self, row: int, margin: float) -> list[float]:
        """How far each limit is missed, as a share of it, with `margin` standard errors added."""
        missed = [
            limit.missed(mean.value + limit.sign * margin * _error(mean, limit))
            for limit, mean in self._limited(row)
        ]
        return [math.inf if math.isnan(amount) else amount for amount in missed]

    def _fails(self, row: int) -> bool:
        means = self._limited(row)
        return any(limit.excess(mean.value) > mean.margin(self._tail) for limit, mean in means)

    def _limited(self, row: int) -> list[tuple[Limit, Mean]]:
        return [(limit, self._samples.mean(row, limit.output)) for limit in self._limits]


def _error(mean: Mean, limit: Limit) -> float:
    """The standard error, with room for two more rare events on the side that the limit bars."""
    return math.hypot(math.sqrt(mean.variance), 2 * (mean.fall if limit.at_least else mean.rise))
