"""The points that a surrogate predicts to be best, under limits and uncertain conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, zip_longest

import numpy as np
from numpy.typing import NDArray

from surrogate.model import WALL, Surrogate
from surrogate.objective import Limit, Objective
from surrogate.search.local_search import minimise
from surrogate.spaces.conditions import DRAWS, Scenarios
from surrogate.spaces.moves import Within
from surrogate.spaces.points import Memo, Score, distinct
from surrogate.spaces.quotas import QuotaRules
from surrogate.spaces.space import Points, Space

_DESCENTS, _DESCENTS_WITH_A_HEAD_START = 16, 2
# The model may misjudge a limit either way, so it is searched with these margins, in sds.
_MARGINS = (0.0, 1.0, 2.5, -1.0)
_TRADE_OFF_WEIGHTS = 11


@dataclass(frozen=True)
class Search:
    """A question put to a surrogate. `space` may differ from the one it was trained on.

    Points are judged on average over the space's conditions. With `worst_case`, each is judged in
    the scenario that is predicted to be worst for its objective.
    """

    surrogate: Surrogate
    objective: Objective
    space: Space
    limits: Sequence[Limit] = ()
    within: Within | None = None
    worst_case: bool = False
    head_start: Points | None = None
    """Answers for other budgets, the latest last. With any, a search under quotas is short."""

    @cached_property
    def scenarios(self) -> Scenarios:
        return Scenarios(self.space, extremes=self.worst_case)

    @property
    def conditions(self) -> dict[str, tuple[float, float]]:
        return {name: self.space.parameters[name] for name in self.space.conditions}

    @property
    def simulations_per_replication(self) -> int:
        """How many scenarios a placed point is simulated in."""
        return 1 if self.worst_case or len(self.scenarios) == 1 else DRAWS

    def allows(self, points: Points) -> NDArray[np.bool_]:
        return self.space.contains(points) & (self.within.allows(points) if self.within else True)

    def place(self, points: Points) -> Points:
        """The points with their conditions set: to the worst, or else to the middle."""
        scenarios = self.scenarios
        if not self.worst_case:
            return scenarios.hold(points)
        losses = self.objective.sign * scenarios.score(self._mean(self.objective.output), points)
        worst = np.arange(len(points)) * len(scenarios) + losses.argmax(axis=1)
        return np.asarray(scenarios.expand(points)[worst])

    def average(self, score: Score, placed: Points) -> NDArray[np.float64]:
        """Any score of placed points, as this search judges them."""
        if self.simulations_per_replication == 1:
            return score(placed)
        return np.asarray(self.scenarios.score(score, placed).mean(axis=1))

    def mean(self, placed: Points, output: str) -> NDArray[np.float64]:
        return self.average(self._mean(output), placed)

    def forecast(self, placed: Points, output: str) -> NDArray[np.float64]:
        """Shape (points, 2): mean and sd. Scenarios err together, so their sds are averaged."""

        def predict(points: Points) -> NDArray[np.float64]:
            prediction = self.surrogate.predict(points, output)
            return np.column_stack([prediction.mean, prediction.sd])

        return self.average(predict, placed)

    def best(self, n: int, rng: np.random.Generator) -> Points:
        """Up to `n` placed points, the most promising first."""
        if not self.limits:
            return self.place(self._minimise(self._loss, n, rng, _DESCENTS))
        forecasts = Memo(self._forecasts)
        lists = [
            self._minimise(partial(self._penalised, forecasts, margin), n, rng, _DESCENTS // 2)
            for margin in _MARGINS
        ]
        in_turn = [point for point in chain(*zip_longest(*lists)) if point is not None]
        return self.place(distinct(np.array(in_turn))[:n])

    def best_evaluated(self, n: int) -> Points:
        """Up to `n` allowed points, placed, by what was observed there, whatever the model says."""
        observed = self.surrogate.observations
        placed = self.place(observed.points)

        def level(output: str) -> NDArray[np.float64]:
            if len(self.scenarios) == 1 and np.array_equal(placed, observed.points):
                return observed.means(output)
            # Each met conditions of its own, and only the model can allow for those.
            error = observed.means(output) - self.surrogate.mean(observed.points, output)
            return self.mean(placed, output) + error

        loss = self.objective.sign * level(self.objective.output)
        missed = sum((limit.missed(level(limit.output)) for limit in self.limits), 0 * loss)
        ranked = np.lexsort([loss, missed])
        return distinct(placed[ranked[self.allows(placed)[ranked]]])[:n]

    def front(self, other: Objective, n: int, rng: np.random.Generator) -> Points:
        """Up to `n` placed points along the predicted trade-off with a second objective."""

        def both(points: Points) -> NDArray[np.float64]:
            placed = self.place(points)
            goals = [goal.sign * self.mean(placed, goal.output) for goal in (self.objective, other)]
            missed = sum(limit.missed(self.mean(placed, limit.output)) for limit in self.limits)
            wall = self.surrogate.avoiding_failure(lambda at: np.zeros(len(at)))(placed)
            return np.column_stack([goal + wall + WALL * missed for goal in goals])

        losses = Memo(both)
        first = self._minimise(lambda points: losses(points)[:, 0], 1, rng, _DESCENTS // 2)
        second = self._minimise(lambda points: losses(points)[:, 1], 1, rng, _DESCENTS // 2)
        ends = losses(np.vstack([first, second]))
        ideal, span = ends.min(axis=0), np.ptp(ends, axis=0)
        if span.all():
            for share in np.linspace(0, 1, _TRADE_OFF_WEIGHTS)[1:-1]:
                weights = np.array([share, 1 - share]) / span
                self._minimise(partial(_chebyshev, losses, ideal, weights), 1, rng, _DESCENTS // 4)
        return self.place(losses.points[spread_over_front(losses.values, n)])

    def _mean(self, output: str) -> Score:
        return lambda points: self.surrogate.mean(points, output)

    def _loss(self, points: Points) -> NDArray[np.float64]:
        return self.objective.sign * self.mean(self.place(points), self.objective.output)

    def _minimise(self, loss: Score, n: int, rng: np.random.Generator, descents: int) -> Points:
        starts = self.scenarios.hold(self.surrogate.observations.points)
        space = self.scenarios.decisions
        loss = self.surrogate.avoiding_failure(loss)
        if isinstance(rules := space.rules, QuotaRules):
            if self.head_start is not None and len(self.head_start):
                starts = np.vstack([self.scenarios.hold(self.head_start[::-1]), starts])
                descents = _DESCENTS_WITH_A_HEAD_START
            # From a random roster the way down is long, and ends where the model knows least.
            if (inside := space.contains(starts)).sum() < descents or not inside[0]:
                cut = starts[[0, *np.argsort(loss(starts), kind="stable")[: descents // 2]]]
                for counts in cut[:, : len(space.sites)]:
                    counts[:] = rules.solve(near=counts)
                starts = np.vstack([cut, starts])
        found = minimise(space, loss, n, rng, starts=starts, descents=descents, within=self.within)
        return self.surrogate.likely_to_work(found)

    def _forecasts(self, points: Points) -> NDArray[np.float64]:
        """Columns: the loss, then the mean and the sd of each limit's output."""
        placed = self.place(points)
        loss = self.objective.sign * self.mean(placed, self.objective.output)
        return np.column_stack([loss, *(self.forecast(placed, x.output) for x in self.limits)])

    def _penalised(self, forecasts: Memo, margin: float, points: Points) -> NDArray[np.float64]:
        columns = forecasts(points).T
        limited = zip(self.limits, columns[1::2], columns[2::2], strict=True)
        missed = sum(limit.missed(mean + limit.sign * margin * sd) for limit, mean, sd in limited)
        return np.asarray(columns[0] + WALL * missed)


