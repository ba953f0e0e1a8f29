"""The contents of `region.toml`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from scipy.special import expit

from simulator.arrays import Floats
from simulator.errors import did_you_mean
from simulator.files.toml_files import Name, Settings
from simulator.regions.settings.breaks import Breaks
from simulator.regions.settings.costs import Costs
from simulator.regions.settings.drive_spread import DriveSpread
from simulator.regions.settings.durations import NO_TIME, Duration
from simulator.regions.settings.hospital_rules import HospitalRules
from simulator.regions.settings.operations import Operations
from simulator.regions.settings.periods import Period, period_of_each_minute
from simulator.regions.settings.vehicle_classes import VehicleClass
from simulator.regions.settings.worlds import Worlds

REGION_FORMAT = 1
_MOST_CLASSES = 32
_MOST_VEHICLES_A_CALL = 20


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
    classes: tuple[Name, ...] | None = Field(default=None, min_length=1)  # the preferred first
    prefer_within: NonNegativeFloat | None = None  # minutes; from farther a class is passed over
    first_responders: tuple[Name, ...] = ()
    vehicles: float = Field(default=1.0, ge=1, le=_MOST_VEHICLES_A_CALL)  # 1.2: a fifth need two
    cancel_probability: float = Field(default=0.0, ge=0, lt=1)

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
    vehicle_classes: tuple[VehicleClass, ...] = Field(
        default=(VehicleClass(name="ambulance"),), min_length=1, max_length=_MOST_CLASSES
    )
    hospitals: dict[Name, HospitalRules] = Field(default_factory=dict)
    costs: Costs = Costs()
    breaks: Breaks = Breaks()
    operations: Operations = Operations()
    uncertainty: Uncertainty = Uncertainty()
    drive_spread: DriveSpread = DriveSpread()
    worlds: Worlds = Worlds()

    @property
    def priorities(self) -> list[int]:
        """The distinct priorities, most urgent first."""
        return sorted({call_type.priority for call_type in self.call_types})

    def classes_of(self, call_type: CallType) -> list[VehicleClass]:
        """Those that may serve a type, first responders apart. By default all may."""
        by_name = {entry.name: entry for entry in self.vehicle_classes}
        if call_type.classes is not None:
            return [by_name[name] for name in call_type.classes]
        return [c for c in self.vehicle_classes if c.transports or not call_type.first_responders]

    @property
    def reservable_classes(self) -> set[str]:
        """Those that `operations.reserved` draws on: the ambulances of the top priority."""
        top = [kind for kind in self.call_types if kind.priority == self.priorities[0]]
        return {entry.name for kind in top for entry in self.classes_of(kind) if entry.transports}

    def __hash__(self) -> int:
        return hash(self.model_dump_json(exclude={"hospitals", "costs"}))

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        for key in ("periods", "call_types", "vehicle_classes"):
            name, times = Counter(entry.name for entry in getattr(self, key)).most_common(1)[0]
            if times > 1:
                raise ValueError(f"{key} has the name {name!r} {times} times. Rename one")
        return self

    @model_validator(mode="after")
    def _hospitals_take_known_types(self) -> Self:
        types = [kind.name for kind in self.call_types]
        for name, rules in self.hospitals.items():
            _refuse_unknown(rules.takes or (), types, f"hospitals.{name}.takes", "call type")
            for closure in rules.closed_to:
                key = f"hospitals.{name}.closed_to"
                _refuse_unknown(closure.types or (), types, key, "call type")
        return self

    @model_validator(mode="after")
    def _classes_can_serve_the_call_types(self) -> Self:
        transports = {entry.name: entry.transports for entry in self.vehicle_classes}
        for kind in self.call_types:
            key = f"call_types.{kind.name}"
            for part in ("classes", "first_responders"):
                names = getattr(kind, part) or ()
                _refuse_unknown(names, list(transports), f"{key}.{part}", "vehicle class")
            serving = [entry.transports for entry in self.classes_of(kind)]
            if (kind.transport_probability or kind.first_responders) and not any(serving):
                raise ValueError(
                    f"{key} needs an ambulance, but none of its classes transports. "
                    "Add one that does"
                )
            # Only vehicles that cannot transport wait, for those that can, so none waits for ever.
            for name in filter(transports.get, kind.first_responders):
                raise ValueError(
                    f"{key}.first_responders has {name!r}, which transports. "
                    "List it under classes, or give it transports = false"
                )
            if kind.first_responders and not all(serving):
                raise ValueError(
                    f"{key} has first_responders, which wait for an ambulance, so all its classes "
                    "must transport. Move the others to first_responders"
                )
        return self

    @model_validator(mode="after")
    def _costs_suit_the_classes(self) -> Self:
        prices = {entry.name: entry.cost_per_hour for entry in self.vehicle_classes}
        if self.costs != Costs() and not any(prices.values()):
            raise ValueError("costs adds to hourly prices. Give a vehicle class a cost_per_hour")
        for shift in self.costs.shifts:
            _refuse_unknown(shift.classes or (), list(prices), "costs.shifts", "vehicle class")
        return self

    @model_validator(mode="after")
    def _periods_tile_the_week(self) -> Self:
        period_of_each_minute(self.periods)
        return self

    @model_validator(mode="after")
    def _operations_suit_the_call_types(self) -> Self:
        for key in ("redispatch", "reserved", "urgent_only_last"):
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


def _refuse_unknown(names: Iterable[str], known: Sequence[str], key: str, what: str) -> None:
    for name, times in Counter(names).items():
        if name not in known:
            raise ValueError(f"{key}: there is no {what} {name!r}. {did_you_mean(name, known)}")
        if times > 1:
            raise ValueError(f"{key} has {name!r} {times} times. Keep one")
