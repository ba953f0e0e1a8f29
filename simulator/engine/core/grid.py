"""A grid over the zones, which finds the zone nearest to a point exactly."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices, Ints
from simulator.compiling import compiled, hot_step

_CELLS_PER_ZONE = 64
_MOST_CELLS = 2**16  # A larger grid would fall out of the processor's cache.
_BLOCKS = (64, 16, 4, 1)  # cells a side, from the coarsest grid to the finest


class Grid(NamedTuple):
    """Square cells over the region. Each lists the few zones that can be nearest within it."""

    west: float
    south: float
    cells_per_metre: float
    columns: int
    first_listed: Indices  # (cells + 1,), where each cell's list starts in `listed`
    listed: Indices
    xy: Floats


@lru_cache(maxsize=4)
def shared_grid(xy: bytes) -> Grid:
    """A region's variants have the same zones."""
    return build_grid(np.frombuffer(xy).reshape(-1, 2).copy())


def build_grid(xy: Floats) -> Grid:
    """From coarse to fine: a cell need only look at the zones that the block around it lists."""
    cells = min(_CELLS_PER_ZONE * len(xy), _MOST_CELLS)
    width, height = np.ptp(xy, axis=0)
    side = float(max(np.sqrt(width * height / cells), width / cells, height / cells) or 1.0)
    # The margin keeps rounding from carrying a point over the edge.
    west, south = xy.min(axis=0) - side / 2
    columns, rows = int(width / side) + 2, int(height / side) + 2
    first, listed = np.array([0, len(xy)], dtype=np.uint32), np.arange(len(xy), dtype=np.uint32)
    outer, outer_columns = _BLOCKS[0] * max(columns, rows), 1
    for block in _BLOCKS:
        across, up = -(-columns // block), -(-rows // block)
        row, column = np.divmod(np.arange(across * up), across)
        centres = np.column_stack([column + 0.5, row + 0.5]) * block * side + (west, south)
        around = row * block // outer * outer_columns + column * block // outer
        first, listed = _list_zones(centres, block * side, xy, around, first, listed)
        outer, outer_columns = block, across
    return Grid(float(west), float(south), 1 / side, columns, first, listed, xy)


@compiled
def _list_zones(
    centres: Floats, side: float, xy: Floats, around: Ints, starts: Indices, candidates: Indices
) -> tuple[Indices, Indices]:
    """Of each cell's candidates, list those that beat its central zone at one of its corners."""
    most = 0
    for block in around:
        most += starts[block + 1] - starts[block]
    first, listed = np.empty(len(centres) + 1, np.uint32), np.empty(most, np.uint32)
    squares = np.empty(len(xy))
    first[0] = count = 0
    for cell in range(len(centres)):
        zones = candidates[starts[around[cell]] : starts[around[cell] + 1]]
        central = zones[0]
        for zone in zones:
            east, north = xy[zone, 0] - centres[cell, 0], xy[zone, 1] - centres[cell, 1]
            squares[zone] = east * east + north * north
            if squares[zone] < squares[central]:
                central = zone
        for zone in zones:
            apart = abs(xy[zone, 0] - xy[central, 0]) + abs(xy[zone, 1] - xy[central, 1])
            if squares[zone] - squares[central] <= 1.001 * side * apart:
                listed[count] = zone
                count += 1
        first[cell + 1] = count
    return first, listed[:count].copy()


@hot_step
def zone_on_the_way(grid: Grid, origin: int, destination: int, fraction: float) -> int:
    """The zone nearest to a point on the straight line between two zones; the first of equals."""
    xy = grid.xy
    x = xy[origin, 0] + fraction * (xy[destination, 0] - xy[origin, 0])
    y = xy[origin, 1] + fraction * (xy[destination, 1] - xy[origin, 1])
    row = int((y - grid.south) * grid.cells_per_metre)
    cell = np.uint32(row * grid.columns + int((x - grid.west) * grid.cells_per_metre))
    first, end = grid.first_listed[cell], grid.first_listed[cell + 1]
    nearest = grid.listed[first]
    if end - first > 1:
        least = np.inf
        for position in range(first, end):
            zone = grid.listed[position]
            east, north = xy[zone, 0] - x, xy[zone, 1] - y
            square = east * east + north * north
            nearest = zone if square < least else nearest
            least = min(square, least)
    return int(nearest)
