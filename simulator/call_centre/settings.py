"""The contents of a call centre's TOML file. Durations are in minutes."""

from collections import Counter
from typing import Annotated, Any, Generic, Literal, Self, TypeVar, get_args

from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_REPLICATIONS, NO_LIMIT
from simulator.regions.settings.durations import NO_TIME, Duration

CALL_CENTRE_FORMAT = 1

# Both a line's priority and a call's urgency take these values.
Level = Literal["high", "medium", "low"]
LEVELS: tuple[Level, ...] = get_args(Level)

Probability = Annotated[float, Field(ge=0, le=1)]
Agents = Annotated[int, Field(ge=0, le=10_000)]
Value = TypeVar("Value")


class ByUrgency(Settings, Generic[Value]):
    """A value for each urgency. One value alone stands for all three."""

    high: Value
    medium: Value
    low: Value

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, given: Any) -> Any:
        is_single = isinstance(given, int | float | Duration) or (
            isinstance(given, dict) and "distribution" in given
        )
        return dict.fromkeys(LEVELS, given) if is_single else given

    def in_order(self) -> tuple[Value, Value, Value]:
        return self.high, self.medium, self.low


class UrgencyShares(Settings):
    """Weights, which need not add up to 1."""

    high: float = Field(default=0.0, ge=0)
    medium: float = Field(default=0.0, ge=0)
    low: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _some_urgency(self) -> Self:
        if not self.high + self.medium + self.low > 0:
            raise ValueError("every urgency has share 0. Give high, medium or low a share")
        return self

    def probabilities(self) -> list[float]:
        weights = self.high, self.medium, self.low
        return [weight / sum(weights) for weight in weights]


class CallerStream(Settings):
    """Callers of one kind. `share` is a weight."""

    name: Name
    share: float = Field(default=1.0, ge=0)
    line: Level
    urgency: UrgencyShares
    triage: ByUrgency[Duration]
    ambulance_probability: Probability = 1.0
    instructions_probability: Probability = 0.0


class Block(Settings):
    """A stage of the ambulance's trip, at whose end the crew may call the centre."""

    name: Name
    duration: ByUrgency[Duration]
    contact_probability: ByUrgency[Probability]
    only_if_transported: bool = False


class Staff(Settings):
    call_takers: Agents = 0
    dispatchers: Agents = 0
    generalists: Agents = 0

    def counts(self) -> tuple[int, int, int]:
        return self.call_takers, self.dispatchers, self.generalists


class AgentCosts(Settings):
    """Of one agent for a year."""

    call_takers: PositiveFloat = 70_000
    dispatchers: PositiveFloat = 55_000
    generalists: PositiveFloat = 90_000

    def of(self, staff: Staff) -> float:
        return (
            self.call_takers * staff.call_takers
            + self.dispatchers * staff.dispatchers
            + self.generalists * staff.generalists
        )


class Targets(Settings):
    """`pick_up` holds least shares by line, and `centre_time` greatest means by urgency."""

    pick_up_within: float = Field(default=0.1, ge=0)
    pick_up: dict[Level, Probability] = Field(default={"high": 0.95})
    centre_time: dict[Level, PositiveFloat] = Field(default={"low": 5.0})

    def by_metric(self) -> dict[str, float]:
        shares = {f"pick_up.{line}": share for line, share in self.pick_up.items()}
        return shares | {f"centre_time.{level}": mean for level, mean in self.centre_time.items()}


class Sampling(Settings):
    """Each replication measures `calls` calls, after its warm-up."""

    calls: int = Field(default=50_000, ge=100, le=2_000_000)
    warmup_days: float = Field(default=1.0, ge=0, le=10)
    replications: int = Field(default=5, ge=1, le=MOST_REPLICATIONS)
    seed: NonNegativeInt = 0
    max_waiting: int = Field(default=1_000, ge=1, le=NO_LIMIT)


class CallCentre(Settings):
    """A call centre after van Buuren et al.: its callers, their work, its staff and its targets."""

    format: Literal[1] = 1
    calls_per_day: float = Field(gt=0, le=200_000)
    staff: Staff = Staff()
    costs: AgentCosts = AgentCosts()
    targets: Targets = Targets()
    simulation: Sampling = Sampling()
    streams: tuple[CallerStream, ...] = Field(min_length=1)
    instructions: Duration = NO_TIME
    dispatch: ByUrgency[Duration]
    follow_up: Duration = NO_TIME
    transport_probability: ByUrgency[Probability] = ByUrgency[Probability](high=1, medium=1, low=1)
    blocks: tuple[Block, ...] = ()

    @model_validator(mode="after")
    def _streams_make_sense(self) -> Self:
        name, times = Counter(stream.name for stream in self.streams).most_common(1)[0]
        if times > 1:
            raise ValueError(f"streams has the name {name!r} {times} times. Rename one")
        if not any(stream.share for stream in self.streams):
            raise ValueError("every stream has share 0. Give some a positive share")
        return self

    def stream_probabilities(self) -> list[float]:
        total = sum(stream.share for stream in self.streams)
        return [stream.share / total for stream in self.streams]
