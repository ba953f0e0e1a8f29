"""Making a surrogate: from observations, or from a stored state."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from surrogate.errors import SurrogateError, SurrogateWarning
from surrogate.gp.kernels import Hyperparameters
from surrogate.gp.presets import Features
from surrogate.gp.problem import TrainingProblem
from surrogate.gp.process import Process
from surrogate.gp.scales import UNBOUNDED, Bounds
from surrogate.gp.state import ModelState
from surrogate.gp.tails import Bends, bends_to_try
from surrogate.gp.threads import one_thread
from surrogate.model import Surrogate, version_of
from surrogate.observations import Floats, Observations
from surrogate.settings import ModelSettings
from surrogate.spaces.space import Space

# In log likelihood. A bend has parameters of its own, and must earn them.
_COST_OF_BEND = 3.0


def fit(
    space: Space,
    observations: Observations,
    settings: ModelSettings | None = None,
    *,
    features: Features | None = None,
    bounds: Mapping[str, Bounds] | None = None,
    start_from: Mapping[str, Any] | None = None,
) -> Surrogate:
    """Fit every output of `observations`. The same arguments always give the same model.

    `bounds` gives (low, high) for outputs that have them; either end may be infinite.
    `start_from` is an earlier model's `state()`, which speeds up the outputs that it has.
    """
    settings = settings or ModelSettings()
    features = features if settings.uses_features else None
    bounds = {name: ends for name, ends in (bounds or {}).items() if name in observations.values}
    _check(space, observations, bounds)
    earlier = None if start_from is None else ModelState.read(start_from)
    outputs = observations.outputs

    def fitted(group: tuple[str, ...], bends: Mapping[str, Bends]) -> Process:
        selected = observations.select(outputs=group)
        problem = TrainingProblem(space, selected, settings, features, bounds, bends)
        start = earlier.hyperparameters(problem) if earlier else None
        return Process(problem, _hyperparameters(problem, start))

    def on_best_scale(name: str) -> Process:
        means = observations.means(name)
        is_free = settings.kernel != "thesis" and bounds.get(name, UNBOUNDED) == UNBOUNDED
        bent = [{name: bends} for bends in bends_to_try(means)] if is_free else []
        tried = [fitted((name,), bends) for bends in ({}, *bent)]
        return max(tried, key=lambda process: _evidence(process, means))

    with one_thread():
        if settings.correlated and len(outputs) > 1:
            odd = [name for name in outputs if bends_to_try(observations.means(name))]
            chosen = [on_best_scale(name).problem.bends for name in odd if name not in bounds]
            processes = [fitted(outputs, {k: v for each in chosen for k, v in each.items()})]
        else:
            processes = [on_best_scale(name) for name in outputs]
    return Surrogate(space, observations, settings, features, bounds, processes)


def restore(
    space: Space,
    observations: Observations,
    state: Mapping[str, Any],
    *,
    features: Features | None = None,
) -> Surrogate:
    """The model that gave `state`, from what it was fitted on. This needs no fit and no torch."""
    stored = ModelState.read(state)
    features = None if stored.features_version is None else features
    if version_of(features) != stored.features_version:
        given = "none were given" if features is None else f"these are {version_of(features)}"
        raise SurrogateError(
            f"The stored model uses features of version {stored.features_version}, but {given}. "
            "Give the features it was fitted with, or fit it again."
        )
    outputs = [name for process in stored.processes for name in process.outputs]
    if missing := [name for name in outputs if name not in observations.values]:
        raise SurrogateError(
            f"The stored model has the output {missing[0]}, but the observations do not. Give "
            "those it was fitted on."
        )
    observations, bounds = observations.select(outputs=outputs), stored.open_bounds()
    _check(space, observations, bounds)
    processes = []
    with one_thread():
        for process in stored.processes:
            selected = observations.select(outputs=process.outputs)
            problem = TrainingProblem(
                space, selected, stored.settings, features, bounds, process.bends
            )
            if (hyperparameters := stored.hyperparameters(problem)) is None:
                raise SurrogateError(
                    f"The stored model of {', '.join(process.outputs)} does not match this space "
                    "and these observations. Give those it was fitted on, or fit it again."
                )
            processes.append(Process(problem, hyperparameters))
    return Surrogate(space, observations, stored.settings, features, bounds, processes)


def _check(space: Space, observations: Observations, bounds: Mapping[str, Bounds]) -> None:
    if not len(observations) or not observations.outputs:
        raise SurrogateError("There is nothing to fit. Evaluate at least one point first.")
    space.as_points(observations.points)
    for name, (low, high) in bounds.items():
        if not low < high:
            raise SurrogateError(
                f"The bounds of {name} cannot be {low} and {high}. Give the lower first."
            )


def _evidence(process: Process, means: Floats) -> float:
    """The likelihood on the output's scale (Snelson and others, "Warped Gaussian processes")."""
    (target,) = process.problem.targets
    stretch = np.log(target.scale.slope(means[target.known]) / target.spread).sum()
    return process.log_likelihood + float(stretch) - _COST_OF_BEND * len(target.scale.bends)


def _hyperparameters(problem: TrainingProblem, start: Hyperparameters | None) -> Hyperparameters:
    typical = {name: prior.typical for name, prior in problem.priors.items()}
    if all(target.constant or target.known.sum() < 3 for target in problem.targets):
        return typical
    from surrogate.gp.training import train  # Importing torch takes seconds.

    if (found := train(problem, start)) is None:
        warnings.warn(
            f"The fit of {', '.join(problem.outputs)} failed, so the model uses typical "
            "hyperparameters. Check its validation before you rely on it, or try another kernel.",
            SurrogateWarning,
            stacklevel=2,
        )
    return found or typical
