"""`priority-list`: a free vehicle fills the first place on a list that the others leave open."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.compiling import hot_step

_AT_HOME = 0.5  # below every place on the list


def build_places(lists: Sequence[Sequence[int]], stations: int) -> Ints:
    """(lists, k, S): what a station's (k + 1)-th place is worth; 0 if it has none."""
    most = max(max(Counter(listed).values(), default=0) for listed in lists)
    worth = np.zeros((len(lists), most + 1, stations), dtype=np.int64)
    for places, listed in zip(worth, lists, strict=True):
        seen: Counter[int] = Counter()
        for position, station in enumerate(listed):
            places[seen[station], station] = len(listed) - position
            seen[station] += 1
    return worth


@hot_step
def find_gains(worth: Ints, home: int, posted: Ints, gains: Floats) -> None:
    """With every place filled, a vehicle goes home."""
    for station in range(len(posted)):
        gains[station] = worth[min(posted[station], len(worth) - 1), station]
    gains[home] = max(gains[home], _AT_HOME)
