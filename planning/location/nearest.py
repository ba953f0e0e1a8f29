"""The models in which every point is served by its nearest open station."""

import numpy as np

from planning.location.problem import Placement, Problem, add_all_stations_allowed
from planning.location.program import OutOfTime, Program
from simulator.arrays import Floats, Ints

# How far down its list of stations a point is first followed, in multiples of what chance gives.
_FIRST_DEPTH = 2


def p_median(problem: Problem) -> Placement:
    """The least mean travel time (ReVelle and Swain)."""
    travel = np.where(np.isfinite(problem.travel), problem.travel, 0)
    return _best_nearest(problem, problem.demand.sum(axis=0)[:, None] * travel, maximise=False)


def survival(problem: Problem) -> Placement:
    """The greatest weighted mean survival (Amorim's thesis, section 4.2.2)."""
    return _best_nearest(problem, survivors(problem), maximise=True)


def survivors(problem: Problem) -> Floats:
    """(N, S): what a point adds to the mean survival when that station serves it."""
    travel = np.where(np.isfinite(problem.travel), problem.travel, 0)
    total = np.zeros(travel.shape)
    for kind, demand in zip(problem.region.call_types, problem.demand, strict=True):
        delay = kind.handling.expected() + kind.turnout.expected()
        total += demand[:, None] * kind.survival.chance(delay + travel / kind.speed)
    return total


def _best_nearest(problem: Problem, value: Floats, *, maximise: bool) -> Placement:
    """`value` is (N, S), and for each point it worsens with the travel time.

    Following a point only part of the way down its list of stations flatters a solution, so the
    bound holds; the lists are lengthened until they flatter the best solution no more.
    """
    usable = np.count_nonzero(problem.room)
    counted = value.any(axis=1)
    order = np.argsort(problem.travel[counted], axis=1, kind="stable")[:, :usable]
    ranked = np.take_along_axis(value[counted], order, axis=1)
    furthest = usable - problem.most_open
    depth = np.full(len(order), min(_FIRST_DEPTH * usable // problem.most_open, furthest))
    plans: list[Placement] = []
    while True:
        program = Program(maximise=maximise)
        opened = add_all_stations_allowed(program, problem)
        _add_lists(program, opened[order], ranked, depth)
        try:
            solution = problem.solve(program)
        except OutOfTime:
            if not plans:
                raise
            break
        counts = solution.whole(opened)
        rank = counts[order].argmax(axis=1)
        objective = float(ranked[np.arange(len(rank)), rank].sum())
        flattered = rank > depth
        plans.append(
            Placement(counts, objective, solution.bound, solution.finished and not flattered.any())
        )
        if plans[-1].finished or not solution.finished:
            break
        depth[flattered] = np.minimum(2 * rank[flattered], furthest)
    best = min(plans, key=lambda plan: program.sign * plan.objective)
    bound = max((plan.bound for plan in plans), key=lambda bound: program.sign * bound)
    return Placement(best.counts, best.objective, bound, plans[-1].finished)


def _add_lists(program: Program, opened: Ints, ranked: Floats, depth: Ints) -> None:
    """Elloumi's formulation: a variable says that a point's nearest k stations are all shut."""
    point, rank = np.nonzero(np.arange(ranked.shape[1]) < depth[:, None])
    program.add_constant(ranked[:, 0].sum())
    all_shut = program.variables(len(point), cost=ranked[point, rank + 1] - ranked[point, rank])
    rows = np.arange(len(point))
    later = rows[rank > 0]
    program.require(
        len(rows),
        (rows, all_shut, 1),
        (rows, opened[point, rank], 1),
        (later, all_shut[later - 1], -1),
        lower=rank == 0,
    )
