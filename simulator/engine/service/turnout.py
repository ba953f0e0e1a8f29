"""Turnout that applies only to a crew at a station. The dispatcher allows for its mean."""

from simulator.compiling import hot_step
from simulator.engine.core.state import Record, State
from simulator.engine.core.vehicles import is_at_station
from simulator.engine.service.tables import Service


@hot_step
def turnout_of(state: State, service: Service, vehicle: Record, call: int, now: float) -> float:
    applies = is_at_station(vehicle, now) or not service.turnout_at_stations_only
    return float(state.calls[call].turnout * applies)


@hot_step
def allow_for_turnout(state: State, service: Service, call: int, count: int, now: float) -> None:
    if service.turnout_at_stations_only:
        mean = state.types[state.calls[call].type].mean_turnout
        for index in range(count):
            option = state.options[index]
            option.turnout = mean * is_at_station(state.vehicles[option.vehicle], now)
            option.minutes += option.turnout
