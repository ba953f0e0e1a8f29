"""A fitted model of an oracle's outputs, and what can be asked of it."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from surrogate.errors import SurrogateError
from surrogate.gp.presets import Features
from surrogate.gp.process import Process
from surrogate.gp.scales import Bounds
from surrogate.gp.state import ModelState, StoredProcess
from surrogate.gp.targets import Z_95, Level, Target
from surrogate.gp.threads import one_thread
from surrogate.observations import Floats, Observations
from surrogate.settings import ModelSettings
from surrogate.spaces.points import Score
from surrogate.spaces.space import Points, Space

if TYPE_CHECKING:
    from surrogate.gp.failing import FailingRegion

_CHUNK = 256  # points at a time: the kernel's matrices then stay in the processor's cache
# A process takes its hyperparameters as known and its errors as normal, and so is too sure: on
# unseen fleets in three regions, plain 95% intervals held about 91%. This factor is on the sd.
_WIDENING = 1.15
WALL = 1e20
"""A cost that no gain in an objective makes up for."""


class Prediction(NamedTuple):
    """Of the output's true value at each point. `low` and `high` are a 95% interval."""

    mean: Floats
    sd: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Made by `fit` or `restore`. Points have shape (n, len(space.columns)).

    Outputs are modelled on a latent scale that increases with them: see `to_latent`.
    """

    space: Space
    observations: Observations = field(repr=False)
    settings: ModelSettings
    features: Features | None = field(repr=False)
    bounds: Mapping[str, Bounds]
    processes: Sequence[Process] = field(repr=False)
    failed: Points | None = field(default=None, repr=False)
    """Points that could not be evaluated. They change no prediction, but searches keep away."""
    levels: Mapping[str, Level] = field(default_factory=dict, repr=False)

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.observations.outputs

    def predict(self, points: ArrayLike, output: str) -> Prediction:
        """On the output's own scale, with the error that common random numbers share."""
        target = self.target(output)
        mean, variance = self.latent(points, output)
        if self.settings.kernel != "thesis":
            variance = _WIDENING**2 * variance
        level = self.level(output)
        return prediction(target, mean + level.shift, variance + level.variance)

    def level(self, output: str) -> Level:
        target = self.target(output)
        return self.levels.get(output, Level(0.0, target.shared_variance * target.spread**2))

    def levelled(self, point: ArrayLike, intervals: Mapping[str, Bounds]) -> "Surrogate":
        """The model, given 95% intervals of outputs at one point from fresh random numbers."""
        levels = dict(self.levels)
        for output in intervals.keys() & self.outputs:
            (mean,), (variance,) = self.latent(point, output)
            ends = self.to_latent(intervals[output], output)
            levels[output] = self.level(output).given(mean, variance, *ends)
        return replace(self, levels=levels)

    def mean(self, points: ArrayLike, output: str) -> Floats:
        """`predict(...).mean`, without the cost of the variance."""
        (process, task), target = self.locate(output), self.target(output)
        with one_thread():
            parts = [process.mean(chunk, task) for chunk in self._chunks(points)]
        centre = target.centre + self.level(output).shift
        return target.scale.from_latent(centre + target.spread * np.hstack([[], *parts]))

    def latent(self, points: ArrayLike, output: str) -> tuple[Floats, Floats]:
        """Mean and variance for comparing points: a shift that all share is left out."""
        (process, task), target = self.locate(output), self.target(output)
        with one_thread():
            parts = [process.mean_and_variance(chunk, task) for chunk in self._chunks(points)]
        mean, variance = np.hstack([np.empty((2, 0)), *parts])
        return target.centre + target.spread * mean, target.spread**2 * variance

    def covariance(self, a: ArrayLike, b: ArrayLike, output: str) -> Floats:
        """Shape (len(a), len(b)), on the same terms as `latent`."""
        process, task = self.locate(output)
        left = self._checked(a)
        right = left if b is a else self._checked(b)
        with one_thread():
            return self.target(output).spread ** 2 * process.covariance(left, right, task)

    def noise(self, output: str) -> float:
        """The latent variance of a typical evaluation's own error."""
        process, task = self.locate(output)
        typical = np.median(process.noise[process.entries[0] == task])
        return float(self.target(output).spread ** 2 * typical)

    def to_latent(self, value: ArrayLike, output: str) -> Floats:
        """The logit between two bounds, the logarithm beside one, or else the value itself."""
        return self.target(output).scale.to_latent(value)

    def avoiding_failure(self, loss: Score) -> Score:
        """`loss`, with a steep wall where evaluations are expected to fail."""
        if (failing := self._failing) is None:
            return loss
        return lambda points: loss(points) + WALL * failing.depth(points)

    def likely_to_work(self, points: Points) -> Points:
        """Those that are not expected to fail, or all if there is none."""
        if self._failing is None or not len(points):
            return points
        is_safe = self._failing.depth(points) == 0
        return points[is_safe] if is_safe.any() else points

    @cached_property
    def _failing(self) -> "FailingRegion | None":
        if self.failed is None or not len(self.failed):
            return None
        from surrogate.gp.failing import FailingRegion  # scikit-learn is slow to import.

        return FailingRegion(self.processes[0].problem.encoder, self.failed)

    def state(self) -> dict[str, Any]:
        """What `restore` needs besides the space, observations and features; fit for JSON."""
        return ModelState(
            settings=self.settings,
            features_version=version_of(self.features),
            bounds={
                name: (low if np.isfinite(low) else None, high if np.isfinite(high) else None)
                for name, (low, high) in self.bounds.items()
            },
            processes=[
                StoredProcess(
                    outputs=process.problem.outputs,
                    hyperparameters={k: v.tolist() for k, v in process.hyperparameters.items()},
                    bends=dict(process.problem.bends),
                )
                for process in self.processes
            ],
        ).model_dump(mode="json")

    def locate(self, output: str) -> tuple[Process, int]:
        """The process that models an output, and the output's place in it."""
        for process in self.processes:
            if output in process.problem.outputs:
                return process, process.problem.outputs.index(output)
        close = difflib.get_close_matches(output, self.outputs, n=1)
        raise SurrogateError(
            f"The model has no output {output!r}. "
            + (f"Did you mean {close[0]!r}? " if close else "")
            + f"It has {', '.join(self.outputs)}."
        )

    def target(self, output: str) -> Target:
        process, task = self.locate(output)
        return process.problem.targets[task]

    def _checked(self, points: ArrayLike) -> Points:
        array = self.space.as_points(points)
        if not np.isfinite(array).all():
            row, column = np.argwhere(~np.isfinite(array))[0]
            raise SurrogateError(
                f"Point {row} has {array[row, column]} for {self.space.columns[column]}. "
                "Give a finite number."
            )
        return array

    def _chunks(self, points: ArrayLike) -> Iterator[Points]:
        array = self._checked(points)
        return (array[start : start + _CHUNK] for start in range(0, len(array), _CHUNK))


def prediction(target: Target, mean: Floats, variance: Floats) -> Prediction:
    """From the latent scale to the output's own."""
    reach = Z_95 * np.sqrt(variance)
    centre, low, high = target.scale.from_latent(np.array([mean, mean - reach, mean + reach]))
    return Prediction(centre, (high - low) / (2 * Z_95), low, high)


def version_of(features: Features | None) -> int | None:
    return None if features is None else int(getattr(features, "version", 0))
