"""Confirmation, on noisy oracles whose true means are known."""

import json
from collections import Counter

import numpy as np
import pytest

from active_learning.confirming.confirmation import confirm_search
from active_learning.confirming.confirmed import Confirmation
from active_learning.confirming.selection import confirm
from active_learning.errors import StudyError
from surrogate import Objective, Observations, Space, fit
from surrogate.objective import Limit
from surrogate.search.best_points import Search
from tests.surrogate.known_function import KnownFunction

LOSS = Objective("y")


class Oracle:
    """Point i has the mean y[i], with noise that all points share and noise of its own."""

    def __init__(self, seed=0, shared=1.0, own=1.0, **means):
        rng = np.random.default_rng(seed)
        self.tables = {
            name: np.array(levels)[:, None]
            + shared * rng.normal(size=1000)
            + own * rng.normal(size=(len(levels), 1000))
            for name, levels in means.items()
        }
        self.points = np.arange(len(means["y"]), dtype=float)[:, None]
        self.asked = Counter()

    def __call__(self, points, replications):
        rows = points[:, 0].astype(int)
        self.asked.update((row, replication) for row in rows for replication in replications)
        return {name: table[rows][:, replications] for name, table in self.tables.items()}


def test_replications_go_to_the_contenders_and_none_is_repeated():
    oracle = Oracle(y=[5.0] * 10 + [0.02, 0.0, 8.0])
    found = confirm(oracle.points[:-1], oracle, LOSS, budget=600, baseline=oracle.points[-1])
    spent = Counter(row for row, _ in oracle.asked)
    assert found.replications == oracle.asked.total() == len(oracle.asked) <= 600
    assert min(spent[10], spent[11]) > 4 * np.median([spent[row] for row in range(10)])
    assert {candidate.point for candidate in found.candidates[:2]} == {(10,), (11,)}
    assert [candidate.tied for candidate in found.candidates] == [False, True] + [False] * 10
    assert found.gain.low < 8 < found.gain.high


def test_a_clear_winner_ends_the_race_early_whichever_way_is_better():
    oracle = Oracle(y=[0.0, 9.0, 1.0, 2.0])
    higher = Objective("y", maximise=True)
    found = confirm(oracle.points, oracle, higher, budget=800, baseline=oracle.points[0])
    assert [candidate.point[0] for candidate in found.candidates] == [1, 3, 2, 0]
    assert not found.tied
    assert found.replications < 500
    assert found.gain.mean == pytest.approx(9, abs=0.5)


def test_among_equals_the_winner_is_not_flattered_and_the_intervals_cover():
    trials = []
    for seed in range(200):
        oracle = Oracle(seed, shared=0.5, y=[0.0] * 9)
        trials.append(confirm(oracle.points[1:], oracle, LOSS, budget=120, baseline=[0]))
    levels = [trial.candidates[0].simulated["y"] for trial in trials]
    for estimates in (levels, [trial.gain for trial in trials]):
        means = np.array([estimate.mean for estimate in estimates])
        assert abs(means.mean()) < 3 * means.std() / np.sqrt(len(means))
        assert 0.91 <= np.mean([estimate.low < 0 < estimate.high for estimate in estimates]) < 0.99
    seconds = [trial.candidates[1].simulated["y"] for trial in trials]
    assert np.mean([estimate.low < 0 < estimate.high for estimate in seconds]) > 0.9
    assert np.mean([trial.tied for trial in trials]) > 0.95
    for trial in trials:
        means = [candidate.simulated["y"].mean for candidate in trial.candidates]
        assert means == sorted(means)


def test_the_race_beats_equal_shares_of_its_budget():
    means = np.linspace(0, 2, 24)
    raced, shared = [], []
    for seed in range(40):
        oracle = Oracle(seed, y=means)
        found = confirm(oracle.points[::-1], oracle, LOSS, budget=640)
        raced.append(means[int(found.candidates[0].point[0])])
        shared.append(means[oracle.tables["y"][:, :20].mean(axis=1).argmin()])
    assert np.mean(raced) < 0.7 * np.mean(shared)


