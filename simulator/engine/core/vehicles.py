"""What a vehicle can do: drive to a call, serve it, and drive to a station."""

from simulator.compiling import hot_step
from simulator.engine.core.draws import (
    FIRST_VEHICLE,
    SPREAD,
    TO_HOSPITAL,
    TO_SCENE,
    TO_STATION,
    distortion,
    uniform,
)
from simulator.engine.core.state import IDLE, NEVER, ON_CALL, RETURNING, Record, State
from simulator.engine.core.travel import period_at, spread_factor, travel, zone_on_the_way


@hot_step
def schedule(state: State, number: int, time: float) -> None:
    """Set a vehicle's next event. Of events at one time, the lowest vehicle's comes first."""
    due, first = state.due, state.tally[0].first_due
    due[number] = time
    if number == first:
        first, earliest = 0, due[0]
        for other in range(1, len(due)):
            first = other if due[other] < earliest else first
            earliest = min(earliest, due[other])
    else:
        sooner = (time < due[first]) | ((time == due[first]) & (number < first))
        first = number if sooner else first
    state.tally[0].first_due = first


@hot_step
def position(state: State, vehicle: Record, now: float) -> int:
    """The zone that a vehicle is in, on or after its latest drive."""
    if now >= vehicle.arrives:
        return int(vehicle.destination)
    if now <= vehicle.departs or vehicle.origin == vehicle.destination:
        return int(vehicle.origin)
    fraction = (now - vehicle.departs) / (vehicle.arrives - vehicle.departs)
    return zone_on_the_way(state.roads, vehicle.origin, vehicle.destination, fraction)


@hot_step
def stand(vehicle: Record, zone: int, now: float) -> None:
    vehicle.status = IDLE
    vehicle.origin = vehicle.destination = zone
    vehicle.departs = vehicle.arrives = now


@hot_step
def traffic_factor(state: State, call: int, number: int) -> float:
    """By how much the dispatcher misjudges one vehicle's drive to one call."""
    rules = state.rules
    return distortion(rules.traffic_error, rules.hash_key, call, FIRST_VEHICLE + number)


@hot_step
def seen_drive(state: State, call: int, number: int, zone: int, period: int) -> float:
    """The drive from a zone to a call, as the dispatcher sees it."""
    details = state.calls[call]
    speed: float = state.types[details.type].speed
    minutes = travel(state.roads, period, zone, details.zone) / speed
    return minutes * traffic_factor(state, call, number)


@hot_step
def estimate_drives(state: State, call: int, count: int, now: float) -> None:
    """`seen_drive` for the first `count` options, with what they share looked up once."""
    roads, details, options = state.roads, state.calls[call], state.options
    period = period_at(roads, now)
    to_call = roads.minutes_to[roads.matrix_of_period[period], details.zone]
    pace = 1 / (roads.speed_of_period[period] * state.types[details.type].speed)
    for index in range(count):
        options[index].minutes = to_call[options[index].zone] * pace
    if state.rules.traffic_error:
        for index in range(count):
            options[index].minutes *= traffic_factor(state, call, options[index].vehicle)


@hot_step
def _drive(state: State, call: int, leg: int, origin: int, destination: int, start: float) -> float:
    minutes = travel(state.roads, period_at(state.roads, start), origin, destination)
    if len(state.roads.spread):
        level = uniform(state.rules.hash_key, call, SPREAD + leg)
        minutes *= spread_factor(state.roads, minutes, level)
    return minutes * distortion(state.rules.travel_noise, state.rules.hash_key, call, leg)


@hot_step
def send_to_call(
    state: State, number: int, call: int, zone: int, start: float, seen_minutes: float
) -> None:
    """Plan a whole call, from leaving `zone` to the end of the handover."""
    vehicle, details, outcome = state.vehicles[number], state.calls[call], state.outcomes[call]
    departs = start + details.turnout
    drive = _drive(state, call, TO_SCENE, zone, details.zone, departs)
    arrives = departs + drive / state.types[details.type].speed
    finished = arrives + details.on_scene
    vehicle.release_zone, vehicle.at_hospital = details.zone, NEVER
    if details.transport:
        matrix = state.roads.matrix_of_period[period_at(state.roads, finished)]
        hospital = state.roads.nearest_hospital[matrix, details.zone]
        finished += _drive(state, call, TO_HOSPITAL, details.zone, hospital, finished)
        vehicle.release_zone, vehicle.at_hospital = hospital, finished
        finished += details.handover

    vehicle.status, vehicle.call = ON_CALL, call
    vehicle.origin, vehicle.destination = zone, details.zone
    vehicle.departs, vehicle.arrives = departs, arrives
    vehicle.promised = departs + seen_minutes
    outcome.vehicle = number
    outcome.dispatched, outcome.arrived, outcome.finished = start, arrives, finished
    schedule(state, number, finished)


@hot_step
def send_to_station(state: State, number: int, station: int, zone: int, now: float) -> None:
    vehicle = state.vehicles[number]
    destination = state.station_zone[station]
    drive = _drive(state, vehicle.call, TO_STATION, zone, destination, now)
    vehicle.post = station
    vehicle.origin, vehicle.destination = zone, destination
    vehicle.departs, vehicle.arrives = now, now + drive / state.rules.return_speed
    if not state.rules.dispatch_en_route:
        vehicle.status = RETURNING
        schedule(state, number, vehicle.arrives)


@hot_step
def is_counted(state: State, time: float) -> bool:
    return state.rules.counted_from <= time < state.rules.counted_until


@hot_step
def cut_relocation_short(state: State, vehicle: Record, now: float) -> None:
    """A relocation is counted whole when it starts, so take back the part that is not driven."""
    if vehicle.relocating:
        state.tally[0].relocation_minutes -= max(0.0, vehicle.arrives - now)
        vehicle.relocating = False
