"""Hospitals: which one a patient goes to, how long the handover takes, and the queue for a bay."""

from functools import lru_cache

import numpy as np

from simulator.arrays import Floats
from simulator.compiling import hot_step
from simulator.engine.core.agenda import schedule
from simulator.engine.core.draws import HANDOVER, HOSPITAL_CHOICE, uniform
from simulator.engine.core.rings import enclose
from simulator.engine.core.state import FINISHES, NEVER, NOBODY, REACHES_HOSPITAL, Record, State
from simulator.engine.core.vehicles import nearest_hospital, take_to_hospital
from simulator.engine.service import diversion
from simulator.engine.service.tables import HOSPITAL, Hospitals, ServiceTables
from simulator.regions.region import Region
from simulator.regions.settings.durations import Duration

_QUANTILES = 4096


def build_hospitals(region: Region) -> Hospitals:
    given = region.hospital_rules
    own = list(dict.fromkeys(entry.handover for entry in given if entry.handover))
    bays = np.array([entry.bays or 0 for entry in given], dtype=np.int64)
    rules = np.zeros(len(given), HOSPITAL)
    rules["extra_handover"] = [entry.extra_handover for entry in given]
    rules["own_handover"] = [own.index(e.handover) if e.handover else NOBODY for e in given]
    rules["first_bay"], rules["end_bay"] = bays.cumsum() - bays, bays.cumsum()
    up_to = np.zeros((0, 0, 0))
    if region.shares_in_use is not None:
        up_to = np.cumsum(region.shares_in_use * region.admits[:, None], axis=2, dtype=float)
        up_to /= np.where(up_to[:, :, -1:] > 0, up_to[:, :, -1:], 1)
    handovers = np.array([_quantiles(duration) for duration in own]).reshape(-1, _QUANTILES)
    return Hospitals(
        rules,
        np.ascontiguousarray(up_to),
        handovers,
        np.full(bays.sum(), -NEVER),
        diversion.build_diversions(region),
    )


@lru_cache(maxsize=256)
def _quantiles(duration: Duration) -> Floats:
    return duration.quantiles(_QUANTILES)


@hot_step
def _choose(state: State, hospitals: Hospitals, details: Record, now: float) -> int:
    if len(hospitals.shares_up_to):
        level, passed = uniform(state.rules.hash_key, details.number, HOSPITAL_CHOICE), 0
        up_to = hospitals.shares_up_to[details.type, details.zone]
        for hospital in range(len(up_to)):
            passed += up_to[hospital] <= level
        if passed < len(up_to):
            return passed
    return nearest_hospital(state, details, now)


@hot_step
def _hand_over(state: State, hospitals: Hospitals, number: int, start: float) -> float:
    """Plan the handover, and return its end. One that a history records is kept."""
    vehicle = state.vehicles[number]
    details, outcome = state.calls[vehicle.call], state.outcomes[vehicle.call]
    rules, minutes = hospitals.rules[outcome.hospital], details.handover
    if rules.own_handover != NOBODY and not details.handover_recorded:
        level = uniform(state.rules.hash_key, details.number, HANDOVER)
        minutes = hospitals.handovers[rules.own_handover, int(level * _QUANTILES)]
    vehicle.handing_over_from, vehicle.next_step = start, FINISHES
    outcome.finished = start + minutes + rules.extra_handover
    return float(outcome.finished)


@hot_step
def transport(state: State, service: ServiceTables, number: int, leaves: float) -> float:
    """Plan a call from leaving the scene. Returns the time of the vehicle's next event."""
    vehicle = state.vehicles[number]
    details = state.calls[vehicle.call]
    hospital = _choose(state, service.hospitals, details, leaves)
    service.visits[vehicle.call].first_choice = hospital
    if len(service.hospitals.diversions.stance):
        hospital = diversion.destination(state, service.hospitals, details, hospital, leaves)
    arrives = take_to_hospital(state, vehicle, hospital, leaves)
    service.visits[vehicle.call].at_hospital = arrives
    zones = vehicle.origin, vehicle.destination, vehicle.release_zone
    enclose(state.rings, state.boxes, number, zones[0], zones[1], zones[2])
    rules = service.hospitals.rules[hospital]
    if rules.first_bay == rules.end_bay:
        return _hand_over(state, service.hospitals, number, arrives)
    vehicle.next_step = REACHES_HOSPITAL
    return arrives


@hot_step
def queue_for_bay(state: State, service: ServiceTables, number: int, now: float) -> None:
    """First come, first served: the crew gets the bay that is free soonest."""
    hospitals, call = service.hospitals, state.vehicles[number].call
    rules, free = hospitals.rules[state.outcomes[call].hospital], hospitals.bay_free
    bay = rules.first_bay
    for other in range(rules.first_bay + 1, rules.end_bay):
        bay = other if free[other] < free[bay] else bay
    start = max(now, free[bay])
    service.visits[call].bay_wait = start - now
    free[bay] = _hand_over(state, hospitals, number, start)
    schedule(state, number, free[bay])
