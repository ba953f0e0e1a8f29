"""A comparison as JSON, and as tables."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ambulab import terminal
from ambulab.views.simulation import say_if_over_worlds
from simulator import Comparison, Estimate, Region, metric_definition
from studies.presentation.names import district_name, type_name
from studies.presentation.numbers import format_estimate, format_metric, metric_label
from studies.presentation.wording import as_chance, listed

_BY_TYPE = ("mean_response", "late_fraction", "survival")
# Which calls these get is no fixed matter, so their lateness would mislead.
_BROKEN_DOWN = {"class": "utilisation", "hospital": "mean_time_at_hospital"}

_ENDS = ("", "_low", "_high")
_LONGEST_HEADING = 16  # letters; a longer name stands above its tables

_Estimates = dict[str, dict[str, Estimate]]  # by scenario, then by metric


def _by_scenario(frame: pd.DataFrame) -> _Estimates:
    estimates: _Estimates = {}
    for scenario, metric, *values in frame.itertuples(index=False):
        estimates.setdefault(scenario, {})[metric] = Estimate(*values)
    return estimates


def comparison_json(comparison: Comparison, groupings: Sequence[str]) -> dict[str, Any]:
    differences = _by_scenario(comparison.differences)
    scenarios = []
    for name, metrics in _by_scenario(comparison.metrics).items():
        entry: dict[str, Any] = {"name": name}
        for key, estimates in (("metrics", metrics), ("differences", differences.get(name))):
            if estimates is not None:
                entry[key] = {metric: value._asdict() for metric, value in estimates.items()}
        if name in comparison.worth:
            entry["worth"] = {"metric": comparison.metric, **comparison.worth[name]._asdict()}
            if comparison.worth_class:
                entry["worth"]["class"] = comparison.worth_class
        if name in comparison.chance_better:
            entry["chance_better"] = comparison.chance_better[name]
        if name in differences and "district" in groupings:
            entry["losers"] = _losers(comparison, name)
        scenarios.append(entry)
    worlds = {"worlds": comparison.worlds} if comparison.worlds else {}
    return {"calls": comparison.calls, **worlds, "scenarios": scenarios}


def print_comparison(comparison: Comparison, region: Region, groupings: Sequence[str]) -> None:
    levels, changes = _by_scenario(comparison.metrics), _by_scenario(comparison.differences)
    reference = next(iter(levels))
    terminal.say(f"{region.name}: {comparison.calls:,} calls, set against {reference!r}")
    say_if_over_worlds(comparison.worlds)
    for name, differences in changes.items():
        rows = [
            (
                metric_label(metric),
                format_metric(metric, levels[reference][metric].mean),
                format_metric(metric, levels[name][metric].mean),
                _format_change(metric, difference),
            )
            for metric, difference in differences.items()
            if metric == comparison.metric
            or _is_telling(metric, levels[name][metric], difference, groupings)
        ]
        title = "" if _heading(name) == name else f"Changed: {name}"
        header = ["Metric", reference, _heading(name), "Difference (95% interval)"]
        terminal.print_table(header, rows, title)
        for grouping in dict.fromkeys(groupings):
            _print_breakdown(comparison, grouping, reference, name)
        terminal.say(_verdict(comparison, name, differences[comparison.metric], reference))
    if len(levels) > 2:
        _print_ranking(comparison.metric, levels, changes)


def _heading(name: str) -> str:
    return name if len(name) <= _LONGEST_HEADING else "changed"


def _is_telling(metric: str, level: Estimate, change: Estimate, groupings: Sequence[str]) -> bool:
    """Whether it belongs in the main table, which has the overall metrics and some by type."""
    definition = metric_definition(metric)
    base = definition.name
    if metric.startswith(tuple(f"{base}.{grouping}." for grouping in groupings)):
        return False
    if definition.is_exact:
        return metric == base and bool(change.mean)
    if base in _BY_TYPE or definition.percentile:
        return True
    return metric == base and any(abs(one.mean) > 0 for one in (change, level))


def _format_change(metric: str, change: Estimate) -> str:
    if metric_definition(metric).is_exact:
        return format_metric(metric, change.mean, difference=True)
    return format_estimate(metric, change, difference=True)


def _print_breakdown(comparison: Comparison, grouping: str, reference: str, name: str) -> None:
    table = comparison.by(grouping)
    before, after = (
        table[table["scenario"] == one].to_dict("records") for one in (reference, name)
    )
    base = metric_definition(comparison.metric).name
    if base == "late_fraction" or base not in table:
        base = _BROKEN_DOWN.get(grouping, "late_fraction")
    rows = [
        (
            type_name(old[grouping]) if grouping == "type" else old[grouping],
            " to ".join(dict.fromkeys(f"{row['calls']:,}" for row in (old, new))),
            format_metric(base, old[base]),
            format_metric(base, new[base]),
            _format_change(base, Estimate(*(new[f"{base}_change{end}"] for end in _ENDS))),
        )
        for old, new in zip(before, after, strict=True)
        if old["calls"] or new["calls"]
    ]
    header = [grouping.title(), "Calls", reference, _heading(name), "Difference (95% interval)"]
    terminal.print_table(header, rows, f"{metric_label(base)} by {grouping}")
    if grouping == "district" and (losers := _losers(comparison, name)):
        terminal.say(f"It is clearly worse in {listed([district_name(each) for each in losers])}.")


def _losers(comparison: Comparison, name: str) -> list[str]:
    table = comparison.by("district")
    return list(table["district"][(table["scenario"] == name) & (table["verdict"] == "worse")])


def _print_ranking(metric: str, all_levels: _Estimates, all_changes: _Estimates) -> None:
    sign = -1 if metric_definition(metric).maximised else 1
    levels = {name: found[metric] for name, found in all_levels.items()}
    changes = {name: _format_change(metric, found[metric]) for name, found in all_changes.items()}
    ranked = sorted(
        levels, key=lambda name: (math.isnan(levels[name].mean), sign * levels[name].mean)
    )
    rows = [(name, format_estimate(metric, levels[name]), changes.get(name, "")) for name in ranked]
    header = ["", metric_label(metric), f"Against {next(iter(levels))!r}"]
    terminal.print_table(header, rows, "Best first, with 95% intervals")


def _verdict(comparison: Comparison, name: str, difference: Estimate, reference: str) -> str:
    subject = f"{metric_label(comparison.metric)}: {name!r}"
    if math.isnan(difference.mean):
        return f"{subject} has no calls to count. Use more days."
    if math.isnan(difference.low):
        return f"{subject} has no interval. Use two or more replications."
    better = (difference.mean > 0) == metric_definition(comparison.metric).maximised
    is_clear = not difference.low <= 0 <= difference.high
    finding = (
        f"is {'better' if better else 'worse'} than" if is_clear else "cannot be told apart from"
    )
    sentences = [f"{subject} {finding} {reference!r}."]
    if is_clear and (worth := comparison.worth.get(name)) is not None:
        amount = f"{'more than' if worth.beyond else 'about'} {abs(worth.vehicles):.1f} vehicles"
        of_class = f" of the class {comparison.worth_class!r}" if comparison.worth_class else ""
        sentences.append(f"That is like {'adding' if better else 'losing'} {amount}{of_class}.")
    if (chance := comparison.chance_better.get(name)) is not None:
        sentences.append(f"The chance that it helps is {as_chance(chance)}.")
    return " ".join(sentences)
