"""BoTorch's default Gaussian process, with as much of a surrogate's interface as search needs."""

import warnings

import numpy as np
import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from gpytorch.mlls import ExactMarginalLogLikelihood

from simulator.arrays import Floats
from surrogate import Features, Observations, Prediction, Space
from surrogate.gp.scales import Bounds
from surrogate.gp.targets import Z_95
from surrogate.spaces.points import Score
from surrogate.spaces.space import Points


class BoTorchModel:
    """A fit with the defaults takes seconds, so one that follows an `earlier` model starts from
    its hyperparameters and stops at the product's tolerance.

    Like the product it learns on a log scale, and any `features` are inputs beside the counts.
    """

    def __init__(
        self,
        space: Space,
        observations: Observations,
        features: Features | None = None,
        earlier: "BoTorchModel | None" = None,
    ) -> None:
        self.space, self.observations, self.outputs = space, observations, observations.outputs
        self.bounds: dict[str, Bounds] = {}
        self.features, self.failed = features, None
        torch.set_num_threads(1)
        torch.manual_seed(0)
        inputs, sites = self._inputs(observations.points), len(space.sites)
        bounds = torch.stack([inputs.amin(dim=0), inputs.amax(dim=0)])
        bounds[0, :sites] = 0
        bounds[1] = torch.maximum(bounds[1], bounds[0] + (bounds[1] - bounds[0] < 1e-9))
        self._model = SingleTaskGP(
            inputs,
            torch.tensor(observations.means(self.outputs[0])).log()[:, None],
            input_transform=Normalize(inputs.shape[1], bounds=bounds),
        )
        options = {}
        if earlier:
            self._model.initialize(**{k: v.detach() for k, v in earlier._model.named_parameters()})
            options = {"options": {"ftol": 1e-5}}
        likelihood = ExactMarginalLogLikelihood(self._model.likelihood, self._model)
        with warnings.catch_warnings(action="ignore"):
            fit_gpytorch_mll(likelihood, optimizer_kwargs=options)

    @torch.no_grad()
    def latent(self, points: Points, output: str) -> tuple[Floats, Floats]:
        parts = [self._model.posterior(chunk) for chunk in self._inputs(points).split(256)]
        mean = torch.cat([part.mean for part in parts])
        variance = torch.cat([part.variance for part in parts])
        return mean.numpy()[:, 0], variance.numpy()[:, 0]

    @torch.no_grad()
    def covariance(self, a: Points, b: Points, output: str) -> Floats:
        joint = self._model.posterior(self._inputs(np.vstack([a, b]))).distribution
        return joint.covariance_matrix.numpy()[: len(a), len(a) :]

    def noise(self, output: str) -> float:
        return self._model.likelihood.noise.item() * self._model.outcome_transform.stdvs.item() ** 2

    def mean(self, points: Points, output: str) -> Floats:
        return np.exp(self.latent(points, output)[0])

    def predict(self, points: Points, output: str) -> Prediction:
        mean, variance = self.latent(points, output)
        centre, low, high = np.exp(mean + np.outer([0, -Z_95, Z_95], np.sqrt(variance)))
        return Prediction(centre, (high - low) / (2 * Z_95), low, high)

    def avoiding_failure(self, loss: Score) -> Score:
        return loss

    def likely_to_work(self, points: Points) -> Points:
        return points

    def _inputs(self, points: Points) -> torch.Tensor:
        more = self.features(points, self.outputs[0]) if self.features else points[:, :0]
        return torch.tensor(np.hstack([points, more]))
