"""A study's [space] table."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FiniteFloat,
    StrictBool,
    StrictInt,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_VEHICLES, NO_LIMIT
from simulator.week import clock_text, parse_clock, parse_days

_MOST_VALUES = 100


def _as_range(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError(f"{value} is not a range. Give one number, or [low, high]")
    return value if isinstance(value, list | tuple) else (value, value)


def _up_to(value: object) -> object:
    return _as_range(value) if isinstance(value, list | tuple) else (0, value)


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"{list(ends)} runs backwards. Put the lower number first")
    return ends


def _counts(value: object) -> object:
    counts = value.values() if isinstance(value, dict) else [value]
    if not all(type(count) is int and 0 <= count <= NO_LIMIT for count in counts):
        raise ValueError(f"Give a whole number, 0 to {NO_LIMIT:,}, or a table of them by station")
    return value


def as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _clock(value: object) -> str:
    return clock_text(parse_clock(value))


def _days(value: object) -> str:
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    parse_days(text)
    return text


Count = Annotated[int, Field(ge=1, le=MOST_VEHICLES)]
AnyCount = Annotated[int, Field(ge=0, le=MOST_VEHICLES)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
_RANGE = (BeforeValidator(_as_range), AfterValidator(_in_order))
CountRange = Annotated[tuple[Count, Count], *_RANGE]
AnyCountRange = Annotated[tuple[AnyCount, AnyCount], *_RANGE]
Range = Annotated[tuple[FiniteFloat, FiniteFloat], *_RANGE]
Budget = Annotated[tuple[Amount, Amount], BeforeValidator(_up_to), AfterValidator(_in_order)]
"""One number is a ceiling. Over [low, high] the study learns what each budget buys."""
ByStation = Annotated[int | dict[str, int], BeforeValidator(_counts)]
Clock = Annotated[str, BeforeValidator(_clock)]
Days = Annotated[str, BeforeValidator(_days)]


class Shift(Settings):
    """Equal times mean 24 hours. `crews` counts all stations, and `cost_factor` scales the pay."""

    start: Clock
    end: Clock
    days: Days = "all"
    crews: AnyCountRange | None = None
    classes: Annotated[tuple[Name, ...], BeforeValidator(as_list)] | None = None
    cost_factor: float = Field(default=1.0, gt=0, le=1000)


def _shifts(value: object, _: object) -> object:
    """Not left to the union, whose errors would name its members and not the keys."""
    if value in (None, "baseline"):
        return value
    if not isinstance(value, dict) or not value:
        raise ValueError('Give "baseline", or a table such as day = { start = 7, end = 19 }')
    return TypeAdapter(dict[Name, Shift]).validate_python(value)


class GeneratedShifts(Settings):
    """Every length, in hours, at every start and on each of the sets of days."""

    lengths: Annotated[
        tuple[Annotated[float, Field(ge=0.25, le=24)], ...], BeforeValidator(as_list)
    ] = Field(min_length=1)
    starts: Annotated[tuple[Clock, ...], BeforeValidator(as_list)] = Field(min_length=1)
    days: Annotated[tuple[Days, ...], BeforeValidator(as_list)] = Field(
        default=("all",), min_length=1
    )


class ClassLimits(Settings):
    """`vehicles` are those on duty at any one time, and `hours` are a week's."""

    vehicles: AnyCountRange | None = None
    hours: Budget | None = None


def _as_table(names: object) -> object:
    return {str(name): {} for name in names} if isinstance(names, list) else names


class NewStations(Settings):
    """Up to `at_most` may open, in the `zones` or else anywhere. `opening_cost` is a week's."""

    at_most: Count
    zones: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    capacity: Count | None = None
    opening_cost: Amount = 0.0


class Parameter(Settings):
    """From `low` to `high`, or else one of the `values`."""

    low: float | None = None
    high: float | None = None
    whole: bool = False
    log: bool = False
    values: tuple[StrictBool | StrictInt | float | Name, ...] | None = Field(
        default=None, min_length=1, max_length=_MOST_VALUES
    )

    @model_validator(mode="after")
    def _range_or_values(self) -> Self:
        if self.values is None:
            if self.low is None or self.high is None:
                raise ValueError("Give low and high, or else values")
            _in_order((self.low, self.high))
        elif self.model_dump(exclude_defaults=True).keys() != {"values"}:
            raise ValueError("values stands alone. Remove low, high, whole and log")
        elif len(set(self.values)) < len(self.values):
            raise ValueError("A value is listed twice. Keep one")
        return self


def _parameter(value: object, _: object) -> object:
    """One number or two are a range, and any other list has the values themselves."""
    if isinstance(value, list | tuple) and (
        len(value) > 2 or any(isinstance(item, str | bool) for item in value)
    ):
        value = {"values": value}
    is_table = isinstance(value, dict | Parameter)
    return TypeAdapter(Parameter if is_table else Range).validate_python(value)


class SpaceSettings(Settings):
    """`stations` are the candidates: by default all of the region's."""

    vehicles: CountRange | None = None
    stations: tuple[Name, ...] | None = None
    open_stations: CountRange | None = None
    max_per_station: ByStation | None = None
    min_per_station: ByStation = 0
    parameters: dict[Name, Annotated[Range | Parameter, WrapValidator(_parameter)]] = Field(
        default_factory=dict
    )

    hours: Budget | None = None
    cost: Budget | None = None
    cost_per_hour: float | None = Field(default=None, gt=0, le=1e9)
    opening_cost: Amount | dict[Name, Amount] | None = None
    shifts: Annotated[dict[Name, Shift] | Literal["baseline"] | None, WrapValidator(_shifts)] = None
    generated_shifts: GeneratedShifts | None = None
    classes: Annotated[dict[Name, ClassLimits] | None, BeforeValidator(_as_table)] = None
    new_stations: NewStations | None = None

    @model_validator(mode="after")
    def _costs_count(self) -> Self:
        opens_at_a_cost = self.opening_cost or (
            self.new_stations and self.new_stations.opening_cost
        )
        if opens_at_a_cost and self.cost is None:
            raise ValueError("An opening_cost counts towards space.cost. Add that budget")
        return self

    @property
    def has_shifts(self) -> bool:
        return bool(self.shifts or self.generated_shifts)

    @property
    def has_budget(self) -> bool:
        return bool(self.hours or self.cost)

    @property
    def is_plain(self) -> bool:
        """Whether it only shares out vehicles that are all alike."""
        return not (self.has_shifts or self.has_budget or self.classes or self.new_stations)
