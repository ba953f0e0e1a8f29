"""What every strategy promises, and what each is for, on a real fitted surrogate."""

from functools import cache

import numpy as np
import pytest
from pydantic import ValidationError

from active_learning import LearningSettings
from active_learning.strategies import choosing
from active_learning.strategies.base import pick_in_turn
from active_learning.strategies.choosing import pool_variance
from active_learning.strategies.variance import pool_points
from surrogate import ModelSettings, Objective, Observations, Space, fit
from surrogate.spaces.designs import initial_design
from surrogate.spaces.points import distinct

NAMES = ["optimise", "variance", "integrated-variance", "boundary", "random"]
SPACES = {
    "fleets": Space(sites=list("abcdefghij"), total=(7, 10), capacity=3, open_sites=(3, 6)),
    "plane": Space(parameters={"x": (0, 1), "y": (0, 1)}),
    "conditions": Space(sites=list("abcd"), total=4, parameters={"w": (0, 1)}, conditions=["w"]),
    "one fleet": Space(sites=["a"], total=2, parameters={"w": (0, 1)}, conditions=["w"]),
    "nearly used up": Space(sites=list("abc"), total=5),
}
LOSS = Objective("loss")


def bowl(points):
    return ((points - 0.3) ** 2).sum(axis=1)


def among(points, others):
    return (points[:, None] == others).all(axis=2).any(axis=1)


@cache
def model(name):
    space, rng = SPACES[name], np.random.default_rng(0)
    points = initial_design(space, 18, rng)
    loss = bowl(points)[:, None] + 0.02 * rng.normal(size=(18, 4))
    return fit(space, Observations(points, {"loss": loss}), ModelSettings(kernel="thesis"))


def propose(strategy, space, size=5, objective=LOSS, seed=0, exclude=None):
    chosen = LearningSettings(strategy=strategy, threshold=0.25, pool=200)
    rng = np.random.default_rng(seed)
    return choosing.propose(chosen, 7, model(space), objective, size, rng, exclude=exclude)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("strategy", NAMES)
def test_a_batch_is_new_distinct_feasible_and_repeatable(strategy, space):
    observed, batch = model(space).observations.points, propose(strategy, space)
    left = SPACES[space].size - len(observed)
    assert len(distinct(batch, observed)) == len(batch) == min(5, left)
    assert SPACES[space].contains(batch).all()
    assert np.array_equal(propose(strategy, space), batch)
    second = propose(strategy, space, exclude=batch)
    assert len(second) == min(5, left - len(batch))
    assert not among(second, batch).any()


def test_optimise_goes_to_the_best_points_in_either_direction():
    assert bowl(propose("optimise", "plane")).max() < 0.03
    assert propose("optimise", "plane", objective=Objective("loss", maximise=True)).min() > 0.7


def test_optimise_learns_over_the_whole_range_of_a_condition():
    batch = propose("optimise", "conditions")
    assert sorted(batch[:, -1] * 5 // 1) == [0, 1, 2, 3, 4]
    assert batch[:, :-1].max() <= 2


def test_optimise_also_learns_totals_that_are_not_the_best():
    totals = np.concatenate([propose("optimise", "fleets", seed=s).sum(axis=1) for s in range(6)])
    assert np.mean(totals == 7) > 0.6
    assert len(set(totals)) >= 3


def test_variance_takes_the_top_of_a_pool_that_never_changes():
    assert LearningSettings().pool == 906
    pool = pool_points(SPACES["fleets"], 200, 7)
    variance = model("fleets").latent(pool, "loss")[1]
    for seed in (1, 2):
        picked = among(pool, propose("variance", "fleets", seed=seed))
        assert picked.sum() == 5
        assert variance[picked].min() >= variance[~picked].max()
    total = pool_variance(model("fleets"), LOSS, LearningSettings(pool=200), 7)
    assert total == pytest.approx(variance.sum())


def test_integrated_variance_leaves_least_variance_in_the_pool():
    surrogate, pool = model("plane"), pool_points(SPACES["plane"], 200, 7)

    def removed(strategy):
        batch = propose(strategy, "plane", size=8)
        across = surrogate.covariance(batch, pool, "loss")
        own = surrogate.covariance(batch, batch, "loss") + surrogate.noise("loss") * np.eye(8)
        return (across * np.linalg.solve(own, across)).sum()

    assert removed("integrated-variance") > max(removed("variance"), removed("random"))


def test_a_pick_allows_for_the_earlier_ones():
    twins_and_a_stranger = np.array([[1.0, 0.99, 0.0], [0.99, 0.99, 0.0], [0.0, 0.0, 0.5]])
    picks = pick_in_turn(twins_and_a_stranger, 0.01, lambda matrix: matrix.diagonal().copy(), 5)
    assert picks == [0, 2, 1]


def test_boundary_picks_lie_along_the_threshold():
    batch = propose("boundary", "plane")
    assert bowl(batch) == pytest.approx(0.25, abs=0.04)
    assert np.ptp(batch, axis=0).max() > 0.3
    with pytest.raises(ValidationError, match="Add that level"):
        LearningSettings(strategy="boundary")
