"""Sending a vehicle to a call under all of a service's rules, and what it does next."""

import numpy as np

from simulator.compiling import hot_step, step
from simulator.engine.core.agenda import schedule
from simulator.engine.core.queues import offer
from simulator.engine.core.state import (
    CALLS_AMBULANCE,
    LEAD,
    LEAVES_SCENE,
    NEVER,
    NOWHERE,
    ON_BREAK,
    RESPONDER,
    TRANSPORT,
    State,
)
from simulator.engine.core.vehicles import position, set_out
from simulator.engine.service import assists, breaks, hospitals
from simulator.engine.service.cancellations import cancelled_at
from simulator.engine.service.tables import SERVED, ServiceTables
from simulator.engine.service.turnout import turnout_of


@step
def send(
    state: State,
    service: ServiceTables,
    number: int,
    call: int,
    role: int,
    zone: int,
    start: float,
    seen_drive: float,
) -> None:
    """A lead that cannot take its patient to hospital becomes the call's first responder."""
    vehicle = state.vehicles[number]
    if vehicle.status == ON_BREAK:
        breaks.interrupt(state, service, number, start)
    calls_ambulance = role == LEAD and state.calls[call].transport and not vehicle.transports
    role = RESPONDER if calls_ambulance else LEAD if role == TRANSPORT else role
    departs = start + turnout_of(state, service, vehicle, call, start)
    set_out(state, number, call, role, zone, departs)
    vehicle.promised, vehicle.alone = departs + seen_drive, False
    if role == LEAD:
        _lead(state, service, number, start)
    else:
        assists.join(state, service, number, start, calls_ambulance)


@hot_step
def _lead(state: State, service: ServiceTables, number: int, start: float) -> None:
    vehicle = state.vehicles[number]
    call = int(vehicle.call)
    details, outcome, visit = state.calls[call], state.outcomes[call], service.visits[call]
    outcome.vehicle, outcome.hospital = number, NOWHERE
    outcome.dispatched, outcome.arrived = start, vehicle.arrives
    visit.lead_arrives, visit.lead_leaves = vehicle.arrives, vehicle.arrives + details.on_scene
    if details.cancelled:
        visit.lead_arrives = visit.lead_leaves = cancelled_at(state, vehicle, start)
        vehicle.release_zone, outcome.arrived = position(state, vehicle, visit.lead_leaves), np.nan
    outcome.finished = due = visit.lead_leaves
    if details.transport and len(service.hospitals.diversions.stance):
        vehicle.next_step = LEAVES_SCENE  # Only then is it known which hospitals divert.
    elif details.transport:
        due = hospitals.transport(state, service, number, visit.lead_leaves)
    schedule(state, number, due)
    visit.stage = SERVED
    vehicle.alone = details.vehicles == 1 and not visit.has_responder
    assists.follow_lead(state, service, call)


@hot_step
def take_next_step(state: State, service: ServiceTables, number: int, now: float) -> None:
    """An event during a call: asking for an ambulance, leaving, or reaching a hospital."""
    vehicle = state.vehicles[number]
    if vehicle.next_step == CALLS_AMBULANCE:
        offer(state, vehicle.call, TRANSPORT, now)
        schedule(state, number, NEVER)
    elif vehicle.next_step == LEAVES_SCENE:
        schedule(state, number, hospitals.transport(state, service, number, now))
    else:
        hospitals.queue_for_bay(state, service, number, now)
