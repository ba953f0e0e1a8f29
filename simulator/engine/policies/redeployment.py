"""Where a vehicle that has come free should wait."""

import numpy as np

from simulator.compiling import hot_step, step
from simulator.engine.core.bits import WORD, lowest_bit
from simulator.engine.core.state import IDLE, NEVER, NOBODY, OWN, RETURNING, Record, State
from simulator.engine.core.travel import period_at, travel
from simulator.engine.policies.rules import compliance, coverage, priority_list
from simulator.engine.policies.toolkit import BY_COVERAGE, BY_LIST, HOME, Policies

SAME_GAIN = 1e-12


@hot_step
def is_movable(vehicle: Record) -> bool:
    """Other services' vehicles, dedicated ones and response cars keep to their home stations."""
    is_own = vehicle.service == OWN and vehicle.covers and not vehicle.reserved
    return bool(vehicle.status == IDLE and is_own)


@step
def count_posted(state: State, policies: Policies, without: int) -> None:
    """Count the available ambulances at or heading for each station."""
    posted, vehicles = policies.posted, state.vehicles
    for station in range(len(posted)):
        posted[station] = 0
    for word in range(len(policies.covering)):
        available = state.with_status[IDLE, word] | state.with_status[RETURNING, word]
        available &= policies.covering[word]
        while available:
            number = WORD * word + lowest_bit(available)
            posted[vehicles[np.uint32(number)].post] += number != without
            available &= available - 1


@step
def best_station(state: State, policies: Policies, number: int, zone: int, period: int) -> int:
    """The station with room where a vehicle gains most, and of equals the nearest to `zone`.

    Leaves every station's gain in `policies.gains`.
    """
    gains, posted, home = policies.gains, policies.posted, int(state.vehicles[number].home)
    count_posted(state, policies, number)
    if policies.redeployment == BY_COVERAGE:
        q = policies.coverage.busy_fraction
        coverage.find_gains(policies.coverage, q, period, posted, gains)
    elif policies.redeployment == BY_LIST:
        priority_list.find_gains(policies.wanted[period], home, posted, gains)
    else:
        compliance.find_gains(policies.wanted[period], home, posted, gains)
    most, room = -NEVER, policies.room
    for station in range(len(gains)):
        most = max(most, gains[station] if posted[station] < room[station] else -NEVER)
    best, shortest = NOBODY, NEVER
    for station in range(len(gains)):
        if gains[station] >= most - SAME_GAIN and posted[station] < room[station]:
            minutes = travel(state.roads, period, zone, state.station_zone[station])
            if minutes < shortest:
                best, shortest = station, minutes
    return home if best == NOBODY else best


@hot_step
def choose_station(state: State, policies: Policies, number: int, now: float) -> int:
    vehicle = state.vehicles[number]
    home = int(vehicle.home)
    if policies.redeployment == HOME or not is_movable(vehicle):
        return home
    zone, period = int(vehicle.destination), period_at(state.roads, now)
    best = best_station(state, policies, number, zone, period)
    # Jagtenberg 4.5: crews prefer their own base, so leaving it must be worth something.
    worth_it = policies.gains[best] - policies.gains[home] > policies.moves.home_threshold
    return best if worth_it or policies.posted[home] >= policies.room[home] else home
