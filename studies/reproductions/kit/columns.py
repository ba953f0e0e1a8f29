"""Columns as people read them. A name may end in its unit, and `_low` and `_high` go with it."""

import math
from collections.abc import Iterable
from itertools import takewhile

import pandas as pd

from studies.presentation.numbers import Style, metric_style
from studies.presentation.pages import PageTable

_UNITS = {"percent": "%", "points": "points", "minutes": "min", "seconds": "s", "km": "km"}
_CAPITALS = {"rmse", "mae", "rae", "rrse", "a0", "a1", "a2", "f1"}
_MISSING = "n/a"
_MOST_DECIMALS = 5


def style(column: str) -> Style:
    if (known := metric_style(column)).label != column:
        return known
    words = [word.upper() if word in _CAPITALS else word for word in column.split("_")]
    unit = _UNITS[words.pop()] if len(words) > 1 and words[-1] in _UNITS else ""
    text = " ".join(words)
    return Style(text[:1].upper() + text[1:], unit, digits="")


def label(column: str) -> str:
    found = style(column)
    return f"{found.label} ({found.unit})" if found.unit else found.label


def digits_for(values: Iterable[float], extra: int = 0) -> str:
    """One format for them all, which shows three digits of the largest, and any `extra`."""
    sizes = [abs(value) for value in values if math.isfinite(value)]
    if all(size % 1 == 0 for size in sizes):
        return "z,.0f"
    return f"z,.{min(max(2 + extra - math.floor(math.log10(max(sizes))), 0), _MOST_DECIMALS)}f"


def as_text(frame: pd.DataFrame) -> PageTable:
    ends = {f"{name}_{end}" for name in frame for end in ("low", "high")}
    names = [str(name) for name in frame if name not in ends]
    labels = list(takewhile(lambda name: not pd.api.types.is_numeric_dtype(frame[name]), names))
    rows = list(zip(*(_cells(frame, name) for name in names), strict=True))
    return PageTable([label(name) for name in names], rows, len(labels))


def _cells(frame: pd.DataFrame, name: str) -> list[str]:
    found = style(name)
    numbers = [value for value in frame[name] if isinstance(value, float)]
    digits = f"z{found.digits}" if found.digits else digits_for(numbers, extra=1)

    def text(value: object) -> str:
        if not isinstance(value, float):
            return _MISSING if value is None else str(value)
        if pd.isna(value):
            return _MISSING
        return format(value * found.scale, digits)

    if f"{name}_low" not in frame:
        return [text(value) for value in frame[name]]
    intervals = frame[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
    return [
        f"{text(mean)} ({text(low)} to {text(high)})" if low < high else text(mean)
        for mean, low, high in intervals
    ]
