"""What the loss model answers: the loss, the vehicles needed, and the best allocation."""

import itertools
import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from planning.erlang.bases import Bases
from planning.erlang.formulas import Reservation, erlang_b, reserved_loss
from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES, check_limit
from simulator.week import DAY, HOUR


def erlang_loss(bases: Bases) -> pd.DataFrame:
    """A row for each base and period. `lost_per_day` adds up to the loss of the whole service."""
    if bases.vehicles is None:
        raise InputError("The bases have no vehicles. Give a fleet, or a number to allocate.")
    urgent, other = reserved_loss(
        bases.vehicles, bases.reserved, bases.urgent_load, bases.other_load, bases.reservation
    )
    loss = _overall(bases, urgent, other)
    return _frame(
        bases,
        vehicles=bases.vehicles,
        reserved=np.minimum(bases.reserved, bases.vehicles),
        loss=loss,
        urgent_loss=urgent,
        other_loss=other,
        lost_per_day=loss * _calls_per_day(bases),
    )


def vehicles_needed(
    bases: Bases, target: float, *, urgent_target: float | None = None
) -> pd.DataFrame:
    """For each base and period, the fewest vehicles that lose at most `target` of the calls.

    With `urgent_target` it also chooses how many of them to reserve, so that urgent calls meet
    that target and the others meet `target`.
    """
    for name, share in (("target", target), ("urgent_target", urgent_target)):
        if share is not None and not 0 < share < 1:
            raise InputError(
                f"{name} = {share:g} is not allowed. Give a share between 0 and 1, as in 0.05."
            )
    loads = zip(bases.urgent_load.flat, bases.other_load.flat, strict=True)
    if urgent_target is None:
        answers = [(_fewest(urgent + other, target), 0) for urgent, other in loads]
    else:
        answers = [_with_reserve(*pair, urgent_target, target, bases.reservation) for pair in loads]
    needed, reserved = np.array(answers).T.reshape(2, *bases.calls_per_hour.shape)
    return _frame(bases, needed=needed, to_reserve=reserved)


def allocate(bases: Bases, vehicles: int, *, minimum: ArrayLike = 0) -> Bases:
    """The bases with `vehicles` spread so that the fewest calls are lost (Cuervo Redel, 2.1).

    A base keeps its vehicles in all periods and gets at least `minimum`. Reservation makes the
    loss non-convex, so this is a dynamic program, which is exact, and not a greedy one.
    """
    least = np.broadcast_to(np.asarray(minimum, dtype=np.int64), bases.capacity.shape)
    _check_room(bases, vehicles, least)
    counts = np.arange(min(vehicles, bases.capacity.max()) + 1)
    losses = reserved_loss(
        counts[:, None, None],
        bases.reserved,
        bases.urgent_load,
        bases.other_load,
        bases.reservation,
    )
    lost = (_overall(bases, *losses) * _calls_per_day(bases)).sum(axis=1)
    best = np.where(np.arange(vehicles + 1) == 0, 0.0, np.inf)  # by vehicles given out so far
    choices = np.zeros((len(bases.names), vehicles + 1), dtype=np.int64)
    for base, choice in enumerate(choices):
        before, best = best, np.full(vehicles + 1, np.inf)
        for count in counts[least[base] : bases.capacity[base] + 1]:
            offer = before[: vehicles + 1 - count] + lost[count, base]
            better = count + np.flatnonzero(offer < best[count:])
            best[better], choice[better] = offer[better - count], count
    allocation: list[int] = []
    for choice in choices[::-1]:
        allocation.append(choice[vehicles - sum(allocation)])
    return bases.replace(vehicles=allocation[::-1])


def _check_room(bases: Bases, vehicles: int, least: Ints) -> None:
    check_limit(vehicles, MOST_VEHICLES, "vehicles", "the allocation", "Use fewer.")
    for base in np.flatnonzero((least > bases.capacity) | (least < 0))[:1]:
        raise InputError(
            f"Base {bases.names[base]!r} cannot have a minimum of {least[base]} vehicles. "
            f"Give 0 to {bases.capacity[base]}, its capacity."
        )
    if vehicles > bases.capacity.sum():
        raise InputError(
            f"The bases hold {bases.capacity.sum()} vehicles in all, so {vehicles} do not fit. "
            "Use fewer, or raise the capacities."
        )
    if vehicles < least.sum():
        raise InputError(
            f"vehicles = {vehicles} is too few. The bases need at least {least.sum()}."
        )


def _fewest(load: float, target: float) -> int:
    if load == 0:
        return 0
    check_limit(load, MOST_VEHICLES, "busy vehicles", "a base", "Check the units of its figures.")
    most = math.ceil(load + 3 * math.sqrt(load))
    while not (enough := erlang_b(np.arange(most + 1), load) <= target).any():
        most *= 2
    return int(enough.argmax())


def _with_reserve(
    urgent: float, other: float, urgent_target: float, target: float, reservation: Reservation
) -> tuple[int, int]:
    """The fewest vehicles, and the fewest of them to reserve, that meet both targets."""
    if not (urgent and other):
        return _fewest(urgent, urgent_target) + _fewest(other, target), 0
    if reservation == "dedicated":
        reserved = _fewest(urgent, urgent_target)
        return reserved + _fewest(other, target), reserved
    for vehicles in itertools.count(_fewest(urgent + other, target)):
        losses = reserved_loss(vehicles, np.arange(vehicles), urgent, other, reservation)
        if (enough := (losses[0] <= urgent_target) & (losses[1] <= target)).any():
            break
    return vehicles, int(enough.argmax())


def _overall(bases: Bases, urgent: Floats, other: Floats) -> Floats:
    return bases.urgent_share * urgent + (1 - bases.urgent_share) * other


def _calls_per_day(bases: Bases) -> Floats:
    """(P, B): the calls that each period adds to an average day."""
    return bases.period_share[:, None] * bases.calls_per_hour * DAY / HOUR


def _frame(bases: Bases, **figures: Floats | Ints) -> pd.DataFrame:
    columns = {
        "calls_per_hour": bases.calls_per_hour,
        "calls_per_day": _calls_per_day(bases),
        "load": bases.urgent_load + bases.other_load,
        **figures,
    }
    index = pd.MultiIndex.from_product([bases.names, bases.periods], names=["base", "period"])
    return pd.DataFrame({name: v.T.ravel() for name, v in columns.items()}, index).reset_index()
