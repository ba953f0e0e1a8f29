"""What every location program starts from: demand points, stations, and shared constraints."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from planning.location.program import Program, Solution
from planning.location.settings import LocationSettings
from simulator.arrays import Bools, Floats, Ints
from simulator.regions.region import Region

_SECONDS_IN_A_MINUTE = 60
# A drive of exactly the threshold counts, also after a division by a speed factor.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A demand point is a zone in a period. There are N = P * Z, and S stations and T types."""

    region: Region
    settings: LocationSettings
    periods: tuple[str, ...]
    travel: Floats  # (N, S), infinite from a station that cannot open
    rate: Floats  # (N,), calls an hour while the period lasts
    demand: Floats  # (T, N), weighted by type and by the period's length; adds up to 1
    room: Ints  # (S,), the most vehicles at each
    fixed: Bools  # (S,)
    deadline: float

    @property
    def most_open(self) -> int:
        limits = (self.settings.stations, self.settings.vehicles, np.count_nonzero(self.room))
        return int(min(limit for limit in limits if limit is not None))

    @property
    def limit(self) -> float:
        """The drive within which every point must have an open station."""
        limits = [self.settings.max_response]
        if self.settings.model == "lscp":
            limits.append(self.settings.threshold)
        return min((limit for limit in limits if limit is not None), default=np.inf)

    def within(self, minutes: float | None) -> Bools:
        """(N, S): which stations reach which points in time."""
        assert minutes is not None, "complete() gives a model the thresholds that it reads"
        return np.isfinite(self.travel) & (self.travel <= minutes + _ROUNDING)

    def nearest_open(self, counts: Ints) -> Ints:
        nearest: Ints = np.where(counts > 0, self.travel, np.inf).argmin(axis=1)
        return nearest

    def solve(self, program: Program) -> Solution:
        return program.solve(self.deadline, self.settings.gap or 0.0)


@dataclass(frozen=True)
class Placement:
    """A model's answer. `counts` may leave vehicles over that make no difference to it."""

    counts: Ints  # (S,)
    objective: float
    bound: float
    finished: bool
    served_by: Ints | None = None  # (N,), where that is not the nearest open station
    details: Mapping[str, float] = field(default_factory=dict)


def pose(region: Region, settings: LocationSettings) -> Problem:
    deadline = time.monotonic() + settings.time_limit * _SECONDS_IN_A_MINUTE
    if settings.by_period:
        periods, share, rates = region.periods, region.period_share, region.demand
        matrices = [region.travel(period)[region.station_zone] for period in range(len(periods))]
    else:
        periods, share = ("all",), np.ones(1)
        rates = np.tensordot(region.period_share, region.demand, axes=1)[None]
        matrices = [region.mean_travel()[region.station_zone]]
    weights = np.array([settings.weights[name] for name in region.type_names])
    demand = np.hstack(list(rates * share[:, None, None])) * weights[:, None]
    limits = (settings.max_per_station, settings.vehicles or 1)
    room = np.minimum(region.capacity, min(limit for limit in limits if limit))
    room[np.isin(region.stations, settings.closed)] = 0
    return Problem(
        region=region,
        settings=settings,
        periods=periods,
        travel=np.where(room > 0, np.hstack(matrices).T, np.inf),
        rate=rates.sum(axis=1).ravel(),
        demand=demand / demand.sum(),
        room=room,
        fixed=np.isin(region.stations, settings.fixed),
        deadline=deadline,
    )


def add_stations(program: Program, problem: Problem, *, fewest: int, most: int) -> Ints:
    """A 0 or 1 for each station. The open ones hold the fleet and reach every point in time."""
    room = problem.room
    opened = program.variables(len(room), lower=problem.fixed, upper=room > 0, integer=True)
    program.require(1, (0, opened, 1), lower=fewest, upper=most)
    program.require(1, (0, opened, room), lower=problem.settings.vehicles or 0)
    if np.isfinite(problem.limit):
        reach, _ = distinct_rows(problem.within(problem.limit))
        points, stations = np.nonzero(reach)
        program.require(len(reach), (points, opened[stations], 1), lower=1)
    return opened


def add_all_stations_allowed(program: Program, problem: Problem) -> Ints:
    """For the models to which one more station never does harm."""
    return add_stations(program, problem, fewest=problem.most_open, most=problem.most_open)


def add_vehicles(program: Program, problem: Problem, opened: Ints, total: int | None) -> Ints:
    """Vehicles at each station: at least one if it is open, and none if it is not."""
    each = np.arange(len(opened))
    vehicles = program.variables(len(each), upper=problem.room, integer=True)
    program.require(len(each), (each, vehicles, 1), (each, opened, -1), lower=0)
    program.require(len(each), (each, vehicles, 1), (each, opened, -problem.room), upper=0)
    if total is not None:
        program.require(1, (0, vehicles, 1), lower=total, upper=total)
    return vehicles


def distinct_rows(reach: Bools) -> tuple[Bools, Ints]:
    """Points that the same stations reach need one row between them. Also gives each point's."""
    packed = np.ascontiguousarray(np.packbits(reach, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, row_of_point = np.unique(keys, return_index=True, return_inverse=True)
    return reach[first], row_of_point
