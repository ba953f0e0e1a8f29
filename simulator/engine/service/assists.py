"""The vehicles that attend a call besides its lead.

A first responder stays until the lead arrives, and a supporting vehicle until the lead leaves the
scene. One that is still on its way by then is stood down, and one not yet sent is no longer wanted.
"""

import numpy as np

from simulator.compiling import hot_step, step
from simulator.engine.core.agenda import schedule
from simulator.engine.core.queues import enqueue
from simulator.engine.core.state import (
    CALLS_AMBULANCE,
    NEVER,
    NOBODY,
    RESPONDER,
    SUPPORT,
    State,
)
from simulator.engine.core.vehicles import leave_call_at
from simulator.engine.service.tables import LOST, SERVED, ServiceTables


@hot_step
def ask_for_responder(state: State, call: int) -> None:
    if state.need_of[state.calls[call].type, RESPONDER] != NOBODY:
        enqueue(state, call, RESPONDER)


@hot_step
def has_lapsed(service: ServiceTables, call: int, role: int, now: float) -> bool:
    visit = service.visits[call]
    until = visit.lead_leaves if role == SUPPORT else visit.lead_arrives
    return bool(visit.stage == LOST or (visit.stage == SERVED and now >= until))


@hot_step
def would_be_first(state: State, service: ServiceTables, call: int, expected: float) -> bool:
    if service.visits[call].stage != SERVED:
        return True
    return bool(expected < state.vehicles[state.outcomes[call].vehicle].promised)


@step
def _plan_leaving(state: State, service: ServiceTables, row: int) -> None:
    assist = service.assists[row]
    visit, outcome = service.visits[assist.call], state.outcomes[assist.call]
    until = visit.lead_leaves if assist.role == SUPPORT else visit.lead_arrives
    arrives = state.vehicles[assist.vehicle].arrives
    assist.arrived, assist.finished = arrives if arrives <= until else np.nan, until
    if assist.arrived < outcome.arrived:
        outcome.arrived = arrives
    leave_call_at(state, assist.vehicle, until)


@hot_step
def join(
    state: State, service: ServiceTables, number: int, now: float, calls_ambulance: bool
) -> None:
    """Plan the call of a vehicle that has set out to assist."""
    vehicle, tally = state.vehicles[number], state.tally[0]
    row, visit = tally.assists, service.visits[vehicle.call]
    assist = service.assists[row]
    assist.call, assist.vehicle = vehicle.call, number
    assist.role, assist.dispatched = vehicle.role, now
    tally.assists += 1
    tally.assisting += 1
    if vehicle.role == RESPONDER:
        visit.has_responder, visit.responder = True, row
    if visit.stage == SERVED:
        state.vehicles[state.outcomes[vehicle.call].vehicle].alone = False
        _plan_leaving(state, service, row)
    else:
        vehicle.next_step = CALLS_AMBULANCE
        schedule(state, number, vehicle.arrives if calls_ambulance else NEVER)


@hot_step
def follow_lead(state: State, service: ServiceTables, call: int) -> None:
    """Once the lead is sent, a first responder knows how long to stay, and support is due."""
    visit = service.visits[call]
    if visit.has_responder:
        _plan_leaving(state, service, visit.responder)
    for _ in range(1, state.calls[call].vehicles):
        enqueue(state, call, SUPPORT)
