"""Oracles with penalties, with regions that fail, and with failures that hide their worst runs."""

import math

import numpy as np
import pytest

from active_learning import FunctionOracle, Learner, LearningSettings
from active_learning.confirming.confirmation import confirm_search, unconfirmed
from active_learning.confirming.selection import confirm
from surrogate import Objective, Observations, Space
from surrogate.search.best_points import Search
from tests.surrogate.known_function import KnownFunction

LOAD = {"A": 3.2, "B": 2.4, "C": 1.5, "D": 4.1, "E": 0.7, "F": 2.2}
SQUARE = Space(parameters={"a": (0, 1), "b": (0, 1)})


def study(function, space, objective=None, **settings):
    oracle = FunctionOracle(lambda point, seed: {"y": function(point)})
    learner = Learner(space, objective or Objective("y"), LearningSettings(**settings), seed=1)
    return learner, learner.run(oracle).confirm(oracle).candidates[0]


def erlang_c_wait(load, crews):
    lost = 1.0
    for n in range(1, crews + 1):
        lost = load * lost / (n + load * lost)
    return lost / (1 - load / crews * (1 - lost)) / (crews - load)


def staffing(point):
    if any(point[site] <= load for site, load in LOAD.items()):
        return 9999
    return sum(load * erlang_c_wait(load, int(point[site])) for site, load in LOAD.items())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_penalty_does_not_hide_the_best_staffing(sign):
    space = Space(sites=list(LOAD), total=30, minimum=2, capacity=8)
    least = min(staffing(dict(zip(LOAD, point, strict=True))) for point in space.all_points())
    objective = Objective("y", maximise=sign < 0)
    _, best = study(lambda point: sign * staffing(point), space, objective, initial=20, budget=50)
    assert sign * best.simulated["y"].mean == pytest.approx(least, rel=0.1)
    assert sign * best.predicted["y"].mean == pytest.approx(least, rel=0.3)


def test_the_best_evaluated_point_is_a_finalist_whatever_the_model_says():
    space = Space(sites=list("abc"), total=12)
    model = KnownFunction(space, y=lambda points: points[:, 0])
    model.observations = Observations([[4, 4, 4], [12, 0, 0]], {"y": [-4, -12]})
    search, rng = Search(model, Objective("y"), space), np.random.default_rng(0)

    def evaluate(points, replications):
        return {"y": np.tile(-points[:, :1], len(replications))}

    for budget in (0, 100):
        found = confirm_search(search, evaluate, budget=budget, rng=rng)
        assert found.candidates[0].point == (12, 0, 0)
    assert (12, 0, 0) in [candidate.point for candidate in unconfirmed(search, 5, rng).candidates]
    narrower = Search(model, Objective("y"), space.replace(capacity=6))
    assert narrower.best_evaluated(2).tolist() == [[4, 4, 4]]


def unstable(point):
    return math.inf if point["a"] > 0.7 else 1 - point["a"] + (point["b"] - 0.3) ** 2


def test_the_search_turns_away_from_where_evaluations_fail():
    _, best = study(unstable, SQUARE, initial=10, batch=4, budget=50)
    assert best.point == pytest.approx((0.7, 0.3), abs=0.06)
    assert best.failed == 0


@pytest.mark.parametrize("strategy", ["variance", "integrated-variance", "boundary"])
def test_a_failing_region_does_not_draw_the_strategies_that_seek_doubt(strategy):
    settings = {"initial": 12, "batch": 6, "budget": 30, "threshold": 0.4, "pool": 200}
    learner, _ = study(unstable, SQUARE, strategy=strategy, confirmation=0, **settings)
    assert (learner.evaluations.status[12:] == "failed").mean() < 0.5


def test_failing_on_its_worst_runs_does_not_win_a_point_the_race():
    values = np.random.default_rng(0).normal([[1.0], [0.0]], 1, (2, 400))
    values[0, values[0] > -0.3] = np.nan

    def evaluate(points, replications):
        return {"y": values[points[:, 0].astype(int)][:, replications]}

    found = confirm(np.array([[0.0], [1.0]]), evaluate, Objective("y"), budget=400)
    sound, failing = found.candidates
    assert (sound.point, sound.failed) == ((1,), 0)
    tried = failing.replications + failing.failed
    assert failing.failed == found.failed == np.isnan(values[0, :tried]).sum()
