"""Fleets and policies on the same calls, with paired differences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simulator import setup_warnings
from simulator.arrays import Floats
from simulator.engine.launch import Trace
from simulator.errors import InputError
from simulator.measures.intervals import RunningMeans
from simulator.measures.measuring import Measurement, responses_of
from simulator.measures.metrics import bounds, check_metric, is_maximised, usual_metrics
from simulator.regions.fleet import Fleet, FleetLike, as_fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.simulate_fleet import Progress, count_replications, in_order
from simulator.simulation import Replay, Simulation, trace_replication
from simulator.vehicle_equivalents import Worth, worth_in_vehicles
from simulator.week import DAY

if TYPE_CHECKING:
    import pandas as pd

_STEPS = 240  # Points on each curve.
_CURVE_REACH = 2.5  # The response curve runs to this many times a type's target.


@dataclass(frozen=True)
class Scenario:
    """A fleet, and the settings by dotted path under which it works."""

    fleet: FleetLike
    settings: Mapping[str, Any] = field(default_factory=dict)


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


class _Sample(NamedTuple):
    """One scenario in one replication."""

    calls: int
    values: Floats  # by metric
    reached: Floats  # (T, steps): calls reached within each step's minutes
    by_type: Floats  # (T,): calls
    totals: Floats  # (2, steps): calls on time and survivors, up to each step's moment
    days: float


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
    workers: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Run every scenario on the same random numbers, and set the others against the first."""
    if len(scenarios) < 2:
        raise InputError(f"There is {len(scenarios)} scenario to compare. Give two or more.")
    check_metric(metric, region)
    runs: list[tuple[Simulation, Fleet]] = []
    warned = []
    for given in scenarios.values():
        scenario = given if isinstance(given, Scenario) else Scenario(given)
        variant, fleet = region.with_settings(scenario.settings), as_fleet(scenario.fleet)
        line_up(fleet, variant)
        simulation = Simulation(variant, days=days, warmup_days=warmup_days, replay=replay)
        runs.append((simulation, fleet))
        warned.append(setup_warnings.warn_before_running(simulation, fleet))
    count = count_replications(runs[0][0], replications)
    names = list(dict.fromkeys([*usual_metrics(region), metric]))
    minutes = np.outer([kind.target for kind in region.call_types], _steps(_CURVE_REACH))

    def replicate(number: int) -> list[_Sample]:
        return [
            _sample(trace_replication(simulation, fleet, seed, number), simulation, names, minutes)
            for simulation, fleet in runs
        ]

    sums = _Sums(len(runs), len(names), runs[0][0].region.settings.worlds.in_use)
    for samples in in_order(replicate, count, workers, progress):
        sums.add(samples)

    levels = sums.levels.intervals()
    for (simulation, _), means, known in zip(runs, levels[:, :, 0], warned, strict=True):
        if not known:
            by_name = dict(zip(names, means.tolist(), strict=True))
            setup_warnings.warn_if_saturated(simulation.region, sums.calls, by_name)
    labels = list(scenarios)
    differences = sums.differences.intervals()
    worths = {}
    if worth:
        gains = differences[1:, names.index(metric), 0] * (1 if is_maximised(metric) else -1)
        found = worth_in_vehicles(*runs[0], metric, gains, seed, count, workers, progress)
        worths = dict(zip(labels[1:], found, strict=True))
    lowest, highest = np.array([bounds(name) for name in names]).T[:, :, None]
    return Comparison(
        calls=sums.calls,
        metric=metric,
        metrics=_estimates(labels, names, levels.clip(lowest, highest)),
        differences=_estimates(labels[1:], names, differences[1:]),
        responses=_response_curves(labels, region, minutes, sums),
        gains=_gain_curves(labels, sums, count),
        worth=worths,
    )


def _steps(end: float) -> Floats:
    return np.linspace(0, end, _STEPS + 1)


def _sample(trace: Trace, simulation: Simulation, names: list[str], minutes: Floats) -> _Sample:
    region, stream = simulation.region, trace.stream
    calls = stream.calls[stream.warmup_calls :]
    response, late = responses_of(trace)
    survival, reached, by_type = np.zeros(len(calls)), [], []
    for index, kind in enumerate(region.call_types):
        among = calls["type"] == index
        if kind.life_threatening:
            survival[among] = np.nan_to_num(kind.survival.chance(response[among]))
        reached.append(np.searchsorted(np.sort(response[among]), minutes[index], side="right"))
        by_type.append(np.count_nonzero(among))
    start, end = stream.window
    span = (end if np.isfinite(end) else calls["time"].max(initial=start)) - start
    by_then = np.searchsorted(calls["time"] - start, _steps(span), side="right")
    running = np.pad(np.cumsum([~late, survival], axis=1), ((0, 0), (1, 0)))
    values = list(Measurement(trace, region).named(names).values())
    return _Sample(
        len(calls),
        np.array(values),
        np.array(reached),
        np.array(by_type),
        running[:, by_then],
        span / DAY,
    )


class _Sums:
    """What is kept of the replications so far. Arrays have the scenario as their first axis."""

    def __init__(self, scenarios: int, metrics: int, worlds: int) -> None:
        self.levels = RunningMeans((scenarios, metrics), worlds)
        self.differences = RunningMeans((scenarios, metrics), worlds)
        self.calls, self.days = 0, 0.0
        self.reached = self.by_type = self.totals = np.zeros(1)

    def add(self, samples: list[_Sample]) -> None:
        values = np.stack([sample.values for sample in samples])
        self.levels.add(values)
        self.differences.add(values - values[0])
        self.calls += samples[0].calls
        self.days += samples[0].days
        self.reached = self.reached + np.stack([sample.reached for sample in samples])
        self.by_type = self.by_type + np.stack([sample.by_type for sample in samples])
        self.totals = self.totals + np.stack([sample.totals for sample in samples])


def _estimates(labels: list[str], names: list[str], intervals: Floats) -> "pd.DataFrame":
    mean, low, high = np.moveaxis(intervals, -1, 0)
    return _long_table({"scenario": labels, "metric": names}, mean=mean, low=low, high=high)


def _response_curves(
    labels: list[str], region: Region, minutes: Floats, sums: _Sums
) -> "pd.DataFrame":
    share = sums.reached / np.maximum(sums.by_type, 1)[:, :, None]
    axes = {"scenario": labels, "type": region.type_names}
    return _long_table(axes, minutes=np.broadcast_to(minutes, share.shape), share=share)


def _gain_curves(labels: list[str], sums: _Sums, count: int) -> "pd.DataFrame":
    on_time, survivors = np.moveaxis(sums.totals[1:] - sums.totals[0], 1, 0) / count
    day = np.broadcast_to(_steps(sums.days / count), on_time.shape)
    return _long_table({"scenario": labels[1:]}, day=day, on_time=on_time, survivors=survivors)


def _long_table(axes: Mapping[str, Sequence[str]], **values: Floats) -> "pd.DataFrame":
    """A row for each element of `values`: arrays of one shape, whose first axes are `axes`."""
    import pandas as pd

    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    columns = {name: array.ravel() for name, array in values.items()}
    rows = len(next(iter(columns.values())))
    return pd.DataFrame(columns, index.repeat(rows // len(index))).reset_index()
