"""What each choice of kernel means: the scaling of its inputs, its terms and their priors."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from surrogate.errors import SurrogateError
from surrogate.kernels import Prior, Term
from surrogate.observations import Floats
from surrogate.settings import ModelSettings
from surrogate.space import Points, Space

Features = Callable[[Points, str], Floats]
"""`features(points, output)` has shape (n, f): cheap quantities that move with the output.

If the callable has a `version`, a stored model records it and is restored only with the same.
"""


class Encoder:
    """Turns points into the kernel's inputs: the scaled columns, then the scaled features."""

    def __init__(
        self,
        space: Space,
        settings: ModelSettings,
        features: Features | None,
        outputs: Sequence[str],
        training: Points,
    ) -> None:
        self._features, self._outputs = features, outputs
        raw = self._raw(training)
        columns = len(space.columns)
        self._centre, self._unit = raw.mean(axis=0), np.ones(raw.shape[1])
        if settings.kernel != "thesis":
            self._unit = np.concatenate([_column_units(space), _feature_units(raw[:, columns:])])
        self.training: Floats = (raw - self._centre) / self._unit

    def __call__(self, points: Points) -> Floats:
        return np.asarray((self._raw(points) - self._centre) / self._unit)

    def _raw(self, points: Points) -> Floats:
        blocks = [points]
        for output in self._outputs if self._features else ():
            assert self._features is not None
            block = np.asarray(self._features(points, output), np.float64)
            if block.ndim != 2 or len(block) != len(points) or not np.isfinite(block).all():
                raise SurrogateError(
                    f"The features for {output} must be finite, with one row for each of "
                    f"{len(points)} points, but they have shape {block.shape} and "
                    f"{np.sum(~np.isfinite(block))} other values."
                )
            blocks.append(block)
        return np.hstack(blocks)


def _column_units(space: Space) -> Floats:
    """Units in which two random points lie about one apart, in the counts and in a parameter."""
    counts = np.full(len(space.sites), math.sqrt(2 * max(space.total[1], 1)))
    widths = space.ranges[1] - space.ranges[0]
    parameters = np.where(widths > 0, widths, 1.0) * math.sqrt(len(widths) / 6)
    return np.concatenate([counts, parameters])


def _feature_units(features: Floats) -> Floats:
    sd = features.std(axis=0)
    varies = sd > 1e-9 * np.abs(features).max(axis=0)
    # A feature that never varied in training has taught nothing, so it is switched off.
    return np.where(varies, sd * math.sqrt(max(varies.sum(), 1)), np.inf)


def _prior(typical: float, sd: float, size: int = 1) -> Prior:
    return Prior(np.full(size, typical), sd)


def kernel_terms(space: Space, settings: ModelSettings, inputs: Floats) -> tuple[Term, ...]:
    sites, columns = len(space.sites), len(space.columns)
    raw, features = slice(0, columns), slice(columns, None)
    if settings.kernel == "thesis":
        distance = math.sqrt(2 * inputs.var(axis=0).sum()) or 1.0
        variance, length = _prior(1.0, math.inf), _prior(distance, math.inf)
        return (Term("inputs", "squared-exponential", raw, variance, length),)
    groups = np.arange(columns)
    if settings.kernel == "default":  # The counts share one length scale.
        groups = np.maximum(groups - max(sites - 1, 0), 0)
    lengths = _prior(2.0, 1.0, groups[-1] + 1)
    if inputs.shape[1] == columns:
        return (Term("inputs", "matern", raw, _prior(1.0, 2.0), lengths, groups),)
    return (
        Term("trend", "linear", features, _prior(1.0, 2.0)),
        Term("features", "matern", features, _prior(0.1, 2.0), _prior(2.0, 1.0)),
        Term("inputs", "matern", raw, _prior(0.03, 2.0), lengths, groups),
    )


def priors(
    terms: Sequence[Term], settings: ModelSettings, outputs: int, *, fit_noise: bool
) -> dict[str, Prior]:
    """Every hyperparameter of a process on standardised outputs."""
    result = {"mean": Prior(np.zeros(outputs), math.inf, positive=False)}
    for term in terms:
        result[f"{term.name}.variance"] = term.variance
        if term.length is not None:
            result[f"{term.name}.length"] = term.length
    if fit_noise:
        result["noise"] = _prior(0.03, math.inf if settings.kernel == "thesis" else 3.0, outputs)
    if outputs > 1:
        result["mixing"] = Prior(np.eye(outputs).ravel(), 1.0, positive=False)
    return result
