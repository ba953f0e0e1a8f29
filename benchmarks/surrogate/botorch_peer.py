"""BoTorch's default Gaussian process, with as much of a surrogate's interface as search needs."""

import warnings

import numpy as np
import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from gpytorch.mlls import ExactMarginalLogLikelihood

from simulator.arrays import Floats
from surrogate import Observations, Prediction, Space
from surrogate.gp.scales import Bounds
from surrogate.gp.targets import Z_95
from surrogate.spaces.space import Points


class BoTorchModel:
    """A fit with the defaults takes seconds, so one that follows an `earlier` model starts from
    its hyperparameters and stops at the product's tolerance."""

    def __init__(
        self, space: Space, observations: Observations, earlier: "BoTorchModel | None" = None
    ) -> None:
        self.space, self.observations, self.outputs = space, observations, observations.outputs
        self.bounds: dict[str, Bounds] = {}
        torch.set_num_threads(1)
        torch.manual_seed(0)
        bounds = torch.tensor([space.minimum, space.capacity], dtype=torch.float64)
        self._model = SingleTaskGP(
            torch.tensor(observations.points),
            torch.tensor(observations.means(self.outputs[0]))[:, None],
            input_transform=Normalize(len(space.sites), bounds=bounds),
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
        parts = [self._model.posterior(chunk) for chunk in torch.tensor(points).split(256)]
        mean = torch.cat([part.mean for part in parts])
        variance = torch.cat([part.variance for part in parts])
        return mean.numpy()[:, 0], variance.numpy()[:, 0]

    @torch.no_grad()
    def covariance(self, a: Points, b: Points, output: str) -> Floats:
        joint = self._model.posterior(torch.tensor(np.vstack([a, b]))).distribution
        return joint.covariance_matrix.numpy()[: len(a), len(a) :]

    def noise(self, output: str) -> float:
        return self._model.likelihood.noise.item() * self._model.outcome_transform.stdvs.item() ** 2

    def mean(self, points: Points, output: str) -> Floats:
        return self.latent(points, output)[0]

    def predict(self, points: Points, output: str) -> Prediction:
        mean, variance = self.latent(points, output)
        sd = np.sqrt(variance)
        return Prediction(mean, sd, mean - Z_95 * sd, mean + Z_95 * sd)
