"""Where a vehicle that has come free should wait."""

from simulator.compiling import hot_step, step
from simulator.engine.core.state import IDLE, NEVER, NOBODY, NOWHERE, OWN, Record, State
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
def best_station(state: State, policies: Policies, number: int, zone: int, period: int) -> int:
    """The station with room where a vehicle gains most, and of equals the nearest to `zone`.

    The vehicle must be left out of `state.posted`. Every station's gain is in `policies.gains`.
    """
    gains, posted, home = policies.gains, state.posted, int(state.vehicles[number].home)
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
    posted, best = state.posted, NOWHERE
    posted[vehicle.post] -= 1
    if policies.redeployment == BY_LIST:
        best = priority_list.first_open(policies.wanted[period], posted, policies.room)
    if best == NOWHERE:
        best = best_station(state, policies, number, zone, period)
        # Jagtenberg 4.5: crews prefer their own base, so leaving it must be worth something.
        worth_it = policies.gains[best] - policies.gains[home] > policies.moves.home_threshold
        best = best if worth_it or posted[home] >= policies.room[home] else home
    posted[vehicle.post] += 1
    return best
