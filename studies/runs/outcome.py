"""What a run stores of its answer: the finalists over plausible worlds, and the advice."""

from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict

from active_learning.confirming.confirmed import Candidate, Confirmation, Interval
from simulator.simulation import Simulation

CLEARLY = 0.9  # the chance of helping, from which a change is advised


class Step(BaseModel):
    """The best fleet that was found with so many moves from the baseline."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    moves: int
    candidate: Candidate
    gain: Interval
    chance: float  # that it is better than the baseline at all


class OverWorlds(Confirmation):
    """Every interval is for the true world. The first candidate is the one that is advised."""

    worlds: int
    chance: float | None = None
    by_moves: tuple[Step, ...] = ()


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    remark: str

    def __str__(self) -> str:
        return f"{self.value} ({self.remark})" if self.remark else self.value


class Advice(BaseModel, frozen=True):
    """A study's answer, as the terminal, the report, the workbook and the explorer all give it."""

    headline: str
    who_loses: str
    hidden_loss: str  # a smaller place that loses more than any district
    sentences: list[str]
    figures: list[KeyFigure]
    name: str  # of the plan: "Recommended" only if that can be said
    changes: list[str]
    cautions: list[str]
    trust: list[str]  # the verdict on the region's model
    moves: int | None
    losers: list[str]
    """The districts that clearly lose, or without districts the stations whose areas do."""
    simulation: dict[str, int | float | None] | None
    """The `seed` and the other arguments with which `compare` gives the same figures."""


def worlds_of(simulation: Simulation | None) -> int:
    return simulation.region.settings.worlds.in_use if simulation else 0
