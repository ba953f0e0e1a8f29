"""What confirmation finds, in a form that can be stored as JSON."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import BaseModel, ConfigDict

from active_learning.confirming.samples import Mean
from surrogate.objective import Limit

Verdict = Literal["yes", "unclear", "no"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


class Forecast(_Record):
    mean: float
    sd: float


class Interval(_Record):
    """A mean and its 95% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def around(cls, mean: Mean) -> "Interval":
        below, above = mean.margins()
        return cls(mean=mean.value, low=mean.value - below, high=mean.value + above)


class Candidate(_Record):
    """A point with what is known of it. `tied`: it was not shown to be worse than the first.

    `replications` counts those that succeeded, and `failed` the others.
    """

    point: tuple[float, ...]
    simulated: dict[str, Interval]
    replications: int
    predicted: dict[str, Forecast] = {}
    tied: bool = False
    meets_limits: Verdict = "yes"
    failed: int = 0


class Confirmation(_Record):
    """Candidates, best first. `gain` is how much better the first is than the baseline.

    `conditions` holds the ranges over which they were compared: on average, or at their worst.
    `replications` and `failed` count all the simulation that was spent.
    """

    candidates: tuple[Candidate, ...]
    replications: int
    baseline: Candidate | None = None
    gain: Interval | None = None
    conditions: dict[str, tuple[float, float]] = {}
    worst_case: bool = False
    failed: int = 0

    @property
    def tied(self) -> bool:
        """Whether some other candidate cannot be told apart from the first."""
        return any(candidate.tied for candidate in self.candidates)

    def is_baseline(self, candidate: Candidate) -> bool:
        return self.baseline is not None and candidate.point == self.baseline.point

    def ranking(self) -> list[tuple[int | None, Candidate]]:
        """Each point once, with its rank. A baseline that is no candidate is last, and has none."""
        ranked: list[tuple[int | None, Candidate]] = list(enumerate(self.candidates, 1))
        if self.baseline and not any(map(self.is_baseline, self.candidates)):
            ranked.append((None, self.baseline))
        return ranked


def verdict(simulated: Mapping[str, Interval], limits: Sequence[Limit]) -> Verdict:
    """Whether the limits hold: "unclear" where an interval lies on both sides."""
    excesses = [
        [limit.excess(end) for end in (simulated[limit.output].low, simulated[limit.output].high)]
        for limit in limits
    ]
    if any(min(ends) > 0 for ends in excesses):
        return "no"
    return "yes" if all(max(ends) <= 0 for ends in excesses) else "unclear"
