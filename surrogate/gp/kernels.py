"""The covariance function: a sum of terms, each a standard shape on a block of columns.

Training evaluates it on tensors with GPyTorch's shapes. Prediction evaluates it on arrays with the
shapes below, so that a stored model answers without the seconds that importing torch takes.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from surrogate.observations import Floats

Shape = Literal["linear", "matern", "squared-exponential"]
Shapes = Mapping[Shape, Callable[[Any, Any], Any]]
Hyperparameters = dict[str, Floats]


@dataclass(frozen=True)
class Prior:
    """A normal prior on a hyperparameter's logarithm, or on its value if it may be negative."""

    typical: Floats
    sd: float
    """Infinite for plain maximum likelihood; `typical` is then only where the fit starts."""
    positive: bool = True


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    shape: Shape
    columns: slice
    variance: Prior
    length: Prior | None = None
    length_of_column: NDArray[np.intp] | None = None
    """Which length scale each column has, if they do not all share one."""

    def scaled(self, inputs: Any, hyperparameters: Mapping[str, Any]) -> Any:
        block = inputs[:, self.columns]
        if self.length is None:
            return block
        lengths = hyperparameters[f"{self.name}.length"]
        return block / (
            lengths if self.length_of_column is None else lengths[self.length_of_column]
        )


def _squared_distances(a: Floats, b: Floats) -> Floats:
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.maximum(squares, 0, out=squares)


def _matern(a: Floats, b: Floats) -> Floats:
    """Matérn 5/2, in place, because bulk prediction spends its time here."""
    result = _squared_distances(math.sqrt(5) * a, math.sqrt(5) * b)
    distances = np.sqrt(result)
    result *= 1 / 3
    result += distances
    result += 1
    result *= np.exp(np.negative(distances, out=distances), out=distances)
    return result


_ARRAY_SHAPES: Shapes = {
    "linear": lambda a, b: a @ b.T,
    "matern": _matern,
    "squared-exponential": lambda a, b: np.exp(-0.5 * _squared_distances(a, b)),
}


def covariance(
    terms: tuple[Term, ...],
    hyperparameters: Mapping[str, Any],
    a: Any,
    b: Any,
    shapes: Shapes = _ARRAY_SHAPES,
) -> Any:
    """The prior covariance (len(a), len(b)), on arrays or on tensors as `shapes` decides."""
    total = 0.0
    for term in terms:
        left = term.scaled(a, hyperparameters)
        right = left if b is a else term.scaled(b, hyperparameters)
        total = total + hyperparameters[f"{term.name}.variance"] * shapes[term.shape](left, right)
    return total


def variance(terms: tuple[Term, ...], hyperparameters: Hyperparameters, inputs: Floats) -> Floats:
    """The diagonal of `covariance(inputs, inputs)`."""
    total = np.zeros(len(inputs))
    for term in terms:
        linear = term.shape == "linear"
        size = np.sum(term.scaled(inputs, hyperparameters) ** 2, axis=1) if linear else 1.0
        total += hyperparameters[f"{term.name}.variance"] * size
    return total
