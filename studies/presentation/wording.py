"""Small pieces of sentences."""

import re
from collections.abc import Mapping, Sequence

from simulator.measures.intervals import Estimate
from studies.presentation.numbers import format_interval, format_metric
from studies.presentation.numbers import in_sentence as in_sentence

SYNTHETIC = "This region is synthetic: it is made up, and so are its results."

_PLUS = re.compile(r"(?<!e)\+")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the characters that make a figure or a workbook unreadable."""
    return _NOT_IN_XML.sub("\ufffd", text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def capitalised(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]


def as_text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def assignments(values: Mapping[str, object]) -> list[str]:
    return [f"{name} = {as_text(value)}" for name, value in values.items()]


def with_interval(metric: str, value: Estimate, *, difference: bool = False) -> str:
    """Such as "1.76 points (95% interval: 1.62 to 1.90)"."""
    mean = format_metric(metric, value.mean, difference=difference)
    interval = format_interval(metric, value, difference=difference)
    has_width = value.low < value.high
    return _PLUS.sub("", f"{mean} (95% interval: {interval})" if has_width else mean)


def roughly(number: float) -> str:
    """To two significant digits."""
    return f"{float(f'{number:.2g}'):,.10g}"


def as_chance(chance: float) -> str:
    """A model's tails are not good enough to promise certainty."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
