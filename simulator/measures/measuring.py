"""From the trace of one replication to its metrics, each a ratio of two totals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats
from simulator.engine.launch import Trace
from simulator.measures import call_sums
from simulator.measures.breakdown import Breakdown
from simulator.measures.groupings import OVERALL, members
from simulator.measures.metric_table import metric_definition
from simulator.measures.metrics import check_metric
from simulator.regions.region import Region


class Totals(NamedTuple):
    """One replication's, for the members of a grouping."""

    calls: Floats
    served: Floats
    ratios: Floats  # (2, members, metrics): numerators, then denominators
    responses: Floats  # of the served calls, member by member, if a percentile is asked for


class Measurement:
    def __init__(self, trace: Trace, region: Region) -> None:
        self._trace, self._region = trace, region
        self._breakdowns: dict[str, Breakdown] = {}

    def named(self, names: Sequence[str]) -> dict[str, float]:
        """Only the metrics asked for, which spares work. One with nothing to count is NaN."""
        values = {}
        for name in names:
            base, grouping, member = check_metric(name, self._region)
            above, below = (
                float(part[member] if isinstance(part, np.ndarray) else part)
                for part in metric_definition(base).compute(self._by(grouping))
            )
            values[name] = above / below if below else math.nan
        return values

    def totals(self, grouping: str, bases: Sequence[str], groups: Any = None) -> Totals:
        """`groups` is a matrix whose rows add members up, and then take their place."""
        breakdown = self._by(grouping)

        def gathered(part: Floats | float) -> Any:
            """A single number, such as the days measured, holds for a group as for a member."""
            return groups @ part if groups is not None and np.ndim(part) else part

        calls, served = map(gathered, breakdown.sums[[call_sums.CALLS, call_sums.SERVED]])
        ratios = np.empty((2, len(calls), len(bases)))
        for column, base in enumerate(bases):
            above, below = metric_definition(base).compute(breakdown)
            ratios[0, :, column], ratios[1, :, column] = gathered(above), gathered(below)
        ranked = any(metric_definition(base).percentile for base in bases)
        return Totals(calls, served, ratios, breakdown.responses if ranked else np.zeros(0))

    def _by(self, grouping: str) -> Breakdown:
        if grouping in ("type", "period") and len(members(self._region, grouping)) == 1:
            grouping = OVERALL
        if grouping not in self._breakdowns:
            self._breakdowns[grouping] = Breakdown(self._trace, self._region, grouping)
        return self._breakdowns[grouping]


def responses_of(trace: Trace) -> tuple[Floats, Bools]:
    """For the calls after the warm-up: the response, and whether it is late.

    A lost call has no response and is late. A cancelled one has none either, and is not late.
    """
    calls = trace.stream.calls[trace.stream.warmup_calls :]
    outcomes = trace.outcomes[trace.stream.warmup_calls :]
    response = np.where(outcomes["vehicle"] >= 0, outcomes["arrived"] - calls["time"], np.nan)
    on_time = response <= trace.types["target"][calls["type"]] + call_sums.ON_TIME_SLACK
    return response, ~(on_time | calls["cancelled"])
