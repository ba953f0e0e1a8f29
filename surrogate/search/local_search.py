"""Minimise any loss over a space: by enumeration where it is small, else by local search."""

import numpy as np
from numpy.typing import NDArray

from surrogate.search.exchanges import promising_exchanges
from surrogate.search.wide_descent import descend_widely, is_wide
from surrogate.spaces.counts import Integers
from surrogate.spaces.moves import Moves, Within
from surrogate.spaces.points import Memo, Score, distinct
from surrogate.spaces.quotas import QuotaRules
from surrogate.spaces.space import Points, Space

# About what one descent scores. A space with fewer points than all the descents is listed.
_POINTS_PER_DESCENT = 1000
_DRAWS_PER_START = 16
_FIRST_HANDFUL = 48
_MOST_UNDER_QUOTAS = 6  # descents
# Steps along one parameter at a time can creep down a narrow valley for ever.
_MOST_PARAMETER_STEPS = 50
# Points with equal counts, and parameters closer than this share of their ranges, are one answer.
_SAME_WITHIN = 0.02


def minimise(
    space: Space,
    loss: Score,
    n: int,
    rng: np.random.Generator,
    *,
    starts: Points | None = None,
    descents: int = 6,
    hasty: bool = False,
    within: Within | None = None,
    exclude: Points | None = None,
) -> Points:
    """The `n` points of least loss that the search meets, best first, leaving out `exclude`.

    Half of the descents begin at the best of `starts`, and the rest at good random points. `loss`
    gets many points at a time, none twice, and only such as are feasible or one unit off a quota.
    A `hasty` search ends after half of the descents if they agree or were long, and so misses a
    narrow optimum more often. Among very many sites only promising steps are tried, and then,
    unless the search is hasty, every step from the best point.
    """
    memo = Memo(loss)
    moves = Moves(space, within)
    affordable = descents * _POINTS_PER_DESCENT
    draws = descents * _DRAWS_PER_START
    # Random draws would seldom fall within a few moves, so those points are found by stepping.
    near = moves.reachable(within.nearest(space), affordable) if within else None
    if space.size <= affordable:
        memo(_allowed(space.all_points(), space, within))
    elif near is not None and len(near) <= affordable:
        memo(near)
        if space.quotas:  # The list may lack points that take two steps.
            _descend(space, moves, _best(near, memo, 1), memo, rng)
        _exchange(space, moves, memo, loss, rng)
    else:
        given = _allowed(space.as_points([] if starts is None else starts), space, within)
        descents = min(descents, _MOST_UNDER_QUOTAS) if space.quotas else descents
        has_quotas = isinstance(space.rules, QuotaRules)
        wide = within is None and not has_quotas and is_wide(space)
        # In such spaces the way down from a random point is long, and seldom ends better.
        from_given = (has_quotas or wide) and len(given) >= descents
        origins = _best(given, memo, descents if from_given else (descents + 1) // 2)
        if not from_given:
            random = space.sample(draws, rng) if near is None else rng.permutation(near)[:draws]
            origins = np.vstack([origins, _best(random, memo, descents - len(origins))])
        waves = [origins[::2], origins[1::2]] if hasty else [origins]
        if wide:
            for origin in waves[0]:
                descend_widely(space, moves, origin, memo, rng)
            waves = [] if hasty else [memo.points[[memo.values.argmin()]]]
        for wave in waves:
            ends = _descend(space, moves, wave, memo, rng)
            if len(distinct(space.as_points(ends))) == 1 or len(memo.values) > affordable:
                break
        _exchange(space, moves, memo, loss, rng)
    ranked = memo.points[np.argsort(memo.values, kind="stable")]
    return _separated(space, ranked, n, exclude)


def _exchange(
    space: Space, moves: Moves, memo: Memo, loss: Score, rng: np.random.Generator
) -> None:
    """Go on from the best point so far, for as long as an exchange of units improves it."""
    beyond = Memo(loss)
    while isinstance(space.rules, QuotaRules):
        least, point = memo.values.min(), memo.points[memo.values.argmin()]
        tried = promising_exchanges(space.rules, moves, point, beyond, rng)
        if not len(tried) or not memo(tried).min() < least:
            return
        _descend(space, moves, _best(tried, memo, 1), memo, rng)


def _allowed(points: Points, space: Space, within: Within | None) -> Points:
    return points[space.contains(points) & (within.allows(points) if within else True)]


def _best(points: Points, memo: Memo, n: int) -> Points:
    points = distinct(points)
    return points[np.argsort(memo(points), kind="stable")[:n]]


class _Descent:
    """Walks downhill until no step helps, trying steps a handful at a time.

    A step changes the loss much as it did when last tried, so the steps that were best go first.
    Only a local minimum has all its neighbours scored.
    """

    def __init__(
        self,
        moves: Moves,
        point: NDArray[np.float64],
        memo: Memo,
        most_steps: int,
        rng: np.random.Generator,
    ) -> None:
        self._moves = moves
        self._rng = rng
        self._steps_left = most_steps
        self._last_change = np.zeros(moves.count, np.float32)
        self._arrive(point, memo(point[None])[0])

    def _arrive(self, point: NDArray[np.float64], loss: float) -> None:
        steps = self._rng.permutation(self._moves.possible(point))
        self._untried: Integers = steps[np.argsort(self._last_change[steps], kind="stable")]
        self.point, self._loss, self._handful = point, loss, _FIRST_HANDFUL

    @property
    def finished(self) -> bool:
        return not (len(self._untried) and self._steps_left)

    def ask(self) -> Points:
        points = self._moves.apply(self.point, self._untried[: self._handful])
        self._allowed = self._moves.allow(points)
        return np.asarray(points[self._allowed])

    def tell(self, points: Points, losses: NDArray[np.float64]) -> None:
        tried, self._untried = np.split(self._untried, [self._handful])
        self._last_change[tried] = np.inf
        self._last_change[tried[self._allowed]] = losses - self._loss
        self._handful *= 2
        if len(losses) and losses[best := losses.argmin()] < self._loss:
            self._steps_left -= 1
            self._arrive(points[best], losses[best])


def _descend(
    space: Space, moves: Moves, origins: Points, memo: Memo, rng: np.random.Generator
) -> list[NDArray[np.float64]]:
    """Where the descents end. They run in lockstep, so each call of the loss serves them all."""
    most_steps = 4 * space.total[1] + _MOST_PARAMETER_STEPS * len(space.parameters)
    descents = [_Descent(moves, point, memo, most_steps, rng) for point in origins]
    while going := [descent for descent in descents if not descent.finished]:
        asked = [descent.ask() for descent in going]
        losses = np.split(memo(np.vstack(asked)), np.cumsum([len(part) for part in asked])[:-1])
        for descent, points, part in zip(going, asked, losses, strict=True):
            descent.tell(points, part)
    return [descent.point for descent in descents]


def _separated(space: Space, ranked: Points, n: int, exclude: Points | None) -> Points:
    """The first `n` of the ranked points, passing over any that nearly repeats an earlier one."""
    if np.isfinite(space.size):
        return distinct(ranked[: n + (0 if exclude is None else len(exclude))], exclude)[:n]
    ranked = distinct(ranked, exclude)
    tolerance = np.append(np.zeros(len(space.sites)), _SAME_WITHIN * space.widths)
    kept: list[NDArray[np.float64]] = []
    while len(ranked) and len(kept) < n:
        kept.append(ranked[0])
        ranked = ranked[
            (np.abs(space.warp(ranked) - space.warp(ranked[:1])) > tolerance).any(axis=1)
        ]
    return space.as_points(kept)
