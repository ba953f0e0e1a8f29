"""A fleet and the baseline on the same fresh calls: overall, by zone and by station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.executors.threads import ThreadExecutor
from simulator.arrays import Floats
from simulator.measures.intervals import RunningMeans
from simulator.measures.measuring import COLUMNS, Measurement, responses_of
from simulator.measures.metrics import bounds
from simulator.regions.fleet import Fleet
from simulator.simulate_fleet import Progress, in_order
from simulator.simulation import Simulation, trace_replication
from studies.definition.simulator_oracle import stored_metrics
from studies.report.contrast import Contrast
from studies.report.effort import DAYS_A_YEAR, Effort, afford
from studies.runs.over_worlds import worlds_of
from studies.runs.run import Run

YEARLY_LATE = "late_calls_per_year"
FEWEST_CALLS = 30

_CALLS = 1_600_000
_MEASURES = {
    "zone": ("calls_per_year", "late_fraction", "mean_response"),
    "station": ("calls_per_year", "late_fraction", "mean_response", "utilisation"),
}
_CURVE = np.linspace(0, 2.5, 151)  # in multiples of a call type's target


@dataclass(frozen=True, eq=False)
class Breakdown:
    effort: Effort
    overall: Mapping[str, Contrast]
    zones: pd.DataFrame
    stations: pd.DataFrame
    minutes: Floats  # (types, steps)
    reached: Floats  # (fleets, types, steps): the share of calls reached within those minutes

    @property
    def judged_zones(self) -> pd.DataFrame:
        """`zones`, with NaN for those whose few calls would make them stand out by chance."""
        calls = self.zones["calls_per_year"] * self.effort.distinct_years
        return self.zones.where(calls >= FEWEST_CALLS)


class _Sample(NamedTuple):
    overall: Floats  # the named metrics, then the late calls a year
    zone: Floats  # (zones, measures)
    station: Floats
    reached: Floats  # (types, steps + 1): calls; the last step counts them all


def break_down(run: Run, fleets: Sequence[Fleet], progress: Progress | None) -> Breakdown:
    """`fleets` holds the recommended one and, if there is one, the baseline."""
    effort, region = afford(run, len(fleets), _CALLS), run.region
    assert region is not None
    metrics = list(dict.fromkeys([*run.outputs, *stored_metrics(region)]))
    minutes = np.outer([kind.target for kind in region.call_types], _CURVE)

    def replicate(number: int) -> _Sample:
        """With the fleets along a new first axis."""
        by_fleet = [
            _average(
                [_sample(s, fleet, effort, number, metrics, minutes) for s in effort.simulations]
            )
            for fleet in fleets
        ]
        return _Sample(*map(np.stack, zip(*by_fleet, strict=True)))

    worlds = worlds_of(run.simulation)
    workers = ThreadExecutor().workers
    samples = list(in_order(replicate, effort.replications, workers, progress))
    overall = np.stack([sample.overall for sample in samples], axis=-1)
    reached = np.sum([sample.reached for sample in samples], axis=0)
    return Breakdown(
        effort=effort,
        overall={
            name: Contrast.paired(overall[:, column], bounds(name), worlds)
            for column, name in enumerate([*metrics, YEARLY_LATE])
        },
        zones=_table("zone", region.zones, [sample.zone for sample in samples], worlds),
        stations=_table("station", region.stations, [sample.station for sample in samples], worlds),
        minutes=minutes,
        reached=reached[..., :-1] / np.where(reached[..., -1:] > 0, reached[..., -1:], np.nan),
    )


def _sample(
    simulation: Simulation,
    fleet: Fleet,
    effort: Effort,
    replication: int,
    metrics: Sequence[str],
    minutes: Floats,
) -> _Sample:
    region = simulation.region
    trace = trace_replication(simulation, fleet, effort.seed, replication)
    measurement, per_year = Measurement(trace, region), DAYS_A_YEAR / effort.days
    tables = []
    for grouping, measures in _MEASURES.items():
        columns = dict(zip(COLUMNS, measurement.table(grouping, percentile=False).T, strict=True))
        columns["calls_per_year"] = columns["calls"] * per_year
        tables.append(np.column_stack([columns[name] for name in measures]))
    response, late = responses_of(trace)
    kinds = trace.stream.calls["type"][trace.stream.warmup_calls :]
    reached = []
    for kind, steps in enumerate(minutes):
        ordered = np.sort(response[kinds == kind])  # Lost calls are NaN, and so come last.
        reached.append([*np.searchsorted(ordered, steps, side="right"), len(ordered)])
    overall = [*measurement.named(metrics).values(), late.sum() * per_year]
    return _Sample(np.array(overall), tables[0], tables[1], np.array(reached, dtype=float))


def _average(samples: Sequence[_Sample]) -> _Sample:
    """Over scenarios, passing over those in which a value had no calls to count."""
    parts = (np.ma.masked_invalid(np.stack(part)) for part in zip(*samples, strict=True))
    return _Sample(*(part.mean(axis=0).filled(np.nan) for part in parts))


def _table(
    grouping: str, names: Sequence[str], replications: Sequence[Floats], worlds: int
) -> pd.DataFrame:
    """Each measure with `_low` and `_high`, and likewise its `_baseline` and `_change`."""
    has_baseline = len(replications[0]) == 2
    suffixes = ("", "_baseline", "_change") if has_baseline else ("",)
    means = RunningMeans((len(suffixes), *replications[0].shape[1:]), worlds)
    for values in replications:
        means.add(np.stack([*values, values[0] - values[1]]) if has_baseline else values)
    intervals = means.intervals()
    columns: dict[str, object] = {grouping: names}
    for position, measure in enumerate(_MEASURES[grouping]):
        for suffix, ends in zip(suffixes, intervals[:, :, position], strict=True):
            if suffix != "_change":
                ends = ends.clip(*bounds(measure))
            for end, column in zip(("", "_low", "_high"), ends.T, strict=True):
                columns[measure + suffix + end] = column
    return pd.DataFrame(columns)
