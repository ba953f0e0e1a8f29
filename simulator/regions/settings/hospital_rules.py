"""A `[hospitals.NAME]` table: what sets one hospital of `hospitals.csv` apart."""

from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from simulator.arrays import Bools
from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_VEHICLES
from simulator.regions.settings.durations import Duration
from simulator.regions.settings.periods import Hours, minutes_in


class Closure(Settings):
    """When a hospital diverts some call types. What is not given means all."""

    types: tuple[Name, ...] | None = Field(default=None, min_length=1)
    days: str | tuple[str, ...] | None = None
    hours: Hours | None = None

    @model_validator(mode="after")
    def _days_and_hours_can_be_read(self) -> Self:
        self.minutes()
        return self

    def minutes(self) -> Bools:
        return minutes_in(self.days, self.hours)


class HospitalRules(Settings):
    takes: tuple[Name, ...] | None = None  # call types; all by default
    handover: Duration | None = None  # replaces the call types' own
    extra_handover: NonNegativeFloat = 0.0
    bays: int | None = Field(default=None, ge=1, le=MOST_VEHICLES)
    closed: bool = False
    queue_limit: int | None = Field(default=None, ge=0, le=MOST_VEHICLES)  # crews without a bay
    closed_to: tuple[Closure, ...] = ()

    @model_validator(mode="after")
    def _a_queue_needs_bays(self) -> Self:
        if self.queue_limit is not None and self.bays is None:
            raise ValueError("queue_limit counts the crews that wait for a bay. Set bays too")
        return self

    def admits(self, call_type: str) -> bool:
        return not self.closed and (self.takes is None or call_type in self.takes)

    def mean_handover(self, usual: Duration) -> float:
        return (self.handover or usual).expected() + self.extra_handover
