"""The error that common random numbers give all points alike, learnt from a fresh measurement."""

from typing import NamedTuple

from surrogate.gp.targets import Z_95


class Level(NamedTuple):
    """On the latent scale: what to add to every prediction, and the variance of that."""

    shift: float
    variance: float

    def given(self, predicted: float, own_variance: float, low: float, high: float) -> "Level":
        """After one point was measured on other random numbers, with this 95% interval."""
        total = self.variance + own_variance + ((high - low) / (2 * Z_95)) ** 2
        if not self.variance or not total < float("inf"):
            return self
        weight, miss = self.variance / total, (low + high) / 2 - predicted - self.shift
        return Level(self.shift + weight * miss, (1 - weight) * self.variance)
