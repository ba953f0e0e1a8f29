"""One Gaussian process before its hyperparameters are known."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate.gp.presets import Encoder, Features, kernel_terms, priors
from surrogate.gp.scales import UNBOUNDED, Bounds
from surrogate.gp.tails import Bends
from surrogate.gp.targets import make_target, noise_covariance
from surrogate.observations import Floats, Observations
from surrogate.settings import ModelSettings
from surrogate.spaces.space import Space

JITTER = 1e-8
"""Added to the noise of standardised outputs, so that repeated exact points can be factorised."""


class TrainingProblem:
    """The inputs, targets and priors of one output, or of several that are correlated."""

    def __init__(
        self,
        space: Space,
        observations: Observations,
        settings: ModelSettings,
        features: Features | None,
        bounds: Mapping[str, Bounds],
        bends: Mapping[str, Bends],
    ) -> None:
        self.outputs, self.bends = observations.outputs, bends
        self._thesis = settings.kernel == "thesis"
        self.targets = [
            make_target(
                observations,
                name,
                bounds.get(name, UNBOUNDED),
                stretch=not self._thesis,
                bends=bends.get(name, ()),
            )
            for name in self.outputs
        ]
        self.encoder = Encoder(space, settings, features, self.outputs, observations.points)
        self.inputs = self.encoder.training
        self.terms = kernel_terms(space, settings, self.inputs)
        fit_noise = self._thesis or not all(target.replicated for target in self.targets)
        self.priors = priors(self.terms, settings, len(self.outputs), fit_noise=fit_noise)

    def stacked(self, rows: NDArray[np.intp]) -> tuple["Entries", Floats, Floats]:
        """The values known at `rows`, output after output, and their measured noise covariance."""
        values = np.concatenate([target.values[rows] for target in self.targets])
        known = np.flatnonzero(~np.isnan(values))
        noise = JITTER * np.eye(len(known))
        if not self._thesis:
            noise += noise_covariance(self.targets, rows)[np.ix_(known, known)]
        return np.divmod(known, len(rows)), values[known], noise


Entries = tuple[NDArray[np.intp], NDArray[np.intp]]
"""For each stacked value, the number of its output and of its row."""


def output_covariance(hyperparameters: Mapping[str, Any]) -> Any:
    """(outputs, outputs), by which the kernel is multiplied: intrinsic coregionalisation."""
    outputs = len(hyperparameters["mean"])
    if outputs == 1:
        return np.ones((1, 1))
    mixing = hyperparameters["mixing"].reshape(outputs, outputs)
    return mixing @ mixing.T


def stack_covariance(kernel: Any, hyperparameters: Mapping[str, Any], entries: Entries) -> Any:
    """From the kernel between rows to the covariance between stacked values."""
    outputs, rows = entries
    if len(hyperparameters["mean"]) > 1:
        return kernel[rows][:, rows] * output_covariance(hyperparameters)[outputs][:, outputs]
    return kernel if len(rows) == len(kernel) else kernel[rows][:, rows]
