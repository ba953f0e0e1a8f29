"""The families that a duration can be drawn from, before any shift or bounds."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from simulator.arrays import Floats


class Distribution(Protocol):
    def draw(self, rng: np.random.Generator, size: int) -> Floats: ...

    def below(self, limit: float) -> tuple[float, float]:
        """P(X <= limit) and E[X; X <= limit], which give the mean between any two bounds."""

    def quantiles(self, levels: Floats) -> Floats: ...


@dataclass(frozen=True)
class Empirical:
    values: tuple[float, ...]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(np.array(self.values), size)

    def below(self, limit: float) -> tuple[float, float]:
        kept = [value for value in self.values if value <= limit]
        return len(kept) / len(self.values), sum(kept) / len(self.values)

    def quantiles(self, levels: Floats) -> Floats:
        return np.quantile(self.values, levels, method="inverted_cdf")


@dataclass(frozen=True)
class Gamma:
    shape: float
    scale: float

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)

    def below(self, limit: float) -> tuple[float, float]:
        x = max(limit, 0.0) / self.scale
        mean = self.shape * self.scale
        return float(gammainc(self.shape, x)), float(mean * gammainc(self.shape + 1, x))

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(self.scale * gammaincinv(self.shape, levels))


@dataclass(frozen=True)
class Lognormal:
    mu: float
    sigma: float

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(self.mu, self.sigma, size)

    def below(self, limit: float) -> tuple[float, float]:
        z = (math.log(limit) - self.mu) / self.sigma if limit > 0 else -math.inf
        mean = math.exp(self.mu + self.sigma**2 / 2)
        return float(ndtr(z)), float(mean * ndtr(z - self.sigma))

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(np.exp(self.mu + self.sigma * ndtri(levels)))


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.weibull(self.shape, size)

    def below(self, limit: float) -> tuple[float, float]:
        x = (max(limit, 0.0) / self.scale) ** self.shape
        order = 1 + 1 / self.shape
        return -math.expm1(-x), float(self.scale * math.gamma(order) * gammainc(order, x))

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(self.scale * (-np.log1p(-levels)) ** (1 / self.shape))


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.normal(self.mean, self.sd, size)

    def below(self, limit: float) -> tuple[float, float]:
        z = (limit - self.mean) / self.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return float(ndtr(z)), float(self.mean * ndtr(z) - self.sd * density)

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(self.mean + self.sd * ndtri(levels))
