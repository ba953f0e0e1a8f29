"""What a call adds to a metric, for each station that might answer it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit, ndtr

from planning.queueing.blocking import Ranks, Singles
from planning.queueing.pools import CallPool
from planning.queueing.regimes import Regime
from simulator.arrays import Floats
from simulator.measures.groupings import OF_TIME, member_by_minute
from simulator.measures.metrics import Metric
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import CallType
from simulator.regions.travel_error import error_scale
from simulator.week import WEEK

Curve = Callable[[CallType, Floats, Floats], Floats]
"""A call's expected cost, from the mean and the sd of its response time."""

WAITS = np.append(0, np.geomspace(0.25, 4096, 15))
"""Mean minutes in the queue, at which the cost of a queued call is tabulated."""
_EXPONENTIAL = -np.log((np.arange(8) + 0.5) / 8)  # equally likely multiples of the mean wait
_EXPONENTIAL /= _EXPONENTIAL.mean()
_DELAY_VARIATION = 0.5  # sd over mean, assumed for any delay that is not constant
_LENGTH_UNIT, _QUANTILES = 0.002, 128  # for tables of drives, where those scatter
_MEASURED = 0.6  # the share of a matrix's error that is left, typically, where drives were measured


def response(kind: CallType, mean: Floats, sd: Floats) -> Floats:
    return mean


def late(kind: CallType, mean: Floats, sd: Floats) -> Floats:
    return _beyond(kind.target, kind, mean, sd)


def death(kind: CallType, mean: Floats, sd: Floats) -> Floats:
    """The mean of a logistic of a normal, by the usual probit approximation."""
    curve = kind.survival
    flattening = np.sqrt(1 + np.pi / 8 * (curve.slope * sd) ** 2)
    return np.asarray(expit((curve.intercept + curve.slope * mean) / flattening))


CURVES = {"mean_response": response, "late_fraction": late, "survival": death}


def slower_than(minutes: float) -> Curve:
    return partial(_beyond, minutes)


def _beyond(minutes: float, kind: CallType, mean: Floats, sd: Floats) -> Floats:
    sharp = 1e-9  # With no spread, a response right on the limit is in time.
    return np.asarray(ndtr((mean - minutes - 10 * sharp) / (sd + sharp)))


def call_weights(regime: Regime, metric: Metric) -> Floats:
    """(types, zones): the calls in an average minute of the week that count towards the metric."""
    region, shares = regime.region, regime.period_shares
    if metric.grouping in OF_TIME:
        counted = regime.minutes & (member_by_minute(region, metric.grouping) == metric.member)
        shares = np.bincount(region.period_of_minute, counted) / WEEK
    weights = np.tensordot(shares, region.demand, 1)
    weights *= [[1 - kind.cancel_probability] for kind in region.call_types]
    if metric.grouping == "type":
        weights[np.arange(len(weights)) != metric.member] = 0
    if metric.grouping == "zone":
        weights[:, np.arange(weights.shape[1]) != metric.member] = 0
    if metric.grouping == "district":
        weights[:, region.zone_district != metric.member] = 0
    if metric.base == "survival":
        weights[[not kind.life_threatening for kind in region.call_types]] = 0
    return weights


@dataclass(frozen=True, eq=False)
class PoolCosts:
    """One pool's part of a metric. Each curve has two columns: all those with help from
    vehicles on their way home, then all those without."""

    order: Ranks
    """(zones, ranks): the posts, for the zones that count."""
    nearest: Floats
    """(columns,): were every call answered from its nearest station."""
    steps: Singles
    """(zones, ranks, columns): what passing each station adds."""
    depth: Ranks
    """(zones,): the rank from which the steps are zero."""
    queued: Floats
    """(WAITS, columns): were every call to wait first."""


def scatters(region: Region) -> bool:
    return bool(region.settings.drive_spread.in_use or _travel_error(region))


def drive_costs(
    region: Region, weights: Floats, curves: Sequence[Curve], noise: float
) -> Callable[[Floats], Floats]:
    """From drives to each zone, (zones, ...), to costs with a last axis for the curves."""
    return partial(_scattered if scatters(region) else _unscattered, region, weights, curves, noise)


