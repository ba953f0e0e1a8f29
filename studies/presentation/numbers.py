"""Metrics as people read them: labels, units and intervals."""

import math
import re
from typing import NamedTuple, Protocol

from simulator.regions.naming import calls_of, type_name

_MISSING = "n/a"
_GROUPINGS = ("type", "period", "hour", "zone", "district", "station", "class", "hospital")
_PERCENTILE = re.compile(r"p(\d+(?:\.\d+)?)_response(?:\.|$)")
_MOST_DIGITS = 6


class Bounded(Protocol):
    @property
    def mean(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


class Style(NamedTuple):
    label: str
    unit: str = ""
    scale: float = 1.0
    digits: str = ".4g"


_STYLES = {
    "mean_response": Style("Mean response", "min", 1, ".2f"),
    "late_fraction": Style("Late calls", "%", 100, ".2f"),
    "survival": Style("Survival", "%", 100, ".2f"),
    "utilisation": Style("Utilisation", "%", 100, ".1f"),
    "queued_fraction": Style("Calls that wait", "%", 100, ".2f"),
    "lost_fraction": Style("Lost calls", "%", 100, ".2f"),
    "redispatches_per_day": Style("Redispatches a day", "", 1, ".2f"),
    "reevaluations_per_day": Style("Reevaluations a day", "", 1, ".2f"),
    "relocations_per_day": Style("Relocations a day", "", 1, ".1f"),
    "relocation_minutes_per_day": Style("Relocation driving a day", "min", 1, ".0f"),
    "overtime_minutes_per_day": Style("Overtime a day", "min", 1, ".1f"),
    "worst_district_late_fraction": Style("Late calls in the worst district", "%", 100, ".2f"),
    "mean_ambulance_response": Style("Mean ambulance response", "min", 1, ".2f"),
    "dispatches_per_day": Style("Dispatches a day", "", 1, ".1f"),
    "cancelled_fraction": Style("Cancelled calls", "%", 100, ".2f"),
    "mean_drive_to_hospital": Style("Mean drive to hospital", "min", 1, ".2f"),
    "mean_time_at_hospital": Style("Mean time at hospital", "min", 1, ".1f"),
    "hospital_hours_per_week": Style("Hours at hospitals a week", "", 1, ".1f"),
    "bay_wait_hours_per_week": Style("Hours queueing for a bay a week", "", 1, ".1f"),
    "missed_break_fraction": Style("Breaks missed", "%", 100, ".2f"),
    "missed_breaks_per_week": Style("Breaks missed a week", "", 1, ".1f"),
    "interrupted_breaks_per_week": Style("Breaks interrupted a week", "", 1, ".1f"),
    "vehicle_hours_per_week": Style("Vehicle-hours a week", "", 1, ",.0f"),
    "cost_per_week": Style("Cost a week", "", 1, ",.0f"),
}


def _parts(metric: str) -> tuple[Style, str, str]:
    """The style of its base, and the kind and the name of its group if it has one."""
    base, _, group = metric.partition(".")
    if percentile := _PERCENTILE.match(metric):
        label = f"{_ordinal(percentile[1])}-percentile response"
        style, group = _STYLES["mean_response"]._replace(label=label), metric[percentile.end() :]
    elif base in _STYLES:
        style = _STYLES[base]
    else:
        return Style(metric), "", ""
    kind, dot, member = group.partition(".")
    return (style, kind, member) if dot and kind in _GROUPINGS else (style, "type", group)


def metric_style(metric: str) -> Style:
    """An output of another oracle keeps its name and has no unit."""
    style, kind, member = _parts(metric)
    group = type_name(member) if kind == "type" else f"{kind} {member}"
    return style._replace(label=f"{style.label}, {group}") if member else style


def in_sentence(metric: str) -> str:
    """Such as "late priority 3 calls", or "mean response in district 5"."""
    style, kind, member = _parts(metric)
    label = style.label[0].lower() + style.label[1:] if kind else metric
    if not member:
        return label
    if kind != "type":
        return f"{label} in {kind} {member}"
    if label.endswith(" calls"):
        return label.removesuffix("calls") + calls_of(member)
    return f"{label} of {calls_of(member)}"


def _ordinal(number: str) -> str:
    endings = {} if number[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}
    return number + endings.get(number[-1], "th")


def metric_label(metric: str, *, with_unit: bool = False) -> str:
    style = metric_style(metric)
    return f"{style.label} ({style.unit})" if with_unit and style.unit else style.label


def _digits(style: Style, value: float, difference: bool) -> str:
    text = format(value * style.scale, f"z{style.digits}")
    return f"+{text}" if difference and float(text.replace(",", "")) > 0 else text


def format_metric(metric: str, value: float | None, *, difference: bool = False) -> str:
    """Such as "9.93%" or "7.71 min". A difference has a sign, and percentages become points."""
    if value is None or not math.isfinite(value):
        return _MISSING
    style = metric_style(metric)
    percent = " points" if difference else "%"
    unit = percent if style.unit == "%" else f" {style.unit}".rstrip()
    return _digits(style, value, difference) + unit


def format_interval(metric: str, estimate: Bounded, *, difference: bool = False) -> str:
    """Such as "9.88 to 9.97"."""
    ends = (estimate.low, estimate.high)
    if not all(end is not None and math.isfinite(end) for end in ends):
        return _MISSING
    style = metric_style(metric)
    # Rounding must not make an uncertain figure look exact.
    finer = [f".{count}{style.digits[-1]}" for count in range(int(style.digits[-2]), _MOST_DIGITS)]
    for digits in (style.digits, *finer):
        low, high = (_digits(style._replace(digits=digits), end, difference) for end in ends)
        if low != high:
            return f"{low} to {high}"
    return " to ".join(_digits(style, end, difference) for end in ends)


def format_estimate(metric: str, estimate: Bounded, *, difference: bool = False) -> str:
    """Such as "9.93% (9.88 to 9.97)"."""
    mean = format_metric(metric, estimate.mean, difference=difference)
    interval = format_interval(metric, estimate, difference=difference)
    return mean if interval == _MISSING else f"{mean} ({interval})"
