"""A cheap fraction with a known true value, observed with own and shared errors."""

import numpy as np

from surrogate import Observations, Space

SPACE = Space(sites=tuple("abcdef"), total=(7, 10), capacity=4, parameters={"load": (0.3, 0.6)})
WEIGHTS = np.array([0.3, 0.25, 0.15, 0.15, 0.1, 0.05])
FRACTION = {"y": (0.0, 1.0)}


def truth(points):
    return (points[:, 6:] ** points[:, :6]) @ WEIGHTS


def features(points, output):
    """Close to the truth, but not equal to it."""
    return np.log([((points[:, 6:] * f) ** points[:, :6]) @ WEIGHTS for f in (0.6, 1.5)]).T


def observe(n=40, seed=0, own=0.01, shared=0.0, replications=8):
    rng = np.random.default_rng(seed)
    points = SPACE.sample(n, rng)
    errors = own * rng.normal(size=(n, replications)) + shared * rng.normal(size=replications)
    values = 1 / (1 + (1 / truth(points)[:, None] - 1) * np.exp(-errors))
    return Observations(points, {"y": values}, np.zeros(n))


UNSEEN = SPACE.sample(200, np.random.default_rng(99))


def rrse(model):
    return np.sqrt(np.mean((model.mean(UNSEEN, "y") - truth(UNSEEN)) ** 2)) / truth(UNSEEN).std()
