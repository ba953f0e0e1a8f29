"""Calls that a draft of a region gives under its fleet, to set beside the log's."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.trace import Trace
from simulator.measures.measuring import responses_of
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.simulation import Simulation, trace_replication
from simulator.week import HOUR, WEEK

MOST_CALLS_A_WEEK = 150_000  # to simulate; several times the busiest real service


@dataclass(frozen=True)
class Simulated:
    """One replication, without its warm-up."""

    time: Floats
    zone: Ints
    kind: Ints
    wait: Floats  # for a vehicle
    drive: Floats
    response: Floats
    to_hospital: Floats
    busy_from: Floats  # of every job
    busy_until: Floats


def weeks_for(region: Region, calls: float) -> int:
    return min(math.ceil(calls / (region.calls_per_hour * WEEK / HOUR)), 10_000)


def simulate_calls(
    region: Region, fleet: Fleet, weeks: int, *, seed: int, replications: int = 1, worlds: int = 0
) -> list[Simulated]:
    """Without `worlds`, in the region as written."""
    variant = region.with_settings({"worlds.count": worlds})
    simulation = Simulation(variant, days=7 * weeks, replay=False)
    return [_calls(trace_replication(simulation, fleet, seed, n)) for n in range(replications)]


def pooled(replications: list[Simulated]) -> Simulated:
    columns = zip(*(vars(replication).values() for replication in replications), strict=True)
    return Simulated(*map(np.concatenate, columns))


def _calls(trace: Trace) -> Simulated:
    measured = slice(trace.stream.warmup_calls, None)
    calls, outcomes = trace.stream.calls[measured], trace.outcomes[measured]
    return Simulated(
        time=calls["time"].copy(),
        zone=calls["zone"].astype(np.int64),
        kind=calls["type"].astype(np.int64),
        wait=(outcomes["dispatched"] - calls["time"] - calls["handling"]).clip(min=0),
        drive=outcomes["arrived"] - outcomes["dispatched"] - calls["turnout"],
        response=responses_of(trace)[0],
        to_hospital=(trace.at_hospital - trace.ambulance_arrived)[measured] - calls["on_scene"],
        busy_from=np.append(trace.outcomes["dispatched"], trace.assists["dispatched"]),
        busy_until=np.append(trace.outcomes["finished"], trace.assists["finished"]),
    )
