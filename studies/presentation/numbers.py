"""Metrics as people read them: labels, units and intervals."""

import math
from typing import NamedTuple, Protocol

from simulator.measures.groupings import GROUPINGS
from simulator.measures.metric_table import is_metric, metric_definition
from simulator.regions.naming import calls_of, type_name

_MISSING = "n/a"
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


def _parts(metric: str) -> tuple[Style, str, str]:
    """The style of its base, and the kind and the name of its group if it has one."""
    if not is_metric(metric):
        return Style(metric), "", ""
    its = metric_definition(metric)
    style = Style(its.label, its.unit, 100 if its.unit == "%" else 1, its.digits)
    group = metric[len(its.name) + 1 :]
    kind, dot, member = group.partition(".")
    return (style, kind, member) if dot and kind in GROUPINGS else (style, "type", group)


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
