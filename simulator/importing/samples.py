"""Parts of a column of values."""

import numpy as np

from simulator.arrays import Floats


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def thinned(values: np.ndarray, count: int = 5_000) -> np.ndarray:
    """At most `count` of the values, evenly spread."""
    return values[:: len(values) // count + 1]
