"""One dispatch under any policy: list the options, choose one, and send it."""

from simulator.compiling import hot_step
from simulator.engine.core.draws import CHOICE, uniform
from simulator.engine.core.queues import enqueue, rank_of
from simulator.engine.core.state import (
    FREE,
    HANDING_OVER,
    IDLE,
    NOBODY,
    ON_CALL,
    REDISPATCH,
    TO_LESS_URGENT_CALL,
    Record,
    State,
)
from simulator.engine.core.travel import period_at
from simulator.engine.core.vehicles import (
    cut_relocation_short,
    estimate_drives,
    position,
    send_to_call,
)
from simulator.engine.policies import proposals
from simulator.engine.policies.redeployment import count_posted
from simulator.engine.policies.redispatch import is_driving_to_call, log_diversion
from simulator.engine.policies.reservation import may_serve, must_wait
from simulator.engine.policies.rules import (
    closest,
    closest_static,
    penalty,
    random_choice,
    survival,
)
from simulator.engine.policies.toolkit import (
    ADDED,
    CLOSEST_STATIC,
    PENALTY,
    RANDOM,
    SURVIVAL,
    Policies,
)
from simulator.regions.settings.policy_names import Choose

_NO_OPTION = -1


@hot_step
def dispatch(state: State, policies: Policies, added: Choose | None, call: int, now: float) -> bool:
    """Returns whether there was a vehicle to send."""
    rank = rank_of(state, call)
    if must_wait(state, policies, rank):
        return False
    _describe(state, policies, call, now)
    count = _list_options(state, policies, call, rank, now)
    if count == 0:
        return False
    if added is not None and policies.dispatch == ADDED:
        index = added(policies.request[0], state.options[:count])
        if not 0 <= index < count:
            raise IndexError("a dispatch policy must return the index of one of its options")
    else:
        index = _choose(state, policies, call, rank, count)
    if len(policies.proposals):
        proposals.log(state, policies, call, count, index)
    _send(state, policies, call, state.options[index], now)
    return True


@hot_step
def _describe(state: State, policies: Policies, call: int, now: float) -> None:
    request, details = policies.request[0], state.calls[call]
    request.time, request.waited = now, now - details.time
    request.zone, request.type = details.zone, details.type
    request.period = period_at(state.roads, now)
    request.priority = policies.priorities[state.types[details.type].rank]
    request.life_threatening = state.types[details.type].life_threatening


@hot_step
def _offer_of(state: State, policies: Policies, vehicle: Record, rank: int, now: float) -> int:
    """In what capacity a vehicle is an option for a call of this rank, if in any."""
    if not (vehicle.on_duty and may_serve(policies, vehicle, rank)):
        return _NO_OPTION
    if vehicle.status == IDLE:
        return FREE
    by_penalty = policies.dispatch == PENALTY
    if by_penalty and vehicle.status == ON_CALL and vehicle.at_hospital <= now:
        return HANDING_OVER
    # Only a strictly more urgent call can take a vehicle, so diversions cannot go in a circle.
    may_divert = by_penalty or (policies.redispatch and rank == 0)
    if may_divert and is_driving_to_call(state, vehicle, now):
        return TO_LESS_URGENT_CALL if rank < rank_of(state, vehicle.call) else _NO_OPTION
    return _NO_OPTION


@hot_step
def _list_options(state: State, policies: Policies, call: int, rank: int, now: float) -> int:
    count = 0
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        status = _offer_of(state, policies, vehicle, rank, now)
        if status == _NO_OPTION:
            continue
        option = state.options[count]
        option.vehicle, option.station, option.status = number, vehicle.post, status
        option.service, option.shift_left = vehicle.service, vehicle.shift_ends - now
        at_hospital = status == HANDING_OVER
        option.zone = vehicle.release_zone if at_hospital else position(state, vehicle, now)
        count += 1
    estimate_drives(state, call, count, now)
    return count


@hot_step
def _choose(state: State, policies: Policies, call: int, rank: int, count: int) -> int:
    options, request, limit = state.options, policies.request[0], policies.max_response
    if policies.dispatch == CLOSEST_STATIC:
        return closest_static.choose(state, policies.usual_minutes_to, call, count)
    if policies.dispatch == PENALTY:
        return penalty.choose(options, count, policies.penalties, policies.redispatch and rank == 0)
    if policies.dispatch == RANDOM and not request.life_threatening:
        draw = uniform(state.rules.hash_key, call, CHOICE)
        return random_choice.choose(options, count, limit, draw)
    if policies.dispatch == SURVIVAL and not request.life_threatening and count > 1:
        count_posted(state, policies, NOBODY)
        outlook = policies.outlook
        return survival.choose(options, count, limit, outlook, request.period, policies.posted)
    return closest.choose(options, count)


@hot_step
def _send(state: State, policies: Policies, call: int, option: Record, now: float) -> None:
    vehicle, start = state.vehicles[option.vehicle], now
    if option.status == HANDING_OVER:
        previous = state.outcomes[vehicle.call]
        start = min(previous.finished, now + policies.penalties.handing_over)
        previous.finished = start
        state.tally[0].settled += 1
    elif option.status == TO_LESS_URGENT_CALL:
        log_diversion(state, policies, option.vehicle, REDISPATCH, now)
        enqueue(state, vehicle.call, now)
    cut_relocation_short(state, vehicle, now)
    send_to_call(state, option.vehicle, call, option.zone, start, option.minutes)
