"""A simulation's result as JSON, and as tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ambulab import terminal
from simulator import Estimate, Fleet, Region, Result, metric_definition
from simulator.measures.groupings import OF_TIME, member_by_minute
from simulator.measures.metric_table import HOSPITAL_METRICS
from simulator.measures.pooled.survey import Columns
from simulator.regions.fleet import on_duty_by_minute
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
    "hospital": (*HOSPITAL_METRICS, "bay_wait_hours_per_week"),
}
_NONE_FREE = 0.01  # the share of calls that may find every crew busy, for the crews "needed"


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
        if grouping in OF_TIME:
            _print_crews(table, grouping, region, fleet)
        elif grouping == "district":
            _print_spread(table)


def _print_crews(table: Columns, grouping: str, region: Region, fleet: Fleet) -> None:
    from planning import Bases, vehicles_needed  # It is slow to load.

    member, names = member_by_minute(region, grouping), list(map(str, table[grouping]))
    on_duty = np.bincount(member, on_duty_by_minute(fleet.crews)) / np.bincount(member)
    busy = np.nan_to_num(on_duty * np.asarray(table["utilisation"]))
    pools = Bases(names, calls_per_hour=busy, service_minutes=HOUR)
    needed = vehicles_needed(pools, _NONE_FREE)["needed"]
    rows = [
        (name, f"{there:.1f}", *((f"{load:.1f}", enough) if load else ("n/a", "n/a")))
        for name, there, load, enough in zip(names, on_duty, busy, needed, strict=True)
    ]
    terminal.print_table([grouping.title(), "On duty", "Busy", "Needed"], rows, "Crews, on average")
    terminal.say(
        f"With the crews needed, under {_NONE_FREE:.0%} of calls would find none free (Erlang B, "
        "on those busy).\nReaching calls in time may take more: ask `ambulab suggest --target`."
    )


def _print_spread(table: Columns) -> None:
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
