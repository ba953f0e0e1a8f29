"""Several approximations of one metric, each on the scale on which the surrogate models it.

They err in different directions, so a weighted sum of them is better than any one.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from scipy.special import logit, ndtr

from planning.queueing import costs
from planning.queueing.blocking import Singles, added_costs
from planning.queueing.equilibrium import Equilibrium
from planning.queueing.regimes import Regime
from simulator.arrays import Floats
from simulator.measures.metrics import Metric

Uncertainties = Mapping[str, Floats]
"""Each setting of the region's [uncertainty] table, for each fleet."""

_CURVES = {"mean_response": costs.response, "late_fraction": costs.late, "survival": costs.death}
_FLOOR = 1e-5  # Rarer events than this are not seen in an evaluation.
_TYPICAL_GAP = 0.55  # With a traffic error of 1, a station looks further than the next at this z.
_TAIL_STEPS = (1.3 ** np.arange(7)).astype(np.float64)


class Estimates(Protocol):
    def __call__(self, states: Sequence[Equilibrium], uncertainty: Uncertainties) -> Floats:
        """Shape (approximations, fleets), from each regime's equilibrium."""


def estimates_for(metric: Metric, regimes: Sequence[Regime], noise_levels: Floats) -> Estimates:
    """`noise_levels` span the values of `travel_noise` that will be asked for."""
    weights = [costs.call_weights(regime, metric) for regime in regimes]
    total = sum(part.sum() for part in weights) or 1.0
    weights = [part / total for part in weights]
    if metric.base in (*_CURVES, "p90_response"):
        return _OfResponses(metric.base, regimes, weights, noise_levels)
    return _OfLoad(metric.base, [part.sum() for part in weights])


class _OfResponses:
    """For metrics that follow from the response times."""

    def __init__(
        self, base: str, regimes: Sequence[Regime], weights: Sequence[Floats], noise_levels: Floats
    ) -> None:
        self._base, self._noise_levels = base, noise_levels
        # A late fraction may itself be tiny; elsewhere rare long drives are not worth their sums.
        self._negligible = np.float32(_FLOOR if base == "late_fraction" else 3e-3)
        self._queues = regimes[0].region.settings.operations.when_busy == "queue"
        if base == "p90_response":
            self._thresholds: Floats = _least_p90(regimes, weights) * _TAIL_STEPS
            curves = [costs.slower_than(minutes) for minutes in self._thresholds]
        else:
            curves = [_CURVES[base]]
        self._tables = [
            [costs.tabulate(*pair, curves, noise) for pair in zip(regimes, weights, strict=True)]
            for noise in noise_levels
        ]

    def __call__(self, states: Sequence[Equilibrium], uncertainty: Uncertainties) -> Floats:
        passed_over = ndtr(-_TYPICAL_GAP / np.maximum(uncertainty["traffic_error"], 1e-9))
        at_each_level = [
            sum(
                self._costs(table, state, passed_over.astype(np.float32))
                for table, state in zip(tables, states, strict=True)
            )
            for tables in self._tables
        ]
        shares = _interpolation(uncertainty["travel_noise"], self._noise_levels)
        values = np.concatenate(np.einsum("lacf,lf->acf", np.array(at_each_level), shares))
        if self._base == "p90_response":
            tails = np.split(values, len(values) // len(self._thresholds))
            return _log_p90(np.array(tails), self._thresholds)
        if self._base == "mean_response":
            return np.log(values + _FLOOR)
        return _logit(1 - values if self._base == "survival" else values)

    def _costs(self, table: costs.Costs, state: Equilibrium, passed_over: Singles) -> Floats:
        """Shape (approximations, the table's columns, fleets)."""

        def misled(blocked: Singles) -> Singles:
            return blocked + (1 - blocked) * passed_over

        blocked = misled(state.blocked)
        independent, sharing, even = (
            table.nearest[:, None]
            + added_costs(state.regime.order, table.depth, table.steps, *pair, self._negligible)
            for pair in (
                (blocked, blocked),
                (blocked, misled(state.blocked_after_nearer)),
                (state.evenly_blocked, state.evenly_blocked),
            )
        )
        if not self._queues and self._base in ("mean_response", "p90_response"):
            return np.array([independent, sharing, even])  # A lost call has no response time.
        chance, wait = state.all_busy(state.load, queue=self._queues)
        queued = np.array([np.interp(wait, costs.WAITS, column) for column in table.queued.T])
        return np.array(
            [*(part + chance * (queued - part) for part in (independent, sharing)), even]
        )


class _OfLoad:
    """For metrics that follow from how busy the whole fleet is."""

    def __init__(self, base: str, weights: Sequence[float]) -> None:
        self._base, self._weights = base, weights

    def __call__(self, states: Sequence[Equilibrium], uncertainty: Uncertainties) -> Floats:
        parts = []
        for weight, state in zip(self._weights, states, strict=True):
            loads = (
                state.load,
                state.least_load,
                (state.load + state.least_load) * np.float32(0.45),
            )
            if self._base in ("queued_fraction", "lost_fraction"):
                queue = self._base == "queued_fraction"
                parts.append([weight * state.all_busy(load, queue=queue)[0] for load in loads])
            else:
                share = state.regime.share * (weight > 0)
                parts.append([share * load.astype(np.float64) / state.size for load in loads])
        total = np.sum(parts, axis=0)
        return _logit(total) if self._base.endswith("_fraction") else np.log(total + _FLOOR)


def _logit(chances: Floats) -> Floats:
    return np.asarray(logit((chances.clip(0, 1) + _FLOOR) / (1 + 2 * _FLOOR)))


def _interpolation(values: Floats, levels: Floats) -> Floats:
    """(levels, values): the weights of linear interpolation."""
    return np.array([np.interp(values, levels, row) for row in np.eye(len(levels))])


def _least_p90(regimes: Sequence[Regime], weights: Sequence[Floats]) -> float:
    """Were every call answered from its nearest station; a minute at least."""
    minutes = [
        costs.response_time(kind, regime.drives.min(axis=1), 0.0)[0]
        for regime in regimes
        for kind in regime.region.call_types
    ]
    shares = np.ravel(weights) + 1e-12
    return max(
        1.0,
        float(
            np.quantile(
                minutes, 0.9, weights=shares.reshape(np.shape(minutes)), method="inverted_cdf"
            )
        ),
    )


def _log_p90(tails: Floats, thresholds: Floats) -> Floats:
    """Where the chance of a slower response, (approximations, thresholds, fleets), is a tenth."""
    above = _logit(tails) - logit(0.1)
    step = (np.sum(above > 0, axis=1, keepdims=True) - 1).clip(0, len(thresholds) - 2)
    before, after = (np.take_along_axis(above, step + ahead, axis=1) for ahead in (0, 1))
    position = step + (before / np.maximum(before - after, 1e-3)).clip(-1, 4)
    return np.asarray(np.log(thresholds[0]) + position[:, 0] * np.log(_TAIL_STEPS[1]))
