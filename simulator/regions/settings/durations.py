"""A random duration in minutes, as `region.toml` gives it."""

import math
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from simulator.arrays import Floats
from simulator.files.toml_files import Settings
from simulator.regions.settings.distributions import (
    Distribution,
    Empirical,
    Gamma,
    Lognormal,
    Normal,
    Weibull,
)

# With fewer draws than this inside the bounds, the bounds are a mistake and redrawing is slow.
_LEAST_SHARE_IN_BOUNDS = 0.001


def _lognormal_from_moments(mean: float, sd: float) -> Lognormal:
    variance = math.log1p((sd / mean) ** 2)
    return Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


# For each distribution, the sets of parameters that can describe it.
_FORMS: dict[str, dict[tuple[str, ...], Callable[..., Distribution]]] = {
    "constant": {
        ("value",): lambda value: Empirical((value,)),
        ("mean",): lambda mean: Empirical((mean,)),
    },
    "exponential": {("mean",): lambda mean: Gamma(1.0, mean)},
    "gamma": {
        ("mean", "sd"): lambda mean, sd: Gamma((mean / sd) ** 2, sd**2 / mean),
        ("shape", "scale"): Gamma,
    },
    "lognormal": {
        ("median", "sigma"): lambda median, sigma: Lognormal(math.log(median), sigma),
        ("mean", "sd"): _lognormal_from_moments,
    },
    "weibull": {("shape", "scale"): Weibull},
    "normal": {("mean", "sd"): Normal},
    "empirical": {("values",): Empirical},
}
_PARAMETERS = {name for forms in _FORMS.values() for names in forms for name in names}


class Duration(Settings):
    """`shift` is added first; then values outside `min` and `max` are drawn again."""

    distribution: Literal[
        "constant", "exponential", "gamma", "lognormal", "weibull", "normal", "empirical"
    ]
    value: float | None = None
    mean: PositiveFloat | None = None
    sd: PositiveFloat | None = None
    median: PositiveFloat | None = None
    sigma: float | None = Field(default=None, gt=0, le=10)
    shape: float | None = Field(default=None, ge=0.01)
    scale: PositiveFloat | None = None
    values: tuple[float, ...] | None = Field(default=None, min_length=1)
    shift: float = 0.0
    min: float = Field(default=0.0, ge=0)
    max: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_number_is_a_constant(cls, given: Any) -> Any:
        if isinstance(given, int | float) and not isinstance(given, bool):
            if given < 0:
                raise ValueError("A duration cannot be negative. Give 0 or more minutes")
            return {"distribution": "constant", "value": given}
        return given

    @model_validator(mode="after")
    def _bounds_leave_something(self) -> Self:
        if self._within_bounds()[0] < _LEAST_SHARE_IN_BOUNDS:
            upper = "infinity" if self.max is None else f"max = {self.max:g}"
            raise ValueError(
                f"hardly any value lies between min = {self.min:g} and {upper}. "
                "Widen the bounds, or check that the parameters are in minutes"
            )
        return self

    def expected(self) -> float:
        """The mean, with the shift and the bounds allowed for."""
        share, partial_mean = self._within_bounds()
        return partial_mean / share + self.shift

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        family = self._family()
        minutes = family.draw(rng, size) + self.shift
        again = np.flatnonzero(self._outside(minutes))
        while again.size:
            minutes[again] = family.draw(rng, again.size) + self.shift
            again = again[self._outside(minutes[again])]
        return minutes

    def quantiles(self, count: int) -> Floats:
        """Equally likely values, in order: the middles of `count` slices of the distribution."""
        family = self._family()
        too_short = family.below(math.nextafter(self.min - self.shift, -math.inf))[0]
        levels = too_short + self._within_bounds()[0] * (np.arange(count) + 0.5) / count
        return (family.quantiles(levels) + self.shift).clip(self.min, self._upper)

    @property
    def _upper(self) -> float:
        return math.inf if self.max is None else self.max

    def _outside(self, minutes: Floats) -> Any:
        return (minutes < self.min) | (minutes > self._upper)

    def _within_bounds(self) -> tuple[float, float]:
        family = self._family()
        high = family.below(self._upper - self.shift)
        low = family.below(math.nextafter(self.min - self.shift, -math.inf))
        return high[0] - low[0], high[1] - low[1]

    def _family(self) -> Distribution:
        given = {name for name in _PARAMETERS if getattr(self, name) is not None}
        forms = _FORMS[self.distribution]
        for names, build in forms.items():
            if given == set(names):
                return build(*(getattr(self, name) for name in names))
        wanted = ", or ".join(" and ".join(names) for names in forms)
        raise ValueError(
            f"the {self.distribution} distribution has {', '.join(sorted(given)) or 'nothing'} "
            f"set. Give it {wanted}"
        )


NO_TIME = Duration(distribution="constant", value=0.0)
