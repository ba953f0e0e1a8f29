"""How well a surrogate predicts observations that were held out."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from surrogate.errors import SurrogateError
from surrogate.fitting import fit
from surrogate.gp.threads import one_thread
from surrogate.model import Prediction, Surrogate, prediction
from surrogate.observations import Floats

Folds = list[NDArray[np.intp]]

FEWEST_POINTS = 10
WORST_RRSE = 0.7  # The model then explains only half of the variance.
WORST_COVERAGE = 0.85
_VALUES_PER_HYPERPARAMETER = 5


@dataclass(frozen=True, eq=False)
class Validation:
    """Held-out predictions beside the observed means, and the five measures of Amorim's thesis.

    The predicted intervals are for the observed means, so they include an evaluation's noise.
    Measures that compare with the output's spread are NaN if it has none.
    """

    output: str
    folds: int
    observed: Floats = field(repr=False)
    predicted: Prediction = field(repr=False)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self._errors**2)))

    @property
    def mae(self) -> float:
        return float(np.abs(self._errors).mean())

    @property
    def rae(self) -> float:
        """The mean absolute error over that of always predicting the mean."""
        return self._relative(self.mae, np.abs(self.observed - self.observed.mean()).mean())

    @property
    def rrse(self) -> float:
        """The root mean squared error over that of always predicting the mean."""
        return self._relative(self.rmse, self.observed.std())

    @property
    def correlation(self) -> float:
        covariance = np.cov(self.observed, self.predicted.mean, bias=True)
        return self._relative(covariance[0, 1], np.sqrt(covariance.diagonal().prod()))

    @property
    def coverage(self) -> float:
        """The share of observations inside their 95% intervals."""
        low, high = self.predicted.low - 1e-12, self.predicted.high + 1e-12
        return float(np.mean((low <= self.observed) & (self.observed <= high)))

    @property
    def warning(self) -> str | None:
        """In plain words, why the model is not fit to use; None if it is."""
        count = len(self.observed)
        if count < FEWEST_POINTS:
            cause = f"it has too few evaluations to be checked, only {count}"
        elif self._constant:
            return (
                f"{self.output} was {self.observed[0]:g} in every evaluation, so the model cannot "
                "tell points apart by it. Evaluate for longer, or use another output."
            )
        elif self.rrse > WORST_RRSE:
            cause = f"its errors are {self.rrse:.0%} of those of always guessing the average"
        elif bdtr(round(self.coverage * count), count, WORST_COVERAGE) < 0.25:
            cause = f"its 95% intervals hold only {self.coverage:.0%} of the held-out values"
        else:
            return None
        return (
            f"The model of {self.output} is not fit to use: {cause}. Rely on simulated results "
            "only, or give it more evaluations or longer ones."
        )

    def measures(self) -> dict[str, float]:
        names = ("rmse", "mae", "rae", "rrse", "correlation", "coverage")
        return {name: getattr(self, name) for name in names}

    @property
    def _errors(self) -> Floats:
        return self.predicted.mean - self.observed

    @property
    def _constant(self) -> bool:
        return bool(np.ptp(self.observed) <= 1e-12 * np.abs(self.observed).max())

    def _relative(self, value: float, spread: float) -> float:
        return math.nan if self._constant or spread == 0 else float(value / spread)


def cross_validate(
    surrogate: Surrogate, output: str, folds: int | None = 10, *, refit: bool | None = None
) -> Validation:
    """Predict each of `folds` parts of the observations from the rest; None leaves one out.

    Repeats of a point are held out together. `refit` fits the hyperparameters afresh for each
    part, which is slow. By default that is done only where they are many enough to flatter the
    model; otherwise they are kept, and the answer has a closed form.
    """
    process, _ = surrogate.locate(output)
    known = surrogate.target(output).known
    parts = _split(surrogate.observations.points, known, folds, output)
    if refit is None:
        count = sum(len(value) for value in process.hyperparameters.values())
        refit = count > 10 and count * _VALUES_PER_HYPERPARAMETER > len(process.values)
    predicted = np.zeros((len(Prediction._fields), len(known)))
    with one_thread():
        results = (_refitted if refit else _closed_form)(surrogate, output, parts)
    predicted[:, np.concatenate(parts)] = np.hstack(results)
    observed = surrogate.observations.means(output)[known]
    return Validation(output, len(parts), observed, Prediction(*predicted[:, known]))


def _split(points: Floats, known: NDArray[np.bool_], folds: int | None, output: str) -> Folds:
    if folds is not None and folds < 2:
        raise SurrogateError(f"Validation needs 2 folds or more, not {folds}.")
    distinct, which = np.unique(points[known], axis=0, return_inverse=True)
    if len(distinct) < 2:
        raise SurrogateError(
            f"The model of {output} cannot be validated on one distinct point. Evaluate more."
        )
    count = min(folds or len(distinct), len(distinct))
    fold = np.random.default_rng(0).permutation(len(distinct))[which] % count
    return [np.flatnonzero(known)[fold == number] for number in range(count)]


def _closed_form(surrogate: Surrogate, output: str, parts: Folds) -> list[Prediction]:
    """Rasmussen and Williams, Gaussian Processes for Machine Learning, 5.4.2, for blocks."""
    (process, task), target = surrogate.locate(output), surrogate.target(output)
    tasks, rows = process.entries
    results = []
    for part in parts:
        held = np.flatnonzero(np.isin(rows, part))  # with the correlated outputs of these rows
        covariance = np.linalg.inv(process.whitener[:, held].T @ process.whitener[:, held])
        mean = process.values[held] - covariance @ process.weights[held]
        asked = tasks[held] == task
        variance = target.spread**2 * covariance.diagonal()[asked]
        results.append(prediction(target, target.centre + target.spread * mean[asked], variance))
    return results


def _refitted(surrogate: Surrogate, output: str, parts: Folds) -> list[Prediction]:
    observations = surrogate.observations.select(
        outputs=surrogate.locate(output)[0].problem.outputs
    )
    results = []
    for part in parts:
        model = fit(
            surrogate.space,
            observations.select(np.delete(np.arange(len(observations)), part)),
            surrogate.settings,
            features=surrogate.features,
            bounds=surrogate.bounds,
        )
        mean, variance = model.latent(observations.points[part], output)
        results.append(prediction(model.target(output), mean, variance + model.noise(output)))
    return results
