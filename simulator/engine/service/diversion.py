"""Diversion: a hospital that is full, or closed to a call type for some hours, sends patients on.

A crew asks as it leaves the scene, and is not turned away after that.
"""

import numpy as np

from simulator.compiling import hot_step, step
from simulator.engine.core.draws import DIVERSION, uniform
from simulator.engine.core.state import NEVER, NOBODY, ON_CALL, Record, State
from simulator.engine.core.travel import period_at, travel
from simulator.engine.service.tables import Diversions, Hospitals
from simulator.regions.region import Region
from simulator.week import WEEK

# How unwilling a hospital is. A patient goes to one of the least unwilling, so none is stranded.
_WILLING, _FULL, _CLOSED_FOR_NOW, _NEVER_TAKES = range(4)


def build_diversions(region: Region) -> Diversions:
    rules = region.hospital_rules
    limits = [NOBODY if entry.queue_limit is None else entry.queue_limit for entry in rules]
    stance = np.zeros((WEEK if region.has_diversion else 0, *region.admits.shape), dtype=np.uint8)
    for hospital, entry in enumerate(rules):
        for closure in entry.closed_to:
            types = np.isin(region.type_names, closure.types or region.type_names)
            stance[:, :, hospital][np.ix_(closure.minutes(), types)] = _CLOSED_FOR_NOW
    stance[:, ~region.admits] = _NEVER_TAKES
    shares = np.zeros((0, 0)) if region.shares_in_use is None else region.shares_in_use
    by_name = np.argsort(region.hospitals)
    return Diversions(
        stance, np.array(limits, np.int64), np.array(shares, float, order="C"), by_name
    )


@step
def _unwillingness(
    state: State, hospitals: Hospitals, hospital: int, call_type: int, now: float
) -> int:
    stance = int(hospitals.diversions.stance[int(np.floor(now)) % WEEK, call_type, hospital])
    rules, limit = hospitals.rules[hospital], hospitals.diversions.queue_limits[hospital]
    if stance != _WILLING or limit == NOBODY:
        return stance
    for bay in range(rules.first_bay, rules.end_bay):
        if hospitals.bay_free[bay] <= now:
            return _WILLING
    queueing = 0
    for vehicle in state.vehicles:
        if vehicle.status == ON_CALL and now < vehicle.handing_over_from < NEVER:
            queueing += state.outcomes[vehicle.call].hospital == hospital
    return _FULL if queueing >= limit else _WILLING


@hot_step
def _share(diversions: Diversions, zone: int, hospital: int) -> float:
    return float(diversions.shares[zone, hospital]) if len(diversions.shares) else 0.0


@step
def destination(state: State, hospitals: Hospitals, call: Record, first: int, now: float) -> int:
    """`first`, unless others are more willing: then one by the zone's shares, or the nearest."""
    least = of_first = _unwillingness(state, hospitals, first, call.type, now)
    if of_first == _WILLING:
        return first
    diversions, period = hospitals.diversions, period_at(state.roads, now)
    for hospital in diversions.by_name:
        least = min(least, _unwillingness(state, hospitals, hospital, call.type, now))
    if least == of_first:
        return first
    nearest, shortest, shares = first, NEVER, 0.0
    for hospital in diversions.by_name:
        if _unwillingness(state, hospitals, hospital, call.type, now) == least:
            minutes = travel(state.roads, period, call.zone, state.roads.hospital_zone[hospital])
            shares += _share(diversions, call.zone, hospital)
            if minutes < shortest:
                nearest, shortest = hospital, minutes
    if shares > 0:
        left = shares * uniform(state.rules.hash_key, call.number, DIVERSION)
        for hospital in diversions.by_name:
            if _unwillingness(state, hospitals, hospital, call.type, now) == least:
                left -= _share(diversions, call.zone, hospital)
                if left < 0:
                    return int(hospital)
    return int(nearest)
