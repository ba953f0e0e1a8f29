"""Means over replications with their 95% intervals, also where worlds take turns."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincinv, stdtr, stdtrit

from simulator.arrays import Floats
from simulator.regions.settings.worlds import Worlds

Verdict = Literal["better", "worse", "unclear"]

_LEAST_RATIO = 0.1  # of the two mean squares. Far below it, their chance would underflow.


class Estimate(NamedTuple):
    """A mean over replications with its 95% t interval, which is NaN for fewer than two."""

    mean: float
    low: float
    high: float


UNMEASURED = Estimate(np.nan, np.nan, np.nan)


def as_gain(change: Estimate, maximised: bool) -> Estimate:
    """Signed so that more is better. Applied to a gain, it gives the change back."""
    return change if maximised else Estimate(0 - change.mean, 0 - change.high, 0 - change.low)


def verdict_on(change: Estimate, maximised: bool) -> Verdict:
    gain = as_gain(change, maximised)
    return "better" if gain.low > 0 else "worse" if gain.high < 0 else "unclear"


class RunningMeans:
    """Means and intervals of many values at once, in constant memory. NaN is passed over.

    With `worlds`, add the replications in order from the first. The interval is then for the value
    in the true world, which is one more like them, so it does not shrink to nothing.
    """

    def __init__(self, shape: tuple[int, ...], worlds: int = 0) -> None:
        self._count, self._mean, self._squares = np.zeros((3, *shape))
        self._count_by_world, self._sum_by_world = np.zeros((2, worlds, *shape))
        self._worlds, self._added = worlds, 0

    def add(self, values: Floats) -> None:
        """Welford, "Note on a method for calculating corrected sums of squares and products"."""
        present = ~np.isnan(values)
        self._count += present
        step = np.where(present, values - self._mean, 0.0)
        self._mean += step / np.maximum(self._count, 1)
        self._squares += step * np.where(present, values - self._mean, 0.0)
        if self._worlds:
            self._count_by_world[self._added % self._worlds] += present
            self._sum_by_world[self._added % self._worlds] += np.where(present, values, 0.0)
        self._added += 1

    def intervals(self) -> Floats:
        """The mean, the low and the high end, along a new last axis."""
        count = np.where(self._count > 1, self._count, np.nan)
        if self._worlds:
            freedom, variance = self._spread_between_worlds(count)
        else:
            freedom, variance = count - 1, self._squares / (count - 1) / count
        half = stdtrit(freedom, 0.975) * np.sqrt(variance)
        mean = np.where(self._count > 0, self._mean, np.nan)
        return np.stack([mean, mean - half, mean + half], axis=-1)

    def _spread_between_worlds(self, count: Floats) -> tuple[Floats, Floats]:
        """A one-way analysis of variance. Until a world recurs, all the spread counts as theirs."""
        sizes = self._count_by_world
        seen = (sizes > 0).sum(axis=0)
        gaps = self._sum_by_world - sizes * self._mean
        between = (gaps**2 / np.maximum(sizes, 1)).sum(axis=0)
        within = (self._squares - between).clip(min=0) / np.maximum(count - seen, 1)
        between = between / np.where(seen > 1, seen - 1, np.nan)
        freedom = _freedom(seen)
        between = _likely_mean_square(between, within, freedom)
        return freedom, (between - within) * seen / count + between / count


def _likely_mean_square(between: Floats, within: Floats, freedom: Floats) -> Floats:
    """The posterior median of the mean square between worlds, given that it is at least `within`.

    Plain subtraction often finds no spread between worlds where chance hides a modest one. From
    Box and Tiao, "Bayesian Inference in Statistical Analysis", on the random effect model.
    """
    ratio = np.divide(between, within, out=np.full(between.shape, np.inf), where=within > 0)
    possible = gammainc(freedom / 2, freedom / 2 * ratio.clip(min=_LEAST_RATIO))
    seen = np.maximum(between, _LEAST_RATIO * within)
    likely: Floats = seen * freedom / 2 / gammaincinv(freedom / 2, possible / 2)
    return likely


def _freedom(worlds: ArrayLike) -> Floats:
    """The two worlds of an opposite pair tell the same of the spread."""
    return np.maximum(np.asarray(worlds, float) / 2, 1)


def estimate(values: ArrayLike, worlds: int = 0) -> Estimate:
    """The mean of values by replication, with its interval."""
    means = RunningMeans((1,), worlds)
    for value in np.asarray(values, dtype=float).reshape(-1, 1):
        means.add(value)
    return Estimate(*means.intervals()[0].tolist())


def with_model_error(differences: ArrayLike, worlds: Worlds, further: ArrayLike = 0.0) -> Floats:
    """(..., 3) estimates, widened for what no world holds. One that is certain stays so.

    `further` is the sd of any other error of that kind.
    """
    mean, low, high = np.moveaxis(np.asarray(differences, float), -1, 0)
    if not (worlds.in_use and (worlds.model_error or np.any(further))):
        return np.asarray(differences, float)
    error = np.hypot(worlds.model_error * mean, further) * (high > low)
    more = error * stdtrit(_freedom(worlds.count), 0.975)
    return np.stack(
        [mean, mean - np.hypot(mean - low, more), mean + np.hypot(high - mean, more)], -1
    )


def chance_above_zero(value: Estimate, worlds: int) -> float:
    """The chance that the true world's value is positive, going by its interval over worlds."""
    freedom = _freedom(worlds)
    if value.high == value.mean:
        return float(value.mean > 0)
    return float(stdtr(freedom, value.mean * stdtrit(freedom, 0.975) / (value.high - value.mean)))
