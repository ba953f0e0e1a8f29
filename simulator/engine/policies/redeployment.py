"""Where a vehicle that has come free should wait."""

from simulator.compiling import hot_step
from simulator.engine.core.state import IDLE, NEVER, NOBODY, OWN, RETURNING, Record, State
from simulator.engine.core.travel import period_at, travel
from simulator.engine.policies.rules import compliance, coverage
from simulator.engine.policies.toolkit import BY_COVERAGE, HOME, Policies

SAME_GAIN = 1e-12


@hot_step
def is_movable(vehicle: Record) -> bool:
    """Other services' vehicles and dedicated ones keep to their home stations."""
    return bool(vehicle.status == IDLE and vehicle.service == OWN and not vehicle.reserved)


@hot_step
def count_posted(state: State, policies: Policies, without: int) -> None:
    """Count the available vehicles at or heading for each station."""
    for station in range(len(policies.posted)):
        policies.posted[station] = 0
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        available = (vehicle.status == IDLE) | (vehicle.status == RETURNING)
        policies.posted[vehicle.post] += available & (number != without)


@hot_step
def best_station(state: State, policies: Policies, number: int, zone: int, period: int) -> int:
    """The station with room where a vehicle gains most, and of equals the nearest to `zone`.

    Leaves every station's gain in `policies.gains`.
    """
    gains, posted, home = policies.gains, policies.posted, state.vehicles[number].home
    count_posted(state, policies, number)
    if policies.redeployment == BY_COVERAGE:
        q = policies.coverage.busy_fraction
        coverage.find_gains(policies.coverage, q, period, posted, gains)
    else:
        compliance.find_gains(policies.wanted[period], home, posted, gains)
    most = -NEVER
    for station in range(len(gains)):
        most = max(most, gains[station] if posted[station] < policies.room[station] else -NEVER)
    best, shortest = NOBODY, NEVER
    for station in range(len(gains)):
        if gains[station] >= most - SAME_GAIN and posted[station] < policies.room[station]:
            minutes = travel(state.roads, period, zone, state.station_zone[station])
            if minutes < shortest:
                best, shortest = station, minutes
    return int(home) if best == NOBODY else best


@hot_step
def choose_station(state: State, policies: Policies, number: int, now: float) -> int:
    vehicle = state.vehicles[number]
    home = int(vehicle.home)
    if policies.redeployment == HOME or not is_movable(vehicle):
        return home
    best = best_station(state, policies, number, vehicle.destination, period_at(state.roads, now))
    # Jagtenberg 4.5: crews prefer their own base, so leaving it must be worth something.
    worth_it = policies.gains[best] - policies.gains[home] > policies.moves.home_threshold
    return best if worth_it or policies.posted[home] >= policies.room[home] else home
