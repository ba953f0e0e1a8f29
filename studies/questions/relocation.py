"""Which vehicles go from where to where, to turn today's fleet into another."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from simulator.arrays import Floats, Ints
from simulator.regions.region import Region
from studies.definition.crews.rosters import duties_of, grid_of, has_duties, stations_of
from surrogate.spaces.space import Space


class Move(NamedTuple):
    """A new vehicle has no origin, and a withdrawn one no destination. A move keeps its `duty`."""

    origin: str | None
    destination: str | None
    vehicles: int
    duty: str = ""


def moves_between(
    space: Space, today: Sequence[float], wanted: Sequence[float], region: Region | None
) -> list[Move]:
    """Pairs the stations that lose with those that gain, for the least driving in all."""
    changes = (grid_of(space, wanted) - grid_of(space, today)).astype(np.int64)
    drives = np.zeros((len(changes), len(changes)))
    if region is not None:
        zones = region.station_zone[: len(changes)]
        drives = region.mean_travel()[np.ix_(zones, zones)]
    return [
        Move(*pair, vehicles, duty.name * has_duties(space))
        for duty, change in zip(duties_of(space), changes.T, strict=True)
        for pair, vehicles in Counter(_pairs(stations_of(space), change, drives)).items()
    ]


def _pairs(
    stations: Sequence[str], change: Ints, drives: Floats
) -> list[tuple[str | None, str | None]]:
    leaving = np.repeat(np.arange(len(stations)), (-change).clip(min=0))
    arriving = np.repeat(np.arange(len(stations)), change.clip(min=0))
    rows, columns = linear_sum_assignment(drives[np.ix_(leaving, arriving)])
    pairs: list[tuple[str | None, str | None]] = [
        (stations[leaving[row]], stations[arriving[column]])
        for row, column in zip(rows, columns, strict=True)
    ]
    pairs += [(None, stations[site]) for site in np.delete(arriving, columns).tolist()]
    pairs += [(stations[site], None) for site in np.delete(leaving, rows).tolist()]
    return pairs
