"""`locate`: from options to a fleet."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from planning.erlang.regions import bases_serving
from planning.erlang.sizing import allocate
from planning.location import covering, nearest
from planning.location.defaults import complete
from planning.location.diagnosis import InfeasibleError, check_feasible, explain
from planning.location.problem import Placement, Problem, pose
from planning.location.program import Infeasible, OutOfTime
from planning.location.settings import LocationSettings
from planning.location.stim import stim
from simulator.arrays import Ints
from simulator.errors import InputError
from simulator.files.toml_files import validate
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region

_MODELS: dict[str, Callable[[Problem], Placement]] = {
    "lscp": covering.lscp,
    "mclp": covering.mclp,
    "p-median": nearest.p_median,
    "mexclp": covering.mexclp,
    "dsdcm": covering.dsdcm,
    "survival": nearest.survival,
    "stim": stim,
}
_GAP_DECIMALS = 9  # Beyond these lies the solver's rounding.


@dataclass(frozen=True, kw_only=True)
class Location:
    """A solved program. "optimal" means proven to lie within the gap that was asked for."""

    objective: float
    fleet: Fleet
    status: Literal["optimal", "time-limit"]
    gap: float  # how much better a solution could be, relative to this one
    mean_travel: float  # of all calls, from the station that serves them
    details: Mapping[str, float]  # `dsdcm`: each part's covered share; `stim`: the peak factors
    settings: LocationSettings = field(repr=False)  # with the defaults filled in
    served_by: pd.DataFrame = field(repr=False)  # period, zone, station, travel, calls_per_hour


def locate(region: Region, model: str, **options: Any) -> Location:
    """Solve a location program. The options, `vehicles` first of all, are `LocationSettings`.

    Raises `InfeasibleError` with the cause and the nearest setting that works.
    """
    settings = complete(validate(LocationSettings, {"model": model, **options}, "locate"), region)
    problem = pose(region, settings)
    try:
        check_feasible(problem)
        plan = _MODELS[model](problem)
    except (Infeasible, InfeasibleError):
        raise explain(problem) from None
    except OutOfTime:
        raise InputError(
            f"{model} found no solution within time_limit = {settings.time_limit:g} minutes. "
            "Allow longer, average the periods, or close stations that are no real option."
        ) from None
    station = problem.nearest_open(plan.counts) if plan.served_by is None else plan.served_by
    travel = problem.travel[np.arange(len(station)), station]
    counts = _with_spare_vehicles(problem, plan.counts, station)
    duration = np.repeat(region.period_share, len(region.zones)) if settings.by_period else 1
    shortfall = round(abs(plan.bound - plan.objective), _GAP_DECIMALS)
    return Location(
        objective=plan.objective,
        fleet=Fleet(dict(zip(region.stations, counts.tolist(), strict=True))),
        status="optimal" if plan.finished else "time-limit",
        gap=shortfall and (shortfall / plan.objective if plan.objective else np.inf),
        mean_travel=float(np.average(travel, weights=problem.rate * duration)),
        details=plan.details,
        settings=settings,
        served_by=pd.DataFrame(
            {
                "period": np.repeat(problem.periods, len(region.zones)),
                "zone": np.tile(region.zones, len(problem.periods)),
                "station": np.array(region.stations)[station],
                "travel": travel,
                "calls_per_hour": problem.rate,
            }
        ),
    )


def _with_spare_vehicles(problem: Problem, counts: Ints, station_of_point: Ints) -> Ints:
    """Vehicles that the model has no use for go to the open stations that would lose most calls."""
    region, vehicles = problem.region, problem.settings.vehicles
    if vehicles is None or vehicles == counts.sum():
        return counts
    opened = np.flatnonzero(counts)
    shape = (len(region.periods), len(region.zones))
    station_of_zone = np.broadcast_to(station_of_point.reshape(-1, shape[1]), shape)
    bases = bases_serving(region, station_of_zone, opened).replace(capacity=problem.room[opened])
    allocation = allocate(bases, vehicles, minimum=counts[opened]).vehicles
    assert allocation is not None
    counts = counts.copy()
    counts[opened] = allocation[0]
    return counts
