"""What makes a point good: one output to improve, and limits on others."""

import math
import re
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from surrogate.errors import SurrogateError

_Values = TypeVar("_Values", float, NDArray[np.float64])
_LIMIT = re.compile(r"\s*(?P<output>[^<>]*[^<>\s])\s*(?P<side>[<>])=?\s*(?P<number>.+?)\s*(%?)\s*")


@dataclass(frozen=True)
class Objective:
    """The output to minimise, or to maximise."""

    output: str
    maximise: bool = False

    @property
    def sign(self) -> float:
        """The factor that turns the output into a loss, of which less is better."""
        return -1.0 if self.maximise else 1.0


@dataclass(frozen=True)
class Limit:
    """An output must be at most `value`, or at least."""

    output: str
    value: float
    at_least: bool = False

    @classmethod
    def parse(cls, text: str) -> "Limit":
        """Read `name<=0.05`, `name<=5%` or `name>=0.2`."""
        match = _LIMIT.fullmatch(text.replace("≤", "<=").replace("≥", ">="))
        try:
            value = float(match["number"]) if match else math.nan
        except ValueError:
            value = math.nan
        if match is None or not math.isfinite(value):
            raise SurrogateError(
                f"{text!r} is not a limit. Write a name, <= or >=, and a number with a decimal "
                "point, as in 'name<=0.05'. In a shell, put it in quotes."
            )
        return cls(match["output"], value / 100 if match[4] else value, match["side"] == ">")

    @property
    def sign(self) -> float:
        """The factor that turns the limit into an upper one."""
        return -1.0 if self.at_least else 1.0

    def excess(self, values: _Values) -> _Values:
        """How far `values` lie on the wrong side; negative where they have room to spare."""
        return self.sign * (values - self.value)

    def missed(self, values: _Values) -> _Values:
        """The excess as a share of the limit, so that limits add up; zero where it holds."""
        excess = self.excess(values)
        return (excess + abs(excess)) / (2 * (abs(self.value) or 1.0))

    def __str__(self) -> str:
        return f"{self.output}{'>=' if self.at_least else '<='}{self.value:g}"
