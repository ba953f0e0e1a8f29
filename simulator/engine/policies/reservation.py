"""Vehicles kept for the top priority, in both readings of Cuervo Redel's thesis."""

from simulator.compiling import hot_step
from simulator.engine.core.bits import EVERYONE, count_bits
from simulator.engine.core.state import IDLE, State
from simulator.engine.policies.toolkit import Policies


@hot_step
def may_serve(state: State, policies: Policies, rank: int, word: int) -> int:
    """`dedicated`: while any vehicle is reserved, no overflow goes either way."""
    if state.tally[0].reserved == 0:
        return EVERYONE
    reserved = int(policies.service.reserved[word])
    return reserved if rank == 0 else ~reserved


@hot_step
def holds_back(state: State, policies: Policies, rank: int) -> bool:
    """`last-free`: a less urgent call gets none of the last few idle ambulances."""
    if policies.kept_free == 0 or rank == 0:
        return False
    idle = 0
    for word in range(len(policies.reservable)):
        idle += count_bits(state.with_status[IDLE, word] & policies.reservable[word])
    return idle <= policies.kept_free