def test_the_gain_is_paired():
    oracle = Oracle(shared=10, own=0.1, y=[1.0, 1.2])
    found = confirm(oracle.points[:1], oracle, LOSS, budget=100, baseline=oracle.points[1])
    assert 0.1 < found.gain.low < 0.2 < found.gain.high < 0.3
    assert found.baseline.simulated["y"].high - found.baseline.simulated["y"].low > 5


def test_a_limit_is_checked_by_simulation():
    oracle = Oracle(own=0.2, y=[0.0, 1.0, 2.0, 3.0, 4.0], cost=[9.0, 7.0, 4.0, 3.0, 8.0])
    found = confirm(oracle.points, oracle, LOSS, budget=400, limits=[Limit("cost", 5)])
    assert [candidate.point[0] for candidate in found.candidates] == [2, 3, 0, 1, 4]
    assert [c.meets_limits for c in found.candidates] == ["yes", "yes", "no", "no", "no"]
    assert not found.tied
    nearest = confirm(oracle.points, oracle, LOSS, budget=400, limits=[Limit("cost", 1)])
    assert (nearest.candidates[0].point, nearest.candidates[0].meets_limits) == ((3,), "no")


def test_a_point_shown_to_meet_a_limit_goes_before_one_on_its_edge():
    winners = []
    for seed in range(20):
        oracle = Oracle(seed, y=[0.0, 3.0], cost=[5.0, 3.0])
        found = confirm(oracle.points, oracle, LOSS, budget=200, limits=[Limit("cost", 5)])
        winners.append(found.candidates[0].point[0])
    assert winners.count(1) >= 18


@pytest.mark.parametrize("budget", [0, 4, 7, 8, 9, 13, 30])
def test_a_small_budget_is_kept_and_still_gives_intervals(budget):
    oracle = Oracle(y=[0.0] * 8)
    found = confirm(oracle.points[1:], oracle, LOSS, budget=budget, baseline=[0])
    assert oracle.asked.total() <= max(budget, 4)
    assert found.gain.low < found.gain.high


def test_an_oracle_without_noise_gives_exact_answers_and_ties():
    oracle = Oracle(shared=0, own=0, y=[3.0, 1.0, 1.0, 2.0])
    found = confirm(oracle.points, oracle, LOSS, budget=1000, baseline=[1])
    assert [(c.simulated["y"].high, c.tied) for c in found.candidates] == [
        (1, False),
        (1, True),
        (2, False),
        (3, False),
    ]
    assert (found.gain.low, found.gain.high) == (0, 0)
    assert found.replications <= 250  # most of them look for a rare event at the best point


def test_undefined_values_rank_last_and_survive_json():
    oracle = Oracle(y=[np.nan, 1.0, 9.0])
    oracle.tables["y"][:, ::3] = np.nan
    found = confirm(oracle.points, oracle, LOSS, budget=200)
    assert [candidate.point[0] for candidate in found.candidates] == [1, 2, 0]
    restored = Confirmation.model_validate(json.loads(json.dumps(found.model_dump(mode="json"))))
    assert restored.candidates[:2] == found.candidates[:2]
    assert np.isnan(restored.candidates[2].simulated["y"].mean)
    with pytest.raises(StudyError, match="y has no value"):
        confirm(oracle.points[:1], oracle, LOSS, budget=20)


