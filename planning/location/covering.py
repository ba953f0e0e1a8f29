"""The models that count a point as covered or not."""

import math
from collections.abc import Sequence

import numpy as np

from planning.location.problem import (
    Placement,
    Problem,
    add_all_stations_allowed,
    add_stations,
    add_vehicles,
    distinct_rows,
)
from planning.location.program import Program
from simulator.arrays import Bools, Floats, Ints

# A further vehicle in reach is left out of the program once its chance to be needed is below this.
_NEGLIGIBLE = 1e-12


def lscp(problem: Problem) -> Placement:
    """The fewest stations that cover every zone (Toregas et al.)."""
    program = Program()
    opened = add_stations(program, problem, fewest=1, most=problem.most_open)
    program.cost[opened] = 1
    solution = problem.solve(program)
    counts = solution.whole(opened)
    bound = np.ceil(round(solution.bound, 6))
    return Placement(counts, float(counts.sum()), bound, solution.finished)


def mclp(problem: Problem) -> Placement:
    """The greatest share of demand covered (Church and ReVelle)."""
    program = Program(maximise=True)
    opened = add_all_stations_allowed(program, problem)
    reach, demand = problem.within(problem.settings.threshold), problem.demand.sum(axis=0)
    _add_cover(program, reach, demand, opened)
    solution = problem.solve(program)
    counts = solution.whole(opened)
    return Placement(
        counts, float(demand @ (reach @ counts > 0)), solution.bound, solution.finished
    )


def mexclp(problem: Problem) -> Placement:
    """The greatest expected share covered, each vehicle being busy with chance q (Daskin)."""
    q, total = problem.settings.busy_fraction or 0.0, problem.settings.vehicles or 1
    program = Program(maximise=True)
    opened = add_stations(program, problem, fewest=1, most=problem.most_open)
    vehicles = add_vehicles(program, problem, opened, total)
    depth = min(total, math.ceil(math.log(_NEGLIGIBLE, q))) if q else 1
    reach, demand = problem.within(problem.settings.threshold), problem.demand.sum(axis=0)
    _add_cover(program, reach, demand, vehicles, gains=[(1 - q) * q**k for k in range(depth)])
    solution = problem.solve(program)
    counts = solution.whole(vehicles)
    covered = float(demand @ (1 - q ** (reach @ counts)))
    return Placement(counts, covered, solution.bound, solution.finished)


def dsdcm(problem: Problem) -> Placement:
    """Amorim's double standard, double coverage model (thesis, section 3.2.2)."""
    settings, names = problem.settings, problem.region.type_names
    cardiac = np.isin(names, settings.cardiac_types or ())
    crash = np.isin(names, settings.crash_types or ())
    # For each part of the objective: its call types, its threshold, and how many stations it asks.
    standards = {
        "cardiac": (cardiac, settings.cardiac_threshold, 1),
        "crash": (crash & ~cardiac, settings.crash_threshold, 2),
        "priority": (~cardiac & ~crash, settings.priority_threshold, 1),
    }
    terms = {
        part: (problem.within(threshold), problem.demand[types].sum(axis=0), times)
        for part, (types, threshold, times) in standards.items()
        if problem.demand[types].any()
    }
    program = Program(maximise=True)
    opened = add_all_stations_allowed(program, problem)
    for reach, demand, times in terms.values():
        _add_cover(program, reach, demand, opened, times=times)
    solution = problem.solve(program)
    counts = solution.whole(opened)
    met = {
        part: demand @ (reach @ counts >= times) for part, (reach, demand, times) in terms.items()
    }
    parts = {part: float(met[part] / terms[part][1].sum()) for part in terms}
    return Placement(
        counts, float(sum(met.values())), solution.bound, solution.finished, details=parts
    )


def _add_cover(
    program: Program,
    reach: Bools,
    demand: Floats,
    units: Ints,
    *,
    gains: Sequence[float] = (1.0,),
    times: int = 1,
) -> None:
    """A point earns its demand times the next of `gains` for every `times` units in reach.

    The gains fall, so the first are taken first without being told to.
    """
    reach, row_of_point = distinct_rows(reach)
    by_row = np.bincount(row_of_point, demand)
    reach, worth = reach[by_row > 0], np.outer(by_row[by_row > 0], gains)
    earned = program.variables(worth.size, cost=worth.ravel(), integer=times > 1)
    rows, stations = np.nonzero(reach)
    earning = (np.arange(len(reach))[:, None], earned.reshape(worth.shape), times)
    program.require(len(reach), earning, (rows, units[stations], -1), upper=0)
