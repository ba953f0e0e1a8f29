"""One dispatch under any policy: list the options, choose one, and send it."""

from simulator.compiling import hot_step
from simulator.engine.core.draws import CHOICE, uniform
from simulator.engine.core.queues import offer
from simulator.engine.core.state import (
    HANDING_OVER,
    LEAD,
    REDISPATCH,
    RESPONDER,
    SUPPORT,
    TO_LESS_URGENT_CALL,
    Record,
    State,
)
from simulator.engine.core.travel import period_at
from simulator.engine.core.vehicles import cut_relocation_short
from simulator.engine.policies import proposals
from simulator.engine.policies.options import list_options
from simulator.engine.policies.redispatch import log_recall
from simulator.engine.policies.rules import (
    closest,
    closest_static,
    penalty,
    random_choice,
    survival,
)
from simulator.engine.policies.toolkit import (
    ADDED,
    CLOSEST,
    CLOSEST_STATIC,
    PENALTY,
    RANDOM,
    SURVIVAL,
    Policies,
)
from simulator.engine.service import assists, attending
from simulator.engine.service.tables import UNSERVED
from simulator.engine.service.turnout import turnout_of
from simulator.regions.settings.policy_names import Choose

NONE_FREE, SENT, NOT_NEEDED = range(3)


@hot_step
def dispatch(state: State, policies: Policies, added: Choose | None, need: int, now: float) -> int:
    """Find a vehicle for a need's first call. One that only assists is the closest free one."""
    service, call = policies.service, int(state.queues[need, 0])
    rank, role = int(state.needs[need].rank), int(state.needs[need].role)
    assisting = role in (SUPPORT, RESPONDER)
    if assisting and assists.has_lapsed(service, call, role, now):
        return NOT_NEEDED
    request = _describe(state, policies, call, now)
    rule = policies.dispatch
    if assisting or (request.life_threatening and rule in (RANDOM, SURVIVAL)):
        rule = CLOSEST
    takes_busy = rule == PENALTY or (policies.redispatch and rank == 0 and not assisting)
    count = list_options(state, policies, need, call, rule, takes_busy)
    if count == 0:
        return NONE_FREE
    if added is not None and rule == ADDED:
        index = added(request, state.options[:count])
        if not 0 <= index < count:
            raise IndexError("a dispatch policy must return the index of one of its options")
    else:
        index = _choose(state, policies, rule, call, rank, count)
    option = state.options[index]
    if role == RESPONDER:
        departs = now + turnout_of(state, service, state.vehicles[option.vehicle], call, now)
        if not assists.would_be_first(state, service, call, departs + _seen_drive(option)):
            return NOT_NEEDED
    if len(policies.proposals) and not assisting:
        proposals.log(state, policies, call, count, index)
    _send(state, policies, call, role, option, now)
    return SENT


@hot_step
def _describe(state: State, policies: Policies, call: int, now: float) -> Record:
    request, details = policies.request[0], state.calls[call]
    request.time, request.waited = now, now - details.time
    request.zone, request.type = details.zone, details.type
    request.period = period_at(state.roads, now)
    request.priority = policies.priorities[state.types[details.type].rank]
    request.life_threatening = state.types[details.type].life_threatening
    return request


@hot_step
def _choose(state: State, policies: Policies, rule: int, call: int, rank: int, count: int) -> int:
    options, limit = state.options, policies.max_response
    if rule == CLOSEST_STATIC:
        return closest_static.choose(state, policies.usual_minutes_to, call, count)
    if rule == PENALTY:
        return penalty.choose(options, count, policies.penalties, policies.redispatch and rank == 0)
    if rule == RANDOM:
        draw = uniform(state.rules.hash_key, state.calls[call].number, CHOICE)
        return random_choice.choose(options, count, limit, draw)
    if rule == SURVIVAL and count > 1:
        period = int(policies.request[0].period)
        return survival.choose(state, count, limit, policies.outlook, period)
    return closest.choose(options, count)


@hot_step
def _seen_drive(option: Record) -> float:
    return float(option.minutes - option.turnout)


@hot_step
def _send(
    state: State, policies: Policies, call: int, role: int, option: Record, now: float
) -> None:
    number, start = int(option.vehicle), now
    vehicle = state.vehicles[number]
    if option.status == HANDING_OVER:
        previous = state.outcomes[vehicle.call]
        start = min(previous.finished, now + policies.penalties.handing_over)
        previous.finished = start
        state.tally[0].settled += 1
    elif option.status == TO_LESS_URGENT_CALL:
        log_recall(state, policies, number, REDISPATCH, now)
        policies.service.visits[vehicle.call].stage = UNSERVED
        offer(state, vehicle.call, LEAD, now)
    cut_relocation_short(state, vehicle, now)
    zone, drive = int(option.zone), _seen_drive(option)
    attending.send(state, policies.service, number, call, role, zone, start, drive)
