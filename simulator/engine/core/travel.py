"""Travel times by period, and how single drives scatter about them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Indices
from simulator.compiling import hot_step
from simulator.engine.core.grid import Grid, shared_grid
from simulator.regions.region import Region
from simulator.regions.settings.drive_spread import DriveSpread
from simulator.week import WEEK

_SPREAD_LENGTHS, _LENGTHS_PER_MINUTE, _SPREAD_QUANTILES = 48, 2, 512
_ROWS_AT_ONCE = 64


class Roads(NamedTuple):
    minutes_to: Floats  # (matrices, destination, origin): one dispatch reads one row
    period_of_minute: Indices
    matrix_of_period: Indices
    speed_of_period: Floats
    nearest_hospital: Indices  # (matrices, T, Z): of those that take the call type
    hospital_zone: Indices
    spread: Floats  # (lengths, quantiles) of factors on a drive; no rows if there is no spread
    grid: Grid


def build_roads(region: Region, matrices: Floats) -> Roads:
    """`matrices` are the region's own, or those of one of its worlds."""
    nearest_hospital = np.zeros((len(matrices), *region.demand.shape[1:]), dtype=np.uint32)
    to_hospitals = matrices[:, :, region.hospital_zone]
    for kind, admits in enumerate(region.admits):
        if admits.any():
            nearest_hospital[:, kind] = region.nearest_hospital(to_hospitals, kind)
    return Roads(
        minutes_to=_transposed(matrices),
        period_of_minute=region.period_of_minute.astype(np.uint32),
        matrix_of_period=region.matrix_of_period.astype(np.uint32),
        speed_of_period=np.array([period.speed_factor for period in region.settings.periods]),
        nearest_hospital=nearest_hospital,
        hospital_zone=region.hospital_zone.astype(np.uint32),
        spread=_spread_table(region.settings.drive_spread),
        grid=shared_grid(region.xy.astype(float).tobytes()),
    )


def _transposed(matrices: Floats) -> Floats:
    """In strips, which stay in the processor's cache."""
    transposed = np.empty(matrices.shape)
    for start in range(0, matrices.shape[1], _ROWS_AT_ONCE):
        strip = slice(start, start + _ROWS_AT_ONCE)
        transposed[:, :, strip] = matrices[:, strip].transpose(0, 2, 1)
    return transposed


@lru_cache(maxsize=4)
def _spread_table(spread: DriveSpread) -> Floats:
    lengths = (np.arange(_SPREAD_LENGTHS * spread.in_use) + 0.5) / _LENGTHS_PER_MINUTE
    return spread.factors(lengths, _SPREAD_QUANTILES)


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
