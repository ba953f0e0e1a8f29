"""The closest of a set of free vehicles, found ring by ring with no list of options."""

import numpy as np

from simulator.compiling import hot_step
from simulator.engine.core.bits import WORD, lowest_bit
from simulator.engine.core.options import beats_all_beyond, locate, pace_of, traffic_factor
from simulator.engine.core.rings import first_ring, in_ring, is_near_ring
from simulator.engine.core.state import NEVER, NOBODY, State
from simulator.engine.core.travel import entry
from simulator.engine.core.vehicles import is_at_station


@hot_step
def find_closest(
    state: State, count: int, call: int, now: float, period: int, turnout: float, within: float
) -> int:
    """Of the `count` vehicles in `state.candidates`, which are used up; of equals the lowest.

    One at a station seems `turnout` farther. Returns NOBODY if none is `within` so many minutes,
    and otherwise leaves the vehicle's zone and minutes in the first option.
    """
    rings, matrix, scene = state.rings, state.roads.matrix_of_period[period], state.calls[call].zone
    pace = pace_of(state, call, period)
    best, least, last_ring = NOBODY, NEVER, rings.limits.shape[1]
    for ring in range(first_ring(rings, count), last_ring + 1):
        for word in range(len(state.candidates)):
            members = state.candidates[word] & in_ring(
                rings, state.boxes, matrix, scene, ring, word
            )
            standing, moving = members & ~state.driving[word], members & state.driving[word]
            if ring < last_ring:
                moving = _passing_through(state, word, moving, now, matrix, scene, ring)
            state.candidates[word] &= ~(standing | moving)
            members = standing | moving
            # Apart, as no processor can guess which vehicles are moving.
            while moving:
                number = WORD * word + lowest_bit(moving)
                moving &= moving - 1
                zone = locate(state, number, now)
                state.vehicles[np.uint32(number)].last_seen_in = zone
            first, nearest = NOBODY, NEVER
            while members:
                number = WORD * word + lowest_bit(members)
                members &= members - 1
                vehicle = state.vehicles[np.uint32(number)]
                minutes = (
                    entry(state.roads, matrix, vehicle.last_seen_in, scene) * pace * vehicle.pace
                )
                minutes *= traffic_factor(state, call, number)
                if turnout:
                    minutes += turnout * is_at_station(vehicle, now)
                # Arithmetic instead of a branch, which would wait for each look-up in turn.
                first += (minutes < nearest) * (number - first)
                nearest = min(nearest, minutes)
            best += ((nearest < least) | ((nearest == least) & (first < best))) * (first - best)
            least = min(least, nearest)
        if ring < last_ring and beats_all_beyond(state, call, period, ring, min(least, within)):
            break
    state.options[0].zone, state.options[0].minutes = state.vehicles[best].last_seen_in, least
    return best if least <= within else NOBODY


@hot_step
def _passing_through(
    state: State, word: int, members: int, now: float, matrix: int, scene: int, ring: int
) -> int:
    """Those that are in a ring now. The box of a long drive meets many that it is not in."""
    found, box = 0, state.rings.boxes[matrix, scene, ring]
    while members:
        bit = lowest_bit(members)
        vehicle = state.vehicles[np.uint32(WORD * word + bit)]
        driven = (now - vehicle.departs) / (vehicle.arrives - vehicle.departs)
        is_in = is_near_ring(state.rings, box, vehicle.origin, vehicle.destination, driven)
        found |= (is_in | (now >= vehicle.arrives)) << bit
        members &= members - 1
    return found
