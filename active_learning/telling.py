"""Taking in points and results that the user made by hand."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from active_learning.errors import StudyError
from active_learning.plan import Plan
from active_learning.seeds import derive_seed
from active_learning.store import Evaluation, Outputs, Store
from surrogate.observations import Observations
from surrogate.space import Points, Space

# Spreadsheets round. A told point this near an asked one, as a share of each range, is that one.
_SAME_WITHIN = 1e-6
_REPORTED = "it was told to have failed."


def check_inside(space: Space, points: ArrayLike) -> Points:
    array = space.as_points(points)
    for position in np.flatnonzero(~space.contains(array))[:1]:
        raise StudyError(
            f"Point {position + 1} lies outside the space: {space.why_outside(array[position])}. "
            "Leave it out, or start a study with a wider space."
        )
    return array


def store_told(store: Store, plan: Plan, points: Points, values: Mapping[str, ArrayLike]) -> None:
    """Rows of one point are its replications. Either every row is stored or none is."""
    if missing := [name for name in plan.steering_outputs if name not in values]:
        raise StudyError(f"The results have no {missing[0]!r}, only {sorted(values)}. Add it.")
    if not len(points):
        return
    told = Observations(points, {name: np.atleast_1d(given) for name, given in values.items()})
    by_point: dict[tuple[float, ...], list[Outputs]] = {}
    for row, point in enumerate(points.tolist()):
        usable = [
            outputs
            for outputs in _replications(told, row)
            if outputs.keys() >= set(plan.steering_outputs)
        ]
        by_point.setdefault(tuple(point), []).extend(usable)
    with store.transaction():
        for point, replications in by_point.items():
            _store_point(store, plan, point, replications)


def _replications(told: Observations, row: int) -> list[Outputs]:
    found: dict[int, dict[str, float]] = {}
    for name, table in told.values.items():
        for replication, value in enumerate(table[row].tolist()):
            if math.isfinite(value):
                found.setdefault(replication, {})[name] = value
    return [found[replication] for replication in sorted(found)]


def _store_point(
    store: Store, plan: Plan, point: tuple[float, ...], replications: list[Outputs]
) -> None:
    evaluations, open_round = store.evaluations(), len(store.rounds())
    same = _at(point, evaluations, plan.space)
    for item in same:
        stored = list(store.results(item.point, item.seed).values())
        if item.status != "waiting" and stored == replications:
            return
    unanswered = [item for item in same if item.status != "done" and item.round == open_round]
    number = unanswered[0].id if unanswered else len(evaluations) + 1
    # A seed of its own, as nothing says that these runs met the study's random numbers.
    seed = derive_seed(plan.seed, "told", number)
    store.forget_conclusions()
    if unanswered:
        point = unanswered[0].point
        store.reassign(unanswered[0], seed, len(replications))
    else:
        store.add_evaluations(open_round, [point], seed, len(replications))
    for replication, outputs in enumerate(replications):
        store.add_result(point, seed, replication, outputs, seconds=0.0)
    if not replications:
        store.set_error(point, seed, _REPORTED)


def _at(point: tuple[float, ...], evaluations: list[Evaluation], space: Space) -> list[Evaluation]:
    tolerance = np.hstack([np.zeros(len(space.sites)), _SAME_WITHIN * np.ptp(space.ranges, axis=0)])
    known = space.as_points([item.point for item in evaluations])
    near = (np.abs(known - point) <= tolerance).all(axis=1)
    return [evaluations[position] for position in np.flatnonzero(near)]
