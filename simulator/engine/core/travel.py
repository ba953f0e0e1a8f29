"""Travel times by period, and how single drives scatter about them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices
from simulator.compiling import hot_step
from simulator.engine.core.grid import Grid, shared_grid
from simulator.engine.worlds import Errors, World, in_world, travel_errors
from simulator.regions.region import Region
from simulator.regions.settings.drive_spread import DriveSpread
from simulator.week import WEEK

_SPREAD_LENGTHS, _LENGTHS_PER_MINUTE, _SPREAD_QUANTILES = 48, 2, 512
_ROWS_AT_ONCE = 64
_SMALL_MATRICES = 2_000_000  # bytes; a world gets its own, which are a little quicker to read
_NO_ERRORS = np.zeros((0, 0), np.float32)


class Roads(NamedTuple):
    """A large region's worlds share its matrices, and `entry` applies each one's errors."""

    written: Floats  # (matrices, destination, origin): one dispatch reads one row
    errors: Errors  # (destination, origin), which a pair of worlds shares
    sign: float  # of the errors in this world, or 0 if `written` is all there is to it
    period_of_minute: Indices
    matrix_of_period: Indices
    speed_of_period: Floats
    nearest_hospital: Indices  # (matrices, T, Z): of those that take the call type
    hospital_zone: Indices
    spread: Floats  # (lengths, quantiles) of factors on a drive; no rows if there is no spread
    grid: Grid


def build_roads(region: Region, written: Floats, world: World | None) -> Roads:
    """`written` is `transposed(region.matrices)`, which all the worlds share."""
    errors, to_hospitals = _NO_ERRORS, region.matrices[:, :, region.hospital_zone]
    if world:
        errors = travel_errors(region, world)
        to_hospitals = in_world(to_hospitals, world.sign * errors[region.hospital_zone].T)
    sign = world.sign if world else 0.0
    if world and written.nbytes <= _SMALL_MATRICES:
        written, sign = in_world(written, sign * errors), 0.0
    nearest_hospital = np.zeros((len(written), *region.demand.shape[1:]), dtype=np.uint32)
    for kind, admits in enumerate(region.admits):
        if admits.any():
            nearest_hospital[:, kind] = region.nearest_hospital(to_hospitals, kind)
    return Roads(
        written=written,
        errors=errors,
        sign=sign,
        period_of_minute=region.period_of_minute.astype(np.uint32),
        matrix_of_period=region.matrix_of_period.astype(np.uint32),
        speed_of_period=np.array([period.speed_factor for period in region.settings.periods]),
        nearest_hospital=nearest_hospital,
        hospital_zone=region.hospital_zone.astype(np.uint32),
        spread=_spread_table(region.settings.drive_spread),
        grid=shared_grid(region.xy.astype(float).tobytes()),
    )


def whole_matrices(roads: Roads) -> Floats:
    """(matrices, destination, origin): every `entry`."""
    return in_world(roads.written, roads.sign * roads.errors) if roads.sign else roads.written


def transposed(matrices: Floats) -> Floats:
    """In strips, which stay in the processor's cache."""
    turned = np.empty(matrices.shape)
    for start in range(0, matrices.shape[1], _ROWS_AT_ONCE):
        strip = slice(start, start + _ROWS_AT_ONCE)
        turned[:, :, strip] = matrices[:, strip].transpose(0, 2, 1)
    return turned


@lru_cache(maxsize=4)
def _spread_table(spread: DriveSpread) -> Floats:
    lengths = (np.arange(_SPREAD_LENGTHS * spread.in_use) + 0.5) / _LENGTHS_PER_MINUTE
    return spread.factors(lengths, _SPREAD_QUANTILES)


@hot_step
def period_at(roads: Roads, time: float) -> int:
    if len(roads.speed_of_period) == 1:
        return 0
    return int(roads.period_of_minute[int(np.floor(time)) % WEEK])


_in_world = hot_step(in_world)


@hot_step
def entry(roads: Roads, matrix: int, origin: int, destination: int) -> float:
    minutes = roads.written[matrix, destination, origin]
    if roads.sign:
        minutes = _in_world(minutes, roads.sign * roads.errors[destination, origin])
    return float(minutes)


@hot_step
def travel(roads: Roads, period: int, origin: int, destination: int) -> float:
    minutes = entry(roads, roads.matrix_of_period[period], origin, destination)
    speed: float = roads.speed_of_period[period]
    return minutes / speed


@hot_step
def spread_factor(roads: Roads, minutes: float, uniform: float) -> float:
    """What `[drive_spread]` multiplies one drive by."""
    length = min(int(minutes * _LENGTHS_PER_MINUTE), _SPREAD_LENGTHS - 1)
    return float(roads.spread[length, int(uniform * _SPREAD_QUANTILES)])
