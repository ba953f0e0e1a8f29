"""The product and its peers. Each spends the study's budget, then at most that on confirmation.

Every method is given the baseline fleet.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, cast

import numpy as np
import optuna

from active_learning.confirming.confirmation import confirm_search
from active_learning.confirming.confirmed import Confirmation
from active_learning.confirming.selection import confirm
from active_learning.learner import Learner
from active_learning.seeds import derive_seed
from active_learning.strategies.choosing import propose
from active_learning.strategies.opening import Guessing, best_guesses, opening_points
from benchmarks.surrogate.botorch_peer import BoTorchModel
from benchmarks.surrogate.trials import Trial
from simulator.arrays import Floats
from surrogate import ModelSettings, Observations, Space, Surrogate
from surrogate.search.best_points import Search
from surrogate.spaces.designs import initial_design, random_design
from surrogate.spaces.moves import Moves
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

_FINALISTS = 30  # about as many as the product races


def learn(trial: Trial, **model: Any) -> tuple[Floats, Surrogate]:
    """The product's answer, and its model."""
    plan = trial.plan
    with Learner(
        plan.space,
        plan.objective,
        plan.settings,
        model=ModelSettings(**model),
        replications=plan.replications,
        seed=plan.seed,
        features=plan.features,
        bounds=plan.bounds,
        given=plan.given,
    ) as learner:
        return _winner(
            learner.run(trial).confirm(trial, baseline=trial.baseline)
        ), learner.surrogate


def features_alone(trial: Trial) -> Floats:
    return _guesses(trial, 1)[0]


def confirmed_features(trial: Trial) -> Floats:
    """The features' favourites get the evaluations of learning, and then the same confirmation."""
    guesses = _guesses(trial, trial.plan.settings.budget)
    points = distinct(np.vstack([trial.plan.given, guesses]))
    return _confirm_best_seen(trial, points[: trial.plan.settings.budget])


def _guesses(trial: Trial, count: int) -> Points:
    plan = trial.plan
    assert isinstance(plan.features, Guessing)
    rng = trial.rng("opening")
    return best_guesses(plan.space, plan.objective, plan.features, count, rng, plan.given)


def botorch(trial: Trial, with_features: bool) -> Floats:
    """With the product's initial design, batch strategy and search."""
    plan, rng, given = trial.plan, trial.rng("design"), trial.plan.given
    size, features = plan.settings.initial, plan.features if with_features else None
    if isinstance(features, Guessing):
        near = opening_points(
            plan.space, plan.objective, features, size, trial.rng("opening"), given
        )
        given = np.vstack([given, near])
    points = initial_design(plan.space, size, rng, include=given)
    fitted = None
    while True:
        values = trial.values(points, range(plan.replications), plan.seed)
        fitted = BoTorchModel(plan.space, Observations(points, values), features, fitted)
        model = cast(Surrogate, fitted)
        if not (size := min(plan.settings.batch, plan.settings.budget - len(points))):
            search = Search(model, plan.objective, plan.space)
            return _winner(confirm_search(search, rng=rng, **_confirming(trial)))
        batch = propose(plan.settings, plan.seed, model, plan.objective, size, rng)
        points = np.vstack([points, batch])


def tpe(trial: Trial) -> Floats:
    """Optuna's default sampler chooses a weight for each station, and vehicles are shared out."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=trial.plan.seed))
    for point in trial.plan.given:
        study.enqueue_trial(dict(zip(trial.space.sites, point / point.max(), strict=True)))
    points = []

    def loss(attempt: optuna.Trial) -> float:
        weights = np.array([attempt.suggest_float(site, 0, 1) for site in trial.space.sites])
        points.append(_share_out(weights, trial.space))
        return trial.objective.sign * trial.means(points[-1][None])[0]

    study.optimize(loss, n_trials=trial.plan.settings.budget)
    return _confirm_best_seen(trial, np.array(points))


def random_search(trial: Trial) -> Floats:
    drawn = random_design(trial.space, trial.plan.settings.budget, trial.rng("random"))
    points = distinct(np.vstack([trial.plan.given, drawn]))
    return _confirm_best_seen(trial, points[: trial.plan.settings.budget])


def local_search(trial: Trial) -> Floats:
    seen = [point for point, _ in islice(walk(trial), trial.plan.settings.budget)]
    return _confirm_best_seen(trial, np.array(seen))


def walk(trial: Trial) -> Iterator[tuple[Floats, float]]:
    """Local search on the simulator: each fleet that it evaluates, with its loss, never twice.

    From the baseline it takes the first move that helps, and where none does, a random fleet.
    """
    rng, moves = trial.rng("walk"), Moves(trial.space)
    losses: dict[bytes, float] = {}
    to_try, least = np.vstack([trial.plan.given, trial.space.sample(1, rng)])[:1], np.inf
    while True:
        for point in to_try:
            if (key := point.tobytes()) not in losses:
                losses[key] = trial.objective.sign * trial.means(point[None])[0]
                yield point, losses[key]
            if losses[key] < least:
                least = losses[key]
                to_try = moves.apply(point, rng.permutation(moves.possible(point)))
                to_try = to_try[moves.allow(to_try)]
                break
        else:
            to_try, least = trial.space.sample(1, rng), np.inf


def _share_out(weights: Floats, space: Space) -> Floats:
    """In proportion to the weights, by Sainte-Laguë's method."""
    counts = np.zeros(len(weights))
    for _ in range(space.total[0]):
        counts[np.where(counts < space.capacity, weights / (counts + 0.5), -1).argmax()] += 1
    return counts


def _confirming(trial: Trial) -> dict:
    plan = trial.plan
    return {
        "evaluate": partial(trial.values, seed=derive_seed(plan.seed, "confirmation")),
        "budget": plan.settings.budget * plan.replications,
        "baseline": trial.baseline,
    }


def _confirm_best_seen(trial: Trial, points: Points) -> Floats:
    ranked = distinct(points[np.argsort(trial.objective.sign * trial.means(points))])
    return _winner(confirm(ranked[:_FINALISTS], objective=trial.objective, **_confirming(trial)))


def _winner(confirmation: Confirmation) -> Floats:
    return np.array(confirmation.candidates[0].point)


LOOP, CONFIRMED_FEATURES = "loop", "features-confirmed"
METHODS: dict[str, Callable[[Trial], Floats]] = {
    LOOP: lambda trial: learn(trial)[0],
    "features": features_alone,
    CONFIRMED_FEATURES: confirmed_features,
    "no-features": lambda trial: learn(trial, features=False)[0],
    "thesis": lambda trial: learn(trial, kernel="thesis")[0],
    "botorch-features": partial(botorch, with_features=True),
    "botorch": partial(botorch, with_features=False),
    "tpe": tpe,
    "random": random_search,
    "local-search": local_search,
}
