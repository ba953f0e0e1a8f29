"""The event loop.

`policies` is None under the base rules. Numba then compiles the loop without the branches that
need it, so the base rules pay nothing for the others, in speed or in time to compile.
"""

from simulator.compiling import hot_step, kernel_entry
from simulator.engine.core.queues import drop_first, enqueue
from simulator.engine.core.shifts import change_shifts, next_change, release
from simulator.engine.core.state import IDLE, NEVER, NOBODY, ON_CALL, State
from simulator.engine.core.vehicles import estimate_drives, position, send_to_call, send_to_station
from simulator.engine.policies import dispatch, moves, redeployment, reevaluation
from simulator.engine.policies.rules import closest
from simulator.engine.policies.toolkit import Policies
from simulator.regions.settings.policy_names import Choose


@kernel_entry
def run(state: State, policies: Policies | None, choose: Choose | None) -> None:
    """Serve or lose every call. At one moment shifts change, then vehicles act, then calls come."""
    tally, total = state.tally[0], len(state.calls)
    arrived = 0
    while tally.settled < total:
        call_time = _ready(state, state.ready_order[arrived]) if arrived < total else NEVER
        vehicle_time = state.due[tally.first_due]
        shift_time = NEVER if policies is None else next_change(state, policies.roster)
        now = min(shift_time, vehicle_time, call_time)
        if now == NEVER:
            raise RuntimeError("calls are waiting that no vehicle will ever take")

        freed = NOBODY
        if policies is not None and now == shift_time:
            change_shifts(state, policies.roster, now)
        elif now == vehicle_time:
            freed = _vehicle_event(state, tally.first_due, now)
        else:
            enqueue(state, state.ready_order[arrived], now)
            arrived += 1

        # Without dispatch on the way, a crew must reach a station before it takes any call.
        dispatched = False
        if tally.waiting and (freed == NOBODY or state.rules.dispatch_en_route):
            dispatched = _serve_waiting(state, policies, choose, now)
        if freed != NOBODY and state.vehicles[freed].status == IDLE:
            _redeploy(state, policies, freed, now)
        if policies is not None and dispatched and policies.moves.on_dispatch:
            moves.refill(state, policies, now)


@hot_step
def _ready(state: State, call: int) -> float:
    return float(state.calls[call].time + state.calls[call].handling)


@hot_step
def _vehicle_event(state: State, number: int, now: float) -> int:
    """A vehicle finishes a call or reaches its station. Returns it if it needs somewhere to go."""
    vehicle = state.vehicles[number]
    finished_call = vehicle.status == ON_CALL
    state.tally[0].settled += finished_call
    release(state, number, vehicle.release_zone if finished_call else vehicle.destination, now)
    return number if finished_call else NOBODY


@hot_step
def _serve_waiting(
    state: State, policies: Policies | None, choose: Choose | None, now: float
) -> bool:
    """Dispatch waiting calls, by priority and then by age. Returns whether any was dispatched."""
    dispatched = False
    for rank in range(len(state.queue_lengths)):
        while state.queue_lengths[rank]:
            call = state.queues[rank, 0]
            outcome = state.outcomes[call]
            if policies is None:
                found = _dispatch_closest(state, call, now)
            else:
                found = dispatch.dispatch(state, policies, choose, call, now)
            if found:
                outcome.queued |= now > outcome.offered
                dispatched = True
            elif state.rules.lose_calls:
                outcome.vehicle = NOBODY
                state.tally[0].settled += 1
            else:
                break
            drop_first(state, rank)
    return dispatched


@hot_step
def _dispatch_closest(state: State, call: int, now: float) -> bool:
    options, count = state.options, 0
    for number in range(len(state.vehicles)):
        # Counting instead of branching, as no processor can guess which vehicles are idle.
        options[count].vehicle = number
        count += state.vehicles[number].status == IDLE
    if count == 0:
        return False
    for index in range(count):
        options[index].zone = position(state, state.vehicles[options[index].vehicle], now)
    estimate_drives(state, call, count, now)
    chosen = options[closest.choose(options, count)]
    send_to_call(state, chosen.vehicle, call, chosen.zone, now, chosen.minutes)
    return True


@hot_step
def _redeploy(state: State, policies: Policies | None, number: int, now: float) -> None:
    if policies is None:
        vehicle = state.vehicles[number]
        send_to_station(state, number, vehicle.home, vehicle.destination, now)
        return
    if policies.reevaluation_gain < NEVER:
        number = reevaluation.take_over(state, policies, number, now)
    if state.vehicles[number].status == IDLE:
        station = redeployment.choose_station(state, policies, number, now)
        moves.move(state, policies, number, station, now)
