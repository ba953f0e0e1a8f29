"""Relocations: counting them, splitting long ones, and making one after a dispatch.

The last two are from Jagtenberg, "Efficiency and Fairness in Ambulance Planning", 4.6.
"""

from simulator.compiling import step
from simulator.engine.core.state import NEVER, NOBODY, State
from simulator.engine.core.travel import period_at, travel
from simulator.engine.core.vehicles import (
    cut_relocation_short,
    is_counted,
    position,
    send_to_station,
)
from simulator.engine.policies.redeployment import SAME_GAIN, best_station, is_movable
from simulator.engine.policies.toolkit import Policies


@step
def _relocate(state: State, number: int, station: int, zone: int, now: float) -> None:
    vehicle = state.vehicles[number]
    cut_relocation_short(state, vehicle, now)
    vehicle.relocating = station != vehicle.post and is_counted(state, now)
    send_to_station(state, number, station, zone, now)
    if vehicle.relocating:
        state.tally[0].relocations += 1
        state.tally[0].relocation_minutes += vehicle.arrives - now


@step
def _split(state: State, zone: int, station: int, now: float) -> int:
    """Send on the standing vehicle that best halves the way from `zone` to a station.

    Returns the station that it leaves, or `station` if no vehicle helps.
    """
    period, target = period_at(state.roads, now), state.station_zone[station]
    relay, least = NOBODY, travel(state.roads, period, zone, target)
    for number in range(len(state.vehicles)):
        other = state.vehicles[number]
        halfway = other.destination
        if is_movable(other) and other.arrives <= now and halfway != zone and halfway != target:
            first = travel(state.roads, period, zone, halfway)
            longest = max(first, travel(state.roads, period, halfway, target))
            if longest < least:
                relay, least = number, longest
    if relay == NOBODY:
        return station
    vacated = int(state.vehicles[relay].post)
    _relocate(state, relay, station, state.vehicles[relay].destination, now)
    return vacated


@step
def move(state: State, policies: Policies, number: int, station: int, now: float) -> None:
    """Send an idle vehicle to a station, or have it replace another that goes there sooner."""
    vehicle = state.vehicles[number]
    zone, limit = position(state, vehicle, now), policies.moves.split_over
    if limit < NEVER and is_movable(vehicle):
        minutes = travel(
            state.roads, period_at(state.roads, now), zone, state.station_zone[station]
        )
        if minutes / state.rules.return_speed > limit:
            station = _split(state, zone, station, now)
    _relocate(state, number, station, zone, now)


@step
def refill(state: State, policies: Policies, now: float) -> None:
    """Make the one move that gains most, if any passes the threshold; of equals the shortest."""
    period = period_at(state.roads, now)
    mover, target = NOBODY, NOBODY
    most, shortest = max(0.0, policies.moves.home_threshold), NEVER
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        if not is_movable(vehicle):
            continue
        zone = position(state, vehicle, now)
        state.posted[vehicle.post] -= 1
        station = best_station(state, policies, number, zone, period)
        state.posted[vehicle.post] += 1
        gain = policies.gains[station] - policies.gains[vehicle.post]
        minutes = travel(state.roads, period, zone, state.station_zone[station])
        as_good = mover != NOBODY and gain >= most - SAME_GAIN
        if gain > most + SAME_GAIN or (as_good and minutes < shortest):
            mover, target, most, shortest = number, station, gain, minutes
    if mover != NOBODY:
        move(state, policies, mover, target, now)
