"""The cells of a table: text for a page, with the numbers behind it for a workbook."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, Self

from studies.presentation.numbers import Bounded, format_estimate, format_metric, metric_style
from studies.presentation.pages import PageTable

Columns = dict[str, Callable[[Any], object]]

_DIGITS = re.compile(r"\.(\d)([f%])")


class Number(str):
    """`values` are one, or one and its interval. `form` is a spreadsheet's number format."""

    values: tuple[float, ...]
    form: str

    def __new__(cls, text: str, values: Iterable[float], form: str) -> Self:
        number = super().__new__(cls, text)
        number.values, number.form = tuple(values), form
        return number


def amount(value: float, digits: str = ",.0f") -> Number:
    text = format(value, digits) if math.isfinite(value) else "n/a"
    is_zero = not text.strip("+-0.%")
    return Number(text.lstrip("+-") if is_zero else text, [value], _form(digits))


def metric_cell(metric: str, value: float | Bounded, *, difference: bool = False) -> Number:
    style = metric_style(metric)
    if isinstance(value, float | int):
        text, values = format_metric(metric, value, difference=difference), [value]
    else:
        text = format_estimate(metric, value, difference=difference)
        values = [value.mean, value.low, value.high]
    if style.unit == "%" and not difference:
        return Number(text, values, _form(style.digits.replace("f", "%")))
    unit = {"%": '" points"', "min": '" min"', "": ""}[style.unit]
    form = _form("+" * difference + style.digits, unit)
    return Number(text, [style.scale * part for part in values], form)


def _form(digits: str, unit: str = "") -> str:
    if not (found := _DIGITS.search(digits)):
        return "General"
    form = f"#,##0.{'0' * int(found[1])}".rstrip(".") + found[2].strip("f") + unit
    return f"+{form};-{form};{form}" if "+" in digits else form


def tabulate(columns: Columns, items: Iterable[Any], text_columns: int = 1) -> PageTable:
    rows = [[cell(item) for cell in columns.values()] for item in items]
    return PageTable(list(columns), rows, text_columns)
