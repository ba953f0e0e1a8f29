"""Fleets, policies, what-ifs and regions on the same calls, with paired differences."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simulator import setup_warnings
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.measures.curves import Curves, curves_of, minutes_by_type, steps
from simulator.measures.groupings import OVERALL
from simulator.measures.intervals import Estimate, chance_above_zero
from simulator.measures.measuring import Measurement
from simulator.measures.metric_table import is_maximised, metric_definition
from simulator.measures.metrics import check_metric, percentile_name, usual_metrics
from simulator.measures.pooled.survey import Findings, Sample, Survey, outline_for
from simulator.regions.fleet import Fleet, FleetLike
from simulator.regions.region import Region
from simulator.scenario import Scenario, set_up_scenario
from simulator.simulate_fleet import Progress, count_replications, in_order
from simulator.simulation import Replay, Simulation, trace_replication
from simulator.vehicle_equivalents import Worth, main_class, worth_in_vehicles

if TYPE_CHECKING:
    import pandas as pd

_UNMEASURED = Estimate(np.nan, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Differences, gains and worth are against the first scenario."""

    calls: int
    metric: str
    metrics: "pd.DataFrame"  # scenario, metric, mean, low, high
    differences: "pd.DataFrame"  # the same columns, paired by replication
    responses: "pd.DataFrame"  # scenario, type, minutes, share of calls reached by then
    gains: "pd.DataFrame"  # scenario, day, on_time and survivors gained by then in a replication
    worth: Mapping[str, Worth]  # of each gain in `metric`
    worth_class: str | None = None  # whose vehicles `worth` counts, if there are several classes
    worlds: int = 0  # the plausible worlds that the intervals are over, if any
    chance_better: Mapping[str, float] = field(default_factory=dict)  # in `metric`, with worlds
    _tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict, repr=False)

    def by(self, grouping: str) -> "pd.DataFrame":
        """A row for each scenario and member: its calls, each metric, and each one's `_change`."""
        if grouping not in self._tables:
            raise InputError(
                f"This comparison has no breakdown by {grouping!r}. "
                f"Ask for it with compare(..., by=[{grouping!r}])."
            )
        return self._tables[grouping].copy()


class _Run(NamedTuple):
    simulation: Simulation
    fleet: Fleet


