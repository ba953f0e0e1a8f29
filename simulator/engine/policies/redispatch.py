"""Taking a vehicle off a call that it is still driving to."""

from simulator.compiling import hot_step
from simulator.engine.core.state import ON_CALL, Record, State
from simulator.engine.policies.toolkit import Policies


@hot_step
def is_driving_to_call(state: State, vehicle: Record, now: float) -> bool:
    """A crew that must first end a handover has not set out yet."""
    if vehicle.status != ON_CALL:
        return False
    return bool(state.outcomes[vehicle.call].dispatched <= now < vehicle.arrives)


@hot_step
def log_diversion(state: State, policies: Policies, number: int, cause: int, now: float) -> None:
    call = state.vehicles[number].call
    diversion = policies.diversions[state.tally[0].diversions]
    diversion.start, diversion.end = state.outcomes[call].dispatched, now
    diversion.call, diversion.vehicle, diversion.cause = call, number, cause
    state.tally[0].diversions += 1
