"""A Gaussian process conditioned on its observations, with the factors that prediction reuses."""

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.linalg.blas import dtrmm

from surrogate.errors import SurrogateError
from surrogate.gp.kernels import Hyperparameters, covariance, variance
from surrogate.gp.problem import JITTER, TrainingProblem, output_covariance, stack_covariance
from surrogate.observations import Floats
from surrogate.spaces.space import Points


class Process:
    """Everything here is on the standardised scale; `task` is an output's place in the problem."""

    def __init__(self, problem: TrainingProblem, hyperparameters: Hyperparameters) -> None:
        self.problem, self.hyperparameters = problem, hyperparameters
        self.entries, self.values, noise = problem.stacked(np.arange(len(problem.inputs)))
        tasks = self.entries[0]
        if "noise" in hyperparameters:
            noise[np.diag_indices_from(noise)] += hyperparameters["noise"][tasks]
        self.noise: Floats = noise.diagonal().copy()
        kernel = self._kernel(problem.inputs, problem.inputs)
        factor = self._factorise(stack_covariance(kernel, hyperparameters, self.entries) + noise)
        self.whitener: Floats = solve_triangular(factor, np.eye(len(factor)), lower=True)
        """The inverse of the Cholesky factor: multiplying by it is faster than solving."""
        centred = self.values - hyperparameters["mean"][tasks]
        self.weights: Floats = self.whitener.T @ (self.whitener @ centred)
        self._between_tasks = output_covariance(hyperparameters)

    @property
    def log_likelihood(self) -> float:
        """Of the standardised values, but for a constant."""
        centred = self.values - self.hyperparameters["mean"][self.entries[0]]
        return float(np.log(self.whitener.diagonal()).sum() - 0.5 * centred @ self.weights)

    def mean(self, points: Points, task: int) -> Floats:
        return self._mean(self._cross(self.problem.encoder(points), task), task)

    def mean_and_variance(self, points: Points, task: int) -> tuple[Floats, Floats]:
        inputs = self.problem.encoder(points)
        cross = self._cross(inputs, task)
        whitened = self._whiten(cross)
        prior = variance(self.problem.terms, self.hyperparameters, inputs)
        left = prior * self._between_tasks[task, task] - np.einsum("ij,ij->j", whitened, whitened)
        return self._mean(cross, task), np.maximum(left, JITTER**2)

    def covariance(self, a: Points, b: Points, task: int) -> Floats:
        left = self.problem.encoder(a)
        right = left if b is a else self.problem.encoder(b)
        explained = self._whiten(self._cross(left, task)).T @ self._whiten(self._cross(right, task))
        return np.asarray(self._kernel(left, right) * self._between_tasks[task, task] - explained)

    def _kernel(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(covariance(self.problem.terms, self.hyperparameters, a, b))

    def _cross(self, inputs: Floats, task: int) -> Floats:
        kernel = self._kernel(inputs, self.problem.inputs)
        tasks, rows = self.entries
        if len(self._between_tasks) == 1 and len(rows) == kernel.shape[1]:
            return kernel
        return np.asarray(kernel[:, rows] * self._between_tasks[task, tasks])

    def _mean(self, cross: Floats, task: int) -> Floats:
        return np.asarray(self.hyperparameters["mean"][task] + cross @ self.weights)

    def _whiten(self, cross: Floats) -> Floats:
        return np.asarray(dtrmm(1.0, self.whitener, cross.T, lower=1))

    def _factorise(self, matrix: Floats) -> Floats:
        size = matrix.diagonal().mean()
        for jitter in (0.0, 1e-10, 1e-8, 1e-6, 1e-4):
            try:
                return cholesky(matrix + jitter * size * np.eye(len(matrix)), lower=True)
            except (LinAlgError, ValueError):
                continue
        raise SurrogateError(
            f"The model of {', '.join(self.problem.outputs)} cannot be computed from these "
            "observations. Look for extreme values among them, or try another kernel."
        )
