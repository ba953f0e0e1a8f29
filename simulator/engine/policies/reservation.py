"""Vehicles kept for the top priority, in both readings of Cuervo Redel's thesis."""

import numpy as np

from simulator.arrays import Bools, Ints
from simulator.compiling import hot_step
from simulator.engine.core.bits import count_bits
from simulator.engine.core.state import IDLE, State
from simulator.engine.policies.toolkit import Policies


def may_serve(reserved: Bools, ranks: Ints) -> Bools:
    """(ranks, vehicles) under `dedicated`, where no overflow goes either way."""
    return np.asarray((reserved == (ranks == 0)[:, None]) | ~reserved.any())


@hot_step
def holds_back(state: State, policies: Policies, rank: int) -> bool:
    """`last-free`: a less urgent call gets none of the last few idle ambulances."""
    if policies.kept_free == 0 or rank == 0:
        return False
    idle = 0
    for word in range(len(policies.reservable)):
        idle += count_bits(state.with_status[IDLE, word] & policies.reservable[word])
    return idle <= policies.kept_free
