"""The vehicles that could go to a call, as the dispatcher sees them."""

import numpy as np

from simulator.compiling import hot_step
from simulator.engine.core.draws import FIRST_VEHICLE, distortion
from simulator.engine.core.state import State
from simulator.engine.core.travel import entry, travel
from simulator.engine.core.vehicles import position, set_trip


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
def locate(state: State, number: int, now: float) -> int:
    """A free vehicle's zone. One that is found to have arrived counts as standing from then on."""
    vehicle = state.vehicles[np.uint32(number)]
    if now >= vehicle.arrives:
        zone = vehicle.destination
        set_trip(state, number, zone, zone, vehicle.departs, vehicle.arrives)
    return position(state, vehicle, now)


@hot_step
def pace_of(state: State, call: int, period: int) -> float:
    speed = state.roads.speed_of_period[period] * state.types[state.calls[call].type].speed
    return float(1 / speed)


@hot_step
def estimate_drives(state: State, call: int, count: int, period: int) -> None:
    """`seen_drive` for the first `count` options, and the turnout that each is allowed."""
    roads, pace = state.roads, pace_of(state, call, period)
    matrix, scene = roads.matrix_of_period[period], state.calls[call].zone
    for index in range(count):
        option = state.options[index]
        minutes = (
            entry(roads, matrix, option.zone, scene) * pace * state.vehicles[option.vehicle].pace
        )
        option.minutes = minutes * traffic_factor(state, call, option.vehicle) + option.turnout


@hot_step
def beats_all_beyond(state: State, call: int, period: int, ring: int, minutes: float) -> bool:
    """Whether no vehicle outside a ring can seem as near as `minutes`."""
    limit = state.rings.limits[state.roads.matrix_of_period[period], ring]
    return bool(minutes < limit * pace_of(state, call, period) * state.rules.least_seen_share)
