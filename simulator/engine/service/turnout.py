"""Turnout that applies only to a crew at a station. The dispatcher allows for its mean."""

from simulator.compiling import hot_step
from simulator.engine.core.state import Record, State
from simulator.engine.core.vehicles import is_at_station
from simulator.engine.service.tables import ServiceTables


@hot_step
def turnout_of(
    state: State, service: ServiceTables, vehicle: Record, call: int, now: float
) -> float:
    applies = is_at_station(vehicle, now) or not service.turnout_at_stations_only
    return float(state.calls[call].turnout * applies)


@hot_step
def allowance(state: State, service: ServiceTables, call: int) -> float:
    """The minutes that the dispatcher adds for a vehicle at a station."""
    mean = state.types[state.calls[call].type].mean_turnout
    return float(mean * service.turnout_at_stations_only)
