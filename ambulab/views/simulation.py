"""A simulation's result as JSON, and as tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from ambulab import terminal
from simulator import Estimate, Region, Result
from simulator.measures.metrics import HOSPITAL_METRICS, Kind, base_of, definition, percentile_of
from simulator.measures.results import breakdown
from simulator.week import HOUR, WEEK
from studies.presentation.names import type_name
from studies.presentation.numbers import format_interval, format_metric, metric_label

_ALWAYS = ("mean_response", "p90_response", "late_fraction", "survival", "utilisation")
_COLUMNS = {
    "class": (
        *("dispatches_per_day", "mean_response", "utilisation", "missed_break_fraction"),
        *("vehicle_hours_per_week", "cost_per_week"),
    ),
    "hospital": (*HOSPITAL_METRICS, "bay_wait_hours_per_week"),
}


def result_json(result: Result) -> dict[str, Any]:
    metrics = {name: estimate._asdict() for name, estimate in result.metrics.items()}
    worlds = {"worlds": result.worlds} if result.worlds else {}
    return {"calls": result.calls, **worlds, "metrics": metrics}


def note_verdicts(regions: Iterable[Region]) -> None:
    for sentence in dict.fromkeys(line for region in regions for line in region.settings.verdict):
        terminal.note(sentence)


def say_if_over_worlds(worlds: int) -> None:
    if worlds:
        terminal.say(
            f"Intervals are over {worlds} plausible worlds: they allow for what is not known of "
            "the region, so more replications hardly narrow them."
        )


def print_result(result: Result, region: Region, vehicles: int, groupings: Sequence[str]) -> None:
    say_if_over_worlds(result.worlds)
    overall = {name: value for name, value in result.metrics.items() if name == base_of(name)}
    if overall["vehicle_hours_per_week"].mean == vehicles * WEEK / HOUR:
        del overall["vehicle_hours_per_week"]
    terminal.print_table(
        ["Metric", "Mean", "95% interval"],
        [
            (metric_label(name), format_metric(name, value.mean), _interval(name, value))
            for name, value in overall.items()
            if value.mean or name in _ALWAYS or percentile_of(name)
        ],
    )
    percentiles = [name for name in overall if percentile_of(name)]
    for grouping in dict.fromkeys(["type"] * (len(region.call_types) > 1) + [*groupings]):
        table = breakdown(result, grouping)
        wanted = _COLUMNS.get(grouping) or dict.fromkeys([*_ALWAYS, *percentiles])
        shown = [name for name in wanted if name in table]
        names = map(type_name if grouping == "type" else str, table[grouping])
        members = enumerate(zip(names, table["calls"], strict=True))
        terminal.print_table(
            [grouping.title(), "Calls", *map(metric_label, shown)],
            [
                (member, f"{calls:,}", *(format_metric(name, table[name][row]) for name in shown))
                for row, (member, calls) in members
                if calls or grouping == "class"
            ],
        )


def _interval(name: str, value: Estimate) -> str:
    return "" if definition(name).kind is Kind.FIXED else format_interval(name, value)
