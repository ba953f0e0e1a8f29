"""Where evaluations fail, as learnt from those that did and those that did not."""

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.svm import SVC

from surrogate.gp.presets import Encoder
from surrogate.observations import Floats
from surrogate.spaces.space import Points

# The nearest failure scores -1 and the nearest success 1. Points a little on the safe side of
# halfway close in on the border between them, and mostly succeed.
_SAFE_SCORE = 0.3
_WEIGHT_OF_PLANE = 10.0
_COST_OF_ERROR = 1e4
_MOST_ITERATIONS = 200_000


class FailingRegion:
    """A support vector machine whose kernel is a plane plus a rough local term.

    The plane carries a border across the whole space. A failure among successes, as by bad luck,
    is left to the local term, and so bars only its own surroundings.
    """

    def __init__(self, encoder: Encoder, failed: Points) -> None:
        self._encoder = encoder
        inputs = np.vstack([encoder.training, encoder(failed)])
        machine = SVC(kernel="precomputed", C=_COST_OF_ERROR, max_iter=_MOST_ITERATIONS)
        machine.fit(_kernel(inputs, inputs), np.arange(len(inputs)) < len(encoder.training))
        self._support, self._weights = inputs[machine.support_], machine.dual_coef_[0]
        self._offset = float(machine.intercept_[0])

    def depth(self, points: Points) -> Floats:
        """How far inside each point lies; zero where an evaluation should succeed."""
        score = _kernel(self._encoder(points), self._support) @ self._weights + self._offset
        return np.asarray(np.maximum(_SAFE_SCORE - score, 0))


def _kernel(a: Floats, b: Floats) -> Floats:
    return np.asarray(_WEIGHT_OF_PLANE * a @ b.T + np.exp(-cdist(a, b)))
