"""Percentiles of responses: of one replication exactly, and of many from a fine histogram."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrik

from simulator.arrays import Floats, Ints
from simulator.compiling import compiled

# A float's leading bits make a logarithmic scale: an octave, and then a part of it.
_SHORTEST, _OCTAVES = 2.0**-6, 24  # from a second to half a year, in minutes
_FRACTION_BITS = 52
_BITS_KEPT = (7, 12)  # Bins are at most 0.8% wide, and with few groups 0.02%.
_BINS = 4_000_000

STEPS = np.linspace(-1, 1, 17)  # across an interval, in parts of the way to either end


def percentile(values: Floats, level: float) -> float:
    """As `numpy.quantile` gives it, without that function's overhead. Reorders `values`."""
    if not len(values):
        return math.nan
    below, weight = divmod(level * (len(values) - 1), 1)
    values.partition(int(below))
    lower = values[int(below)]
    return float(lower + weight * (values[int(below) + 1 :].min() - lower) if weight else lower)


class Histogram:
    """The responses of each group, in memory that does not grow with their number.

    A bin stands for the mean of its responses, which is exact while they are all the same.
    """

    def __init__(self, groups: int) -> None:
        bits = int(np.clip(math.log2(_BINS / (groups * _OCTAVES)), *_BITS_KEPT))
        self._shift = _FRACTION_BITS - bits
        self._first = int(np.float64(_SHORTEST).view(np.int64)) >> self._shift
        self._bins = np.zeros((groups, _OCTAVES << bits, 2))  # a count and a sum
        self._counts = np.zeros(groups, np.int64)
        self._least, self._most = math.inf, 0.0

    def add(self, responses: Floats, groups: Ints, counts: Ints) -> None:
        """`responses` holds the `counts` of each of `groups` in turn."""
        _count(responses, groups, counts, self._shift, self._first, self._bins)
        self._counts[groups] += counts
        self._least = responses.min(initial=self._least)
        self._most = responses.max(initial=self._most)

    def percentiles(self, level: float, effect: Floats) -> Floats:
        """(groups, steps): order statistics from the low to the high end of a 95% interval.

        The middle one is the percentile. `effect` is how many calls are worth an independent one.
        Where a group has too few calls for an end, the extreme of all groups stands in.
        """
        counts = self._counts[:, None]
        middle = level * (counts - 1)
        low, high = (_binomial_quantile(chance, counts, level) for chance in (0.025, 0.975))
        reach = np.where(STEPS < 0, middle - low + 1, high - middle) * np.sqrt(effect)[:, None]
        ranks = middle + STEPS * reach
        ranks = np.hstack([np.where(STEPS > 0, np.ceil(ranks), np.floor(ranks)), np.ceil(middle)])
        bins, values = _find(self._bins, ranks.clip(0, np.maximum(counts - 1, 0)).astype(np.int64))
        centre = len(STEPS) // 2
        values[:, centre] += middle[:, 0] % 1 * (values[:, -1] - values[:, centre])
        values[:, 0] = np.where(bins[:, 0] > 0, self._edge(bins[:, 0]), 0)
        values[:, -2] = np.maximum(values[:, -2], self._edge(bins[:, -2] + 1))
        values = np.where(ranks < 0, self._least, np.where(ranks >= counts, self._most, values))
        return np.where(counts > 0, values[:, :-1], np.nan)

    def _edge(self, bins: Ints) -> Floats:
        return ((bins + self._first) << self._shift).view(np.float64)


def _binomial_quantile(chance: float, trials: Ints, level: float) -> Floats:
    quantile: Floats = np.ceil(bdtrik(chance, np.maximum(trials, 1), level))
    return np.where((1 - level) ** trials >= chance, 0, quantile)


@compiled
def _count(
    responses: Floats, groups: Ints, counts: Ints, shift: int, first: int, bins: Floats
) -> None:
    bits, start = responses.view(np.int64), 0
    for position in range(len(groups)):
        row = bins[groups[position]]
        for index in range(start, start + counts[position]):
            place = min(max((bits[index] >> shift) - first, 0), len(row) - 1)
            row[place, 0] += 1
            row[place, 1] += responses[index]
        start += counts[position]


@compiled
def _find(bins: Floats, ranks: Ints) -> tuple[NDArray[np.int64], Floats]:
    """For each group and rank from 0: the bin that holds that response, and the bin's mean."""
    places, means = np.zeros(ranks.shape, np.int64), np.zeros(ranks.shape)
    for group in range(len(bins)):
        passed = 0.0
        for place in range(bins.shape[1]):
            count = bins[group, place, 0]
            if count:
                for column in range(ranks.shape[1]):
                    if passed <= ranks[group, column] < passed + count:
                        places[group, column] = place
                        means[group, column] = bins[group, place, 1] / count
                passed += count
    return places, means
