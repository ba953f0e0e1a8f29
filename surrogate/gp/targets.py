"""From replications to what a Gaussian process learns: standardised means and their noise.

Under common random numbers a replication's error has two parts. One is shared by all rows of a
seed: it shifts every level alike, so it belongs in intervals but says nothing about which point
is better. The other is each row's own, and only that is noise to the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from surrogate.errors import SurrogateError
from surrogate.gp.scales import Bounds, Scale
from surrogate.gp.tails import Bends
from surrogate.observations import Floats, Observations, mean_of_known

Z_95 = float(ndtri(0.975))
_POOLED_WEIGHT = 10.0  # in degrees of freedom: a few replications give a poor variance alone
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Target:
    """One output. Arrays have a row for each observation, and are in units of `spread`."""

    scale: Scale
    centre: float
    spread: float
    values: Floats
    """NaN where the output has no value."""
    residuals: Floats
    """(n, replications): each row's own errors."""
    own_variance: Floats
    shifts: Floats
    """(n, seeds): each row's response to a unit error in a seed, less that of the average seed."""
    shared_variance: float
    """Of the average seed's shift, widened for the few replications that estimate it."""
    replicated: bool

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    @property
    def constant(self) -> bool:
        return bool(np.ptp(self.values[self.known]) < 1e-3)


class Level(NamedTuple):
    """The shared error on the latent scale: what to add to every prediction, and its variance."""

    shift: float
    variance: float

    def given(self, predicted: float, own_variance: float, low: float, high: float) -> "Level":
        """After one point was measured on other random numbers, with this 95% interval."""
        total = self.variance + own_variance + ((high - low) / (2 * Z_95)) ** 2
        if not self.variance or not total < float("inf"):
            return self
        weight, miss = self.variance / total, (low + high) / 2 - predicted - self.shift
        return Level(self.shift + weight * miss, (1 - weight) * self.variance)


def make_target(
    observations: Observations, output: str, bounds: Bounds, *, stretch: bool, bends: Bends = ()
) -> Target:
    means = observations.means(output)
    known = ~np.isnan(means)
    _check(means[known], output, bounds)
    scale = Scale.for_values(means[known], bounds, stretch=stretch, bends=bends)
    latent = scale.to_latent(means)
    # The delta method: single replications may lie on a bound, where the scale is too steep.
    errors = (observations.values[output] - means[:, None]) * scale.slope(means)[:, None]
    residuals, shifts, shared_variance = _split_errors(errors, observations.seeds)
    own_variance = _variance_of_means(residuals)
    centre = float(latent[known].mean())
    spread = _spread(latent[known], own_variance, scale)
    return Target(
        scale=scale,
        centre=centre,
        spread=spread,
        values=(latent - centre) / spread,
        residuals=residuals / spread,
        own_variance=own_variance / spread**2,
        shifts=shifts / spread,
        shared_variance=shared_variance / spread**2,
        replicated=bool((np.sum(~np.isnan(errors), axis=1) > 1).any()),
    )


def noise_covariance(targets: Sequence[Target], rows: NDArray[np.intp]) -> Floats:
    """Between the errors at `rows`, output after output. One run's outputs err together."""
    residuals = np.nan_to_num([target.residuals.ravel() for target in targets])
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), _ROUNDING)
    correlation = residuals @ residuals.T
    np.fill_diagonal(correlation, 1.0)
    sd = np.sqrt(np.concatenate([target.own_variance[rows] for target in targets]))
    shifts = np.vstack([target.shifts[rows] for target in targets])
    between_outputs = np.kron(correlation, np.ones((len(rows), len(rows))))
    same_row = np.tile(np.eye(len(rows)), correlation.shape)
    return np.asarray(between_outputs * (same_row * np.outer(sd, sd) + shifts @ shifts.T))


def _check(means: Floats, output: str, bounds: Bounds) -> None:
    if not len(means):
        raise SurrogateError(
            f"No evaluation gave a value for {output}, so it cannot be modelled. Evaluate more "
            "points or for longer, or leave this output out."
        )
    outside = (means < bounds[0] - _ROUNDING) | (means > bounds[1] + _ROUNDING)
    if outside.any():
        raise SurrogateError(
            f"{output} was observed at {means[outside][0]:g}, outside its bounds of "
            f"{bounds[0]:g} and {bounds[1]:g}. Correct the value or widen the bounds."
        )


def _split_errors(errors: Floats, seeds: NDArray[np.uint64]) -> tuple[Floats, Floats, float]:
    """Each row's own errors, `Target.shifts` and `Target.shared_variance`."""
    residuals = errors.copy()
    counts = np.sum(~np.isnan(errors), axis=1)
    distinct = np.unique(seeds)
    shifts, shared_variance = np.zeros((len(errors), 0)), 0.0
    for seed in distinct:
        rows = np.flatnonzero((seeds == seed) & (counts > 1))
        if len(rows) < 2:
            continue
        common = mean_of_known(errors[rows], axis=0)
        residuals[rows] = (errors[rows] - common) * np.sqrt(len(rows) / (len(rows) - 1))
        replications = float(np.median(counts[rows]))
        variance = float(np.nanvar(common, ddof=1)) / replications
        # The rows' own errors do not quite average out of `common`.
        variance = max(0.0, variance - _variance_of_means(residuals[rows]).mean() / len(rows))
        widening = float(stdtrit(replications - 1, 0.975)) / Z_95
        shared_variance += variance * (widening / len(distinct)) ** 2
        response = np.sqrt(variance) * ((seeds == seed) - 1 / len(distinct))
        shifts = np.column_stack([shifts, response])
    return residuals, shifts, shared_variance


def _variance_of_means(residuals: Floats) -> Floats:
    counts = np.maximum(np.sum(~np.isnan(residuals), axis=1), 1)
    squares = np.nansum(residuals**2, axis=1)
    pooled = squares.sum() / max(np.sum(counts - 1), 1)
    return np.asarray((squares + _POOLED_WEIGHT * pooled) / (counts - 1 + _POOLED_WEIGHT) / counts)


def _spread(latent: Floats, own_variance: Floats, scale: Scale) -> float:
    size = 1.0 if scale.stretches else float(np.abs(latent).max()) or 1.0
    if len(latent) == 1:
        return size  # One point says nothing of how much the output varies: assume a lot.
    return max(float(latent.std()), float(np.sqrt(own_variance.mean())), _ROUNDING * size)
