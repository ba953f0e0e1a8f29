"""A comparison as JSON, and as tables."""

import math
from typing import Any

import pandas as pd

from ambulab import terminal
from simulator import Comparison, Estimate, Region
from simulator.measures.metrics import is_maximised
from simulator.vehicle_equivalents import Worth
from studies.presentation.numbers import format_estimate, format_metric, metric_label

_BY_TYPE = ("mean_response", "p90_response", "late_fraction", "survival")

_Estimates = dict[str, dict[str, Estimate]]  # by scenario, then by metric


def _by_scenario(frame: pd.DataFrame) -> _Estimates:
    estimates: _Estimates = {}
    for scenario, metric, *values in frame.itertuples(index=False):
        estimates.setdefault(scenario, {})[metric] = Estimate(*values)
    return estimates


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    differences = _by_scenario(comparison.differences)
    scenarios = []
    for name, metrics in _by_scenario(comparison.metrics).items():
        entry: dict[str, Any] = {"name": name}
        for key, estimates in (("metrics", metrics), ("differences", differences.get(name))):
            if estimates is not None:
                entry[key] = {metric: value._asdict() for metric, value in estimates.items()}
        if name in comparison.worth:
            entry["worth"] = {"metric": comparison.metric, **comparison.worth[name]._asdict()}
        scenarios.append(entry)
    return {"calls": comparison.calls, "scenarios": scenarios}


def print_comparison(comparison: Comparison, region: Region) -> None:
    levels, changes = _by_scenario(comparison.metrics), _by_scenario(comparison.differences)
    reference = next(iter(levels))
    terminal.say(f"{region.name}: {comparison.calls:,} calls, set against {reference!r}")
    for name, differences in changes.items():
        rows = [
            (
                metric_label(metric),
                format_metric(metric, levels[reference][metric].mean),
                format_metric(metric, levels[name][metric].mean),
                format_estimate(metric, difference, difference=True),
            )
            for metric, difference in differences.items()
            if metric == comparison.metric
            or metric.partition(".")[0] in _BY_TYPE
            or ("." not in metric and (difference.mean or levels[name][metric].mean))
        ]
        terminal.print_table(["Metric", reference, name, "Difference (95% interval)"], rows)
        gain = differences[comparison.metric]
        terminal.say(_verdict(name, comparison.metric, gain, comparison.worth.get(name), reference))
    if len(levels) > 2:
        _print_ranking(comparison.metric, levels, changes)


def _print_ranking(metric: str, all_levels: _Estimates, all_changes: _Estimates) -> None:
    sign = -1 if is_maximised(metric) else 1
    levels = {name: found[metric] for name, found in all_levels.items()}
    changes = {
        name: format_estimate(metric, found[metric], difference=True)
        for name, found in all_changes.items()
    }
    ranked = sorted(
        levels, key=lambda name: (math.isnan(levels[name].mean), sign * levels[name].mean)
    )
    rows = [(name, format_estimate(metric, levels[name]), changes.get(name, "")) for name in ranked]
    header = ["", metric_label(metric), f"Against {next(iter(levels))!r}"]
    terminal.print_table(header, rows, "Best first, with 95% intervals")


def _verdict(
    name: str, metric: str, difference: Estimate, worth: Worth | None, reference: str
) -> str:
    subject = f"{metric_label(metric)}: {name!r}"
    if math.isnan(difference.mean):
        return f"{subject} has no calls to count. Use more days."
    if math.isnan(difference.low):
        return f"{subject} has no interval. Use two or more replications."
    if difference.low <= 0 <= difference.high:
        return f"{subject} cannot be told apart from {reference!r}."
    better = (difference.mean > 0) == is_maximised(metric)
    verdict = f"{subject} is {'better' if better else 'worse'} than {reference!r}"
    if worth is None:
        return f"{verdict}."
    amount = f"{'more than' if worth.beyond else 'about'} {abs(worth.vehicles):.1f}"
    return f"{verdict}. That is like {'adding' if better else 'losing'} {amount} vehicles."
