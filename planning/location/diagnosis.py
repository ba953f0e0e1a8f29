"""Why a program has no solution, and the nearest setting that has one."""

import contextlib
import math
import time
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from planning.location.covering import lscp
from planning.location.peaks import peak_load
from planning.location.problem import Problem, add_stations, pose
from planning.location.program import Infeasible, OutOfTime, Program
from planning.location.stim import Assignment
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES

_MOST_LISTED = 8
_MOST_CAUSES = 6
_SECONDS_TO_DIAGNOSE = 30


class InfeasibleError(InputError):
    """No fleet satisfies the program. `remedy` holds options under which one does, if any."""

    def __init__(self, message: str, remedy: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.remedy = remedy or {}


def check_feasible(problem: Problem) -> None:
    """Refuse what needs no solver to be seen as hopeless."""
    if not problem.room.any():
        raise InfeasibleError("Every station is closed or has capacity 0. Leave one free.")
    _check_reach(problem)
    fixed = int(problem.fixed.sum())
    if fixed > problem.most_open:
        remedy = _with_stations(problem, fixed)
        raise InfeasibleError(
            f"{fixed} stations are fixed, but only {problem.most_open} can open. "
            f"Free some, or set {_spelt(remedy)}.",
            remedy,
        )
    _check_room(problem)


def explain(problem: Problem) -> InfeasibleError:
    """For a program without a solution. One remedy can bring the next cause to light."""
    deadline = time.monotonic() + _SECONDS_TO_DIAGNOSE
    causes: list[str] = []
    remedy: dict[str, Any] = {}
    for _ in range(_MOST_CAUSES):
        changed = pose(problem.region, problem.settings.model_copy(update=remedy))
        try:
            _find_cause(replace(changed, deadline=deadline))
        except InfeasibleError as cause:
            causes.append(str(cause))
            if not cause.remedy:
                break
            remedy |= cause.remedy
        except OutOfTime:
            causes.append(
                "The search for the nearest feasible setting ran out of time. "
                "Allow more stations or vehicles, or a longer drive."
            )
            break
        else:
            return InfeasibleError("\nAfter that: ".join(causes), remedy)
    return InfeasibleError("\nAfter that: ".join(causes))


def _find_cause(problem: Problem) -> None:
    check_feasible(problem)
    if not _can_cover(problem):
        raise _too_few_stations(problem)
    if problem.settings.model == "stim":
        try:
            Assignment(problem, problem.settings.vehicles, maximise=False).solve(gap=0.0)
        except Infeasible:
            raise _too_few_vehicles(problem) from None


def _check_reach(problem: Problem) -> None:
    nearest = problem.travel.min(axis=1).reshape(len(problem.periods), -1)
    missed = ~problem.within(problem.limit).any(axis=1).reshape(nearest.shape).all(axis=0)
    if not missed.any():
        return
    worst = nearest.max(axis=0)
    zones = sorted(np.flatnonzero(missed), key=lambda zone: -worst[zone])
    listed = [f"{problem.region.zones[zone]} ({worst[zone]:.2f} minutes)" for zone in zones]
    more = f" and {len(zones) - _MOST_LISTED} more" if len(zones) > _MOST_LISTED else ""
    remedy = _with_limit(problem, worst.max())
    needed = _stations_needed(_changed(problem, remedy))
    remedy |= _with_stations(problem, needed)
    raise InfeasibleError(
        f"No station{' that may open' if problem.settings.closed else ''} reaches {len(zones)} of "
        f"the zones within {problem.limit:g} minutes: {', '.join(listed[:_MOST_LISTED])}{more}. "
        f"Add a station near them, or set {_spelt(remedy)}; that takes {needed} stations.",
        remedy,
    )


def _check_room(problem: Problem) -> None:
    vehicles = problem.settings.vehicles or 0
    # Fixed stations first, and then the roomiest.
    held = np.cumsum(problem.room[np.lexsort((-problem.room, ~problem.fixed))])
    if vehicles > (most := int(held[problem.most_open - 1])):
        other = (
            f"open {np.searchsorted(held, vehicles) + 1} stations"
            if vehicles <= held[-1]
            else "raise max_per_station or the capacities"
        )
        raise InfeasibleError(
            f"{problem.most_open} stations hold at most {most} vehicles, so {vehicles} do not "
            f"fit. Set vehicles = {most}, or {other}.",
            {"vehicles": most},
        )


def _too_few_stations(problem: Problem) -> InfeasibleError:
    needed = _stations_needed(problem)
    remedy = _with_stations(problem, needed)
    # The longest drive always works, as the stations are known to hold the fleet.
    drives = np.unique(problem.travel[np.isfinite(problem.travel)])
    position = bisect_left(
        drives, True, key=lambda drive: _can_cover(_changed(problem, _with_limit(problem, drive)))
    )
    return InfeasibleError(
        f"Reaching every zone within {problem.limit:g} minutes takes {needed} stations, but only "
        f"{problem.most_open} can open. Set {_spelt(remedy)}, or keep to {problem.most_open} and "
        f"set {_spelt(_with_limit(problem, drives[position]))}.",
        remedy,
    )


def _too_few_vehicles(problem: Problem) -> InfeasibleError:
    """`stim` alone: the stations can reach every zone, but not carry its calls."""
    settings = problem.settings
    load = peak_load(problem).reshape(len(problem.periods), -1).sum(axis=1)
    cause = (
        f"{settings.vehicles} vehicles, at most {settings.max_per_station} to a station, cannot "
        f"carry the peak load on {problem.most_open} stations; in period "
        f"{problem.periods[load.argmax()]!r} it fills {load.max():.2f} vehicles."
    )
    lighter = "raise max_busy, or lower busy_minutes or peak_factor"
    # Ever more is allowed to change: the vehicles, then the stations, then the room at each.
    for freed in ({}, {"stations": None}, {"stations": None, "max_per_station": MOST_VEHICLES}):
        if remedy := _smallest_fleet(problem, freed):
            return InfeasibleError(f"{cause} Set {_spelt(remedy)}; or {lighter}.", remedy)
    return InfeasibleError(f"{cause} No fleet fits the stations' capacities, so {lighter}.")


def _smallest_fleet(problem: Problem, freed: dict[str, Any]) -> dict[str, Any]:
    largest = problem.settings.model_copy(update=freed | {"vehicles": MOST_VEHICLES})
    roomy = replace(pose(problem.region, largest), deadline=problem.deadline)
    relaxed = _changed(roomy, {"vehicles": None})
    assignment = Assignment(relaxed, None, maximise=False)
    # Vehicles count first, and stations settle a tie.
    assignment.program.cost[assignment.vehicles] = len(relaxed.room) + 1
    assignment.program.cost[assignment.opened] = "stations" in freed
    try:
        counts = assignment.solve(gap=0.0).whole(assignment.vehicles)
    except Infeasible:
        return {}
    needs = {
        "vehicles": counts.sum(),
        "stations": np.count_nonzero(counts),
        "max_per_station": counts.max(),
    }
    return {
        name: int(need)
        for name, need in needs.items()
        if need > (getattr(problem.settings, name) or need)
    }


def _can_cover(problem: Problem) -> bool:
    program = Program()
    add_stations(program, problem, fewest=1, most=problem.most_open)
    try:
        program.solve(problem.deadline)
    except Infeasible:
        return False
    return True


def _stations_needed(problem: Problem) -> int:
    """The fewest that reach every zone and hold the fleet, however many are allowed."""
    vehicles = problem.settings.vehicles
    needed = int(lscp(_changed(problem, {"stations": None, "vehicles": None})).objective)
    if vehicles is not None and needed <= vehicles <= problem.room.sum():
        with contextlib.suppress(Infeasible):
            needed = int(lscp(_changed(problem, {"stations": None})).objective)
    return needed


def _changed(problem: Problem, changes: dict[str, Any]) -> Problem:
    return replace(problem, settings=problem.settings.model_copy(update=changes))


def _with_limit(problem: Problem, minutes: float) -> dict[str, Any]:
    """The limits that must rise to allow a drive of `minutes`, rounded up."""
    names = ("threshold", "max_response") if problem.settings.model == "lscp" else ("max_response",)
    limit = math.ceil(round(minutes * 100, 7)) / 100
    given = {name: getattr(problem.settings, name) for name in names}
    return {name: limit for name, value in given.items() if value is not None and value < limit}


def _with_stations(problem: Problem, needed: int) -> dict[str, Any]:
    given = {name: getattr(problem.settings, name) for name in ("stations", "vehicles")}
    return {name: needed for name, value in given.items() if value is not None and value < needed}


def _spelt(changes: dict[str, Any]) -> str:
    return " and ".join(f"{name} = {value:g}" for name, value in changes.items())
