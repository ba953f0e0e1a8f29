"""Breaks. One that is due starts once the crew is idle, unless its window closes first."""

from simulator.compiling import hot_step, step
from simulator.engine.core.agenda import schedule
from simulator.engine.core.bits import WORD, lowest_bit, put
from simulator.engine.core.state import IDLE, ON_BREAK, State
from simulator.engine.core.vehicles import (
    cut_relocation_short,
    is_at_station,
    is_counted,
    position,
    send_to_station,
    set_status,
    stand,
)
from simulator.engine.service.tables import ServiceTables


@hot_step
def _owe(state: State, service: ServiceTables, number: int, minutes: float) -> None:
    state.vehicles[number].break_owed = minutes
    put(service.owed_break, number, minutes > 0)


@hot_step
def fall_due(state: State, service: ServiceTables, number: int) -> None:
    state.vehicles[number].in_break_window = True
    _owe(state, service, number, service.breaks.length)


@hot_step
def close_window(state: State, service: ServiceTables, number: int, now: float) -> None:
    vehicle = state.vehicles[number]
    vehicle.in_break_window = False
    vehicle.breaks_missed += vehicle.break_owed > 0 and is_counted(state, now)
    _owe(state, service, number, 0.0)


@hot_step
def start_those_due(state: State, service: ServiceTables, now: float) -> None:
    for word in range(len(service.owed_break)):
        due = service.owed_break[word] & state.with_status[IDLE, word]
        while due:
            _start(state, service, WORD * word + lowest_bit(due), now)
            due &= due - 1


@step
def _start(state: State, service: ServiceTables, number: int, now: float) -> None:
    """A crew that rests at its base is stood down for the drive there too."""
    vehicle, at_base = state.vehicles[number], service.breaks.at_base
    is_homeward = vehicle.ends_at_post and vehicle.post == vehicle.home
    if not (is_homeward if at_base else is_at_station(vehicle, now)):
        zone = position(state, vehicle, now)
        cut_relocation_short(state, vehicle, now)
        if at_base:
            send_to_station(state, number, vehicle.home, zone, now)
        else:
            stand(state, number, zone, now)
            vehicle.ends_at_post = False
    vehicle.stood_down, vehicle.break_starts = now, max(now, vehicle.arrives)
    vehicle.break_ends = vehicle.break_starts + vehicle.break_owed
    _owe(state, service, number, 0.0)
    set_status(state, number, ON_BREAK)
    schedule(state, number, vehicle.break_ends)


@step
def end(state: State, service: ServiceTables, number: int, now: float) -> None:
    """What is left of a break is owed again while its window is open, and is missed after that."""
    vehicle, counted = state.vehicles[number], is_counted(state, now)
    vehicle.break_minutes += counted * (now - vehicle.stood_down)
    if now >= vehicle.break_ends:
        vehicle.breaks_taken += counted
    elif vehicle.in_break_window and not vehicle.break_owed:
        _owe(state, service, number, vehicle.break_ends - max(now, vehicle.break_starts))
    else:
        vehicle.breaks_missed += counted


@hot_step
def interrupt(state: State, service: ServiceTables, number: int, now: float) -> None:
    state.vehicles[number].breaks_interrupted += is_counted(state, now)
    end(state, service, number, now)
