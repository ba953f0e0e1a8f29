"""How a study learns: its [learning] table."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class LearningSettings(BaseModel):
    """`budget` counts evaluations, those of the `initial` design and those that fail included."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # The rules that are set end learning.
    budget: int = Field(default=100, ge=1)
    variance_ratio: float | None = Field(default=None, gt=0, lt=1)
    patience: int | None = Field(default=None, ge=1)
    min_improvement: float = Field(default=0.001, ge=0)
    stop_when: Literal["either", "both"] = "either"
    """Of `variance_ratio` and `patience`. The budget and the time limit always end learning."""
    max_minutes: float | None = Field(default=None, gt=0)

    # How each batch is chosen.
    strategy: Literal["optimise", "variance", "integrated-variance", "boundary", "random"] = (
        "optimise"
    )
    exploration: float = Field(default=1.0, ge=0)
    pool: int = Field(default=906, ge=1, le=100_000)
    threshold: float | None = None
    threshold_metric: str | None = None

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

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        if self.strategy == "boundary" and self.threshold is None:
            raise ValueError(
                'strategy = "boundary" learns where a metric crosses a level. Add that level, '
                "as in threshold = 0.1"
            )
        return self
