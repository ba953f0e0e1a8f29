"""A simulation's result as JSON, and as tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ambulab import terminal
from simulator import Estimate, Fleet, Region, Result, metric_definition
from simulator.simulate_fleet import breakdown
from simulator.week import HOUR, WEEK
from studies.presentation.names import district_name, type_name
from studies.presentation.numbers import format_interval, format_metric, metric_label
from studies.presentation.wording import with_interval

_ALWAYS = ("mean_response", "p90_response", "late_fraction", "survival", "utilisation")
_COLUMNS = {
    "class": (
        *("dispatches_per_day", "mean_response", "utilisation", "missed_break_fraction"),
        *("vehicle_hours_per_week", "cost_per_week"),
    ),
    "hospital": (
        *("mean_drive_to_hospital", "mean_time_at_hospital", "hospital_hours_per_week"),
        *("bay_wait_hours_per_week", "diverted_fraction"),
    ),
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


def print_result(result: Result, region: Region, fleet: Fleet, groupings: Sequence[str]) -> None:
    say_if_over_worlds(result.worlds)
    overall = {
        name: value
        for name, value in result.metrics.items()
        if name == metric_definition(name).name
    }
    if overall["vehicle_hours_per_week"].mean == fleet.size * WEEK / HOUR:
        del overall["vehicle_hours_per_week"]
    terminal.print_table(
        ["Metric", "Mean", "95% interval"],
        [
            (metric_label(name), format_metric(name, value.mean), _interval(name, value))
            for name, value in overall.items()
            if value.mean or name in _ALWAYS or metric_definition(name).percentile
        ],
    )
    percentiles = [name for name in overall if metric_definition(name).percentile]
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
        if grouping in ("period", "hour"):
            _print_crews(result, grouping, region, fleet)
        elif grouping == "district":
            _print_spread(table)


def _print_crews(result: Result, grouping: str, region: Region, fleet: Fleet) -> None:
    from planning.erlang.crews_needed import NONE_FREE, crews_needed  # It is slow to load.

    rows = [
        (name, f"{there:.1f}", *((f"{load:.1f}", enough) if load else ("n/a", "n/a")))
        for name, there, load, enough in crews_needed(result, grouping, region, fleet).to_numpy()
    ]
    terminal.print_table([grouping.title(), "On duty", "Busy", "Needed"], rows, "Crews, on average")
    terminal.say(
        f"With the crews needed, under {NONE_FREE:.0%} of calls would find none free (Erlang B, "
        "on those busy).\nReaching calls in time may take more: ask `ambulab suggest --target`."
    )


def _print_spread(table: Mapping[str, Any]) -> None:
    ends = zip(*(table[f"late_fraction{end}"] for end in ("", "_low", "_high")), strict=True)
    late = {
        name: Estimate(*own)
        for name, own in zip(table["district"], ends, strict=True)
        if not np.isnan(own[0])
    }
    for label, pick in (("Served worst", max), ("Served best", min)) if late else ():
        name = pick(late, key=late.__getitem__)
        share = with_interval("late_fraction", late[name])
        terminal.say(f"{label}: {district_name(name)}, with late calls at {share}.")


def _interval(name: str, value: Estimate) -> str:
    return "" if metric_definition(name).is_exact else format_interval(name, value)
