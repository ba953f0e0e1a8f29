"""Finding hyperparameters with GPyTorch. No other module imports torch."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext

import gpytorch
import numpy as np
import torch
from linear_operator import to_linear_operator
from linear_operator.utils.errors import NanError, NotPSDError
from linear_operator.utils.warnings import NumericalWarning
from scipy.optimize import Bounds, minimize

from surrogate.gp.kernels import Hyperparameters, Prior, Shapes, covariance
from surrogate.gp.problem import TrainingProblem, stack_covariance
from surrogate.observations import Floats

MOST_VALUES = 600
"""A handful of hyperparameters is settled by this many values. Prediction uses them all."""
_REACH = 12.0  # how far a hyperparameter, or its logarithm, may go from its typical value


def _unit_shapes() -> Shapes:
    matern = gpytorch.kernels.MaternKernel(nu=2.5).double().requires_grad_(False)
    radial = gpytorch.kernels.RBFKernel().double().requires_grad_(False)
    matern.lengthscale = radial.lengthscale = torch.ones(1, dtype=torch.float64)
    return {
        "linear": lambda a, b: a @ b.T,
        "matern": matern.forward,
        "squared-exponential": radial.forward,
    }


class _Posterior:
    """The negative log posterior of the hyperparameters, as a function of one free vector."""

    def __init__(self, problem: TrainingProblem) -> None:
        count = len(problem.inputs)
        most = max(MOST_VALUES // len(problem.outputs), 100)
        rows = np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
        self._entries, values, noise = problem.stacked(rows)
        self._values, self._noise = torch.tensor(values), torch.tensor(noise)
        self._inputs = torch.tensor(problem.inputs[rows])
        self._terms, self._priors, self._shapes = problem.terms, problem.priors, _unit_shapes()
        self._sizes = [len(prior.typical) for prior in self._priors.values()]
        self.typical = self.pack({name: prior.typical for name, prior in self._priors.items()})
        self._precision = np.repeat([prior.sd**-2 for prior in self._priors.values()], self._sizes)

    def pack(self, hyperparameters: Mapping[str, Floats]) -> Floats:
        return np.concatenate(
            [_free(prior, hyperparameters[name]) for name, prior in self._priors.items()]
        )

    def unpack(self, vector: torch.Tensor) -> dict[str, torch.Tensor]:
        parts = zip(self._priors.items(), vector.split(self._sizes), strict=True)
        return {name: part.exp() if prior.positive else part for (name, prior), part in parts}

    def __call__(self, free: Floats) -> tuple[float, Floats]:
        vector = torch.tensor(free, requires_grad=True)
        loss = -self._marginal(self.unpack(vector)).log_prob(self._values)
        loss.backward()
        assert vector.grad is not None
        pull = self._precision * (free - self.typical)
        return loss.item() + 0.5 * pull @ (free - self.typical), vector.grad.numpy() + pull

    def _marginal(
        self, hyperparameters: dict[str, torch.Tensor]
    ) -> gpytorch.distributions.MultivariateNormal:
        outputs = self._entries[0]
        kernel = covariance(self._terms, hyperparameters, self._inputs, self._inputs, self._shapes)
        matrix = stack_covariance(kernel, hyperparameters, self._entries) + self._noise
        if "noise" in hyperparameters:
            matrix = matrix + hyperparameters["noise"][outputs].diag()
        return gpytorch.distributions.MultivariateNormal(
            hyperparameters["mean"][outputs], to_linear_operator(matrix)
        )


def _free(prior: Prior, value: Floats) -> Floats:
    return np.log(value) if prior.positive else value


@contextmanager
def _exact_and_repeatable() -> Iterator[None]:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with (
            # The caller may have switched gradients off, or chosen another device or precision.
            torch.inference_mode(False),
            torch.enable_grad(),
            torch.autocast("cpu", enabled=False),
            nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu"),
            gpytorch.settings.fast_computations(False, False, False),
            gpytorch.settings.max_cholesky_size(math.inf),
            gpytorch.settings.debug(False),
            warnings.catch_warnings(action="ignore", category=NumericalWarning),
        ):
            yield
    finally:
        torch.set_num_threads(threads)


def train(problem: TrainingProblem, start: Hyperparameters | None) -> Hyperparameters | None:
    """The most probable hyperparameters, or None if the search fails from every start."""
    with _exact_and_repeatable():
        posterior = _Posterior(problem)
        typical = posterior.typical
        limits = Bounds(typical - _REACH, typical + _REACH)
        starts = [typical, typical - 1] if start is None else [posterior.pack(start), typical]
        for first in starts:
            try:
                found = minimize(
                    posterior,
                    first,
                    jac=True,
                    method="L-BFGS-B",
                    bounds=limits,
                    options={"maxiter": 100, "ftol": 1e-7, "gtol": 0.1},
                )
            except (NanError, NotPSDError):
                continue
            if np.isfinite(found.fun) and np.isfinite(found.x).all():
                best = posterior.unpack(torch.tensor(found.x))
                return {name: value.numpy() for name, value in best.items()}
    return None
