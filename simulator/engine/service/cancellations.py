"""Calls that are cancelled while their vehicle is on its way."""

from simulator.compiling import hot_step
from simulator.engine.core.draws import CANCELLATION, uniform
from simulator.engine.core.state import Record, State


@hot_step
def cancelled_at(state: State, vehicle: Record, dispatched: float) -> float:
    """Any moment between the dispatch and the arrival that would have been."""
    share = uniform(state.rules.hash_key, state.calls[vehicle.call].number, CANCELLATION)
    return float(dispatched + share * (vehicle.arrives - dispatched))
