"""`priority-list`: a free vehicle fills the first place on a list that the others leave open."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.compiling import hot_step
from simulator.engine.core.state import NOWHERE

_AT_HOME = 0.5  # below every place on the list


def build_places(lists: Sequence[Sequence[int]]) -> Ints:
    """(lists, places, 2): each place's station, and how many of its places come earlier."""
    places = np.zeros((len(lists), len(lists[0]), 2), dtype=np.int64)
    for rows, listed in zip(places, lists, strict=True):
        earlier: Counter[int] = Counter()
        for row, station in zip(rows, listed, strict=True):
            row[:] = station, earlier[station]
            earlier[station] += 1
    return places


@hot_step
def first_open(places: Ints, posted: Ints, room: Ints) -> int:
    for place in range(len(places)):
        station = np.uint32(places[place, 0])
        if posted[station] == places[place, 1] and posted[station] < room[station]:
            return int(station)
    return NOWHERE


@hot_step
def find_gains(places: Ints, home: int, posted: Ints, gains: Floats) -> None:
    """An open place is worth one more than the next on the list. With none, a vehicle goes home."""
    for station in range(len(posted)):
        gains[station] = _AT_HOME * (station == home)
    for place in range(len(places)):
        if posted[places[place, 0]] == places[place, 1]:
            gains[places[place, 0]] = len(places) - place
