"""What a vehicle can do: drive to a call, serve it, and drive to a station."""

from simulator.compiling import hot_step
from simulator.engine.core.agenda import schedule
from simulator.engine.core.bits import put
from simulator.engine.core.draws import (
    SPREAD,
    TO_HOSPITAL,
    TO_SCENE,
    TO_STATION,
    distortion,
    uniform,
)
from simulator.engine.core.grid import zone_on_the_way
from simulator.engine.core.rings import enclose
from simulator.engine.core.state import (
    FINISHES,
    IDLE,
    LEAD,
    NEVER,
    NOWHERE,
    OFF_DUTY,
    ON_CALL,
    RETURNING,
    Record,
    State,
)
from simulator.engine.core.travel import period_at, spread_factor, travel


@hot_step
def set_status(state: State, number: int, status: int) -> None:
    vehicle = state.vehicles[number]
    put(state.with_status[vehicle.status], number, False)
    put(state.with_status[status], number, True)
    _count_cover(state, vehicle, -1)
    vehicle.status = status
    _count_cover(state, vehicle, 1)


@hot_step
def set_post(state: State, vehicle: Record, station: int) -> None:
    _count_cover(state, vehicle, -1)
    vehicle.post, vehicle.ends_at_post = station, True
    _count_cover(state, vehicle, 1)


@hot_step
def _count_cover(state: State, vehicle: Record, change: int) -> None:
    if len(state.posted):
        state.posted[vehicle.post] += change * counts_as_cover(vehicle)


@hot_step
def position(state: State, vehicle: Record, now: float) -> int:
    """The zone that a vehicle is in, on or after its latest drive."""
    if now >= vehicle.arrives:
        return int(vehicle.destination)
    if now <= vehicle.departs or vehicle.origin == vehicle.destination:
        return int(vehicle.origin)
    fraction = (now - vehicle.departs) / (vehicle.arrives - vehicle.departs)
    return zone_on_the_way(state.roads.grid, vehicle.origin, vehicle.destination, fraction)


@hot_step
def is_at_station(vehicle: Record, now: float) -> bool:
    return bool(vehicle.ends_at_post & (now >= vehicle.arrives))


@hot_step
def counts_as_cover(vehicle: Record) -> bool:
    return bool(vehicle.covers & ((vehicle.status == IDLE) | (vehicle.status == RETURNING)))


@hot_step
def set_trip(
    state: State, number: int, origin: int, destination: int, departs: float, arrives: float
) -> None:
    vehicle = state.vehicles[number]
    vehicle.origin, vehicle.destination = origin, destination
    vehicle.departs, vehicle.arrives = departs, arrives
    vehicle.last_seen_in = destination
    put(state.driving, number, origin != destination)
    enclose(state.rings, state.boxes, number, origin, destination, destination)


@hot_step
def stand(state: State, number: int, zone: int, now: float) -> None:
    set_status(state, number, IDLE)
    set_trip(state, number, zone, zone, now, now)


@hot_step
def _drive(
    state: State, vehicle: Record, leg: int, origin: int, destination: int, start: float
) -> float:
    key, call = state.rules.hash_key + vehicle.key_shift, vehicle.draws_of
    minutes = travel(state.roads, period_at(state.roads, start), origin, destination)
    if len(state.roads.spread):
        minutes *= spread_factor(state.roads, minutes, uniform(key, call, SPREAD + leg))
    return float(minutes * distortion(state.rules.travel_noise, key, call, leg) * vehicle.pace)


@hot_step
def set_out(state: State, number: int, call: int, role: int, zone: int, departs: float) -> None:
    """Start a vehicle's drive from `zone` to a scene."""
    vehicle, details = state.vehicles[number], state.calls[call]
    vehicle.call, vehicle.role, vehicle.next_step = call, role, FINISHES
    vehicle.draws_of, vehicle.key_shift = details.number, 0 if role == LEAD else 1 + number
    vehicle.release_zone, vehicle.handing_over_from = details.zone, NEVER
    vehicle.ends_at_post = False
    drive = _drive(state, vehicle, TO_SCENE, zone, details.zone, departs)
    set_status(state, number, ON_CALL)
    set_trip(
        state,
        number,
        zone,
        details.zone,
        departs,
        departs + drive / state.types[details.type].speed,
    )


@hot_step
def nearest_hospital(state: State, details: Record, now: float) -> int:
    matrix = state.roads.matrix_of_period[period_at(state.roads, now)]
    return int(state.roads.nearest_hospital[matrix, details.type, details.zone])


@hot_step
def take_to_hospital(state: State, vehicle: Record, hospital: int, leaves: float) -> float:
    """Returns when the patient gets there."""
    state.outcomes[vehicle.call].hospital = hospital
    vehicle.release_zone = zone = state.roads.hospital_zone[hospital]
    return leaves + _drive(state, vehicle, TO_HOSPITAL, vehicle.destination, zone, leaves)


@hot_step
def send_to_call(state: State, number: int, call: int, zone: int, now: float) -> None:
    """Plan a whole call under the base rules, from leaving `zone` to the end of the handover."""
    vehicle, details, outcome = state.vehicles[number], state.calls[call], state.outcomes[call]
    set_out(state, number, call, LEAD, zone, now + details.turnout)
    finished = vehicle.arrives + details.on_scene
    outcome.vehicle, outcome.hospital = number, NOWHERE
    if details.transport:
        hospital = nearest_hospital(state, details, finished)
        finished = take_to_hospital(state, vehicle, hospital, finished) + details.handover
    outcome.dispatched, outcome.arrived, outcome.finished = now, vehicle.arrives, finished
    schedule(state, number, finished)


@hot_step
def leave_call_at(state: State, number: int, time: float) -> None:
    """Plan that a vehicle comes free at the scene, or wherever on its way it then is."""
    vehicle = state.vehicles[number]
    vehicle.release_zone, vehicle.next_step = position(state, vehicle, time), FINISHES
    schedule(state, number, time)


@hot_step
def send_to_station(state: State, number: int, station: int, zone: int, now: float) -> None:
    vehicle = state.vehicles[number]
    destination = state.station_zone[station]
    drive = _drive(state, vehicle, TO_STATION, zone, destination, now)
    set_post(state, vehicle, station)
    set_trip(state, number, zone, destination, now, now + drive / state.rules.return_speed)
    if not state.rules.dispatch_en_route:
        set_status(state, number, RETURNING)
        schedule(state, number, vehicle.arrives)


@hot_step
def release(state: State, number: int, zone: int, now: float) -> None:
    """End what a vehicle is doing: it stands idle in `zone`, unless its shift is over."""
    vehicle = state.vehicles[number]
    stand(state, number, zone, now)
    schedule(state, number, NEVER)
    if not vehicle.on_duty:
        count_overtime(state, vehicle, now)
        set_status(state, number, OFF_DUTY)


@hot_step
def is_counted(state: State, time: float) -> bool:
    return state.rules.counted_from <= time < state.rules.counted_until


@hot_step
def count_overtime(state: State, vehicle: Record, now: float) -> None:
    if is_counted(state, vehicle.shift_ends):
        state.tally[0].overtime_minutes += now - vehicle.shift_ends


@hot_step
def cut_relocation_short(state: State, vehicle: Record, now: float) -> None:
    """A relocation is counted whole when it starts, so take back the part that is not driven."""
    if vehicle.relocating:
        state.tally[0].relocation_minutes -= max(0.0, vehicle.arrives - now)
        vehicle.relocating = False
