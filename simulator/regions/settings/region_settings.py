"""The contents of `region.toml`."""

from collections import Counter
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat, model_validator
from scipy.special import expit

from simulator.arrays import Floats
from simulator.files.toml_files import Name, Settings
from simulator.regions.settings.drive_spread import DriveSpread
from simulator.regions.settings.durations import NO_TIME, Duration
from simulator.regions.settings.operations import Operations
from simulator.regions.settings.periods import Period, period_of_each_minute
from simulator.regions.settings.worlds import Worlds

REGION_FORMAT = 1


class Survival(Settings):
    """The logistic curve of Amorim's thesis. The defaults are not for cardiac arrest."""

    intercept: float = 0.0
    slope: float = Field(default=0.2, ge=0)

    def chance(self, response: ArrayLike) -> Floats:
        chance: Floats = expit(-self.intercept - self.slope * np.asarray(response, dtype=float))
        return chance


class CallType(Settings):
    """Lower `priority` is more urgent. `speed` divides the drive to the scene."""

    name: Name
    share: float = Field(default=1.0, ge=0)
    priority: int = 1
    life_threatening: bool = False
    target: PositiveFloat
    survival: Survival = Survival()
    speed: PositiveFloat = 1.0
    handling: Duration = NO_TIME
    turnout: Duration = NO_TIME
    on_scene: Duration
    transport_probability: float = Field(default=0.0, ge=0, le=1)
    handover: Duration = NO_TIME

    def time_to_drive(self) -> float:
        """The longest entry of the travel matrix that is on time after the usual delays."""
        return (self.target - self.handling.expected() - self.turnout.expected()) * self.speed


class Demand(Settings):
    calls_per_hour: PositiveFloat | None = None
    replay: bool = False


class Uncertainty(Settings):
    location_change: float = Field(default=0.0, ge=0, le=1)
    traffic_error: float = Field(default=0.0, ge=0)
    travel_noise: float = Field(default=0.0, ge=0)
    demand_scale: PositiveFloat = 1.0


class RegionSettings(Settings):
    format: Literal[1] = 1
    name: Name = "Unnamed region"
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    verdict: tuple[str, ...] = ()  # how far the model can be trusted; every answer opens with it
    timezone: str | None = None
    day_first: bool | None = None
    demand: Demand = Demand()
    periods: tuple[Period, ...] = Field(default=(Period(name="all"),), min_length=1)
    call_types: tuple[CallType, ...] = Field(min_length=1)
    operations: Operations = Operations()
    uncertainty: Uncertainty = Uncertainty()
    drive_spread: DriveSpread = DriveSpread()
    worlds: Worlds = Worlds()

    @property
    def priorities(self) -> list[int]:
        """The distinct priorities, most urgent first."""
        return sorted({call_type.priority for call_type in self.call_types})

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        for key, entries in (("periods", self.periods), ("call_types", self.call_types)):
            name, times = Counter(entry.name for entry in entries).most_common(1)[0]
            if times > 1:
                raise ValueError(f"{key} has the name {name!r} {times} times. Rename one")
        return self

    @model_validator(mode="after")
    def _periods_tile_the_week(self) -> Self:
        period_of_each_minute(self.periods)
        return self

    @model_validator(mode="after")
    def _operations_suit_the_call_types(self) -> Self:
        for key in ("redispatch", "reserved"):
            if getattr(self.operations, key) and len(self.priorities) == 1:
                raise ValueError(
                    f"operations.{key} makes no sense when every call type has priority "
                    f"{self.priorities[0]}. Give the types different priorities, or turn it off"
                )
        at_risk = any(call_type.life_threatening for call_type in self.call_types)
        if self.operations.dispatch == "survival" and not at_risk:
            raise ValueError(
                'operations.dispatch = "survival" makes no sense when no call type is '
                "life_threatening. Mark one, or choose another policy"
            )
        return self