def compare(
    region: Region,
    scenarios: Mapping[str, Scenario | FleetLike],
    *,
    metric: str = "late_fraction",
    worth: bool = True,
    days: float | None = None,
    replications: int | None = None,
    seed: int = 0,
    warmup_days: float = 1.0,
    replay: Replay = None,
    by: Sequence[str] = (),
    percentiles: Sequence[float] = (),
    workers: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Run every scenario on the same random numbers, and set the others against the first.

    `by` and `percentiles` add to the metrics, as they do in `simulate`.
    """
    if len(scenarios) < 2:
        raise InputError(f"There is {len(scenarios)} scenario to compare. Give two or more.")
    labels, by = list(scenarios), [by] if isinstance(by, str) else by
    given = [one if isinstance(one, Scenario) else Scenario(one) for one in scenarios.values()]
    runs = [
        _Run(*set_up_scenario(one, region, days=days, warmup_days=warmup_days, replay=replay))
        for one in given
    ]
    regions = [run.simulation.region for run in runs]
    (base, grouping, _), *_ = [check_metric(metric, one) for one in regions]
    more = [*map(percentile_name, percentiles), base]
    outline = outline_for(regions, [*by, *{grouping} - {OVERALL}], more)
    warned = [setup_warnings.warn_before_running(*run) for run in runs]
    count = max(count_replications(run.simulation, replications) for run in runs)
    surveys = [Survey(run.simulation.region, run.fleet, outline) for run in runs]
    minutes = minutes_by_type(regions)

    curves = _gather(runs, surveys, minutes, seed, count, workers, progress)
    levels = [survey.levels() for survey in surveys]
    changes = [
        survey.minus(surveys[0], exactly=scenario == given[0])
        for scenario, survey in zip(given[1:], surveys[1:], strict=True)
    ]
    for one, survey, found, known in zip(regions, surveys, levels, warned, strict=True):
        if not known:
            setup_warnings.warn_if_saturated(one, survey.calls, found.metrics)

    gains = {
        label: _as_gain(found.metrics.get(metric, _UNMEASURED), metric)
        for label, found in zip(labels[1:], changes, strict=True)
    }
    worths = []
    if worth and not metric_definition(base).is_exact:
        means = np.array([gain.mean for gain in gains.values()])
        worths = worth_in_vehicles(*runs[0], metric, means, seed, count, workers, progress)
    names = _names(regions, outline.bases[OVERALL], metric, by, levels)
    return Comparison(
        calls=surveys[0].calls,
        metric=metric,
        metrics=_estimates(labels, names, levels),
        differences=_estimates(labels[1:], names, changes),
        responses=_response_curves(labels, minutes, curves),
        gains=_gain_curves(labels, curves, count),
        worth=dict(zip(gains, worths, strict=False)),
        worth_class=main_class(regions[0], runs[0].fleet) if regions[0].class_names[1:] else None,
        worlds=outline.worlds,
        chance_better={
            label: chance_above_zero(gain, outline.worlds)
            for label, gain in gains.items()
            if outline.worlds
        },
        _tables={name: _breakdown(name, labels, levels, changes) for name in ("type", *by)},
    )


def _gather(
    runs: Sequence[_Run],
    surveys: Sequence[Survey],
    minutes: Mapping[str, Floats],
    seed: int,
    count: int,
    workers: int,
    progress: Progress | None,
) -> list[Curves]:
    """Fill the surveys, and return each scenario's curves."""

    def sample(run: _Run, survey: Survey, number: int) -> tuple[Sample, Curves]:
        trace, region = trace_replication(*run, seed, number), run.simulation.region
        return survey.sample(Measurement(trace, region)), curves_of(trace, region, minutes)

    def replicate(number: int) -> list[tuple[Sample, Curves]]:
        return [sample(*pair, number) for pair in zip(runs, surveys, strict=True)]

    sums: dict[int, Curves] = {}
    for samples in in_order(replicate, count, workers, progress):
        for index, (totals, curves) in enumerate(samples):
            surveys[index].add(totals)
            sums[index] = sums[index].plus(curves) if index in sums else curves
    return list(sums.values())


def _as_gain(change: Estimate, metric: str) -> Estimate:
    return change if is_maximised(metric) else Estimate(-change.mean, -change.high, -change.low)


def _names(
    regions: Iterable[Region],
    more: Sequence[str],
    metric: str,
    by: Sequence[str],
    levels: Iterable[Findings],
) -> list[str]:
    usual = [name for region in regions for name in usual_metrics(region, more)]
    asked = tuple(f".{grouping}." for grouping in by)
    measured = (name for found in levels for name in found.metrics)
    broken_down = [name for name in measured if any(part in name for part in asked)]
    return list(dict.fromkeys([*usual, metric, *broken_down]))


def _estimates(labels: list[str], names: list[str], findings: list[Findings]) -> "pd.DataFrame":
    ends = [[found.metrics.get(name, _UNMEASURED) for name in names] for found in findings]
    mean, low, high = np.moveaxis(np.array(ends), -1, 0)
    return _long_table({"scenario": labels, "metric": names}, mean=mean, low=low, high=high)


def _breakdown(
    grouping: str, labels: list[str], levels: list[Findings], changes: list[Findings]
) -> "pd.DataFrame":
    import pandas as pd

    parts = [
        {"scenario": label, **found.tables[grouping]}
        for label, found in zip(labels, levels, strict=True)
    ]
    for columns, found in zip(parts[1:], changes, strict=True):
        table = found.tables[grouping]
        for base in (name for name in table if f"{name}_low" in table):
            columns |= {f"{base}_change{end}": table[base + end] for end in ("", "_low", "_high")}
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def _response_curves(
    labels: list[str], minutes: Mapping[str, Floats], curves: list[Curves]
) -> "pd.DataFrame":
    share = np.array([one.reached / np.maximum(one.by_type, 1)[:, None] for one in curves])
    axes = {"scenario": labels, "type": list(minutes)}
    within = np.broadcast_to(list(minutes.values()), share.shape)
    return _long_table(axes, minutes=within, share=share)


def _gain_curves(labels: list[str], curves: list[Curves], count: int) -> "pd.DataFrame":
    first, *others = curves
    gained = np.array([one.running - first.running for one in others]) / count
    on_time, survivors = np.moveaxis(gained, 1, 0)
    day = np.broadcast_to(steps(float(first.days) / count), on_time.shape)
    return _long_table({"scenario": labels[1:]}, day=day, on_time=on_time, survivors=survivors)


def _long_table(axes: Mapping[str, Sequence[str]], **values: Floats) -> "pd.DataFrame":
    """A row for each element of `values`: arrays of one shape, whose first axes are `axes`."""
    import pandas as pd

    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    columns = {name: array.ravel() for name, array in values.items()}
    rows = len(next(iter(columns.values())))
    return pd.DataFrame(columns, index.repeat(rows // len(index))).reset_index()
