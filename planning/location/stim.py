"""Amorim's strategic and tactical integrated model (thesis, section 6.2.2)."""

import copy
import time
from dataclasses import replace

import numpy as np

from planning.location.nearest import survivors
from planning.location.peaks import peak_factors, peak_load
from planning.location.problem import Placement, Problem, add_stations, add_vehicles
from planning.location.program import Infeasible, OutOfTime, Program, Solution
from simulator.arrays import Ints

# The solver lets a constraint be broken by about this much.
_TOLERANCE = 1e-6


class Assignment:
    """Every point goes to one open station, whose vehicles must carry its peak load."""

    def __init__(self, problem: Problem, total: int | None, *, maximise: bool) -> None:
        self.problem, self.load = problem, peak_load(problem)
        self.program = program = Program(maximise=maximise)
        self.opened = add_stations(program, problem, fewest=1, most=problem.most_open)
        self.vehicles = add_vehicles(program, problem, self.opened, total)
        self.point, self.station = np.nonzero(problem.within(problem.limit))
        pairs = np.arange(len(self.point))
        self.serves = program.variables(len(pairs), integer=True)
        program.require(len(self.load), (self.point, self.serves, 1), lower=1, upper=1)
        is_open = (pairs, self.opened[self.station], -1)
        program.require(len(pairs), (pairs, self.serves, 1), is_open, upper=0)
        rows = np.arange(len(problem.periods) * len(self.opened)).reshape(len(problem.periods), -1)
        self.period_of_point = np.arange(len(self.load)) // len(problem.region.zones)
        self.row_of_pair = rows[self.period_of_point[self.point], self.station]
        carried = (self.row_of_pair, self.serves, self.load[self.point])
        program.require(rows.size, carried, (rows, self.vehicles, -1), upper=0)

    def solve(self, gap: float) -> Solution:
        """Place the vehicles as if points could be split, then assign whole points to them.

        Splitting gains little, so this mostly proves the gap. If not, the full program is solved.
        """
        deadline = self.problem.deadline
        split = copy.deepcopy(self.program)
        split.integer[self.serves] = False
        # Time is kept back, as this first step yields no solution by itself.
        placed = split.solve(deadline - 0.3 * (deadline - time.monotonic()), gap / 10)
        whole = copy.deepcopy(self.program)
        whole.lower[self.vehicles] = whole.upper[self.vehicles] = placed.whole(self.vehicles)
        try:
            first = whole.solve((deadline + time.monotonic()) / 2, gap / 2)
        except (Infeasible, OutOfTime):
            return self.program.solve(deadline, gap)
        first = replace(first, bound=placed.bound, finished=False)
        if abs(first.bound - first.objective) <= gap * abs(first.objective):
            return replace(first, finished=True)
        try:
            second = self.program.solve(deadline, gap)
        except OutOfTime:
            return first
        sign = self.program.sign
        best = min(first, second, key=lambda solution: sign * solution.objective)
        bound = sign * max(sign * first.bound, sign * second.bound)
        return replace(best, bound=bound, finished=second.finished)

    def fewest_vehicles(self, solution: Solution) -> Ints:
        """What each station needs for the points that it was given."""
        chosen = solution.whole(self.serves) > 0
        size = len(self.problem.periods) * len(self.opened)
        carried = np.bincount(self.row_of_pair[chosen], self.load[self.point[chosen]], size)
        needed = np.ceil(carried.reshape(-1, len(self.opened)).max(axis=0) - _TOLERANCE)
        least, most = solution.whole(self.opened), solution.whole(self.vehicles)
        fewest: Ints = np.clip(needed.astype(np.int64), least, most)
        return fewest


def stim(problem: Problem) -> Placement:
    assignment = Assignment(problem, problem.settings.vehicles, maximise=True)
    value = survivors(problem)[assignment.point, assignment.station]
    assignment.program.cost[assignment.serves] = value
    solution = assignment.solve(problem.settings.gap or 0.0)
    chosen = solution.whole(assignment.serves) > 0
    factors = zip(problem.periods, peak_factors(problem).tolist(), strict=True)
    return Placement(
        assignment.fewest_vehicles(solution),
        float(value[chosen].sum()),
        solution.bound,
        solution.finished,
        served_by=assignment.station[chosen],
        details={f"peak_factor.{period}": factor for period, factor in factors},
    )
