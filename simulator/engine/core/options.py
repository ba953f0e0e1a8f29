"""The vehicles that could go to a call, as the dispatcher sees them."""

from simulator.compiling import hot_step
from simulator.engine.core.draws import FIRST_VEHICLE, distortion
from simulator.engine.core.rings import enclose
from simulator.engine.core.state import State
from simulator.engine.core.travel import travel
from simulator.engine.core.vehicles import position


@hot_step
def traffic_factor(state: State, call: int, number: int) -> float:
    """By how much the dispatcher misjudges one vehicle's drive to one call."""
    rules, use = state.rules, FIRST_VEHICLE + number
    return distortion(rules.traffic_error, rules.hash_key, state.calls[call].number, use)


@hot_step
def seen_drive(state: State, call: int, number: int, zone: int, period: int) -> float:
    """The drive from a zone to a call, as the dispatcher sees it."""
    details = state.calls[call]
    minutes = travel(state.roads, period, zone, details.zone) / state.types[details.type].speed
    return float(minutes * state.vehicles[number].pace * traffic_factor(state, call, number))


@hot_step
def locate_idle(state: State, number: int, now: float) -> int:
    """An idle vehicle's zone. If it has arrived, its box shrinks to that zone."""
    vehicle = state.vehicles[number]
    if len(state.rings.limits) and vehicle.origin != vehicle.destination and now >= vehicle.arrives:
        vehicle.origin = zone = vehicle.destination
        enclose(state.rings, state.boxes, number, zone, zone, zone)
    return position(state, vehicle, now)


@hot_step
def _pace(state: State, call: int, period: int) -> float:
    speed = state.roads.speed_of_period[period] * state.types[state.calls[call].type].speed
    return float(1 / speed)


@hot_step
def estimate_drives(state: State, call: int, count: int, period: int) -> None:
    """`seen_drive` for the first `count` options, with what they share looked up once."""
    roads, options, pace = state.roads, state.options, _pace(state, call, period)
    to_call = roads.minutes_to[roads.matrix_of_period[period], state.calls[call].zone]
    for index in range(count):
        option = options[index]
        option.minutes = to_call[option.zone] * pace * state.vehicles[option.vehicle].pace
    if state.rules.traffic_error:
        for index in range(count):
            options[index].minutes *= traffic_factor(state, call, options[index].vehicle)


@hot_step
def beats_all_beyond(state: State, call: int, period: int, ring: int, minutes: float) -> bool:
    """Whether no vehicle outside a ring can seem as near as `minutes`."""
    limit = state.rings.limits[state.roads.matrix_of_period[period], ring]
    return bool(minutes < limit * _pace(state, call, period) * state.rules.least_seen_share)
