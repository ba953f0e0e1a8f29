"""Ray's own memory monitor at work, on a private Ray that is allowed next to no memory."""

import sys
import time

import pytest

from active_learning import FunctionOracle, Learner, LearningSettings, RayExecutor, StudyError
from surrogate import Objective, Space


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Ray watches memory only on Linux")
def test_a_task_that_ray_kills_for_memory_is_a_failed_evaluation(monkeypatch):
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.0001")
    monkeypatch.setenv("RAY_task_oom_retries", "-1")  # Without end, as on a user's cluster.
    oracle = FunctionOracle(lambda point, seed: time.sleep(600))
    settings = LearningSettings(initial=2, budget=2)
    learner = Learner(Space(parameters={"x": (0, 1)}), Objective("y"), settings)
    with RayExecutor(1) as executor, pytest.raises(StudyError, match="ran out of memory"):
        learner.run(oracle, executor)
    assert learner.evaluations.status.tolist() == ["failed", "failed"]
    assert learner.evaluations.error.str.contains("ran out of memory").all()
