"""Fleets, policies, what-ifs and regions on the same calls, with paired differences."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from simulator import setup_warnings
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.experiment import Arm, Experiment, Progress, count_replications, run_experiment
from simulator.measures.curves import Curves, minutes_by_type, steps
from simulator.measures.groupings import OVERALL
from simulator.measures.intervals import UNMEASURED
from simulator.measures.metric_table import metric_definition
from simulator.measures.metrics import check_metric, percentile_name, usual_metrics
from simulator.measures.pooled.survey import Findings, usual_measures
from simulator.regions.fleet import FleetLike
from simulator.regions.region import Region
from simulator.scenario import Scenario, set_up_scenario
from simulator.simulation import Replay
from simulator.vehicle_equivalents import Worth, main_class, worth_in_vehicles

if TYPE_CHECKING:
    import pandas as pd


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
        """A row for each scenario and member of the `grouping`, such as "district".

        It has the member's calls, each metric and each one's `_change`. Its `verdict` on `metric`
        is "better", "worse" or "unclear", and is missing where there were too few calls.
        """
        if grouping not in self._tables:
            raise InputError(
                f"This comparison has no breakdown by {grouping!r}. "
                f"Ask for it with compare(..., by=[{grouping!r}])."
            )
        return self._tables[grouping].copy()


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
    """Run the named `scenarios` in a `region` on the same calls, and set each against the first.

    `metric` is the one that is judged. With `worth`, its gain is also given in vehicles. `days`,
    `replications`, `seed`, `warmup_days`, `replay`, `by`, `percentiles`, `workers` and `progress`
    are as in `simulate`.
    """
    if len(scenarios) < 2:
        raise InputError(f"There is {len(scenarios)} scenario to compare. Give two or more.")
    labels, by = list(scenarios), [by] if isinstance(by, str) else by
    given = [one if isinstance(one, Scenario) else Scenario(one) for one in scenarios.values()]
    set_up = partial(set_up_scenario, days=days, warmup_days=warmup_days, replay=replay)
    arms = [Arm(*set_up(given[0], region))]
    arms += [arms[0] if one == given[0] else Arm(*set_up(one, region)) for one in given[1:]]
    regions = [arm.simulation.region for arm in arms]
    (base, grouping, _), *_ = [check_metric(metric, one) for one in regions]
    more = [*map(percentile_name, percentiles), base]
    measures = usual_measures(regions, [*by, *{grouping} - {OVERALL}], more)
    setup_warnings.warn_of_idle_settings((arm.simulation, arm.fleet) for arm in arms)
    warned = [setup_warnings.warn_before_running(arm.simulation, arm.fleet) for arm in arms]
    count = max(count_replications(arm.simulation, replications) for arm in arms)

    experiment = run_experiment(
        arms,
        measures,
        seed=seed,
        replications=count,
        curves=True,
        workers=workers,
        progress=progress,
    )
    others = dict(enumerate(labels[1:], start=1))
    levels = [experiment.levels(arm) for arm in range(len(arms))]
    for one, found, known in zip(regions, levels, warned, strict=True):
        if not known:
            setup_warnings.warn_if_saturated(one, experiment.calls, found.metrics)
    worths = []
    if worth and not metric_definition(base).is_exact:
        gains = np.array([experiment.gain(arm, metric).mean for arm in others])
        worths = worth_in_vehicles(*arms[0][:2], metric, gains, seed, count, workers, progress)
    names = _names(regions, measures[OVERALL], metric, by, levels)
    return Comparison(
        calls=experiment.calls,
        metric=metric,
        metrics=_estimates(labels, names, levels),
        differences=_estimates(labels[1:], names, [experiment.changes(arm, 0) for arm in others]),
        responses=_response_curves(labels, minutes_by_type(regions), experiment.curves),
        gains=_gain_curves(labels, experiment.curves, count),
        worth=dict(zip(labels[1:], worths, strict=False)),
        worth_class=main_class(regions[0], arms[0].fleet) if regions[0].class_names[1:] else None,
        worlds=experiment.worlds,
        chance_better={
            label: experiment.chance(arm, metric)
            for arm, label in others.items()
            if experiment.worlds
        },
        _tables={name: _breakdown(experiment, labels, name, base) for name in ("type", *by)},
    )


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
    ends = [[found.metrics.get(name, UNMEASURED) for name in names] for found in findings]
    mean, low, high = np.moveaxis(np.array(ends), -1, 0)
    return _long_table({"scenario": labels, "metric": names}, mean=mean, low=low, high=high)


def _breakdown(
    experiment: Experiment, labels: list[str], grouping: str, base: str
) -> "pd.DataFrame":
    import pandas as pd

    parts = []
    for arm, label in enumerate(labels):
        columns = {"scenario": label, **experiment.table(arm, grouping)}
        if arm:
            judged = base if base in columns else "late_fraction"
            columns["verdict"] = experiment.verdicts(arm, grouping, judged)
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _response_curves(
    labels: list[str], minutes: Mapping[str, Floats], curves: Sequence[Curves]
) -> "pd.DataFrame":
    share = np.array([one.shares for one in curves])
    axes = {"scenario": labels, "type": list(minutes)}
    within = np.broadcast_to(list(minutes.values()), share.shape)
    return _long_table(axes, minutes=within, share=share)


def _gain_curves(labels: list[str], curves: Sequence[Curves], count: int) -> "pd.DataFrame":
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
