"""Outputs that are nearly always the same, and conditions that range widely."""

import numpy as np
import pytest

from active_learning.confirming.confirmation import confirm_search
from active_learning.confirming.selection import confirm
from surrogate import Objective, Space
from surrogate.objective import Limit
from surrogate.search.best_points import Search
from tests.surrogate.known_function import KnownFunction

CHANCES = np.linspace(0.05, 0.01, 6)


def race(objective=None, budget=3000, limits=(), earlier=None, **tables):
    def evaluate(points, replications):
        return {name: t[points[:, 0].astype(int)][:, replications] for name, t in tables.items()}

    points = np.arange(len(tables["y"]), dtype=float)[:, None]
    objective = objective or Objective("y")
    return confirm(points, evaluate, objective, budget=budget, limits=limits, earlier=earlier)


def events(seed):
    return 1.0 * (np.random.default_rng(seed).random((6, 3000)) < CHANCES[:, None])


def test_the_race_finds_the_rarest_failure_and_its_interval_covers():
    trials = [race(y=events(seed)) for seed in range(100)]
    rows = [int(trial.candidates[0].point[0]) for trial in trials]
    levels = [trial.candidates[0].simulated["y"] for trial in trials]
    assert rows.count(5) >= 80
    assert sum(i.low <= CHANCES[row] <= i.high for row, i in zip(rows, levels, strict=True)) >= 92
    assert max(trial.replications for trial in trials) <= 3000
    everyone = [candidate.simulated["y"] for trial in trials for candidate in trial.candidates]
    assert all(0 <= interval.low < interval.high for interval in everyone)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_rare_loss_outweighs_a_sure_small_gain(noise):
    winners = []
    for seed in range(10):
        usual = np.random.default_rng(seed).normal(50 + 10 * CHANCES[:, None], noise, (6, 3000))
        found = race(Objective("y", maximise=True), y=usual - 1000 * events(seed))
        winners.append(found.candidates[0].point[0])
    assert np.mean(winners) > 4


@pytest.mark.parametrize("level", [0, 1])
def test_an_event_that_never_came_is_not_called_impossible(level):
    best = race(budget=400, y=np.full((3, 400), float(level))).candidates[0]
    interval = best.simulated["y"]
    exact = 1 - 0.025 ** (1 / best.replications)  # Clopper and Pearson's bound
    assert interval.high - interval.low == pytest.approx(exact, rel=0.15)
    assert 0 <= interval.low <= level <= interval.high <= 1


def test_a_limit_on_a_rare_event_is_not_met_by_a_short_silence():
    tables = {"y": np.arange(2.0)[:, None] + np.zeros(100), "risk": np.zeros((2, 100))}
    earlier = {"risk": np.array([[0.0, 0.0, 1.0]])}
    found = race(budget=100, limits=[Limit("risk", 0.01)], earlier=earlier, **tables)
    assert found.candidates[0].meets_limits == "unclear"


def test_the_mean_over_a_wide_condition_lies_in_its_interval():
    def wait(points):  # of a queue that nears its capacity
        return 1 / (2.1 - points[:, 1])

    space = Space(sites=["a"], total=1, parameters={"load": (0.5, 2)}, conditions=["load"])
    search, truth = Search(KnownFunction(space, y=wait), Objective("y"), space), np.log(16) / 1.5

    def evaluate(points, replications):
        return {"y": np.tile(wait(points)[:, None], len(replications))}

    found = [
        confirm_search(search, evaluate, budget=300, rng=np.random.default_rng(seed)).candidates[0]
        for seed in range(60)
    ]
    assert np.mean([c.simulated["y"].low < truth < c.simulated["y"].high for c in found]) > 0.88
    assert found[0].predicted["y"].mean == pytest.approx(truth, rel=0.03)
