"""Estimates for the entries that a travel matrix lacks."""

import numpy as np

from simulator.arrays import Floats


def half_to_nearest(matrix: Floats) -> Floats:
    """(Z,): the usual guess at the time within a zone. Infinite where no other zone is apart."""
    nearest: Floats = np.min(matrix, axis=1, where=matrix > 0, initial=np.inf)
    return nearest / 2
