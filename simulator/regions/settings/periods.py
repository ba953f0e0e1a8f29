"""Periods of the week, each with its own demand and travel times."""

from collections.abc import Sequence
from datetime import time
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from simulator.arrays import Bools, Ints
from simulator.files.toml_files import Name, Settings
from simulator.week import WEEK, describe_minute, minutes_covered, parse_clock, parse_days

_UNASSIGNED = -1
# TOML has a type of its own for a time without quotes, such as 07:30:00.
_Clock = Annotated[float | str, BeforeValidator(lambda t: str(t) if isinstance(t, time) else t)]


def _as_windows(hours: Any) -> Any:
    """One window needs no nesting."""
    is_flat = isinstance(hours, list | tuple) and not any(
        isinstance(part, list | tuple) for part in hours
    )
    return [hours] if is_flat else hours


Hours = Annotated[tuple[tuple[_Clock, _Clock], ...], BeforeValidator(_as_windows)]


def minutes_in(days: str | Sequence[str] | None, hours: Hours | None) -> Bools:
    """Of the week. Days or hours that are not given mean all."""
    numbers = range(7) if days is None else parse_days(days)
    covered = np.zeros(WEEK, dtype=bool)
    for start, end in hours or [(0, 24)]:
        covered |= minutes_covered(numbers, parse_clock(start), parse_clock(end))
    return covered


class Period(Settings):
    """A period with neither `days` nor `hours` takes what the others leave."""

    name: Name
    days: str | tuple[str, ...] | None = None
    hours: Hours | None = None
    demand_factor: float = Field(default=1.0, ge=0)
    speed_factor: PositiveFloat = 1.0
    travel: str | None = None

    @model_validator(mode="after")
    def _days_and_hours_can_be_read(self) -> Self:
        self.minutes()
        return self

    @property
    def takes_the_rest(self) -> bool:
        return self.days is None and self.hours is None

    def minutes(self) -> Bools:
        return minutes_in(self.days, self.hours)


def period_of_each_minute(periods: Sequence[Period]) -> Ints:
    """For every minute of the week, the index of the one period that it lies in."""
    owner = np.full(WEEK, _UNASSIGNED)
    for index, period in sorted(enumerate(periods), key=lambda pair: pair[1].takes_the_rest):
        covered = owner == _UNASSIGNED if period.takes_the_rest else period.minutes()
        if not covered.any():
            raise ValueError(f"the other periods leave no time for {period.name!r}. Remove it")
        if (shared := np.flatnonzero(covered & (owner != _UNASSIGNED))).size:
            raise ValueError(
                f"periods {periods[owner[shared[0]]].name!r} and {period.name!r} both hold "
                f"{describe_minute(shared[0])}. Change their days or hours"
            )
        owner[covered] = index
    if (left := np.flatnonzero(owner == _UNASSIGNED)).size:
        raise ValueError(
            f"no period holds {describe_minute(left[0])}. Extend one, or add a period without "
            "days and hours to take the rest of the week"
        )
    return owner
