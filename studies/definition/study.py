"""The contents of a study file."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    field_validator,
    model_validator,
)

from active_learning.oracles.command import DEFAULT_TIMEOUT
from active_learning.settings import LearningSettings
from simulator.files.toml_files import Name, Settings, flatten
from simulator.what_ifs.what_if import GRADUAL
from studies.definition.space_settings import Parameter, SpaceSettings, as_list
from surrogate.settings import ModelSettings

STUDY_FORMAT = 1
REGION_TABLES = (
    "operations",
    "uncertainty",
    "worlds",
    "demand",
    "call_types",
    "periods",
    "vehicle_classes",
    "hospitals",
    "breaks",
)
CHANGES = (*REGION_TABLES, "what_if")  # A run keeps the region as these leave it.


def _fleet_source(value: object) -> object:
    if not isinstance(value, str | dict):
        raise ValueError('Give a file in quotes, or a location program: { model = "mexclp" }')
    return value


FleetSource = Annotated[str | dict[str, Any], BeforeValidator(_fleet_source)]


class SimulationSettings(Settings):
    """`replay` is a file of calls, or says whether to replay the region's own history."""

    replications: int | None = Field(default=None, ge=1, le=100_000)
    days: PositiveFloat | None = None
    warmup_days: float = Field(default=1.0, ge=0)
    replay: bool | str | None = None


class ObjectiveSettings(Settings):
    """The simulator's metrics have their own direction. Other outputs need `maximise`."""

    metric: Name = "late_fraction"
    maximise: bool | None = None


class OracleSettings(Settings):
    """What takes the simulator's place. `timeout` is in seconds, for one replication."""

    function: str | None = None
    command: tuple[str, ...] | None = Field(default=None, min_length=1)
    by_hand: bool = False
    timeout: float = Field(DEFAULT_TIMEOUT, gt=0, le=2e6)

    @model_validator(mode="before")
    @classmethod
    def _command_is_a_list(cls, table: object) -> object:
        if isinstance(table, dict) and isinstance(command := table.get("command"), str):
            raise ValueError(
                f"command = {command!r} is one text, but no shell splits it. Give a list of "
                'arguments, as in ["python3", "model.py"]'
            )
        return table

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(map(bool, (self.function, self.command, self.by_hand))) != 1:
            raise ValueError("Give exactly one of function, command and by_hand = true")
        return self


class Study(Settings):
    """The tables of `REGION_TABLES` are laid over the region's own."""

    format: Literal[1] = 1
    region: str | None = None
    baseline: FleetSource | None = None
    start: Annotated[tuple[FleetSource, ...], BeforeValidator(as_list)] = ()
    seed: NonNegativeInt = Field(0, lt=2**63)
    space: SpaceSettings = SpaceSettings()
    simulation: SimulationSettings = SimulationSettings()
    objective: ObjectiveSettings = ObjectiveSettings()
    learning: LearningSettings = LearningSettings()
    model: ModelSettings = ModelSettings()
    oracle: OracleSettings | None = None
    sweep: dict[str, Any] | None = None

    operations: dict[str, Any] | None = None
    uncertainty: dict[str, Any] | None = None
    worlds: dict[str, Any] | None = None
    demand: dict[str, Any] | None = None
    call_types: dict[str, Any] | None = None
    periods: dict[str, Any] | None = None
    vehicle_classes: dict[str, Any] | None = None
    hospitals: dict[str, Any] | None = None
    breaks: dict[str, Any] | None = None
    what_if: dict[str, Any] | None = None

    @field_validator("space", mode="before")
    @classmethod
    def _parameters_may_have_dots(cls, space: object) -> object:
        """TOML and `--set` make a table of `district_demand.North`."""
        if isinstance(space, dict) and isinstance(given := space.get("parameters"), dict):
            return {**space, "parameters": _by_full_name(given)}
        return space

    @model_validator(mode="after")
    def _tables_suit_the_oracle(self) -> Self:
        if self.region is None and self.oracle is None:
            raise ValueError('the key region is missing. Add it, as in region = "demo-city"')
        for table in CHANGES:
            if self.region is None and getattr(self, table):
                raise ValueError(f"[{table}] changes a region, and there is none. Remove it")
        for key in ("days", "warmup_days", "replay"):
            if self.oracle and getattr(self.simulation, key) != getattr(SimulationSettings(), key):
                raise ValueError(f"simulation.{key} does not reach an [oracle]. Remove it")
        return self

    @property
    def region_settings(self) -> dict[str, Any]:
        """What it lays over the region's own, by dotted path."""
        return flatten(self.model_dump(include=set(REGION_TABLES), exclude_none=True))

    @property
    def runs_foreign_code(self) -> bool:
        return self.oracle is not None and not self.oracle.by_hand


def _by_full_name(parameters: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in parameters.items():
        is_group = isinstance(value, dict) and not value.keys() & Parameter.model_fields
        if is_group or (prefix + key in GRADUAL and isinstance(value, dict)):
            flat |= _by_full_name(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
