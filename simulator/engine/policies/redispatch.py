"""Taking a vehicle off a call that it is still driving to."""

from simulator.compiling import hot_step
from simulator.engine.core.state import ON_CALL, Record, State
from simulator.engine.policies.toolkit import Policies


@hot_step
def may_be_recalled(state: State, vehicle: Record, now: float) -> bool:
    """Whether it drives to a call alone. A crew that must first end a handover has not set out."""
    if vehicle.status != ON_CALL or now >= vehicle.arrives or not vehicle.alone:
        return False
    return bool(state.outcomes[vehicle.call].dispatched <= now)


@hot_step
def log_recall(state: State, policies: Policies, number: int, cause: int, now: float) -> None:
    call = state.vehicles[number].call
    recall = policies.recalls[state.tally[0].recalls]
    recall.start, recall.end = state.outcomes[call].dispatched, now
    recall.call, recall.vehicle, recall.cause = call, number, cause
    state.tally[0].recalls += 1