def tabulate(pool: CallPool, weights: Floats, curves: Sequence[Curve], noise: float) -> PoolCosts:
    """`noise` is the region's `travel_noise`."""
    regime, region = pool.regime, pool.regime.region
    weights = weights * np.isin(np.arange(len(weights)), pool.types)[:, None]
    zones = np.flatnonzero(weights.sum(axis=0)) if weights.any() else np.arange(1)
    weights = weights[:, zones]
    cost = drive_costs(region, weights, curves, noise)
    travel, ranked = regime.travel()[:, zones], pool.ranking[1][zones]
    alone = cost(ranked)
    table = np.concatenate([_with_help(regime.returning, travel, ranked, cost), alone], axis=2)
    steps = np.diff(table, axis=1)
    steps[np.abs(steps) < 1e-12] = 0
    ranks = np.arange(1, ranked.shape[1])
    # A vehicle that comes free may be anywhere that calls come from.
    from_anywhere = np.average(travel, axis=0, weights=regime.rates.sum(axis=0))[:, None]
    waited = partial(_unscattered, region, weights, curves, noise)
    queued = [waited(from_anywhere + 0 * _EXPONENTIAL, wait * _EXPONENTIAL) for wait in WAITS]
    return PoolCosts(
        order=pool.ranking[0][zones],
        nearest=table[:, 0].sum(axis=0),
        steps=steps.astype(np.float32),
        depth=(steps.any(axis=2) * ranks).max(axis=1, initial=0).astype(np.int32),
        queued=np.tile(np.mean(queued, axis=2).sum(axis=1), 2),
    )


def response_time(kind: CallType, drives: Floats, noise: float) -> tuple[Floats, Floats]:
    delays = (kind.handling, kind.turnout)
    random = [delay.expected() for delay in delays if delay.distribution != "constant"]
    driving = drives / kind.speed
    sd = np.hypot(noise / 2 * driving, _DELAY_VARIATION * np.linalg.norm(random))
    return driving + sum(delay.expected() for delay in delays), sd


def _unscattered(
    region: Region,
    weights: Floats,
    curves: Sequence[Curve],
    noise: float,
    drives: Floats,
    wait: Floats | float = 0.0,
) -> Floats:
    total = np.zeros((*drives.shape, len(curves)))
    for kind, weight in zip(region.call_types, weights, strict=True):
        mean, sd = response_time(kind, drives, noise)
        for column, curve in enumerate(curves if weight.any() else ()):
            total[..., column] += weight[:, None] * curve(kind, mean + wait, sd)
    return total


def _scattered(
    region: Region, weights: Floats, curves: Sequence[Curve], noise: float, drives: Floats
) -> Floats:
    """Under `[drive_spread]`, and over the plausible worlds' matrices."""
    total = np.zeros((*drives.shape, len(curves)))
    steps = np.sqrt(drives / _LENGTH_UNIT)  # on a scale that is finest for short drives
    below = steps.astype(np.int64)
    lengths = _LENGTH_UNIT * np.arange(below.max(initial=0) + 2) ** 2
    driven = lengths[:, None] * region.settings.drive_spread.factors(lengths, _QUANTILES)
    error = (_travel_error(region) * error_scale(lengths))[:, None]
    for kind, weight in zip(region.call_types, weights, strict=True):
        mean, sd = response_time(kind, driven, noise)
        for column, curve in enumerate(curves if weight.any() else ()):
            table = curve(kind, mean, np.hypot(sd, error / kind.speed)).mean(axis=1)
            between = table[below] + (steps - below) * np.diff(table)[below]
            total[..., column] += weight[:, None] * between
    return total


def _travel_error(region: Region) -> float:
    worlds = region.settings.worlds
    return bool(worlds.in_use) * worlds.travel_error * (_MEASURED if region.measured else 1.0)


def _with_help(
    returning: Floats, travel: Floats, ranked: Floats, cost: Callable[[Floats], Floats]
) -> Floats:
    """The cost at each rank if a passing vehicle goes where it is nearer than the station.

    Passing vehicles are taken to be a Poisson scatter with the mean `returning` in each zone.
    """
    passed = np.flatnonzero(returning)
    by_time = np.argsort(travel[passed].T, axis=1, kind="stable")
    drives = np.take_along_axis(travel[passed].T, by_time, axis=1)
    none_nearer = np.exp(-_running_sum(returning[passed][by_time]))[..., None]
    helped = _running_sum(-np.diff(none_nearer, axis=1) * cost(drives))
    nearer = np.array(list(map(np.searchsorted, drives, ranked)))
    zone = np.arange(len(ranked))[:, None]
    return np.asarray(helped[zone, nearer] + none_nearer[zone, nearer] * cost(ranked))


def _running_sum(values: Floats) -> Floats:
    """Along each row, from zero."""
    return np.insert(values.cumsum(axis=1), 0, 0.0, axis=1)
