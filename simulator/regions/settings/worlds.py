"""The `[worlds]` table: what is not known about a region's travel times, demand and fleet."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from simulator.files.toml_files import Settings

MOST_WORLDS = 1_000


class ErrorShares(Settings):
    """What the errors of a travel matrix have in common, as shares of their variance."""

    overall: NonNegativeFloat = 0.1  # every drive
    area: NonNegativeFloat = 0.2  # drives that start or end near each other
    zone: NonNegativeFloat = 0.1  # drives that start or end in one zone
    route: NonNegativeFloat = 0.5  # drives whose starts and ends are both near each other
    pair: NonNegativeFloat = 0.1  # nothing

    @model_validator(mode="after")
    def _some_share_is_positive(self) -> Self:
        if not any(dict(self).values()):
            raise ValueError("every share is 0. To state no error, set worlds.travel_error = 0")
        return self


class Worlds(Settings):
    """`travel_error` is the sd of a ten-minute entry that no drive has measured, as a share."""

    count: int = Field(default=32, ge=0, le=MOST_WORLDS)
    travel_error: float = Field(default=0.0, ge=0, le=1)
    error_shares: ErrorShares = ErrorShares()
    unresolved: float = Field(default=0.25, ge=0, le=1)  # of it, which no number of drives removes
    area_reach: PositiveFloat = 5_000.0  # metres
    route_reach: PositiveFloat = 5_000.0
    model_error: float = Field(
        default=0.0, ge=0, le=1
    )  # of a difference, for rules that are missing
    calls_seen: PositiveFloat | None = None  # that the demand was estimated from
    guessed_fleet: tuple[str, ...] = ()  # each crew's station, where today's fleet is an estimate
    misplaced_crews: NonNegativeFloat = 0.0  # how many of those are likely to stand elsewhere

    @property
    def in_use(self) -> int:
        """How many worlds a seed stands for: none where nothing is left open."""
        return self.count if self.travel_error or self.calls_seen or self.misplaced_crews else 0

    @model_validator(mode="after")
    def _enough_for_a_spread(self) -> Self:
        if 0 < self.count < 4 or self.count % 2:
            raise ValueError(
                f"count = {self.count} will not do, as worlds come in opposite pairs. Give an "
                "even number from 4, or 0 to take the region as certain"
            )
        return self

    @model_validator(mode="after")
    def _misplaced_among_the_guessed(self) -> Self:
        if self.misplaced_crews > len(self.guessed_fleet):
            raise ValueError(
                f"misplaced_crews = {self.misplaced_crews:g} is more than the "
                f"{len(self.guessed_fleet)} crews of guessed_fleet. List the station of each crew "
                "there, or set misplaced_crews = 0"
            )
        return self
