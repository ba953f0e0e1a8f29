"""The `[breaks]` table: when and where crews rest."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from simulator.files.toml_files import Settings
from simulator.week import HOUR, WEEK


class Breaks(Settings):
    """`window` is the minutes into a shift between which a crew should be stood down."""

    length: NonNegativeFloat = 0.0
    window: tuple[NonNegativeFloat, NonNegativeFloat] = (180.0, 360.0)
    every: float = Field(default=720.0, ge=HOUR, le=WEEK)  # on a longer stretch of duty
    stagger: float = Field(default=0.5, ge=0, le=1)  # of the window, over which breaks fall due
    at: Literal["base", "anywhere"] = "base"
    interruptible: bool = True

    @model_validator(mode="after")
    def _window_is_usable(self) -> Self:
        opens, closes = self.window
        if closes <= opens:
            raise ValueError(
                f"window = [{opens:g}, {closes:g}] is empty. Give the first and the last minute "
                "of a shift at which a break may start"
            )
        if closes - opens + self.length >= self.every:
            raise ValueError(
                f"a window of {closes - opens:g} minutes and a break of {self.length:g} leave no "
                f"time before the next, at every = {self.every:g}. Shorten them, or raise `every`"
            )
        return self
