"""The options for a call under any policy: the preferred class first, and near vehicles first."""

from simulator.compiling import hot_step, step
from simulator.engine.core.bits import WORD, lowest_bit
from simulator.engine.core.options import beats_all_beyond, estimate_drives, locate_idle
from simulator.engine.core.queues import rank_of
from simulator.engine.core.rings import in_ring
from simulator.engine.core.state import (
    FREE,
    HANDING_OVER,
    IDLE,
    NEVER,
    ON_BREAK,
    ON_CALL,
    TO_LESS_URGENT_CALL,
    Record,
    State,
)
from simulator.engine.core.vehicles import is_at_station, position
from simulator.engine.policies.redispatch import may_be_diverted
from simulator.engine.policies.reservation import holds_back
from simulator.engine.policies.rules import closest, penalty
from simulator.engine.policies.toolkit import CLOSEST, PENALTY, Policies
from simulator.engine.service.roster import may_take
from simulator.engine.service.turnout import allow_for_turnout

_NO_OPTION = -1


@step
def list_options(
    state: State, policies: Policies, index: int, call: int, rule: int, takes_busy: bool
) -> int:
    """Fill `state.options` for a need, and count them.

    Under `closest` and `penalty` they are only enough to hold the best, unless they are logged.
    """
    need, request = state.needs[index], policies.request[0]
    now, period, rank = request.time, int(request.period), int(need.rank)
    is_local = rule in (CLOSEST, PENALTY) and len(policies.proposals) == 0
    last_ring, count = state.rings.limits.shape[1], 0
    for tier in range(need.tiers):
        if not _find_candidates(state, policies, index, tier, takes_busy):
            count = 0
            continue
        for ring in range(state.rules.first_ring if is_local else last_ring, last_ring + 1):
            count = _list_ring(state, policies, call, rank, ring, now)
            if ring < last_ring:
                least = _least_cost(state, policies, count, rule, rank)
                if beats_all_beyond(state, call, period, ring, least):
                    break
        if (
            count
            and state.options[closest.choose(state.options, count)].minutes <= need.prefer_within
        ):
            break
    return count


@hot_step
def _find_candidates(
    state: State, policies: Policies, need: int, tier: int, takes_busy: bool
) -> bool:
    """Set `policies.candidates` by class and status. Returns whether there are any."""
    service, rank, anyone = policies.service, int(state.needs[need].rank), 0
    interrupts = rank == 0 and service.breaks.interruptible
    held_back = holds_back(state, policies, rank)
    for word in range(len(policies.candidates)):
        members = state.with_status[IDLE, word]
        members |= state.with_status[ON_BREAK, word] if interrupts else 0
        members |= state.with_status[ON_CALL, word] if takes_busy else 0
        members &= ~policies.reservable[word] if held_back else members
        policies.candidates[word] = members & service.eligible[need, tier, word]
        anyone |= policies.candidates[word]
    return anyone != 0


@hot_step
def _list_ring(
    state: State, policies: Policies, call: int, rank: int, ring: int, now: float
) -> int:
    period, zone, count = int(policies.request[0].period), state.calls[call].zone, 0
    matrix = state.roads.matrix_of_period[period]
    for word in range(len(policies.candidates)):
        members = policies.candidates[word]
        members &= in_ring(state.rings, state.boxes, matrix, zone, ring, word)
        while members:
            number = WORD * word + lowest_bit(members)
            members &= members - 1
            vehicle = state.vehicles[number]
            status = _offer_of(state, policies, vehicle, rank, now)
            if status == _NO_OPTION:
                continue
            option = state.options[count]
            option.vehicle, option.station, option.status = number, vehicle.post, status
            option.service, option.shift_left = vehicle.service, vehicle.shift_ends - now
            option.vehicle_class = vehicle.vehicle_class
            if status == FREE:
                option.zone = locate_idle(state, number, now)
            elif status == HANDING_OVER:
                option.zone = vehicle.release_zone
            else:
                option.zone = position(state, vehicle, now)
            count += 1
    estimate_drives(state, call, count, period)
    allow_for_turnout(state, policies.service, call, count, now)
    return count


@hot_step
def _offer_of(state: State, policies: Policies, vehicle: Record, rank: int, now: float) -> int:
    """In what capacity a candidate is an option for a call of this rank, if in any."""
    if not may_take(policies.service, vehicle, rank, now):
        return _NO_OPTION
    if vehicle.status == IDLE:
        return FREE
    if vehicle.status == ON_BREAK:
        is_reachable = state.rules.dispatch_en_route or is_at_station(vehicle, now)
        return FREE if is_reachable else _NO_OPTION
    if policies.dispatch == PENALTY and vehicle.handing_over_from <= now:
        return HANDING_OVER
    # Only a strictly more urgent call can take a vehicle, so diversions cannot go in a circle.
    if may_be_diverted(state, vehicle, now) and rank < rank_of(state, int(vehicle.call)):
        return TO_LESS_URGENT_CALL
    return _NO_OPTION


@hot_step
def _least_cost(state: State, policies: Policies, count: int, rule: int, rank: int) -> float:
    least, for_free = NEVER, policies.redispatch and rank == 0
    for index in range(count):
        option = state.options[index]
        cost = (
            penalty.cost(option, policies.penalties, for_free)
            if rule == PENALTY
            else option.minutes
        )
        least = min(least, cost)
    return least
