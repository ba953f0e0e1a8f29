"""The `[drive_spread]` table: how single drives scatter about the matrix's mean time.

The law is heavy-tailed on the log scale, and widest for short drives, after Budge, Ingolfsson and
Zerom, "Empirical analysis of ambulance travel times: the case of Calgary emergency medical
services".
"""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import stdtrit

from simulator.arrays import Floats
from simulator.files.toml_files import Settings

_SHORTEST = 0.5  # minutes; shorter drives scatter as this one does
_LARGEST_LOG_FACTOR = 2.5


class DriveSpread(Settings):
    """The logarithm of a drive of m minutes is Student's t, times sqrt(long² + short² / m)."""

    long: float = Field(default=0.0, ge=0, le=2)
    short: float = Field(default=0.0, ge=0, le=2)
    freedom: float = Field(default=5.0, ge=2, le=1_000)

    @property
    def in_use(self) -> bool:
        return bool(self.long or self.short)

    def scale(self, minutes: ArrayLike) -> Floats:
        scale: Floats = np.sqrt(self.long**2 + self.short**2 / np.maximum(minutes, _SHORTEST))
        return scale

    def factors(self, minutes: ArrayLike, quantiles: int) -> Floats:
        """(lengths, quantiles): equally likely factors on a drive. Each row's mean is 1."""
        scores = stdtrit(self.freedom, (np.arange(quantiles) + 0.5) / quantiles)
        logs = np.outer(self.scale(minutes), scores)
        factors: Floats = np.exp(logs.clip(-_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR))
        factors /= factors.mean(axis=1, keepdims=True)
        return factors
