"""The passes over every call of a replication, compiled."""

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.compiling import compiled
from simulator.engine.core.state import Records

# A drive of exactly the target is on time, however the clock's last digits round.
ON_TIME_SLACK = 1e-7

CALLS, SERVED, RESPONSE, LATE, AT_RISK, SURVIVAL, QUEUED, BUSY, CANCELLED = range(SUMS := 9)


@compiled
def add_up(
    calls: Records,
    outcomes: Records,
    types: Records,
    groups: Ints,
    warmup: int,
    start: float,
    end: float,
    sums: Floats,
) -> None:
    """A call of the group -1 is left out. A cancelled one keeps a vehicle busy, and no more."""
    for index in range(len(calls)):
        call, outcome, group = calls[index], outcomes[index], groups[index]
        if group < 0:
            continue
        served = outcome.vehicle >= 0
        if served:
            sums[group, BUSY] += max(0, min(outcome.finished, end) - max(outcome.dispatched, start))
        if index < warmup:
            continue
        if call.cancelled:
            sums[group, CANCELLED] += 1
            continue
        kind, response = types[call.type], outcome.arrived - call.time
        sums[group, CALLS] += 1
        sums[group, AT_RISK] += kind.life_threatening
        sums[group, QUEUED] += outcome.queued
        sums[group, LATE] += (not served) | (response > kind.target + ON_TIME_SLACK)
        if served:
            sums[group, SERVED] += 1
            sums[group, RESPONSE] += response
            if kind.life_threatening:
                sums[group, SURVIVAL] += 1 / (1 + np.exp(kind.intercept + kind.slope * response))


@compiled
def gather(
    calls: Records, outcomes: Records, groups: Ints, warmup: int, slots: Ints, responses: Floats
) -> None:
    """Write the served calls' responses group by group, each from its slot onward."""
    for index in range(warmup, len(calls)):
        if outcomes[index].vehicle >= 0 and groups[index] >= 0 and not calls[index].cancelled:
            responses[slots[groups[index]]] = outcomes[index].arrived - calls[index].time
            slots[groups[index]] += 1
