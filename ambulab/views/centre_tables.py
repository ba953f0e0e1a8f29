"""A call centre's results as tables."""

import math
from collections.abc import Sequence

import pandas as pd

from ambulab import terminal
from simulator.call_centre import CallCentre, CentreResult

# By the first part of a metric's name: its label, and its format.
_METRICS = {
    "pick_up": ("Answered in time, {} line", ".2%"),
    "wait": ("Mean wait for an answer, {} line (min)", ".3f"),
    "centre_time": ("Mean time to dispatch, {} urgency (min)", ".2f"),
    "busy": ("Busy fraction of {}", ".1%"),
    "generalists": ("Generalists' work that is {}", ".1%"),
}
# How far from a published figure ours may lie before it is listed as a miss.
_TOLERANCES = {"pick_up": 0.05, "busy": 0.04, "generalists": 0.05, "centre_time": 0.5}
_STAFF = ["call_takers", "dispatchers", "generalists"]


def print_results(
    centre: CallCentre, result: CentreResult, rejected: Sequence[CentreResult]
) -> None:
    if rejected:
        terminal.print_table(
            ["Call takers, dispatchers, generalists", "Cost", "Why not"],
            [(each.staff.counts(), f"{each.cost:,.0f}", _verdict(each)) for each in rejected],
            title="Staffings that cost no more, and fail:",
        )
    staff = ", ".join(f"{pool.replace('_', ' ')} {count}" for pool, count in result.staff if count)
    terminal.say(f"{centre.calls_per_day:,g} calls a day; {staff}; {result.cost:,.0f} a year.")
    targets = centre.targets.by_metric()
    if result.stable:
        terminal.print_table(
            ["Metric", "Mean", "95% interval", "Target"],
            [
                (
                    _label(name),
                    _figure(name, found.mean),
                    f"{_figure(name, found.low)} to {_figure(name, found.high)}",
                    _figure(name, targets[name]) if name in targets else "",
                )
                for name, found in result.metrics.items()
            ],
        )
    terminal.say(f"This staffing {_verdict(result)}.")
    if close := sorted({name for each in (*rejected, result) for name in each.close_calls}):
        terminal.say(f"Chance could tip a verdict on {', '.join(close)}. Raise --replications.")


def print_misses(table: pd.DataFrame) -> None:
    tolerance = table["metric"].str.partition(".")[0].map(_TOLERANCES)
    missed = ~((table["mean"] - table["published"]).abs() <= tolerance)
    terminal.print_table(
        ["Metric", "Table", "Calls a day", "Staff", "Published", "Ours"],
        [
            (
                _label(row["metric"]),
                row["table"],
                row["calls_per_day"],
                tuple(row[pool] for pool in _STAFF),
                _figure(row["metric"], row["published"]),
                _figure(row["metric"], row["mean"], missing="unstable"),
            )
            for row in table[missed].to_dict("records")
        ],
    )
    terminal.say(
        f"{missed.sum()} of {len(table)} figures miss by more than 4 points on a busy fraction, "
        "5 on another share, or half a minute. --json gives them all."
    )


def _verdict(result: CentreResult) -> str:
    if not result.stable:
        return f"is unstable: {result.instability}"
    misses = [f"{name} ({_figure(name, result.metrics[name].mean)})" for name in result.misses]
    return f"misses {' and '.join(misses)}" if misses else "meets the targets"


def _label(metric: str) -> str:
    kind, _, which = metric.partition(".")
    return _METRICS[kind][0].format(which.replace("_", " "))


def _figure(metric: str, value: float, missing: str = "n/a") -> str:
    return missing if math.isnan(value) else format(value, _METRICS[metric.partition(".")[0]][1])
