"""Which vehicles go from where to where, to turn today's fleet into another."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from simulator.arrays import Floats, Ints
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from studies.definition.crews.rosters import (
    duties_of,
    grid_of,
    has_duties,
    likeness,
    stations_of,
    with_class,
)
from surrogate.spaces.moves import Within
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


def count_moves(space: Space, today: Fleet, wanted: Fleet, region: Region | None) -> int:
    """As `--max-moves` counts them, for fleets that need not be points of the space."""
    counts: defaultdict[object, Floats] = defaultdict(lambda: np.zeros(2))
    for column, fleet in enumerate((today, wanted)):
        for crew in fleet.crews:
            duty = likeness(with_class(crew, region) if region else crew)
            counts[crew.station, duty][column] += crew.vehicles
    before, after = np.reshape(list(counts.values()), (-1, 2)).T
    return int(Within(before, 0, space.kinds > 1).distance(after))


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
