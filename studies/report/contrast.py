"""One fleet's result set against the baseline's."""

from typing import Literal, NamedTuple

from simulator.arrays import Floats
from simulator.measures.intervals import Estimate, estimate, estimate_difference
from simulator.regions.settings.worlds import Worlds
from surrogate.objective import Objective

Verdict = Literal["better", "worse", "unclear"]


class Contrast(NamedTuple):
    """`change` is the fleet less the baseline, with the interval of that difference."""

    fleet: Estimate
    baseline: Estimate | None = None
    change: Estimate | None = None

    @classmethod
    def paired(cls, values: Floats, bounds: tuple[float, float], worlds: Worlds) -> "Contrast":
        """From a row of replications for the fleet and, if there is one, for the baseline."""
        low, high = bounds
        levels = [
            Estimate(*(min(max(end, low), high) for end in estimate(row, worlds.in_use)))
            for row in values
        ]
        if len(levels) == 1:
            return cls(levels[0])
        return cls(levels[0], levels[1], estimate_difference(values[0] - values[1], worlds))

    def gain(self, objective: Objective) -> Estimate | None:
        """The change, signed so that more is better."""
        return self.change and scaled(self.change, -objective.sign)

    def verdict(self, objective: Objective) -> Verdict | None:
        if (gain := self.gain(objective)) is None:
            return None
        return "better" if gain.low > 0 else "worse" if gain.high < 0 else "unclear"


def scaled(value: Estimate, factor: float) -> Estimate:
    mean, low, high = (factor * end for end in value)
    return Estimate(mean, low, high) if factor > 0 else Estimate(mean, high, low)
