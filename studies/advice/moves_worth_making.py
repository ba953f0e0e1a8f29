"""Fleets on the way from today's to the best on average: with fewer moves, and with less risk."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simulator.arrays import Floats
from surrogate.search.best_points import Search
from surrogate.spaces.moves import Within
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

_MOST_STEPS = 4
_MOST_WEIGHED, _MOST_DROPPED = 10, 4


def with_fewer_moves(
    search: Search, today: Floats, best: Floats, rng: np.random.Generator
) -> Points:
    """A few fleets part of the way, each made by adding the best predicted move to the last."""
    most = int(Within.around(search.space, today).distance(best))
    shown = np.unique(np.geomspace(1, max(most, 1), _MOST_STEPS + 1).round().astype(int))
    shown, path = shown[shown < most], [today]
    for _ in range(shown.max(initial=0)):
        one_more = replace(search, within=Within.around(search.space, path[-1], 1))
        path.append(one_more.best(1, rng)[0])
    steps: Points = np.array(path)[shown]
    return steps


def without_risky_moves(
    search: Search, today: Floats, best: Floats, worth: Callable[[Points], Floats]
) -> Floats:
    """`best`, less the moves that lower its `worth`, which must count risk against a gain."""
    steps = _undoing(search, today, best)
    if not len(steps):
        return best
    own, *without = worth(np.vstack([best, best + steps]))
    fleets = [best]
    for step in np.argsort(without)[::-1][:_MOST_DROPPED]:
        fewer = fleets[-1] + steps[step]
        is_on_the_way = (np.abs(fewer - today) <= np.abs(fleets[-1] - today)).all()
        if without[step] > own and is_on_the_way and search.allows(fewer[None])[0]:
            fleets.append(fewer)
    # Moves that are each too risky may stand in for one another, so the sums are weighed too.
    chosen: Floats = fleets[int(np.argmax(worth(np.array(fleets))))]
    return chosen


def _undoing(search: Search, today: Floats, best: Floats) -> Points:
    """For each site that gains or loses, the step back that is predicted to cost least."""
    change, unit = (best - today)[: len(search.space.sites)], np.eye(len(best))
    gained, lost = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
    steps = (unit[lost][None] - unit[gained][:, None]).reshape(-1, len(best))
    losses = np.full(len(steps), np.inf)
    if not len(steps) or not (allowed := search.allows(best + steps)).any():
        return steps[:0]
    losses[allowed] = search.objective.sign * search.mean(
        best + steps[allowed], search.objective.output
    )
    table = losses.reshape(len(gained), len(lost))
    by_gain = np.arange(len(gained)) * len(lost) + table.argmin(axis=1)
    by_loss = table.argmin(axis=0) * len(lost) + np.arange(len(lost))
    rows = np.append(by_gain, by_loss)
    rows = rows[np.argsort(losses[rows], kind="stable")]
    return distinct(steps[rows[allowed[rows]]])[:_MOST_WEIGHED]
