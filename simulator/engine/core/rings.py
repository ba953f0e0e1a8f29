"""Which vehicles can be near a call, so that a dispatch in a large fleet looks at a few only.

Around each zone lie rings: boxes that hold every point from which the matrix gives a drive within
some limit. Each vehicle has the box of its trip. One whose box misses a ring is farther than the
limit, whatever the matrix is like, so an option that beats the limit is the best of all.

A point is four bytes: its distances from the region's west, east, south and north sides. A trip's
box keeps the least of each and a ring the greatest, so they meet if no byte exceeds the ring's.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices, Ints
from simulator.compiling import compiled, hot_step
from simulator.engine.core.bits import EVERYONE, WORD, Bytes, at_most, words_for
from simulator.engine.core.grid import Grid

LEAST_VEHICLES = 40  # A smaller fleet is searched as quickly whole.
SIDES = 4
_SHARES = 2.0 ** np.arange(-9, -1)  # of all pairs of zones, that lie within each ring's limit
_IN_FIRST_RING = 2  # candidates, on average
_SAMPLED_ROWS = 32
_FAR_SIDE = 255


class Rings(NamedTuple):
    limits: Floats  # (matrices, rings), minutes
    boxes: Bytes  # (matrices, Z, rings, SIDES)
    zone_boxes: Bytes  # (Z, SIDES): each zone's centre
    slack: float  # how far a byte can lie from the point that it stands for
    least_candidates: Floats  # (rings,), with which a search starts there


NO_RINGS = Rings(
    np.zeros((0, 0)), np.zeros((0,) * 4, np.uint8), np.zeros((0, 0), np.uint8), 0.0, np.zeros(0)
)


def build_rings(minutes_to: Floats, grid: Grid) -> Rings:
    cells = np.arange(len(grid.first_listed) - 1)
    span = max(grid.columns, len(cells) // grid.columns)
    row, column = np.divmod(np.repeat(cells, np.diff(grid.first_listed)), grid.columns)
    reach = _reach_of_zones(_boxes(column, row, span), grid.listed, len(grid.xy))
    sample = minutes_to[:, :: minutes_to.shape[1] // _SAMPLED_ROWS + 1]
    limits = np.array([np.quantile(part, _SHARES) for part in sample])
    boxes = np.zeros((*minutes_to.shape[:2], len(_SHARES), SIDES), np.uint8)
    _enclose_zones(minutes_to, limits, reach, boxes)
    column, row = ((grid.xy - (grid.west, grid.south)) * grid.cells_per_metre).astype(int).T
    boxes = np.maximum.accumulate(boxes, axis=2)
    slack = 1.001 + _FAR_SIDE / span
    return Rings(limits, boxes, _boxes(column, row, span), slack, _IN_FIRST_RING / _SHARES)


def _boxes(column: Ints, row: Ints, span: int) -> Bytes:
    x, y = column * _FAR_SIDE // span, row * _FAR_SIDE // span
    return np.column_stack([x, _FAR_SIDE - x, y, _FAR_SIDE - y]).astype(np.uint8)


@compiled
def _reach_of_zones(cell_boxes: Bytes, listed: Indices, zones: int) -> Bytes:
    """For each zone, the ring around the cells in which it can be the nearest."""
    reach = np.empty((zones, SIDES), np.uint8)
    reach[:] = 0
    for index in range(len(listed)):
        for side in range(SIDES):
            reach[listed[index], side] = max(reach[listed[index], side], cell_boxes[index, side])
    return reach


@compiled
def _enclose_zones(minutes_to: Floats, limits: Floats, reach: Bytes, boxes: Bytes) -> None:
    """Widen, for each pair of zones, the smallest ring whose limit allows the drive."""
    matrices, zones, rings = boxes.shape[:3]
    within = np.empty(zones, np.uint32)
    for matrix in range(matrices):
        for zone in range(zones):
            minutes, count = minutes_to[matrix, zone], 0
            for origin in range(zones):
                within[count] = origin
                count += minutes[origin] <= limits[matrix, rings - 1]
            for origin in within[:count]:
                ring = 0
                for limit in limits[matrix]:
                    ring += minutes[origin] > limit
                box = boxes[matrix, zone, ring]
                for side in range(SIDES):
                    box[side] = max(box[side], reach[origin, side])


@hot_step
def first_ring(rings: Rings, candidates: int) -> int:
    """Where a search starts. The ring after the last holds everyone."""
    ring = 0
    for index in range(len(rings.least_candidates)):
        ring += candidates < rings.least_candidates[index]
    return ring


def boxes_at(rings: Rings, zones: Ints) -> Bytes:
    """(words, SIDES, WORD): the boxes of vehicles that stand in these zones."""
    boxes = np.zeros((words_for(len(zones)) * WORD, SIDES), np.uint8)
    if len(rings.limits):
        boxes[: len(zones)] = rings.zone_boxes[zones]
    return boxes.reshape(-1, WORD, SIDES).transpose(0, 2, 1).copy()


@hot_step
def enclose(rings: Rings, boxes: Bytes, number: int, one: int, other: int, third: int) -> None:
    """Give a vehicle the box around three zones."""
    if len(rings.limits):
        corners = rings.zone_boxes
        for side in range(SIDES):
            nearest = min(corners[one, side], corners[other, side], corners[third, side])
            boxes[number >> 6, side, number & 63] = nearest


@hot_step
def in_ring(rings: Rings, boxes: Bytes, matrix: int, zone: int, ring: int, word: int) -> int:
    """Those of one word's vehicles whose boxes meet a ring."""
    members: int = EVERYONE
    if ring < rings.limits.shape[1]:
        for side in range(SIDES):
            members &= at_most(boxes[word, side], rings.boxes[matrix, zone, ring, side])
    return members


@hot_step
def is_near_ring(rings: Rings, box: Bytes, origin: int, destination: int, driven: float) -> bool:
    """False only if the point that share of the way between two zones lies outside a ring."""
    inside = True
    for side in range(SIDES):
        start, end = rings.zone_boxes[origin, side], rings.zone_boxes[destination, side]
        inside &= start + driven * (float(end) - float(start)) <= box[side] + rings.slack
    return inside
