"""The loop, on an oracle whose best point is known."""

import math
import re
import sqlite3
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from active_learning import FunctionOracle, Learner, LearningSettings, StudyError, ThreadExecutor
from active_learning.evaluator import next_chunks
from surrogate import Objective, Space, SurrogateWarning

SPACE = Space(sites=("a", "b", "c"), total=9)
BEST = (2, 3, 4)


def bowl(point, seed):
    distance = sum((point[site] - best) ** 2 for site, best in zip("abc", BEST, strict=True))
    noise = np.random.default_rng([seed, *point.values()]).normal(0, 0.2)
    return {"cost": distance + noise, "at_a": point["a"]}


class Counting:
    """Counts the calls that were answered, and is interrupted after `limit` of them."""

    def __init__(self, function=bowl):
        self.function, self.calls, self.limit = function, Counter(), math.inf

    def __call__(self, point, seed):
        if self.calls.total() >= self.limit:
            raise KeyboardInterrupt
        self.calls[(*point.values(), seed)] += 1
        return self.function(point, seed)


def learner(path=None, seed=1, **settings):
    settings = LearningSettings(**{"initial": 10, "batch": 3, "budget": 16} | settings)
    return Learner(SPACE, Objective("cost"), settings, replications=2, seed=seed, path=path)


@pytest.fixture(scope="module")
def unbroken():
    oracle = FunctionOracle(Counting())
    study = learner().run(oracle)
    study.confirm(oracle, baseline=(9, 0, 0))
    return study, oracle.function.calls


def test_it_finds_the_best_point_within_its_budget(unbroken):
    study, calls = unbroken
    assert study.confirmation.candidates[0].point == BEST
    assert study.confirmation.gain.mean == pytest.approx(49 + 9 + 16, abs=1)
    assert [past.evaluations for past in study.history] == [10, 13, 16]
    assert "budget" in study.stopped
    assert set(calls.values()) == {1}
    assert calls.total() == 32 + study.confirmation.replications <= 64


def test_learning_shares_its_seeds_and_confirmation_has_fresh_ones(unbroken):
    seeds = [call[-1] for call in unbroken[1]]
    assert len(set(seeds[:32])) == 2
    assert not set(seeds[:32]) & set(seeds[32:])


def test_a_study_interrupted_again_and_again_equals_an_unbroken_one(unbroken, tmp_path):
    oracle = FunctionOracle(Counting())
    interruptions = 0
    while True:
        oracle.function.limit = oracle.function.calls.total() + 5
        with learner(tmp_path / "store.sqlite") as study, pytest.MonkeyPatch.context() as patch:
            patch.setattr("active_learning.evaluator.next_chunks", lambda *_: [1])
            try:
                confirmation = study.run(oracle).confirm(oracle, baseline=(9, 0, 0))
            except KeyboardInterrupt:
                interruptions += 1
                continue
            pd.testing.assert_frame_equal(study.evaluations, unbroken[0].evaluations)
            break
    assert interruptions >= 8
    assert confirmation == unbroken[0].confirmation
    assert oracle.function.calls == unbroken[1]


def test_a_larger_budget_extends_and_threads_change_nothing(unbroken, tmp_path):
    path, oracle = tmp_path / "store.sqlite", FunctionOracle(bowl)
    with learner(path, budget=13) as study:
        study.run(oracle, ThreadExecutor(3)).confirm(oracle)
    with learner(path) as study:
        assert (study.stopped, study.confirmation) == (None, None)
        study.run(oracle, ThreadExecutor(3))
        pd.testing.assert_frame_equal(study.evaluations, unbroken[0].evaluations)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"batch": 4}, "learning.batch was 3 and is now 4"),
        ({"budget": 12}, "budget was 16 and is now 12"),
    ],
)
def test_any_other_change_is_refused_by_name(tmp_path, change, named):
    learner(tmp_path / "store.sqlite").close()
    with pytest.raises(StudyError, match=named):
        learner(tmp_path / "store.sqlite", **change)
    learner(tmp_path / "store.sqlite").close()


def test_two_learners_cannot_write_one_file(tmp_path):
    with learner(tmp_path / "store.sqlite"), pytest.raises(StudyError, match="another process"):
        learner(tmp_path / "store.sqlite")


def test_a_small_space_is_used_up():
    study = Learner(Space(sites=("a", "b"), total=2), Objective("y", maximise=True))
    study.run(FunctionOracle(lambda point, seed: {"y": point["a"]}))
    assert sorted(study.evaluations.a) == [0, 1, 2]
    assert "no new point" in study.stopped


def test_any_stored_output_can_be_modelled_afterwards(unbroken):
    study, _ = unbroken
    assert study.surrogate.outputs == ("cost",)
    assert study.surrogate_for(["at_a"]).mean([3, 3, 3], "at_a") == pytest.approx(3, abs=0.2)
    with pytest.warns(SurrogateWarning, match="'cots'"):
        assert study.surrogate_for(["cost", "cots"]).outputs == ("cost",)


