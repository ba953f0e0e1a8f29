"""The `[costs]` table: what a fleet costs besides its classes' hourly prices."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from simulator.arrays import Bools
from simulator.files.toml_files import Name, Settings
from simulator.regions.fleet import Crew


class ShiftFactor(Settings):
    """On the pay of crews with just these hours. `classes` and `reserved` narrow it to some."""

    start: str
    end: str
    days: str = Crew.days
    classes: tuple[Name, ...] | None = None
    reserved: bool | None = None
    factor: PositiveFloat

    @model_validator(mode="after")
    def _hours_can_be_read(self) -> Self:
        self.on_duty()
        return self

    def on_duty(self) -> Bools:
        return Crew("", days=self.days, start=self.start, end=self.end).on_duty()


class Costs(Settings):
    shifts: tuple[ShiftFactor, ...] = ()
    opening: dict[Name, NonNegativeFloat] = Field(default_factory=dict)  # a week, by station
