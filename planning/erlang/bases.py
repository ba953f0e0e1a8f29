"""The bases of the loss model: their calls, service times and vehicles."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from planning.erlang.formulas import Reservation
from simulator.arrays import Floats, Ints
from simulator.errors import InputError, did_you_mean
from simulator.limits import MOST_VEHICLES
from simulator.week import HOUR


class Bases:
    """B bases over P periods. A figure is one number, one for each base, or (P, B).

    `urgent_share` of the calls may use the `reserved` vehicles, which are among `vehicles`.
    `period_hours` weighs the periods; by default they are equally long.
    """

    def __init__(
        self,
        names: Sequence[str],
        *,
        calls_per_hour: ArrayLike,
        service_minutes: ArrayLike,
        urgent_share: ArrayLike = 0.0,
        urgent_service_minutes: ArrayLike | None = None,
        vehicles: ArrayLike | None = None,
        reserved: ArrayLike = 0,
        reservation: Reservation = "dedicated",
        capacity: ArrayLike = MOST_VEHICLES,
        periods: Sequence[str] = ("all",),
        period_hours: ArrayLike = 1.0,
    ) -> None:
        self._given = {name: value for name, value in locals().items() if name != "self"}
        self.names, self.periods = tuple(names), tuple(periods)
        if reservation not in get_args(Reservation):
            advice = did_you_mean(reservation, get_args(Reservation))
            raise InputError(f"There is no reservation {reservation!r}. {advice}")
        self.reservation: Reservation = reservation
        shape = (len(periods), len(names))
        self.calls_per_hour = _figures("calls_per_hour", calls_per_hour, shape)
        self.urgent_share = _figures("urgent_share", urgent_share, shape, most=1)
        self.vehicles = None if vehicles is None else _counts("vehicles", vehicles, shape)
        self.reserved = _counts("reserved", reserved, shape)
        self.capacity = _counts("capacity", capacity, shape).min(axis=0)
        hours = _figures("period_hours", period_hours, shape[:1])
        if not hours @ self.calls_per_hour.sum(axis=1) > 0:
            raise InputError("No base has any calls. Give some a positive rate.")
        self.period_share: Floats = hours / hours.sum()

        other_minutes = urgent_minutes = _figures("service_minutes", service_minutes, shape)
        if urgent_service_minutes is not None:
            urgent_minutes = _figures("urgent_service_minutes", urgent_service_minutes, shape)
        self.urgent_load = self.calls_per_hour * self.urgent_share * urgent_minutes / HOUR
        self.other_load = self.calls_per_hour * (1 - self.urgent_share) * other_minutes / HOUR

    def __repr__(self) -> str:
        return f"<Bases: {len(self.names)} bases, {len(self.periods)} periods>"

    def replace(self, **changes: Any) -> "Bases":
        """The same bases with other figures, as in `bases.replace(reserved=1)`."""
        return Bases(**self._given | changes)


def _figures(name: str, given: ArrayLike, shape: tuple[int, ...], most: float = np.inf) -> Floats:
    values = np.asarray(given, dtype=float)
    if (wrong := ~(np.isfinite(values) & (values >= 0) & (values <= most))).any():
        allowed = "0 or more" if most == np.inf else f"0 to {most:g}"
        raise InputError(f"{name} = {values[wrong].flat[0]:g} is not allowed. Give {allowed}.")
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{name} has the shape {values.shape}, which does not fit {shape}: periods, then "
            "bases. Give one number, or one for each."
        ) from None


def _counts(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Ints:
    values = _figures(name, given, shape, most=MOST_VEHICLES)
    if (broken := values % 1 > 0).any():
        raise InputError(f"{name} = {values[broken][0]:g} is not allowed. Give a whole number.")
    return values.astype(np.int64)