def test_failures_are_recorded_retried_and_kept_out_of_the_fit(tmp_path):
    def fragile(point, seed):
        if point["a"] == 9:
            raise RuntimeError("no licence")
        return {"cost": math.nan} if point["b"] == 9 else bowl(point, seed)

    oracle = FunctionOracle(Counting(fragile))
    with learner(tmp_path / "store.sqlite", retries=1, strategy="variance") as study:
        study.add([[9, 0, 0], [0, 9, 0]])
        table = study.run(oracle).evaluations
        assert len(study.surrogate.observations) == 14
    assert table.status.tolist() == ["failed"] * 2 + ["done"] * 14
    assert "RuntimeError: no licence" in table.error[0]
    assert "cost = nan" in table.error[1]
    assert max(oracle.function.calls.values()) == 2
    recorded = sqlite3.connect(tmp_path / "store.sqlite").execute("SELECT * FROM failures")
    assert len(recorded.fetchall()) == 2 * 2 * 2


def test_a_passing_failure_leaves_no_trace_in_the_result(unbroken):
    seen = set()

    def fails_once(point, seed):
        if (call := (*point.values(), seed)) not in seen:
            seen.add(call)
            raise OSError("try again")
        return bowl(point, seed)

    study = learner().run(FunctionOracle(fails_once))
    pd.testing.assert_frame_equal(study.evaluations, unbroken[0].evaluations)


@pytest.mark.parametrize("good_calls", [0, 20])
def test_a_broken_oracle_stops_the_study_until_it_is_mended(good_calls):
    def breaks(point, seed):
        return bowl(point, seed) if counting.calls.total() <= good_calls else {"price": 1}

    counting, study = Counting(breaks), learner(budget=30, batch=20, strategy="random")
    with pytest.raises(StudyError, match=r"evaluations failed.*no 'cost', only \['price'\]"):
        study.run(FunctionOracle(counting))
    assert study.run(FunctionOracle(bowl)).evaluations.status.tolist() == ["done"] * 30


def test_a_broken_oracle_stops_the_confirmation_with_its_cause():
    study = learner(budget=10).run(FunctionOracle(bowl))
    with pytest.raises(StudyError, match="ZeroDivisionError"):
        study.confirm(FunctionOracle(lambda point, seed: 1 / 0))


def costs(points):
    return {"cost": ((points - BEST) ** 2).sum(axis=1)}


def test_ask_and_tell_reach_the_best_point():
    study = learner()
    while len(points := study.ask()):
        study.tell(points[:2], costs(points[:2]))
    assert study.evaluations.set_index(["a", "b", "c"]).cost.idxmin() == BEST
    assert len(study.evaluations) == 16


def test_asking_or_telling_twice_changes_nothing():
    study = learner()
    points = study.ask()
    np.testing.assert_array_equal(study.ask(), points)
    for _ in range(2):
        study.tell(points[:3], {"cost": [[1, 2], [3, math.nan], [math.nan, math.nan]]})
    table = study.evaluations
    assert table.status.tolist() == ["done", "done", "failed"] + ["waiting"] * 7
    assert table.cost[:2].tolist() == [1.5, 3]
    np.testing.assert_array_equal(study.ask(), points[3:])


@pytest.mark.parametrize("values", [[[1, 2], [3]], ["1", "high"], [{"mean": 1}, {"mean": 2}]])
def test_told_values_that_are_no_table_of_numbers_are_quoted(values):
    study = learner()
    with pytest.raises(ValueError, match=f"values of cost .* {re.escape(repr(values))}"):
        study.tell(study.ask()[:2], {"cost": values})
    assert set(study.evaluations.status) == {"waiting"}


def test_results_told_first_take_the_place_of_initial_points():
    study, own = learner(), np.array([[9, 0, 0], [0, 9, 0], [0, 0, 9]])
    study.tell(own, costs(own))
    assert len(study.ask()) == 7


def test_a_point_rounded_by_a_spreadsheet_is_still_the_one_asked_for():
    study = Learner(Space(parameters={"x": (0, 1)}), Objective("y"), LearningSettings(initial=3))
    study.tell(study.ask().round(8), {"y": [1, 2, 3]})
    assert study.evaluations.status.tolist() == ["done"] * 3


def test_bad_results_are_refused_whole():
    study = learner()
    with pytest.raises(StudyError, match="Point 2 lies outside the space: the total is 3"):
        study.tell([[9, 0, 0], [1, 1, 1]], {"cost": [1, 2]})
    with pytest.raises(StudyError, match="no 'cost'"):
        study.tell([[9, 0, 0]], {"price": [1]})
    assert study.evaluations.empty


@pytest.mark.parametrize("seconds", [1e-5, 0.005, 0.3, 100, math.inf])
@pytest.mark.parametrize("workers", [1, 2, 16, 50, 1000])
def test_chunks_give_every_core_work_and_risk_little(workers, seconds):
    sizes = []
    while left := 50 - sum(sizes):
        sizes += next_chunks(left, workers, seconds)
    assert sum(sizes) == 50
    assert len(sizes) >= min(workers, 50)
    assert max(sizes) == 1 or max(sizes) * seconds <= 1
