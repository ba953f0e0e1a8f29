"""The options for a call under any policy: the preferred class first, and near vehicles first."""

import numpy as np

from simulator.compiling import hot_step, step
from simulator.engine.core.bits import WORD, count_bits, lowest_bit
from simulator.engine.core.closest_search import find_closest
from simulator.engine.core.options import beats_all_beyond, estimate_drives, locate
from simulator.engine.core.queues import rank_of
from simulator.engine.core.rings import first_ring, in_ring
from simulator.engine.core.state import (
    FREE,
    HANDING_OVER,
    IDLE,
    NEVER,
    NOBODY,
    ON_BREAK,
    ON_CALL,
    TO_LESS_URGENT_CALL,
    Record,
    State,
)
from simulator.engine.core.vehicles import is_at_station, position
from simulator.engine.policies.redispatch import may_be_recalled
from simulator.engine.policies.reservation import holds_back, may_serve
from simulator.engine.policies.rules import penalty
from simulator.engine.policies.toolkit import CLOSEST, PENALTY, Policies
from simulator.engine.service.turnout import allowance

_NO_OPTION = -1


@step
def list_options(
    state: State, policies: Policies, index: int, call: int, rule: int, takes_busy: bool
) -> int:
    """Fill `state.options` for a need, and count them.

    Under `closest` and `penalty` they are only enough to hold the best, unless they are logged.
    """
    need, request = state.needs[index], policies.request[0]
    is_local = rule in (CLOSEST, PENALTY) and len(policies.proposals) == 0
    for tier in range(need.tiers):
        within = need.prefer_within if tier < need.tiers - 1 else NEVER
        candidates = _find_candidates(state, policies, index, tier, takes_busy)
        if candidates == 0:
            continue
        if is_local and not takes_busy:
            now, turnout = request.time, allowance(state, policies.service, call)
            number = find_closest(state, candidates, call, now, request.period, turnout, within)
            if number != NOBODY:
                _describe(state, state.options[0], number, FREE, turnout, now)
                return 1
        else:
            ring = first_ring(state.rings, candidates * is_local)
            count = _list_outwards(state, policies, call, ring, within)
            if count:
                return count
    return 0


@hot_step
def _find_candidates(
    state: State, policies: Policies, need: int, tier: int, takes_busy: bool
) -> int:
    """Set `state.candidates` by class, status and shift. Returns how many there are."""
    service, rank, count = policies.service, state.needs[need].rank, 0
    held_back = holds_back(state, policies, rank)
    for word in range(len(state.candidates)):
        members = state.with_status[IDLE, word]
        members |= state.with_status[ON_CALL, word] if takes_busy else 0
        if rank > 0:
            members &= ~service.urgent_only[word]
            members &= ~policies.reservable[word] if held_back else members
        elif service.breaks.interruptible:
            members |= _resting_within_reach(state, word, policies.request[0].time)
        members &= may_serve(state, policies, rank, word)
        state.candidates[word] = members & service.eligible[need, tier, word]
        count += count_bits(state.candidates[word])
    return count


@hot_step
def _resting_within_reach(state: State, word: int, now: float) -> int:
    found = members = int(state.with_status[ON_BREAK, word])
    while members and not state.rules.dispatch_en_route:
        bit = lowest_bit(members)
        found ^= (not is_at_station(state.vehicles[WORD * word + bit], now)) << bit
        members &= members - 1
    return found


@hot_step
def _list_outwards(state: State, policies: Policies, call: int, start: int, within: float) -> int:
    """The options in the first ring that must hold the best; none unless one is `within`."""
    rank, period, last_ring = (
        rank_of(state, call),
        policies.request[0].period,
        len(state.rings.least_candidates),
    )
    by_penalty, for_free = policies.dispatch == PENALTY, policies.redispatch and rank == 0
    for ring in range(start, last_ring + 1):
        count = _list_ring(state, policies, call, rank, ring)
        nearest = least = NEVER
        for option in state.options[:count]:
            nearest = min(nearest, option.minutes)
            if by_penalty:
                least = min(least, penalty.cost(option, policies.penalties, for_free))
        to_beat = within if nearest > within else least if by_penalty else nearest
        if ring == last_ring or beats_all_beyond(state, call, period, ring, to_beat):
            return count if nearest <= within else 0
    return 0


@hot_step
def _list_ring(state: State, policies: Policies, call: int, rank: int, ring: int) -> int:
    now, period, zone = policies.request[0].time, policies.request[0].period, state.calls[call].zone
    matrix, turnout = state.roads.matrix_of_period[period], allowance(state, policies.service, call)
    count = 0
    for word in range(len(state.candidates)):
        members = state.candidates[word]
        members &= in_ring(state.rings, state.boxes, matrix, zone, ring, word)
        while members:
            number = WORD * word + lowest_bit(members)
            members &= members - 1
            vehicle, option = state.vehicles[np.uint32(number)], state.options[np.uint32(count)]
            status = _offer_of(state, policies, vehicle, rank, now)
            if status == _NO_OPTION:
                continue
            _describe(state, option, number, status, turnout, now)
            if status == FREE:
                is_driving = vehicle.origin != vehicle.destination
                option.zone = locate(state, number, now) if is_driving else vehicle.origin
            elif status == HANDING_OVER:
                option.zone = vehicle.release_zone
            else:
                option.zone = position(state, vehicle, now)
            count += 1
    estimate_drives(state, call, count, period)
    return count


@hot_step
def _describe(
    state: State, option: Record, number: int, status: int, turnout: float, now: float
) -> None:
    vehicle = state.vehicles[np.uint32(number)]
    option.vehicle, option.station, option.status = number, vehicle.post, status
    option.service, option.shift_left = vehicle.service, vehicle.shift_ends - now
    option.vehicle_class = vehicle.vehicle_class
    option.turnout = turnout * is_at_station(vehicle, now)


@hot_step
def _offer_of(state: State, policies: Policies, vehicle: Record, rank: int, now: float) -> int:
    """In what capacity a candidate is an option for a call of this rank, if in any."""
    if vehicle.status != ON_CALL:
        return FREE
    if not vehicle.on_duty:
        return _NO_OPTION
    if policies.dispatch == PENALTY and vehicle.handing_over_from <= now:
        return HANDING_OVER
    # Only a strictly more urgent call can take a vehicle, so recalls cannot go in a circle.
    if may_be_recalled(state, vehicle, now) and rank < rank_of(state, vehicle.call):
        return TO_LESS_URGENT_CALL
    return _NO_OPTION
