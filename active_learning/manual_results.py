"""Taking in points and results that the user made by hand."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from active_learning.errors import StudyError
from active_learning.plan import LearningPlan
from active_learning.seeds import derive_seed
from active_learning.storage.store import Evaluation, Outputs, Point, Store
from surrogate.observations import Observations
from surrogate.spaces.space import Points, Space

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


def unasked(store: Store, space: Space, points: Points) -> Points:
    evaluations = store.evaluations()
    return space.as_points([point for point in points if not _at(point, evaluations, space)])


def by_point(
    plan: LearningPlan, points: Points, values: Mapping[str, ArrayLike]
) -> dict[Point, list[Outputs]]:
    """The usable replications of each point, from all the rows that have that point."""
    if missing := [name for name in plan.steering_outputs if name not in values]:
        raise StudyError(f"The results have no {missing[0]!r}, only {sorted(values)}. Add it.")
    if not len(points):
        return {}
    told = Observations(points, {name: _listed(given) for name, given in values.items()})
    found: dict[Point, list[Outputs]] = {}
    for row, point in enumerate(points.tolist()):
        usable = [
            outputs
            for outputs in _replications(told, row)
            if outputs.keys() >= set(plan.steering_outputs)
        ]
        found.setdefault(tuple(point), []).extend(usable)
    return found


def _listed(given: ArrayLike) -> ArrayLike:
    return given if isinstance(given, list | tuple) else np.atleast_1d(given)


def _replications(told: Observations, row: int) -> list[Outputs]:
    found: dict[int, dict[str, float]] = {}
    for name, table in told.values.items():
        for replication, value in enumerate(table[row].tolist()):
            if math.isfinite(value):
                found.setdefault(replication, {})[name] = value
    return [found[replication] for replication in sorted(found)]


def is_stored(store: Store, space: Space, point: Point, replications: list[Outputs]) -> bool:
    return any(
        item.status != "waiting"
        and list(store.results(item.point, item.seed).values()) == replications
        for item in _at(point, store.evaluations(), space)
    )


def store_told(store: Store, plan: LearningPlan, point: Point, replications: list[Outputs]) -> None:
    """They answer the point if it was asked for in this round, and else are a new evaluation."""
    if is_stored(store, plan.space, point, replications):
        return
    evaluations, open_round = store.evaluations(), len(store.rounds())
    same = _at(point, evaluations, plan.space)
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


def _at(point: Point, evaluations: list[Evaluation], space: Space) -> list[Evaluation]:
    tolerance = np.hstack([np.zeros(len(space.sites)), _SAME_WITHIN * np.ptp(space.ranges, axis=0)])
    known = space.as_points([item.point for item in evaluations])
    near = (np.abs(known - point) <= tolerance).all(axis=1)
    return [evaluations[position] for position in np.flatnonzero(near)]
