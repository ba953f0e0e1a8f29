"""`closest-static`: rank by the week's mean travel time (ClosestDR in Amorim 7.2.3)."""

from simulator.arrays import Floats
from simulator.compiling import hot_step
from simulator.engine.core.options import traffic_factor
from simulator.engine.core.state import NEVER, State


@hot_step
def choose(state: State, usual_minutes_to: Floats, call: int, count: int) -> int:
    best, least = 0, NEVER
    for index in range(count):
        option = state.options[index]
        minutes = usual_minutes_to[state.calls[call].zone, option.zone]
        minutes *= traffic_factor(state, call, option.vehicle) * state.vehicles[option.vehicle].pace
        minutes += option.turnout * state.types[state.calls[call].type].speed
        if minutes < least:
            best, least = index, minutes
    return best
