"""95% intervals from values by replication. Subtract paired runs first, then come here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from simulator import Estimate

UNKNOWN = Estimate(np.nan, np.nan, np.nan)
_ERROR_RATE = 0.05
_ROUNDING = 1e-12


class Outright(Estimate):
    """A count, or a difference between plans that are known to differ: its 0 is a finding.

    Any other estimate of exactly 0 is taken to have compared a plan with itself.
    """


class Partial(Estimate):
    """Of several cases, less those that compared a plan with itself. It can only refute."""


def is_tie(values: ArrayLike) -> bool:
    """On the same calls, the same plan differs from itself by 0 in every replication."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return bool((sizes < _ROUNDING).any() and not (sizes >= _ROUNDING).any())


def exact(value: float) -> Estimate:
    """For what has no sampling error, such as a formula or an integer program."""
    return Estimate(*[float(value)] * 3)


def outright(value: float) -> Outright:
    return Outright(*exact(value))


def average(values: ArrayLike, error_rate: float = _ERROR_RATE) -> Estimate:
    """A t interval. Replications that had no calls to count are left out."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Estimate(float(known[0]), np.nan, np.nan) if len(known) else UNKNOWN
    mean, error = known.mean(), known.std(ddof=1) / np.sqrt(len(known))
    half = -stdtrit(len(known) - 1, error_rate / 2) * error
    return Estimate(float(mean), float(mean - half), float(mean + half))


def least(cases: Iterable[ArrayLike]) -> Estimate:
    """The smallest of several means, for a claim about every case.

    One of many cases may look low by chance, so the high end has Bonferroni's correction. The low
    end needs none, as every case must clear it.
    """
    every = list(cases)
    samples = [values for values in every if not is_tie(values)]
    if not samples:
        return exact(0) if every else UNKNOWN
    mean, low, _ = np.min([average(values) for values in samples], axis=0)
    high = np.min([average(values, _ERROR_RATE / len(samples)).high for values in samples])
    kind = Estimate if len(samples) == len(every) else Partial
    return kind(float(mean), float(low), float(high))


def greatest(cases: Iterable[ArrayLike]) -> Estimate:
    found = least(np.negative(values) for values in cases)
    return type(found)(0 - found.mean, 0 - found.high, 0 - found.low)


def largest_change(cases: Iterable[ArrayLike]) -> Estimate:
    """In either direction, for a claim that something hardly matters."""
    return greatest(np.multiply(sign, values) for values in cases for sign in (1, -1))


def ratio(top: ArrayLike, bottom: ArrayLike) -> Estimate:
    """Of two paired means, by the delta method. It has no interval if `bottom` could be 0."""
    tops, bottoms = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    divisor = average(bottoms)
    if not abs(divisor.mean) > 0:
        return UNKNOWN
    quotient = average(tops).mean / divisor.mean
    if not divisor.low * divisor.high > 0:
        return Estimate(quotient, np.nan, np.nan)
    return average(quotient + (tops - quotient * bottoms) / divisor.mean)


def with_interval(column: str) -> list[str]:
    """The three columns that hold an estimate."""
    return [column, f"{column}_low", f"{column}_high"]


def summarise(runs: Mapping[Any, pd.DataFrame], *keys: str) -> pd.DataFrame:
    """A row for each run: the parts of its key, and each column's mean, `_low` and `_high`."""
    rows = []
    for key, frame in runs.items():
        parts: Sequence[Any] = key if len(keys) > 1 else [key]
        row = dict(zip(keys, parts, strict=True))
        for name, values in frame.items():
            row |= zip(with_interval(str(name)), average(values), strict=True)
        rows.append(row)
    return pd.DataFrame(rows)
