"""How large an event may be that a sample was too short to show, or shows too seldom."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Rows = Sequence[NDArray[np.float64]]
"""One output's finite values: the replications of each of some points."""

# In upper quartiles of the distances from the median. For normal errors that is nine sds.
_FAR = 8.0
_FEWEST_FOR_QUARTILE = 8


class Jumps(NamedTuple):
    """How far a rare event takes a replication, up and down. Zero where none is to be expected."""

    up: float = 0.0
    down: float = 0.0


def outlying_jumps(rows: Rows) -> Jumps:
    """The typical size of the values that lie far from all the usual ones of their row."""
    errors = [row - np.median(row) for row in rows if len(row) >= _FEWEST_FOR_QUARTILE]
    if not errors:
        return Jumps()
    pooled = _usual(np.concatenate(errors))
    far = np.array([_FAR * max(pooled, _usual(row)) for row in errors])
    sizes = np.array([(row.max(), -row.min()) for row in errors]).T
    return Jumps(*(_median(size[size > far]) for size in sizes))


def unseen_jumps(level: float, rows: Rows, *, may_be_yes_or_no: bool) -> Jumps:
    """For a point that has always given `level`: what the other rows say of the output."""
    everything = np.concatenate([[level], *rows])
    errors = np.abs(np.concatenate([[], *(row - np.median(row) for row in rows if len(row))]))
    if may_be_yes_or_no and np.isin(everything, (0, 1)).all():
        return Jumps(1 - level, level)
    size = _median(errors[errors > 0])
    return Jumps(size * (level < everything.max()), size * (level > everything.min()))


def _usual(errors: NDArray[np.float64]) -> float:
    return float(np.quantile(np.abs(errors), 0.75, method="lower"))


def _median(values: NDArray[np.float64]) -> float:
    return float(np.median(values)) if len(values) else 0.0
