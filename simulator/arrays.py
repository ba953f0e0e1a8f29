"""Short names for the array types used in annotations, and parts of a column of values."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.uint32]


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def thinned(values: np.ndarray, count: int = 5_000) -> np.ndarray:
    """At most `count` of the values, evenly spread."""
    return values[:: len(values) // count + 1]
