"""Travel times by period, and the zone nearest to a point on the way."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices
from simulator.compiling import compiled, hot_step
from simulator.regions.region import Region
from simulator.regions.settings.drive_spread import DriveSpread
from simulator.week import WEEK

_SPREAD_LENGTHS, _LENGTHS_PER_MINUTE, _SPREAD_QUANTILES = 48, 2, 512
_CELLS_PER_ZONE = 64
_MOST_CELL_ZONE_PAIRS = 100_000_000  # Bounds the time it takes to build the grid.


class Grid(NamedTuple):
    """Square cells over the region. Each lists the few zones that can be nearest within it."""

    west: float
    south: float
    cells_per_metre: float
    columns: int
    first_listed: Indices  # (cells + 1,), where each cell's list starts in `listed`
    listed: Indices


class Roads(NamedTuple):
    minutes_to: Floats  # (matrices, destination, origin): one dispatch reads one row
    period_of_minute: Indices
    matrix_of_period: Indices
    speed_of_period: Floats
    nearest_hospital: Indices  # (matrices, Z), as a zone
    spread: Floats  # (lengths, quantiles) of factors on a drive; no rows if there is no spread
    xy: Floats
    grid: Grid


def build_roads(region: Region, matrices: Floats) -> Roads:
    """`matrices` are the region's own, or those of one of its worlds."""
    hospitals = region.hospital_zone
    if len(hospitals):
        nearest_hospital = hospitals[matrices[:, :, hospitals].argmin(axis=2)]
    else:
        nearest_hospital = np.zeros(matrices.shape[:2], dtype=np.int64)
    xy = np.array(region.xy, dtype=float, order="C")
    return Roads(
        minutes_to=np.array(matrices.transpose(0, 2, 1), dtype=float, order="C"),
        period_of_minute=region.period_of_minute.astype(np.uint32),
        matrix_of_period=region.matrix_of_period.astype(np.uint32),
        speed_of_period=np.array([period.speed_factor for period in region.settings.periods]),
        nearest_hospital=np.ascontiguousarray(nearest_hospital, dtype=np.uint32),
        spread=_spread_table(region.settings.drive_spread),
        xy=xy,
        grid=_shared_grid(xy.tobytes()),
    )


@lru_cache(maxsize=4)
def _spread_table(spread: DriveSpread) -> Floats:
    lengths = (np.arange(_SPREAD_LENGTHS * spread.in_use) + 0.5) / _LENGTHS_PER_MINUTE
    return spread.factors(lengths, _SPREAD_QUANTILES)


@lru_cache(maxsize=4)
def _shared_grid(xy: bytes) -> Grid:
    """A region's variants have the same zones, and a large grid is slow to build."""
    return build_grid(np.frombuffer(xy).reshape(-1, 2).copy())


def build_grid(xy: Floats) -> Grid:
    cells = min(_CELLS_PER_ZONE * len(xy), _MOST_CELL_ZONE_PAIRS / len(xy))
    width, height = np.ptp(xy, axis=0)
    side = max(np.sqrt(width * height / cells), width / cells, height / cells) or 1.0
    # The margin keeps rounding from carrying a point over the edge.
    west, south = xy.min(axis=0) - side / 2
    columns, rows = int(width / side) + 2, int(height / side) + 2
    row, column = np.divmod(np.arange(columns * rows), columns)
    centres = np.column_stack([west + (column + 0.5) * side, south + (row + 0.5) * side])
    nobody = np.zeros(0, dtype=np.uint32)
    first_listed = np.zeros(len(centres) + 1, dtype=np.uint32)
    scratch = np.empty(len(xy))
    _list_zones(centres, float(side), xy, scratch, first_listed, nobody)
    listed = np.empty(first_listed[-1], dtype=np.uint32)
    _list_zones(centres, float(side), xy, scratch, first_listed, listed)
    return Grid(float(west), float(south), float(1 / side), columns, first_listed, listed)


@compiled
def _list_zones(
    centres: Floats, side: float, xy: Floats, squares: Floats, first: Indices, listed: Indices
) -> None:
    """List the zones that beat a cell's central zone at one of its corners.

    With an empty `listed`, only count them.
    """
    count = 0
    for cell in range(len(centres)):
        central = 0
        for zone in range(len(xy)):
            east, north = xy[zone, 0] - centres[cell, 0], xy[zone, 1] - centres[cell, 1]
            squares[zone] = east * east + north * north
            if squares[zone] < squares[central]:
                central = zone
        for zone in range(len(xy)):
            apart = abs(xy[zone, 0] - xy[central, 0]) + abs(xy[zone, 1] - xy[central, 1])
            if squares[zone] - squares[central] <= 1.001 * side * apart:
                if len(listed):
                    listed[count] = zone
                count += 1
        first[cell + 1] = count


@hot_step
def period_at(roads: Roads, time: float) -> int:
    if len(roads.speed_of_period) == 1:
        return 0
    return int(roads.period_of_minute[int(np.floor(time)) % WEEK])


@hot_step
def travel(roads: Roads, period: int, origin: int, destination: int) -> float:
    minutes: float = roads.minutes_to[roads.matrix_of_period[period], destination, origin]
    speed: float = roads.speed_of_period[period]
    return minutes / speed


@hot_step
def spread_factor(roads: Roads, minutes: float, uniform: float) -> float:
    """What `[drive_spread]` multiplies one drive by."""
    length = min(int(minutes * _LENGTHS_PER_MINUTE), _SPREAD_LENGTHS - 1)
    return float(roads.spread[length, int(uniform * _SPREAD_QUANTILES)])


@hot_step
def zone_on_the_way(roads: Roads, origin: int, destination: int, fraction: float) -> int:
    """The zone nearest to a point on the straight line between two zones; the first of equals."""
    xy, grid = roads.xy, roads.grid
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
