"""The highest of several districts' figures. Which district that is, is uncertain too."""

import numpy as np
from scipy.special import ndtri

from simulator.arrays import Floats, Ints
from simulator.measures.pooled.pooling import Figures, difference

_MOST_CONTENDERS = 30


def worst_level(districts: Figures) -> Floats:
    rows = _contenders(districts)
    if not len(rows):
        return np.full(3, np.nan)
    ends: Floats = _jointly(districts.ends[rows], len(rows)).max(axis=0)
    return ends


def worst_difference(after: Figures, before: Figures, worlds: int) -> Floats:
    """The highest less the highest is the largest, over `after`, of the least difference."""
    rows, columns = _contenders(after), _contenders(before)
    if not (len(rows) and len(columns)):
        return np.full(3, np.nan)
    pairs = difference(after.pick(rows[:, None]), before.pick(columns[None]), worlds)
    ends: Floats = _jointly(pairs, max(len(rows), len(columns))).min(axis=1).max(axis=0)
    return ends


def _contenders(districts: Figures) -> Ints:
    """Those that had calls, and are not clearly better than another. The worst comes first."""
    mean, low, high = districts.ends.T
    rows = np.flatnonzero(~np.isnan(mean) & ~(high < np.nan_to_num(low).max()))
    return rows[np.argsort(-mean[rows])][:_MOST_CONTENDERS]


def _jointly(ends: Floats, count: int) -> Floats:
    """Intervals widened so that `count` of them hold at once, by Bonferroni's rule."""
    wider: Floats = (ends - ends[..., :1]) * ndtri(0.025 / count) / ndtri(0.025)
    return ends[..., :1] + wider
