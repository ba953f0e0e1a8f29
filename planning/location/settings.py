"""The options of the location programs. Durations are in minutes."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_VEHICLES, NO_LIMIT


class LocationSettings(Settings):
    """What is left as None is worked out from the model and the region."""

    model: Literal["lscp", "mclp", "p-median", "mexclp", "dsdcm", "survival", "stim"]
    vehicles: int | None = Field(default=None, ge=1, le=MOST_VEHICLES)
    stations: int | None = Field(default=None, ge=1, le=NO_LIMIT)
    max_per_station: int | None = Field(default=None, ge=1, le=NO_LIMIT)
    fixed: tuple[Name, ...] = ()
    closed: tuple[Name, ...] = ()
    by_period: bool = True
    max_response: NonNegativeFloat | None = None
    weights: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    time_limit: PositiveFloat = 5.0
    gap: float | None = Field(default=None, ge=0, lt=1)

    threshold: NonNegativeFloat | None = None
    busy_fraction: float | None = Field(default=None, ge=0, lt=1)

    cardiac_types: tuple[Name, ...] | None = None
    crash_types: tuple[Name, ...] | None = None
    cardiac_threshold: NonNegativeFloat = 8.0
    crash_threshold: NonNegativeFloat = 12.0
    priority_threshold: NonNegativeFloat = 10.0

    busy_minutes: PositiveFloat | None = None
    max_busy: PositiveFloat = 1.0
    peak_factor: PositiveFloat | None = None
    peak_quantile: float = Field(default=0.9, gt=0, lt=1)


# The options that only some models read.
OWN_OPTIONS = {
    "lscp": ("threshold",),
    "mclp": ("threshold", "weights"),
    "p-median": ("weights",),
    "mexclp": ("threshold", "weights", "busy_fraction"),
    "dsdcm": (
        "weights",
        "cardiac_types",
        "crash_types",
        "cardiac_threshold",
        "crash_threshold",
        "priority_threshold",
    ),
    "survival": ("weights",),
    "stim": ("weights", "busy_minutes", "max_busy", "peak_factor", "peak_quantile"),
}
