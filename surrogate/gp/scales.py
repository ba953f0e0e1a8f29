"""The scale on which an output is modelled, so that what comes back respects its bounds."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from surrogate.gp.tails import Bends
from surrogate.observations import Floats

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)
_LEAST_MARGIN = 1e-9
_LARGEST_EXPONENT = 300.0
_REACH_IF_BENT = 3.0  # in ranges of the values


@dataclass(frozen=True)
class Scale:
    """An increasing map: the logit between two bounds, the logarithm beside one, else nothing.

    The bounds are widened by `margin`, so that a value on a bound has a finite image.
    An output without bounds may have `bends` instead.
    """

    low: float
    high: float
    margin: float
    stretches: bool
    bends: Bends = ()

    @classmethod
    def for_values(
        cls, values: Floats, bounds: Bounds, *, stretch: bool, bends: Bends = ()
    ) -> "Scale":
        low, high = bounds
        gaps = np.minimum(values - low, high - values)
        stretches = stretch and bool(np.isfinite(gaps).all())
        margin = _LEAST_MARGIN
        if stretches and (gaps <= 0).any() and (gaps > 0).any():
            # A zero means "too rare to be seen", so it belongs just beyond the rarest values seen.
            margin = max(margin, float(np.quantile(gaps[gaps > 0], 0.1)))
        if bends:
            # Undoing them is exponential, and would turn a small error into an absurd value.
            reach = _REACH_IF_BENT * float(np.ptp(values))
            low, high = float(values.min()) - reach, float(values.max()) + reach
        return cls(low, high, margin, stretches, bends)

    def to_latent(self, values: ArrayLike) -> Floats:
        if not self.stretches:
            latent = np.asarray(values, np.float64)
            for bend in self.bends:
                latent = bend.apply(latent)
            return latent
        above, below = self._gaps(values)
        return np.asarray(
            (np.log(above) if math.isfinite(self.low) else 0.0)
            - (np.log(below) if math.isfinite(self.high) else 0.0)
        )

    def slope(self, values: Floats) -> Floats:
        """The derivative of `to_latent`."""
        if not self.stretches:
            slope = np.ones_like(values)
            for bend in self.bends:
                slope, values = slope * bend.slope(values), bend.apply(values)
            return slope
        above, below = self._gaps(values)
        return 1 / above + 1 / below

    def from_latent(self, latent: Floats) -> Floats:
        values = latent
        for bend in reversed(self.bends):
            values = bend.undo(values)
        if self.stretches:
            low, high = self.low - self.margin, self.high + self.margin
            odds = np.exp(np.clip(latent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
            if math.isinf(high):
                values = low + odds
            elif math.isinf(low):
                values = high - 1 / odds
            else:
                values = low + (high - low) * odds / (1 + odds)
        return np.clip(values, self.low, self.high)

    def _gaps(self, values: ArrayLike) -> tuple[Floats, Floats]:
        inside = np.clip(np.asarray(values, np.float64), self.low, self.high)
        return inside - self.low + self.margin, self.high - inside + self.margin
