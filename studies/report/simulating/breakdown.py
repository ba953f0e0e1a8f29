"""A fleet and the baseline on the same fresh calls: overall, by place and by station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.executors.threads import ThreadExecutor
from simulator.arrays import Floats
from simulator.engine.launch import Trace
from simulator.measures.crew_time import all_jobs, busy_by_minute, duty_by_minute
from simulator.measures.intervals import RunningMeans, with_model_error
from simulator.measures.measuring import Measurement, Totals, responses_of
from simulator.measures.metric_table import metric_definition
from simulator.measures.pooled.pooling import Pool, difference
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.settings.worlds import Worlds
from simulator.simulate_fleet import Progress, in_order
from simulator.simulation import Simulation, trace_replication
from simulator.week import HOUR
from studies.definition.simulator_oracle import stored_metrics
from studies.presentation.names import Areas, areas_of
from studies.report.contrast import Contrast
from studies.report.simulating.effort import DAYS_A_YEAR, Effort, afford
from studies.runs.run import Run

YEARLY_LATE = "late_calls_per_year"
FEWEST_CALLS = 30

_CALLS = 1_600_000
_MEASURES = {
    "zone": ("late_fraction", "mean_response"),
    "district": ("late_fraction", "mean_response"),
    "area": ("late_fraction", "mean_response"),
    "station": ("late_fraction", "mean_response", "utilisation"),
}
_CURVE = np.linspace(0, 2.5, 151)  # in multiples of a call type's target


@dataclass(frozen=True, eq=False)
class Breakdown:
    effort: Effort
    overall: Mapping[str, Contrast]
    zones: pd.DataFrame
    areas: Sequence[tuple[Areas, pd.DataFrame]]
    stations: pd.DataFrame
    busy_by_hour: Floats  # (168,): the first fleet's crews that are on calls
    minutes: Floats  # (types, steps)
    reached: Floats  # (fleets, types, steps): the share of calls reached within those minutes

    @property
    def judged_zones(self) -> pd.DataFrame:
        """`zones`, with NaN for those whose few calls would make them stand out by chance."""
        return self.zones.where(self.can_judge(self.zones))

    def can_judge(self, places: pd.DataFrame) -> "pd.Series[bool]":
        return places["calls_per_year"] * self.effort.distinct_years >= FEWEST_CALLS


class _Sample(NamedTuple):
    overall: Floats  # the named metrics, then the late calls a year
    reached: Floats  # (types, steps + 1): calls; the last step counts them all
    totals: dict[str, Totals]  # by grouping
    busy: Floats  # (2, 168): crews' minutes on calls, and the minutes that were measured


def break_down(run: Run, fleets: Sequence[Fleet], progress: Progress | None) -> Breakdown:
    """`fleets` holds the recommended one and, if there is one, the baseline."""
    effort, region = afford(run, len(fleets), _CALLS), run.region
    assert region is not None
    metrics = list(dict.fromkeys([*run.outputs, *stored_metrics(region)]))
    areas = areas_of(region)
    minutes = np.outer([kind.target for kind in region.call_types], _CURVE)

    def replicate(number: int) -> list[_Sample]:
        return [
            _average(
                [
                    _sample(s, fleet, effort, number, metrics, minutes, areas)
                    for s in effort.simulations
                ]
            )
            for fleet in fleets
        ]

    worlds = region.settings.worlds
    workers = ThreadExecutor().workers
    replications = in_order(replicate, effort.replications, workers, progress)
    by_fleet = list(zip(*replications, strict=True))
    overall = np.array([[sample.overall for sample in samples] for samples in by_fleet])
    reached = np.array([sum(sample.reached for sample in samples) for samples in by_fleet])
    per_year = DAYS_A_YEAR / effort.days
    busy, measured = np.sum([sample.busy for sample in by_fleet[0]], axis=0)
    return Breakdown(
        effort=effort,
        overall={
            name: Contrast.paired(overall[:, :, column], metric_definition(name).bounds, worlds)
            for column, name in enumerate([*metrics, YEARLY_LATE])
        },
        zones=_table("zone", region.zones, by_fleet, per_year, worlds),
        areas=[(own, _table(own.noun, own.names, by_fleet, per_year, worlds)) for own in areas],
        busy_by_hour=busy / np.where(measured > 0, measured, np.nan),
        stations=_table("station", region.stations, by_fleet, per_year, worlds),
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
    areas: Sequence[Areas],
) -> _Sample:
    trace = trace_replication(simulation, fleet, effort.seed, replication)
    measurement = Measurement(trace, simulation.region)
    response, late = responses_of(trace)
    calls, reached = trace.stream.calls[trace.stream.warmup_calls :], []
    for kind, steps in enumerate(minutes):
        # Lost calls are NaN, and so come last.
        ordered = np.sort(response[(calls["type"] == kind) & ~calls["cancelled"]])
        reached.append([*np.searchsorted(ordered, steps, side="right"), len(ordered)])
    overall = [*measurement.named(metrics).values(), late.sum() * DAYS_A_YEAR / effort.days]
    totals = {name: measurement.totals(name, _MEASURES[name]) for name in ("zone", "station")}
    totals |= {own.noun: _by_area(totals["zone"], own) for own in areas}
    return _Sample(np.array(overall), np.array(reached, dtype=float), totals, _busy(trace))


def _by_area(zones: Totals, areas: Areas) -> Totals:
    def total(by_zone: Floats) -> Floats:
        return np.bincount(areas.of_zone, by_zone, len(areas.names)).astype(float)

    ratios = np.apply_along_axis(total, 1, zones.ratios)
    return Totals(total(zones.calls), total(zones.served), ratios, zones.responses)


def _busy(trace: Trace) -> Floats:
    start, end = trace.stream.window
    window = np.array([start, min(end, trace.outcomes["finished"].max(initial=start))])
    on_calls = busy_by_minute(all_jobs(trace, window))
    by_minute = np.array([on_calls, duty_by_minute([Crew("")], window)])
    return np.asarray(by_minute.reshape(2, -1, HOUR).sum(axis=2))


def _average(samples: Sequence[_Sample]) -> _Sample:
    """Over scenarios, passing over those in which a value had no calls to count."""
    overall, reached, totals, busy = zip(*samples, strict=True)
    parts = {name: zip(*(one[name] for one in totals), strict=True) for name in totals[0]}
    return _Sample(
        np.ma.masked_invalid(overall).mean(axis=0).filled(np.nan),
        np.mean(reached, axis=0),
        {name: Totals(*(np.mean(part, axis=0) for part in parts[name])) for name in parts},
        np.mean(busy, axis=0),
    )


def _table(
    grouping: str,
    names: Sequence[str],
    by_fleet: Sequence[Sequence[_Sample]],
    per_year: float,
    doubt: Worlds,
) -> pd.DataFrame:
    """Each measure with `_low` and `_high`, and likewise its `_baseline` and `_change`."""
    bases, figures, worlds = _MEASURES[grouping], [], doubt.in_use
    for samples in by_fleet:
        pool = Pool(bases, len(names), len(samples), worlds, averaged=False)
        for sample in samples:
            pool.add(sample.totals[grouping])
        figures.append(pool.figures([True] * len(bases), pool.calls / max(pool.calls.sum(), 1)))
    calls = per_year * np.array([[one.totals[grouping].calls for one in of] for of in by_fleet])
    ends = {}
    for suffix, found, counts in zip(("", "_baseline"), figures, calls, strict=False):
        ends["calls_per_year" + suffix] = _mean_of(counts, worlds).clip(min=0)
        for column, base in enumerate(bases):
            ends[base + suffix] = found.ends[:, column].clip(*metric_definition(base).bounds)
    if len(figures) > 1:
        changes = with_model_error(difference(figures[0], figures[1], worlds), doubt)
        ends["calls_per_year_change"] = _mean_of(calls[0] - calls[1], worlds)
        ends |= {f"{base}_change": changes[:, column] for column, base in enumerate(bases)}
    columns = {
        name + end: column
        for name, values in ends.items()
        for end, column in zip(("", "_low", "_high"), values.T, strict=True)
    }
    return pd.DataFrame({grouping: names, **columns})


def _mean_of(replications: Floats, worlds: int) -> Floats:
    means = RunningMeans(replications.shape[1:], worlds)
    for values in replications:
        means.add(values)
    return means.intervals()
