import numpy as np

from active_learning import FunctionOracle, Learner, LearningSettings
from surrogate import Objective, Space


def test_confirmation_corrects_the_error_that_all_evaluations_share():
    def shifted(point, seed):
        return {"y": point["a"] + np.random.default_rng(seed).standard_normal()}

    space, oracle = Space(sites=["a", "b"], total=8), FunctionOracle(shifted)
    settings = LearningSettings(initial=9, budget=9, confirmation=100)
    with Learner(space, Objective("y"), settings, replications=4) as learner:
        before = learner.run(oracle).surrogate.predict([3, 5], "y")
        learner.confirm(oracle)
        after = learner.surrogate.predict([3, 5], "y")
    assert after.low < 3 < after.high
    assert after.sd < before.sd / 3
