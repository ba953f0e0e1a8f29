"""What each choice of kernel means: the scaling of its inputs, its terms and their priors."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from surrogate.errors import SurrogateError
from surrogate.gp.kernels import Prior, Term
from surrogate.observations import Floats
from surrogate.settings import ModelSettings
from surrogate.spaces.space import Points, Space

Features = Callable[[Points, str], Floats]
"""`features(points, output)` has shape (n, f): cheap quantities that move with the output.

If the callable has a `version`, a stored model records it and is restored only with the same.
"""

_LEAST_VARIANCE = 1e-4
_PARAMETER_LENGTH = 0.4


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
        self._space = space
        self._units = 1.0 if settings.kernel == "thesis" else _column_units(space)
        table = self._table(training)
        self._middle, self._feature_middle = space.warp(training).mean(axis=0), table.mean(axis=0)
        self._feature_scaling = _feature_scaling(table)
        self.training = self._encode(training, table)

    def __call__(self, points: Points) -> Floats:
        return self._encode(points, self._table(points))

    def _encode(self, points: Points, table: Floats) -> Floats:
        features = (table - self._feature_middle) @ self._feature_scaling
        scaled = ((self._space.warp(points) - self._middle) / self._units)[:, _sources(self._space)]
        for name, labels in _labelled(self._space).items():
            column = self._space.columns.index(name)
            # A column for each label, so that any two are as far apart as the ends of a range.
            apart = np.sqrt(3 / len(self._space.parameters))
            scaled[:, _sources(self._space) == column] = apart * (points[:, [column]] == labels)
        return np.hstack([scaled, features])

    def _table(self, points: Points) -> Floats:
        if self._features is None:
            return points[:, :0]
        return np.hstack([_checked(self._features, points, output) for output in self._outputs])


def _labelled(space: Space) -> dict[str, Floats]:
    return {name: each.numbers for name, each in space.spacing.items() if each.has_labels}


def _sources(space: Space) -> NDArray[np.intp]:
    """For each of the kernel's inputs before the features, the column that it comes from."""
    repeats = np.ones(len(space.columns), np.intp)
    for name, labels in _labelled(space).items():
        repeats[space.columns.index(name)] = len(labels)
    return np.arange(len(repeats)).repeat(repeats)


def _checked(features: Features, points: Points, output: str) -> Floats:
    table = np.asarray(features(points, output), np.float64)
    if table.ndim != 2 or len(table) != len(points) or not np.isfinite(table).all():
        raise SurrogateError(
            f"The features for {output} must be finite, with one row for each of {len(points)} "
            f"points, but they have shape {table.shape} and {np.sum(~np.isfinite(table))} other "
            "values."
        )
    return table


def _column_units(space: Space) -> Floats:
    """Units in which two random points lie about one apart, in the counts and in a parameter."""
    counts = np.full(len(space.sites), math.sqrt(2 * max(space.total[1], 1)))
    widths = space.widths
    parameters = np.where(widths > 0, widths, 1.0) * math.sqrt(len(widths) / 6)
    return np.concatenate([counts, parameters])


def _feature_scaling(table: Floats) -> Floats:
    """A matrix that gives the features a total variance of one, and half decorrelates them.

    Features mostly agree, and much is learnt from how they differ. Whitening them fully would
    also magnify differences that mean nothing.
    """
    sd = table.std(axis=0)
    # A feature that never varied in training has taught nothing, so it is switched off.
    varies = sd > 1e-9 * np.abs(table).max(axis=0)
    if not varies.any():
        return np.zeros((len(sd), len(sd)))
    standardising = np.diag(varies / np.where(varies, sd, 1.0))
    standard = (table - table.mean(axis=0)) @ standardising
    variances, axes = np.linalg.eigh(standard.T @ standard / len(table))
    weights = (variances + _LEAST_VARIANCE * varies.sum()) ** -0.25
    return np.asarray(standardising @ axes * weights / np.sqrt(variances @ weights**2))


def _prior(typical: float, sd: float, size: int = 1) -> Prior:
    return Prior(np.full(size, typical), sd)


def kernel_terms(space: Space, settings: ModelSettings, inputs: Floats) -> tuple[Term, ...]:
    groups = _sources(space)
    sites, columns = len(space.sites), len(groups)
    raw, features = slice(0, columns), slice(columns, None)
    if settings.kernel == "thesis":
        distance = math.sqrt(2 * inputs.var(axis=0).sum()) or 1.0
        variance, length = _prior(1.0, math.inf), _prior(distance, math.inf)
        return (Term("inputs", "squared-exponential", raw, variance, length),)
    if settings.kernel == "default":  # The counts share one length scale.
        groups = np.maximum(groups - max(sites - 1, 0), 0)
    lengths = _prior(2.0, 1.0, groups[-1] + 1)
    if inputs.shape[1] == columns:
        # With no features to carry the shape, a parameter's peaks must not be smoothed away.
        lengths.typical[len(lengths.typical) - len(space.parameters) :] = _PARAMETER_LENGTH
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