def test_simulation_overrules_the_model_and_averages_over_conditions():
    space = Space(sites=list("abc"), total=1, parameters={"w": (0, 3)}, conditions=["w"])
    model = KnownFunction(space, y=lambda points: points[:, :3] @ [1.0, 2.0, 3.0])
    spent = []

    def evaluate(points, replications):
        spent.append(len(points) * len(replications))
        truth = points[:, :3] @ [5.0, 1.0, 3.0] + points[:, 3] ** 2
        return {"y": np.tile(truth[:, None], len(replications))}

    rng = np.random.default_rng(0)
    search = Search(model, LOSS, space)
    found = confirm_search(search, evaluate, budget=100, rng=rng, baseline=[0, 0, 1, 0])
    best = found.candidates[0]
    assert best.point[:3] == (0, 1, 0)
    assert best.predicted["y"].mean == pytest.approx(2)
    assert best.simulated["y"].low < 1 + 3 < best.simulated["y"].high
    assert found.gain.mean == pytest.approx(2)
    assert found.replications == sum(spent) <= 100


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tolerance_ends_the_work_early_and_keeps_its_promises(sign):
    means = np.array([0.0, 0.1, 0.3, 0.55, 0.55, 0.6, 0.6, 0.7, 1.0, 2.0])[::-1]
    objective, trials = Objective("y", maximise=sign < 0), []
    for seed in range(150):
        oracle = Oracle(seed, own=0.5, y=sign * means)
        trials.append(confirm(oracle.points, oracle, objective, budget=2000, tolerance=0.5))
    truths = np.array([means[int(trial.candidates[0].point[0])] for trial in trials])
    levels = [trial.candidates[0].simulated["y"] for trial in trials]
    errors = np.array([level.mean for level in levels]) - sign * truths
    margins = np.array([level.high - level.mean for level in levels])
    assert np.mean(truths <= 0.5) >= 0.95
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(len(errors))
    assert 0.91 <= np.mean(abs(errors) < margins) < 0.99
    assert np.median(margins) <= 0.5
    assert max(trial.replications for trial in trials) < 600


def test_a_tolerance_that_the_budget_cannot_reach_changes_nothing():
    oracle = Oracle(y=[0.0, 0.01, 0.02, 0.03, 0.04])
    plain = confirm(oracle.points, oracle, LOSS, budget=300)
    assert confirm(oracle.points, oracle, LOSS, budget=300, tolerance=0.001) == plain


@pytest.mark.parametrize("fixed_part", [50, 1e6])
def test_a_frugal_confirmation_finds_the_best_for_less_whatever_the_level(fixed_part):
    space = Space(sites=list("abcd"), total=6)
    points = space.all_points()
    truth = ((points - [2.8, 1.9, 1.0, 0.3]) ** 2).sum(axis=1) + fixed_part
    oracle = Oracle(shared=0.2, own=0.2, y=truth)
    model = fit(space, Observations(points, oracle(oracle.points, range(990, 1000))))

    def evaluate(asked, replications):
        rows = (asked[:, None] == points).all(axis=2).argmax(axis=1)
        return oracle(rows[:, None], replications)

    search, rng = Search(model, LOSS, space), np.random.default_rng(0)
    frugal = confirm_search(search, evaluate, budget=840, rng=rng, frugal=True)
    full = confirm_search(search, evaluate, budget=840, rng=rng)
    assert frugal.candidates[0].point == full.candidates[0].point == (3, 2, 1, 0)
    assert len(frugal.candidates) == 5
    assert frugal.replications < full.replications / 3
    level = frugal.candidates[0].simulated["y"]
    assert level.high - level.low < 0.4


def test_intervals_from_few_replications_stay_inside_the_outputs_bounds():
    space = Space(sites=["a"], total=1)
    model = fit(space, Observations([[1]], {"y": [[0.1, 0.9]]}), bounds={"y": (0, 1)})

    def evaluate(points, replications):
        return {"y": np.tile([0.1, 0.9], (len(points), 1))}

    found = confirm_search(
        Search(model, LOSS, space), evaluate, budget=2, rng=np.random.default_rng(0)
    )
    assert dict(found.candidates[0].simulated["y"]) == {"mean": 0.5, "low": 0, "high": 1}
