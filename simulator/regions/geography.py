"""Degrees to metres."""

import numpy as np

from simulator.arrays import Floats

METRES_PER_DEGREE = 111_195.0


def project(lat_lon: Floats) -> Floats:
    """(n, 2) metres east and north of the first point. Flat, which is exact enough for a region."""
    north, east = (lat_lon - lat_lon[0]).T
    east = (east + 180) % 360 - 180  # A region may lie across the date line.
    narrowing = np.cos(np.radians(lat_lon[:, 0].mean()))
    return np.column_stack([east * narrowing, north]) * METRES_PER_DEGREE
