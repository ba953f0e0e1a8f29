"""The two regressions of Amorim's thesis, section 3.2.1, on statsmodels."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, expit, ndtr, ndtri

from planning.demand.design import Design
from simulator.arrays import Bools, Floats, Ints

_LOG_DISPERSION_RANGE = (-12.0, 6.0)
# With standardised covariates, a standard error this large means that the estimate ran away.
_RUNAWAY_ERROR = 100.0


class NoEstimate(Exception):
    """The data do not determine the coefficients."""


@dataclass(frozen=True, kw_only=True)
class Regression:
    """`omnibus_p` tests all covariates at once against the intercept alone."""

    coefficients: pd.DataFrame  # term, estimate, standard_error, low, high, p_value
    omnibus_p: float
    fitted: Floats = field(repr=False)  # (Z,): calls a year, or the chance of being a hotspot


@dataclass(frozen=True, kw_only=True)
class CountRegression(Regression):
    """Negative binomial: the variance is mean + dispersion * mean ** 2."""

    calls: int
    dispersion: float
    poisson_statistic: float  # twice the gain in log likelihood over Poisson
    poisson_p: float


def negative_binomial(counts: Ints, design: Design, years: float) -> CountRegression:
    fit, dispersion, gain = _best_dispersion(counts, design.matrix, years)
    coefficients = _coefficients(fit, design)
    plain = _best_dispersion(counts, design.matrix[:, :1], years)[0]
    return CountRegression(
        coefficients=coefficients,
        omnibus_p=_omnibus(fit.llf - plain.llf, design),
        fitted=np.exp(design.matrix @ fit.params),
        calls=int(counts.sum()),
        dispersion=dispersion,
        poisson_statistic=2 * gain,
        # Poisson lies on the edge of the family, which halves the usual p (Self and Liang).
        poisson_p=float(chdtrc(1, 2 * gain) / 2) if gain else 1.0,
    )


def logistic(outcome: Bools, known: Bools, design: Design) -> Regression:
    if problem := design.problem(known):
        raise NoEstimate(problem)
    from statsmodels.genmod.families import Binomial

    fit = _glm(outcome[known].astype(float), design.matrix[known], Binomial())
    coefficients = _coefficients(fit, design)
    plain = _glm(outcome[known].astype(float), design.matrix[known, :1], Binomial())
    return Regression(
        coefficients=coefficients,
        omnibus_p=_omnibus(fit.llf - plain.llf, design),
        fitted=expit(design.matrix @ fit.params),
    )


def _best_dispersion(counts: Ints, matrix: Floats, years: float) -> tuple[Any, float, float]:
    """The fit, its dispersion and its gain over Poisson.

    Profiling the one dispersion is dependable where a joint search stalls: near Poisson.
    """
    from statsmodels.genmod.families import NegativeBinomial, Poisson

    exposure = np.full(len(counts), years)
    poisson = _glm(counts, matrix, Poisson(), exposure)

    def fit_at(log_dispersion: float) -> Any:
        family = NegativeBinomial(alpha=np.exp(log_dispersion))
        return _glm(counts, matrix, family, exposure, start=poisson.params)

    search = minimize_scalar(
        lambda at: -fit_at(at).llf, bounds=_LOG_DISPERSION_RANGE, options={"xatol": 1e-4}
    )
    gain = float(-search.fun - poisson.llf)
    if not gain > 0:
        return poisson, 0.0, 0.0
    return fit_at(float(search.x)), float(np.exp(search.x)), gain


def _glm(
    outcome: Floats | Ints,
    matrix: Floats,
    family: Any,
    exposure: Floats | None = None,
    start: Floats | None = None,
) -> Any:
    from statsmodels.genmod.generalized_linear_model import GLM

    # What these warn of shows in the standard errors, where `_coefficients` looks for it.
    with warnings.catch_warnings(action="ignore"):
        try:
            return GLM(outcome, matrix, family, exposure=exposure).fit(start_params=start)
        except (ValueError, np.linalg.LinAlgError):
            raise NoEstimate("the fit breaks down on so few calls") from None


def _coefficients(fit: Any, design: Design) -> pd.DataFrame:
    if not (fit.converged and (fit.bse < _RUNAWAY_ERROR).all()):
        raise NoEstimate("the covariates separate the zones completely, so no estimate is finite")
    estimate = design.to_units @ fit.params
    error = np.sqrt(np.diag(design.to_units @ fit.cov_params() @ design.to_units.T))
    margin = ndtri(0.975) * error
    return pd.DataFrame(
        {
            "term": design.terms,
            "estimate": estimate,
            "standard_error": error,
            "low": estimate - margin,
            "high": estimate + margin,
            "p_value": 2 * ndtr(-np.abs(estimate / error)),
        }
    )


def _omnibus(gain: float, design: Design) -> float:
    covariates = len(design.terms) - 1
    return float(chdtrc(covariates, 2 * max(gain, 0))) if covariates else 1.0
