"""A stand-in for a fitted surrogate whose predictions are given formulas."""

from types import SimpleNamespace

import numpy as np

from surrogate import Observations


class KnownFunction:
    def __init__(self, space, sd=0.0, **formulas):
        self.space, self.formulas, self.sd = space, formulas, sd
        self.outputs, self.bounds = tuple(formulas), {}
        self.observe(space.sample(5, np.random.default_rng(0)))

    def observe(self, points):
        self.observations = Observations(points, {k: f(points) for k, f in self.formulas.items()})

    def avoiding_failure(self, loss):
        return loss

    def likely_to_work(self, points):
        return points

    def mean(self, points, output):
        return self.formulas[output](points)

    def predict(self, points, output):
        return SimpleNamespace(mean=self.mean(points, output), sd=np.full(len(points), self.sd))
