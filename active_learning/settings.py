"""How a study learns: its [learning] table."""

from pydantic import Field

from active_learning.stopping import StoppingSettings
from active_learning.strategies.settings import StrategySettings


class LearningSettings(StrategySettings, StoppingSettings):
    """`budget` counts evaluations, those of the `initial` design and those that fail included."""

    initial: int = Field(default=30, ge=1)
    batch: int = Field(default=5, ge=1)
    retries: int = Field(default=2, ge=0, le=100)
    """How often a replication that fails is tried again."""
    confirmation: int | None = Field(default=None, ge=0)
    """The evaluations' worth of replications for the finalists.

    By default they get what they need, and no more than learning took.
    """
    outputs: tuple[str, ...] = ()
    """What the final model predicts besides the objective."""