def _chebyshev(
    losses: Score, ideal: NDArray[np.float64], weights: NDArray[np.float64], points: Points
) -> NDArray[np.float64]:
    """Unlike a weighted sum, this also reaches the dents in a front."""
    weighted = (losses(points) - ideal) * weights
    return np.asarray(weighted.max(axis=1) + 0.05 * weighted.sum(axis=1))


def undominated(losses: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows of an (n, 2) array that no other beats in both columns, by the first column."""
    order = np.lexsort(losses.T[::-1])
    second = losses[order, 1]
    return np.asarray(order[second < np.append(np.inf, np.minimum.accumulate(second)[:-1])])


def spread_over_front(losses: NDArray[np.float64], n: int) -> NDArray[np.intp]:
    """`n` rows along the front. The model errs, so a short front is made up from those behind."""
    left = np.arange(len(losses))
    chosen = left[:0]
    while len(left) and len(chosen) < n:
        front = left[undominated(losses[left])]
        taken = min(len(front), n - len(chosen))
        chosen = np.append(chosen, front[np.linspace(0, len(front) - 1, taken).round().astype(int)])
        left = np.setdiff1d(left, front)
    return chosen


def best_observed(surrogate: Surrogate, objective: Objective) -> tuple[NDArray[np.float64], float]:
    """The evaluated point with the best predicted mean, and that mean. Noise flatters it less."""
    search = Search(surrogate, objective, surrogate.space)
    points = search.place(surrogate.observations.points)
    means = search.mean(points, objective.output)
    best = np.argmin(objective.sign * means)
    return points[best], float(means[best])
