"""Taking a vehicle off a call that it is still driving to."""

from simulator.compiling import hot_step
from simulator.engine.core.state import ON_CALL, Record, State
from simulator.engine.policies.toolkit import Policies


@hot_step
def may_be_diverted(state: State, vehicle: Record, now: float) -> bool:
    """Whether it drives to a call alone. A crew that must first end a handover has not set out."""
    if vehicle.status != ON_CALL or now >= vehicle.arrives or not vehicle.alone:
        return False
    return bool(state.outcomes[vehicle.call].dispatched <= now)


@hot_step
def log_diversion(state: State, policies: Policies, number: int, cause: int, now: float) -> None:
    call = state.vehicles[number].call
    diversion = policies.diversions[state.tally[0].diversions]
    diversion.start, diversion.end = state.outcomes[call].dispatched, now
    diversion.call, diversion.vehicle, diversion.cause = call, number, cause
    state.tally[0].diversions += 1
