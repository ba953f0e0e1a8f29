"""The product and its peers. Each spends the study's budget, then at most that on confirmation."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import cast

import numpy as np
import optuna

from active_learning.confirming.confirmation import confirm_search
from active_learning.confirming.confirmed import Confirmation
from active_learning.confirming.selection import confirm
from active_learning.learner import Learner
from active_learning.seeds import derive_seed
from active_learning.strategies import make_strategy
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


def product(trial: Trial, kernel: str = "default") -> Confirmation:
    plan = trial.plan
    with Learner(
        plan.space,
        plan.objective,
        plan.settings,
        model=ModelSettings(kernel=kernel),
        replications=plan.replications,
        seed=plan.seed,
        features=plan.features,
        bounds=plan.bounds,
        given=plan.given,
    ) as learner:
        return learner.run(trial).confirm(trial, baseline=trial.baseline)


def botorch(trial: Trial) -> Confirmation:
    """With the product's initial design, batch strategy and search."""
    plan, rng = trial.plan, trial.rng("design")
    points = initial_design(plan.space, plan.settings.initial, rng, include=plan.given)
    strategy = make_strategy(plan.settings, plan.seed)
    fitted = None
    while True:
        observations = Observations(points, {plan.objective.output: trial.means(points)})
        fitted = BoTorchModel(plan.space, observations, fitted)
        model = cast(Surrogate, fitted)
        if not (size := min(plan.settings.batch, plan.settings.budget - len(points))):
            search = Search(model, plan.objective, plan.space)
            return confirm_search(search, rng=rng, **_confirming(trial))
        points = np.vstack([points, strategy.propose(model, plan.objective, size, rng)])


def tpe(trial: Trial) -> Confirmation:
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


def random_search(trial: Trial) -> Confirmation:
    drawn = random_design(trial.space, trial.plan.settings.budget, trial.rng("random"))
    points = distinct(np.vstack([trial.plan.given, drawn]))
    return _confirm_best_seen(trial, points[: trial.plan.settings.budget])


def local_search(trial: Trial) -> Confirmation:
    seen = [point for point, _ in islice(walk(trial), trial.plan.settings.budget)]
    return _confirm_best_seen(trial, np.array(seen))


def walk(trial: Trial) -> Iterator[tuple[Floats, float]]:
    """Local search on the simulator: each fleet that it evaluates, with its loss, never twice.

    From a random fleet it takes the first move that helps, and starts afresh where none does.
    """
    rng, moves = trial.rng("walk"), Moves(trial.space)
    losses: dict[bytes, float] = {}
    to_try, least = trial.space.sample(1, rng), np.inf
    while True:
        for point in to_try:
            if (key := point.tobytes()) not in losses:
                losses[key] = trial.objective.sign * trial.means(point[None])[0]
                yield point, losses[key]
            if losses[key] < least:
                least = losses[key]
                to_try = moves.apply(point, rng.permutation(moves.possible(point)))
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


def _confirm_best_seen(trial: Trial, points: Points) -> Confirmation:
    ranked = distinct(points[np.argsort(trial.objective.sign * trial.means(points))])
    return confirm(ranked[:_FINALISTS], objective=trial.objective, **_confirming(trial))


def winner(confirmation: Confirmation) -> Floats:
    return np.array(confirmation.candidates[0].point)


PEERS: dict[str, Callable[[Trial], Confirmation]] = {
    "thesis preset": partial(product, kernel="thesis"),
    "BoTorch default GP": botorch,
    "Optuna TPE": tpe,
    "random search": random_search,
    "local search": local_search,
}
