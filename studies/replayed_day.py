"""One simulated day as the replay shows it. Times are the simulator's: minutes from a Monday."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.engine.core.state import Records
from simulator.engine.trace import Trace
from simulator.errors import InputError
from simulator.measures.itineraries import Activity, legs_of, waits_of
from simulator.measures.logs import call_numbers
from simulator.measures.measuring import responses_of
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.simulation import Simulation, trace_replication
from simulator.week import DAY, DAY_NAMES
from studies.definition.crews.rosters import describe, with_class
from studies.presentation.names import station_name, type_name

_DIGITS = 7


def simulate_day(
    simulation: Simulation,
    fleet: Fleet,
    *,
    day: int,
    seed: int,
    replication: int,
    conditions: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """A day, counted from 1, of the replication that `simulate` runs for that seed."""
    region = simulation.region
    first, last = _time_covered(simulation, fleet, seed, replication)
    days = max(1, math.ceil(last / DAY) - math.floor(first / DAY))
    if not 1 <= day <= days:
        raise InputError(f"There is no day {day}. Give one from 1 to {days}.")
    midnight = (math.floor(first / DAY) + day - 1) * DAY
    span = max(midnight, first), midnight + DAY
    trace = trace_replication(
        simulation, fleet, seed, replication, conditions=conditions, journal_span=span
    )
    legs, waits = legs_of(trace, region), waits_of(trace)
    times = trace.stream.calls["time"]
    come = np.flatnonzero((span[0] <= times) & (times < span[1]))
    calls = np.unique(np.concatenate([come, waits["call"], legs["call"][legs["call"] >= 0]]))
    for table in (legs, waits):
        table["call"] = np.where(table["call"] < 0, -1, np.searchsorted(calls, table["call"]))
    return {
        "weekday": DAY_NAMES[midnight // DAY % 7].title(),
        "day": day,
        "days": days,
        "midnight": midnight,
        "start": round(span[0], _DIGITS),
        "end": span[1],
        "source": _source(simulation, seed, replication),
        "activities": [activity.name for activity in Activity],
        "types": [{"label": type_name(k.name), "target": k.target} for k in region.call_types],
        "vehicles": _vehicles(trace, region),
        "stations": [
            {"label": station_name(name), "zone": zone}
            for name, zone in zip(region.stations, region.station_zone.tolist(), strict=True)
        ],
        "legs": _columns(legs),
        "waits": _columns(waits),
        "calls": {name: _listed(values[calls]) for name, values in _calls(trace).items()},
    }


def _time_covered(
    simulation: Simulation, fleet: Fleet, seed: int, replication: int
) -> tuple[float, float]:
    if simulation.history is None:
        assert simulation.days is not None
        return 0.0, simulation.days * DAY
    times = trace_replication(simulation, fleet, seed, replication).stream.calls["time"]
    if not len(times):
        raise InputError("This stretch of the history has no calls. Try another replication.")
    return float(times[0]), math.nextafter(times[-1], math.inf)


def _source(simulation: Simulation, seed: int, replication: int) -> str:
    calls = "Random calls" if simulation.history is None else "Recorded calls"
    worlds = simulation.region.settings.worlds.in_use
    world = f", in one of {worlds} plausible worlds" if worlds else ""
    return f"{calls}{world}: seed {seed}, replication {replication}."


def _vehicles(trace: Trace, region: Region) -> list[dict[str, Any]]:
    return [
        {
            "home": home,
            "duty": describe(with_class(crew, region)),
            "transports": region.class_of(crew).transports,
        }
        for crew, home in zip(trace.line_up, trace.vehicles["home"].tolist(), strict=True)
    ]


def _calls(trace: Trace) -> dict[str, np.ndarray]:
    """A call is `cleared` when its ambulance leaves the scene, or when it is cancelled or lost."""
    calls, outcomes, visits = trace.stream.calls, trace.outcomes, trace.visits
    assert visits is not None
    served = outcomes["vehicle"] >= 0
    with_warm_up = replace(trace, stream=trace.stream._replace(warmup_calls=0))
    return {
        "number": call_numbers(trace),
        "time": calls["time"],
        "zone": calls["zone"],
        "type": calls["type"],
        "arrived": np.where(served, outcomes["arrived"], np.nan),
        "cleared": np.where(served, visits["lead_leaves"], outcomes["offered"]),
        "late": responses_of(with_warm_up)[1].astype(int),
        "cancelled": calls["cancelled"].astype(int),
    }


def _columns(records: Records) -> dict[str, list[Any]]:
    return {name: _listed(records[name]) for name in records.dtype.names or ()}


def _listed(values: np.ndarray) -> list[Any]:
    return [None if value != value else value for value in values.round(_DIGITS).tolist()]
