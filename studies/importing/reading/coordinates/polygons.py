"""Which polygon each point lies in."""

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from studies.importing.reading.coordinates.flat_map import grid_cells

_NEAREST_TO_WITHIN = 20.0  # metres


def locate_in(polygons: np.ndarray, xy: Floats) -> tuple[Ints, Bools]:
    """The smallest polygon that holds each point, or else the nearest; and which points are out."""
    import shapely

    order = np.argsort(xy[:, 0])
    x, y = xy[order, 0], xy[order, 1]
    found = np.full(len(xy), -1)
    shapely.prepare(polygons)
    for index in np.argsort(-shapely.area(polygons), kind="stable"):
        west, south, east, north = polygons[index].bounds
        start, end = np.searchsorted(x, west), np.searchsorted(x, east, side="right")
        near = start + np.flatnonzero((y[start:end] >= south) & (y[start:end] <= north))
        found[order[near[shapely.intersects_xy(polygons[index], x[near], y[near])]]] = index
    if (outside := found < 0).any():
        cell, centres = grid_cells(xy[outside], _NEAREST_TO_WITHIN)
        found[outside] = shapely.STRtree(polygons).nearest(shapely.points(centres))[cell]
    return found, outside
