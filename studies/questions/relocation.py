"""Which vehicles go from where to where, to turn today's fleet into another."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from simulator.regions.region import Region


class Move(NamedTuple):
    """A new vehicle has no origin, and a withdrawn one no destination."""

    origin: str | None
    destination: str | None
    vehicles: int


def moves_between(
    stations: Sequence[str], today: Sequence[float], wanted: Sequence[float], region: Region | None
) -> list[Move]:
    """Pairs the stations that lose with those that gain, for the least driving in all."""
    change = np.subtract(wanted[: len(stations)], today[: len(stations)]).astype(np.int64)
    leaving = np.repeat(np.arange(len(stations)), (-change).clip(min=0))
    arriving = np.repeat(np.arange(len(stations)), change.clip(min=0))
    minutes = np.zeros((len(leaving), len(arriving)))
    if region is not None:
        zone = region.station_zone
        minutes = region.mean_travel()[np.ix_(zone[leaving], zone[arriving])]
    rows, columns = linear_sum_assignment(minutes)
    pairs: list[tuple[str | None, str | None]] = [
        (stations[leaving[row]], stations[arriving[column]])
        for row, column in zip(rows, columns, strict=True)
    ]
    pairs += [(None, stations[site]) for site in np.delete(arriving, columns).tolist()]
    pairs += [(stations[site], None) for site in np.delete(leaving, rows).tolist()]
    return [Move(*pair, vehicles) for pair, vehicles in Counter(pairs).items()]
