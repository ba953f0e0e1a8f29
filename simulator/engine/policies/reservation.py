"""Vehicles kept for the top priority, in both readings of Cuervo Redel's thesis."""

from simulator.compiling import hot_step
from simulator.engine.core.state import IDLE, Record, State
from simulator.engine.policies.toolkit import Policies


@hot_step
def may_serve(policies: Policies, vehicle: Record, rank: int) -> bool:
    """`dedicated`: reserved vehicles serve the top priority, and no overflow goes either way."""
    return bool(not policies.dedicated or vehicle.reserved == (rank == 0))


@hot_step
def must_wait(state: State, policies: Policies, rank: int) -> bool:
    """`last-free`: a less urgent call gets none of the last few idle vehicles."""
    if policies.kept_free == 0 or rank == 0:
        return False
    idle = 0
    for number in range(len(state.vehicles)):
        idle += state.vehicles[number].status == IDLE
    return idle <= policies.kept_free
