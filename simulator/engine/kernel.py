"""The event loop.

`policies` is None under the base rules. Numba then compiles the loop without the branches that
need it, so the base rules pay nothing for the others, in speed or in time to compile.
"""

from simulator.compiling import hot_step, kernel_entry
from simulator.engine import journal
from simulator.engine.core.agenda import FINAL
from simulator.engine.core.bits import count_bits
from simulator.engine.core.closest_search import find_closest
from simulator.engine.core.queues import drop_first, most_pressing, offer
from simulator.engine.core.references import by_reference
from simulator.engine.core.state import (
    FINISHES,
    IDLE,
    LEAD,
    NEVER,
    NOBODY,
    NOWHERE,
    ON_BREAK,
    ON_CALL,
    TRANSPORT,
    State,
)
from simulator.engine.core.travel import period_at
from simulator.engine.core.vehicles import release, send_to_call, send_to_station
from simulator.engine.policies import moves, redeployment, reevaluation
from simulator.engine.policies.dispatch import NONE_FREE, SENT, dispatch
from simulator.engine.policies.toolkit import Policies
from simulator.engine.service import assists, attending, breaks, roster
from simulator.engine.service.tables import LOST
from simulator.regions.settings.policy_names import Choose
from simulator.week import WEEK


@kernel_entry
def run(start: State, tables: Policies | None, choose: Choose | None) -> None:
    """Serve or lose every call, or stop when those that wait will never get a vehicle.

    At one moment the roster changes first, then vehicles act, and then calls come.
    """
    state, policies = by_reference(start), by_reference(tables)
    tally, total = state.tally[0], len(state.calls)
    arrived, last_work = 0, -NEVER
    roster_time = NEVER if tables is None else roster.next_event(state, policies.service.roster)
    journal_end, now = -NEVER if tables is None else policies.journal.end, -NEVER
    while tally.settled < total or tally.assisting or now < journal_end:
        call_time = _ready(state, state.ready_order[arrived]) if arrived < total else NEVER
        vehicle_time, actor = state.agenda[FINAL].time, state.agenda[FINAL].vehicle
        before, now = now, min(roster_time, vehicle_time, call_time)
        if tables is not None and before < journal_end and now > policies.journal.start:
            journal.note(state, policies.journal, before, now)
        is_stuck = arrived == total and now > last_work + 2 * WEEK and now >= journal_end
        if is_stuck and not _has_work_ahead(state):
            return

        freed, from_call = NOBODY, False
        if tables is not None and now == roster_time:
            roster_time = roster.follow(state, policies.service, now)
        elif now == vehicle_time:
            from_call = state.vehicles[actor].status == ON_CALL
            last_work = now if from_call else last_work
            freed = _vehicle_event(state, policies, actor, now)
        else:
            offer(state, state.ready_order[arrived], LEAD, now)
            if tables is not None:
                assists.ask_for_responder(state, state.ready_order[arrived])
            arrived, last_work = arrived + 1, now

        # Without dispatch on the way, a crew must reach a station before it takes any call.
        dispatched = False
        if tally.waiting and (freed == NOBODY or state.rules.dispatch_en_route):
            dispatched = _serve_waiting(state, policies, choose, now)
        if tables is not None:
            if from_call and policies.reevaluation_gain < NEVER and _is_idle(state, freed):
                freed = reevaluation.take_over(state, policies, freed, now)
            if policies.service.breaks.length:
                breaks.start_those_due(state, policies.service, now)
        if _is_idle(state, freed):
            _redeploy(state, policies, freed, now)
        if tables is not None and dispatched and policies.moves.on_dispatch:
            moves.refill(state, policies, now)


@hot_step
def _ready(state: State, call: int) -> float:
    return float(state.calls[call].time + state.calls[call].handling)


@hot_step
def _is_idle(state: State, number: int) -> bool:
    return bool(number != NOBODY and state.vehicles[number].status == IDLE)


@hot_step
def _has_work_ahead(state: State) -> bool:
    """Whether some vehicle is on a call or a drive that will end."""
    for number in range(len(state.vehicles)):
        is_due = state.agenda[(len(state.agenda) >> 1) + number].time < NEVER
        if is_due and state.vehicles[number].status != ON_BREAK:
            return True
    return False


@hot_step
def _vehicle_event(state: State, policies: Policies | None, number: int, now: float) -> int:
    """A vehicle ends a call, a part of one, a break or a drive. Returns it if it needs a post."""
    vehicle, tally = state.vehicles[number], state.tally[0]
    on_call = vehicle.status == ON_CALL
    if policies is not None:
        if on_call and vehicle.next_step != FINISHES:
            attending.take_next_step(state, policies.service, number, now)
            return NOBODY
        if vehicle.status == ON_BREAK:
            breaks.end(state, policies.service, number, now)
        tally.assisting -= on_call and vehicle.role != LEAD
    tally.settled += on_call & (vehicle.role == LEAD)
    release(state, number, int(vehicle.release_zone if on_call else vehicle.destination), now)
    return NOBODY if vehicle.ends_at_post else number


@hot_step
def _serve_waiting(
    state: State, policies: Policies | None, choose: Choose | None, now: float
) -> bool:
    """Dispatch waiting calls, by priority and then by age. Returns whether any was dispatched."""
    tally, dispatched = state.tally[0], False
    tally.events += 1
    while tally.waiting:
        index = most_pressing(state)
        if index == NOBODY:
            break
        need, call = state.needs[index], int(state.queues[index, 0])
        outcome = state.outcomes[call]
        if policies is None:
            result = _dispatch_closest(state, call, now)
        else:
            result = dispatch(state, policies, choose, index, now)
        if result == SENT:
            outcome.queued |= (now > outcome.offered) & (need.role <= TRANSPORT)
            dispatched = True
        elif result == NONE_FREE:
            # A patient whom a first responder has reached is never given up.
            if not state.rules.lose_calls or need.role == TRANSPORT:
                need.failed_in = tally.events
                continue
            if need.role == LEAD:
                outcome.vehicle, outcome.hospital = NOBODY, NOWHERE
                tally.settled += 1
                if policies is not None:
                    policies.service.visits[call].stage = LOST
        drop_first(state, index)
    return dispatched


@hot_step
def _dispatch_closest(state: State, call: int, now: float) -> int:
    count = 0
    for word in range(len(state.candidates)):
        state.candidates[word] = state.with_status[IDLE, word]
        count += count_bits(state.candidates[word])
    if count == 0:
        return NONE_FREE
    number = find_closest(state, count, call, now, period_at(state.roads, now), 0.0, NEVER)
    send_to_call(state, number, call, state.options[0].zone, now)
    return SENT


@hot_step
def _redeploy(state: State, policies: Policies | None, number: int, now: float) -> None:
    if policies is None:
        vehicle = state.vehicles[number]
        send_to_station(state, number, vehicle.home, vehicle.destination, now)
    else:
        station = redeployment.choose_station(state, policies, number, now)
        moves.move(state, policies, number, station, now)
