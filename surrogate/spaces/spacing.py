"""Parameters that are not plain ranges: whole numbers, listed values, and logarithmic scales."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from surrogate.errors import SurrogateError

Floats = NDArray[np.float64]
Ends = tuple[float, float]
Value = float | int | str | bool


@dataclass(frozen=True)
class Spacing:
    """The values that a parameter takes within its range.

    Listed `values` that are all numbers are in order, and a point holds the number. Any others are
    labels in no order, and a point holds the label's position.
    """

    whole: bool = False
    log: bool = False
    values: tuple[Value, ...] = ()

    @property
    def has_labels(self) -> bool:
        return any(isinstance(value, str | bool) for value in self.values)

    @property
    def numbers(self) -> Floats:
        """What points hold for the listed values, in rising order."""
        if self.has_labels:
            return np.arange(len(self.values), dtype=np.float64)
        return np.sort(np.array(self.values, np.float64))

    def check(self, name: str, ends: Ends) -> None:
        if self.log and ends[0] <= 0:
            raise SurrogateError(f"{name} has a log scale from {ends[0]:g}. Start it above 0.")
        if not self.count(ends):
            raise SurrogateError(
                f"{name} takes no value from {ends[0]:g} to {ends[1]:g}. It is {self.in_words()}."
            )

    def count(self, ends: Ends) -> float:
        if self.values:
            return len(self.levels(ends))
        if self.whole:
            return math.floor(ends[1]) - math.ceil(ends[0]) + 1
        return math.inf if ends[0] < ends[1] else 1

    def levels(self, ends: Ends) -> Floats:
        """All the values. Look at `count` first."""
        if self.values:
            return self.numbers[(self.numbers >= ends[0]) & (self.numbers <= ends[1])]
        if self.whole:
            return np.arange(math.ceil(ends[0]), math.floor(ends[1]) + 1, dtype=np.float64)
        return np.array(ends[:1])

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        if self.values:
            return np.isin(values, self.numbers)
        return np.asarray((values == np.floor(values)) | (not self.whole))

    def warp(self, values: Floats) -> Floats:
        """To the scale on which the values are evenly spread."""
        if self.values:
            return np.interp(values, self.numbers, np.arange(len(self.values)))
        return np.log(np.maximum(values, np.finfo(float).tiny)) if self.log else values

    def at(self, shares: Floats, ends: Ends) -> Floats:
        """The values so far along the range. Whole numbers at its ends get their full share."""
        if self.values:
            levels = self.levels(ends)
            return np.asarray(levels[(shares * len(levels)).astype(int).clip(0, len(levels) - 1)])
        low, high = self._reach(ends)
        warped = low + shares.clip(0, 1) * (high - low)
        values = np.exp(warped) if self.log else warped
        if self.whole:
            return np.asarray(values.round().clip(math.ceil(ends[0]), math.floor(ends[1])))
        return np.asarray(values.clip(*ends))

    def steps(self, value: float, strides: Floats, ends: Ends) -> Floats:
        """Where strides lead that are shares of the range. The shortest reach the next value."""
        if self.values:
            levels = self.levels(ends)
            position = np.searchsorted(levels, value)
            if self.has_labels:
                return np.asarray(levels[(position + 1 + np.arange(len(strides))) % len(levels)])
            moved = position + np.sign(strides) * np.ceil(np.abs(strides) * len(levels))
            return np.asarray(levels[moved.clip(0, len(levels) - 1).astype(int)])
        low, high = self._reach(ends)
        found = self.at((self.warp(np.array(value)) - low) / ((high - low) or 1) + strides, ends)
        if self.whole:
            shortest = (found == value) | (np.abs(strides) == np.abs(strides).min())
            found[shortest] = value + np.sign(strides[shortest])
            found = found.clip(math.ceil(ends[0]), math.floor(ends[1]))
        return found

    def shown(self, number: float) -> Value:
        """What a point's number stands for."""
        if not self.allows(np.array(number)):
            return number
        if self.has_labels:
            return self.values[int(number)]
        return next((v for v in self.values if v == number), int(number) if self.whole else number)

    def number(self, value: object) -> float | None:
        """The reverse for a label, whatever its case. None if there is no such label."""
        for spelt in (str, lambda text: str(text).strip().casefold()):
            if spelt(value) in (labels := list(map(spelt, self.values))):
                return float(labels.index(spelt(value)))
        return None

    def in_words(self) -> str:
        if self.values:
            return f"one of {', '.join(map(str, self.values))}"
        return "a whole number" if self.whole else "a number"

    def _reach(self, ends: Ends) -> Floats:
        if self.whole:
            return self.warp(np.array([math.ceil(ends[0]) - 0.5, math.floor(ends[1]) + 0.5]))
        return self.warp(np.array(ends))
