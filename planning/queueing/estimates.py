"""Several approximations of one metric, each on the scale on which the surrogate models it.

They err in different directions, so a weighted sum of them is better than any one.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import logit, ndtr

from planning.queueing import costs
from planning.queueing.blocking import Singles, added_costs
from planning.queueing.equilibrium import Equilibrium
from planning.queueing.pools import CallPool
from planning.queueing.regimes import Regime
from simulator.arrays import Floats
from simulator.measures.metric_table import WORST_DISTRICT, metric_definition
from simulator.measures.metrics import Metric

_FLOOR = 1e-5  # Rarer events than this are not seen in an evaluation.
_TYPICAL_GAP = 0.55  # With a traffic error of 1, a station looks further than the next at this z.
# Redeployment at least spreads the vehicles, and may be worth twice as many.
_KEENNESS = (1.0, 2.0)
_TAIL_STEPS = (1.3 ** np.arange(7)).astype(np.float64)


class Estimates(Protocol):
    def part(
        self, regime: int, state: Equilibrium, traffic_error: Singles, noise: Singles
    ) -> Floats:
        """Shape (rows, fleets): what one regime adds to the sums."""

    def combine(self, sums: Floats) -> Floats:
        """Shape (approximations, fleets), from the sums over all regimes."""


def estimates_for(
    metric: Metric, pools: Sequence[Sequence[CallPool]], noise_levels: Floats
) -> Estimates:
    """`pools` are those of each regime."""
    if metric.base == WORST_DISTRICT:
        districts = range(len(pools[0][0].regime.region.districts))
        each = (Metric("late_fraction", "district", district) for district in districts)
        return _Greatest([estimates_for(part, pools, noise_levels) for part in each])
    weights = [costs.call_weights(first.regime, metric) for first, *_ in pools]
    total = sum(part.sum() for part in weights) or 1.0
    weights = [part / total for part in weights]
    if metric.base in costs.CURVES or metric_definition(metric.base).percentile:
        return _OfResponses(metric.base, pools, weights, noise_levels)
    return _OfLoad(metric.base, weights)


class _OfResponses:
    """For metrics that follow from the response times."""

    def __init__(
        self,
        base: str,
        pools: Sequence[Sequence[CallPool]],
        weights: Sequence[Floats],
        noise_levels: Floats,
    ) -> None:
        self._base, self._noise_levels = base, noise_levels
        regimes = [first.regime for first, *_ in pools]
        # A late fraction may itself be tiny; elsewhere rare long drives are not worth their sums.
        least = 5e-4 if costs.scatters(regimes[0].region) else _FLOOR
        self._negligible = np.float32(least if base == "late_fraction" else 3e-3)
        self._operations = regimes[0].region.settings.operations
        self._level = metric_definition(base).percentile
        if self._level:
            self._thresholds: Floats = _least_quantile(regimes, weights, self._level) * _TAIL_STEPS
            curves = [costs.slower_than(minutes) for minutes in self._thresholds]
        else:
            curves = [costs.CURVES[base]]
        self._tables = [
            {
                pool: [costs.tabulate(pool, weight, curves, noise) for noise in noise_levels]
                for pool in [each for each in several if weight[each.types].any()] or several[:1]
            }
            for several, weight in zip(pools, weights, strict=True)
        ]

    def part(
        self, regime: int, state: Equilibrium, traffic_error: Singles, noise: Singles
    ) -> Floats:
        passed_over = ndtr(-_TYPICAL_GAP / np.maximum(traffic_error, 1e-9)).astype(np.float32)
        shares = _interpolation(noise, self._noise_levels)
        parts = (
            share * self._costs(pool, table, state, passed_over)
            for pool, tables in self._tables[regime].items()
            for share, table in zip(shares, tables, strict=True)
        )
        return np.reshape(sum(parts), (-1, len(noise)))

    def combine(self, sums: Floats) -> Floats:
        if self._level:
            tails = sums.reshape(-1, len(self._thresholds), sums.shape[1])
            return _log_quantile(tails, self._thresholds, self._level)
        if self._base == "mean_response":
            return np.log(sums.clip(min=0) + _FLOOR)
        return _logit(1 - sums if self._base == "survival" else sums)

    def _costs(
        self, pool: CallPool, table: costs.PoolCosts, state: Equilibrium, passed_over: Singles
    ) -> Floats:
        """Shape (approximations, the table's columns, fleets)."""

        def misled(blocked: Singles) -> Singles:
            return blocked + (1 - blocked) * passed_over

        def expected(first: Singles, later: Singles) -> Floats:
            order, depth = table.order, table.depth
            added = added_costs(order, depth, table.steps, first, later, self._negligible)
            return np.asarray(table.nearest[:, None] + added)

        blocked, operations = misled(state.blocked), self._operations
        found = [
            expected(blocked, blocked),
            expected(blocked, misled(state.blocked_after_nearer)),
            expected(state.evenly_blocked, state.evenly_blocked),
        ]
        for keenness in _KEENNESS if operations.redeployment != "home" else ():
            spread = misled(state.redeployed(operations.redeploy_to == "any", keenness))
            found.append(expected(spread, spread))
        queues, parts = operations.when_busy == "queue", np.array(found)
        if not queues and self._base.endswith("_response"):
            return parts  # A lost call has no response time.
        chance, wait = state.all_busy(pool, state.load(pool), queue=queues)
        queued = np.array([np.interp(wait, costs.WAITS, column) for column in table.queued.T])
        with_waits = parts + chance * (queued - parts)
        with_waits[2] = parts[2]  # Daskin's model knows no queue.
        return np.asarray(with_waits)


class _OfLoad:
    """For metrics that follow from how busy the whole fleet is."""

    def __init__(self, base: str, weights: Sequence[Floats]) -> None:
        self._base, self._weights = base, weights

    def part(
        self, regime: int, state: Equilibrium, traffic_error: Singles, noise: Singles
    ) -> Floats:
        weights = self._weights[regime]
        if self._base not in ("queued_fraction", "lost_fraction"):
            share = state.pools[0].regime.share * weights.any()
            return np.asarray(share * _loads(state, None).astype(np.float64) / state.size())
        queue = self._base == "queued_fraction"
        chances = [
            [
                weights[pool.types].sum() * state.all_busy(pool, load, queue=queue)[0]
                for load in _loads(state, pool)
            ]
            for pool in state.pools
        ]
        return np.asarray(np.sum(chances, axis=0))

    def combine(self, sums: Floats) -> Floats:
        return _logit(sums) if self._base.endswith("_fraction") else np.log(sums + _FLOOR)


class _Greatest:
    def __init__(self, several: Sequence[Estimates]) -> None:
        self._several = several

    def part(
        self, regime: int, state: Equilibrium, traffic_error: Singles, noise: Singles
    ) -> Floats:
        return np.vstack([each.part(regime, state, traffic_error, noise) for each in self._several])

    def combine(self, sums: Floats) -> Floats:
        parts = zip(self._several, np.split(sums, len(self._several)), strict=True)
        return np.asarray(np.max([each.combine(part) for each, part in parts], axis=0))


def _loads(state: Equilibrium, pool: CallPool | None) -> Singles:
    load, least = state.load(pool), state.least_load(pool)
    return np.array([load, least, (load + least) * np.float32(0.45)])


def _logit(chances: Floats) -> Floats:
    return np.asarray(logit((chances.clip(0, 1) + _FLOOR) / (1 + 2 * _FLOOR)))


def _interpolation(values: Singles, levels: Floats) -> Floats:
    """(levels, values): the weights of linear interpolation."""
    return np.array([np.interp(values, levels, row) for row in np.eye(len(levels))])


def _least_quantile(regimes: Sequence[Regime], weights: Sequence[Floats], level: float) -> float:
    """Were every call answered from its nearest station; a minute at least."""
    minutes = [
        costs.response_time(kind, regime.drives.min(axis=1), 0.0)[0]
        for regime in regimes
        for kind in regime.region.call_types
    ]
    shares = np.reshape(weights, np.shape(minutes)) + 1e-12
    return max(1.0, float(np.quantile(minutes, level, weights=shares, method="inverted_cdf")))


def _log_quantile(tails: Floats, thresholds: Floats, level: float) -> Floats:
    """Where the chance of a slower response, (approximations, thresholds, fleets), is 1 - level."""
    above = _logit(tails) - logit(1 - level)
    step = (np.sum(above > 0, axis=1, keepdims=True) - 1).clip(0, len(thresholds) - 2)
    before, after = (np.take_along_axis(above, step + ahead, axis=1) for ahead in (0, 1))
    position = step + (before / np.maximum(before - after, 1e-3)).clip(-1, 4)
    return np.asarray(np.log(thresholds[0]) + position[:, 0] * np.log(_TAIL_STEPS[1]))
