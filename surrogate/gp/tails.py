"""Drawing in an output's far values, so that they do not flatten all the others."""

from typing import NamedTuple

import numpy as np

from surrogate.observations import Floats

_FEWEST_VALUES = 6
# Of the range to that of the nearest quarter of the values. Normal values have about 4.
_LONG_TAIL = 15.0
# Of a gap between neighbouring values to the range of all before it.
_CLIFF = 10.0
# Of the range before a cliff. Values a thousand ranges away then lie half a range beyond it.
_CLIFF_WIDTH = 0.05
_LARGEST_EXPONENT = 100.0


class Bend(NamedTuple):
    """Leaves values alone up to `knee`, and goes on as a logarithm. It is smooth and increasing.

    A negative `width` bends the values below the knee instead.
    """

    knee: float
    width: float

    def apply(self, values: Floats) -> Floats:
        beyond = self._beyond(values)
        return np.where(beyond > 0, self.knee + self.width * np.log1p(beyond), values)

    def undo(self, bent: Floats) -> Floats:
        beyond = self._beyond(bent).clip(max=_LARGEST_EXPONENT)
        return np.where(beyond > 0, self.knee + self.width * np.expm1(beyond), bent)

    def slope(self, values: Floats) -> Floats:
        return np.asarray(1 / (1 + self._beyond(values)))

    def _beyond(self, values: Floats) -> Floats:
        return np.asarray(np.maximum((values - self.knee) / self.width, 0))


Bends = tuple[Bend, ...]


def bends_to_try(values: Floats) -> list[Bends]:
    """For cliffs, as penalties make, and for a range of many decades. Ordinary values need none."""
    ordered = np.unique(values[~np.isnan(values)])
    if len(ordered) < _FEWEST_VALUES:
        return []
    cliffs: Bends = ()
    for side in (1, -1):
        if cliff := _cliff(ordered[::side]):
            cliffs, ordered = (*cliffs, cliff), cliff.apply(ordered)
    tails = [(*cliffs, tail) for side in (1, -1) if (tail := _long_tail(ordered[::side]))]
    return [cliffs, *tails] if cliffs else tails


def _cliff(ordered: Floats) -> Bend | None:
    """At the steepest gap that has at least a few of the values before it."""
    first = max(2, len(ordered) // 5)
    ranges = ordered[first:-1] - ordered[0]
    if not ranges.all():
        return None
    steepness = np.diff(ordered)[first:] / ranges
    if steepness[at := int(steepness.argmax())] < _CLIFF:
        return None
    return Bend(float(ordered[first + at]), _CLIFF_WIDTH * float(ranges[at]))


def _long_tail(ordered: Floats) -> Bend | None:
    quarter = float(ordered[max(2, len(ordered) // 4)] - ordered[0])
    if not 0 < _LONG_TAIL * abs(quarter) < abs(ordered[-1] - ordered[0]):
        return None
    return Bend(float(ordered[0]), quarter)
