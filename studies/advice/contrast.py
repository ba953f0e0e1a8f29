"""One plan's result set against today's."""

from typing import NamedTuple

from simulator.experiment import Experiment
from simulator.measures.intervals import Estimate, Verdict, as_gain, verdict_on
from studies.advice.trial import OracleSamples


class Contrast(NamedTuple):
    """`change` is the fleet less the baseline, with the interval of that difference."""

    fleet: Estimate
    baseline: Estimate | None = None
    change: Estimate | None = None

    @classmethod
    def of(cls, measured: Experiment | OracleSamples, arm: int, metric: str) -> "Contrast":
        """An arm against the first, which itself stands alone."""
        if arm == 0:
            return cls(measured.level(0, metric))
        fleet, baseline = measured.level(arm, metric), measured.level(0, metric)
        return cls(fleet, baseline, measured.change(arm, metric))

    def gain(self, maximised: bool) -> Estimate | None:
        return self.change and as_gain(self.change, maximised)

    def verdict(self, maximised: bool) -> Verdict | None:
        return self.change and verdict_on(self.change, maximised)
