"""The best that any number of vehicles could do from the stations that are allowed."""

import math
from dataclasses import replace

import numpy as np

from active_learning.seeds import derive_seed
from simulator.arrays import Ints
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES
from simulator.measures.intervals import estimate
from simulator.measures.metric_table import base_of
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.region import UNLIMITED, Region
from simulator.simulation import Simulation
from studies.definition.crews.rosters import duties_of, grid_of
from studies.presentation.numbers import format_metric
from studies.presentation.wording import counted, listed
from studies.questions.question import Question
from surrogate.objective import Limit
from surrogate.search.best_points import Search

_REPLICATIONS = 6
_SPARE = 4  # vehicles at each station, beyond twice its share of the peak load
_ZONES_NAMED = 3


def out_of_reach(question: Question, search: Search, target: Limit) -> str | None:
    """Why no fleet of any size meets the target, if simulation shows that."""
    study, space = question.run.simulation, search.space
    stations = np.flatnonzero(grid_of(space, space.capacity).sum(axis=1))
    if study is None or not base_of(target.output).endswith(
        ("_response", "late_fraction", "survival")
    ):
        return None
    region = replace(study.region, capacity=np.full(len(study.region.stations), UNLIMITED))
    classes = list(dict.fromkeys(d.crew.vehicle_class for d in duties_of(space) if d.offered))
    each = _SPARE + math.ceil(2 * region.load().max() / len(stations))
    each = min(each, MOST_VEHICLES // (len(stations) * len(classes)))
    ample = Fleet(
        Crew(region.stations[station], each, vehicle_class=name)
        for station in stations
        for name in classes
    )
    simulation = Simulation(region, days=study.days, warmup_days=study.warmup_days)
    middle = {name: (low + high) / 2 for name, (low, high) in space.parameters.items()}
    seed, metric = derive_seed(question.seed, "floor"), target.output
    try:
        runs = [
            simulation.replicate(ample, seed, n, [metric], middle) for n in range(_REPLICATIONS)
        ]
    except InputError:  # Too many stations for such a fleet.
        return None
    floor = estimate([row[metric] for row in runs])
    if not min(target.excess(floor.low), target.excess(floor.high)) > 0:
        return None
    return (
        f"No fleet was found that meets {target}, nor will one of any size. With vehicles "
        "to spare at "
        f"{counted(len(stations), 'station')}, all that are allowed, {metric} is still "
        f"{format_metric(metric, floor.mean)}. {_cause(region, stations, metric)} Add stations, "
        "or loosen the target."
    )


def _cause(region: Region, stations: Ints, metric: str) -> str:
    calls = np.tensordot(region.period_share, region.demand, 1)
    if (kind := metric.partition(".")[2]) in region.type_names:
        calls = calls * np.equal(region.type_names, kind)[:, None]
    calls = calls / calls.sum()
    drives = region.mean_travel()[region.station_zone[stations]].min(axis=0)
    reach = np.array([[kind.time_to_drive()] for kind in region.call_types])
    beyond = (calls * (drives > reach)).sum(axis=0)
    if "late_fraction" in metric and beyond.any():
        worst = [region.zones[z] for z in np.argsort(-beyond)[:_ZONES_NAMED] if beyond[z]]
        return (
            f"{beyond.sum():.1%} of the calls come from zones that no station reaches in time, "
            f"above all {listed(worst)}."
        )
    delays = [kind.handling.expected() + kind.turnout.expected() for kind in region.call_types]
    return (
        f"The drive from the nearest station takes {calls.sum(axis=0) @ drives:.1f} minutes on "
        f"average, and handling and turnout {calls.sum(axis=1) @ delays:.1f}."
    )
