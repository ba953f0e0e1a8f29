"""Loss probabilities. Arguments broadcast, and every recursion stays between 0 and 1."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats
from simulator.errors import InputError

Reservation = Literal["dedicated", "last-free"]


def erlang_b(vehicles: ArrayLike, load: ArrayLike) -> Floats:
    """The share of calls that find every vehicle busy. `load` is call rate times service time."""
    count, offered = np.asarray(vehicles, dtype=float), np.asarray(load, dtype=float)
    if not (np.isfinite(count) & (count >= 0) & (count == np.floor(count))).all():
        raise InputError(f"vehicles = {count} is not allowed. Give whole numbers, 0 or more.")
    if not (np.isfinite(offered) & (offered >= 0)).all():
        raise InputError(f"load = {offered} is not allowed. Give finite numbers, 0 or more.")
    table = np.ones((int(count.max(initial=0)) + 1, offered.size))
    for servers in range(1, len(table)):
        table[servers] = _one_more(table[servers - 1], servers, offered.ravel())
    loss: Floats = table[count.astype(int), np.arange(offered.size).reshape(offered.shape)]
    return loss


def reserved_loss(
    vehicles: ArrayLike,
    reserved: ArrayLike,
    urgent_load: ArrayLike,
    other_load: ArrayLike,
    reservation: Reservation,
) -> tuple[Floats, Floats]:
    """The loss of urgent and of other calls. With nothing reserved, all share every vehicle."""
    reserved = np.minimum(reserved, vehicles)
    shared = np.subtract(vehicles, reserved)
    urgent = other = erlang_b(shared, np.add(urgent_load, other_load))
    if reservation == "dedicated":
        # Cuervo Redel, section 4.2: two separate loss systems.
        return (
            np.where(reserved > 0, erlang_b(reserved, urgent_load), urgent),
            np.where(reserved > 0, erlang_b(shared, other_load), other),
        )
    # The birth-death chain grows by one state at a time, each reached by urgent calls alone.
    for step in range(1, int(np.max(reserved, initial=0)) + 1):
        full = _one_more(urgent, shared + step, urgent_load)
        other = np.where(step <= reserved, full + (1 - full) * other, other)
        urgent = np.where(step <= reserved, full, urgent)
    return urgent, other


def _one_more(loss: Floats, servers: ArrayLike, load: ArrayLike) -> Floats:
    """Erlang's recursion: the loss with `servers`, from the loss with one fewer."""
    overflow: Floats = loss * np.asarray(load, dtype=float)
    return overflow / (np.asarray(servers, dtype=float) + overflow)
