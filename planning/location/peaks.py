"""The load that `stim` plans for: that of a busy hour."""

import numpy as np
from scipy.special import pdtrik

from planning.location.problem import Problem
from simulator.arrays import Floats
from simulator.regions.time_covered import Coverage, minute_of_week
from simulator.week import HOUR


def peak_load(problem: Problem) -> Floats:
    """(N,): the vehicles that each point takes up at its period's peak, given `max_busy`."""
    settings = problem.settings
    factors = np.repeat(peak_factors(problem), len(problem.region.zones))
    return factors * problem.rate * (settings.busy_minutes or 0.0) / HOUR / settings.max_busy


def peak_factors(problem: Problem) -> Floats:
    """(P,): a high quantile of the calls in an hour, over their mean, and at least 1.

    The hours are those of the region's history. Without one they are Poisson.
    """
    settings, region = problem.settings, problem.region
    if settings.peak_factor is not None:
        return np.full(len(problem.periods), settings.peak_factor)
    rates = problem.rate.reshape(len(problem.periods), -1).sum(axis=1)
    peaks = np.ceil(pdtrik(settings.peak_quantile, rates))  # Poisson's quantile
    if region.history is not None:
        time = region.history.time
        hours = Coverage.in_whole(HOUR, time).every(HOUR)
        calls = np.bincount(np.searchsorted(hours, time, side="right") - 1)
        middle = minute_of_week(hours + HOUR // 2)
        period_of_hour = region.period_of_minute[middle] * settings.by_period
        for period in np.unique(period_of_hour[calls > 0]):
            counts = calls[period_of_hour == period]
            peaks[period] = np.quantile(counts, settings.peak_quantile)
            rates[period] = counts.mean()
    factors: Floats = np.maximum(peaks / np.where(rates > 0, rates, 1), 1)
    return factors
