"""A distribution for observed minutes. Whichever is chosen has the observed mean."""

import numpy as np
from scipy import special

from simulator.arrays import Floats
from simulator.regions.settings.durations import Duration

_FAIR_FIT = 0.03  # the largest gap between the fitted and the observed distribution function
_KOLMOGOROV = 1.36  # over the root of the count, the gap that chance gives one time in twenty
_ENOUGH_FOR_A_TABLE = 200
_TABLE_VALUES = 40
_POINTS_COMPARED = 2_000


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


def fit_duration(minutes: Floats) -> Duration:
    """Gamma or lognormal, whichever is closer; a table of quantiles where neither is close."""
    mean, sd = rounded(minutes.mean()), rounded(minutes.std())
    if sd <= 1e-3 * mean:
        return Duration(distribution="constant", value=mean)
    ordered = np.sort(minutes)
    points = np.unique(ordered[:: len(ordered) // _POINTS_COMPARED + 1])
    # The middle of each step, since logs that round to the minute have many ties.
    steps = [np.searchsorted(ordered, points, side) for side in ("left", "right")]
    observed = np.mean(steps, axis=0) / len(ordered)
    variance = np.log1p((sd / mean) ** 2)
    score = (np.log(np.maximum(points, 1e-9) / mean) + variance / 2) / np.sqrt(variance)
    gamma = np.abs(special.gammainc((mean / sd) ** 2, points * mean / sd**2) - observed).max()
    lognormal = np.abs(special.ndtr(score) - observed).max()
    fair = max(_FAIR_FIT, _KOLMOGOROV / np.sqrt(len(ordered)))
    if min(gamma, lognormal) > fair and len(ordered) >= _ENOUGH_FOR_A_TABLE:
        slices = np.array_split(np.repeat(ordered, 1 + 4000 // len(ordered)), _TABLE_VALUES)
        return Duration(distribution="empirical", values=tuple(rounded(s.mean()) for s in slices))
    return Duration(distribution="gamma" if gamma <= lognormal else "lognormal", mean=mean, sd=sd)


def default_duration(mean: float) -> Duration:
    if not mean:
        return Duration(distribution="constant", value=0.0)
    return Duration(distribution="gamma", mean=mean, sd=mean / 2)
