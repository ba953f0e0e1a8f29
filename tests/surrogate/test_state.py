import json
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from surrogate import ModelSettings, Observations, SurrogateError, fit, restore
from tests.conftest import ROOT
from tests.surrogate.toy_outputs import FRACTION, SPACE, UNSEEN, features, observe


def two_outputs():
    data = observe(15, shared=0.1)
    return Observations(data.points, {"y": data.values["y"], "z": 1 / data.values["y"]}, data.seeds)


@pytest.fixture(scope="module")
def state():
    return fit(SPACE, observe(), features=features, bounds=FRACTION).state()


@pytest.mark.parametrize(
    "chosen", [{}, {"kernel": "thesis"}, {"kernel": "ard", "correlated": True}]
)
def test_a_restored_model_predicts_exactly_the_same(chosen):
    bounds = {**FRACTION, "z": (0.0, np.inf)}
    model = fit(SPACE, two_outputs(), ModelSettings(**chosen), features=features, bounds=bounds)
    stored = json.loads(json.dumps(model.state(), allow_nan=False))
    restored = restore(SPACE, two_outputs(), stored, features=features)
    for output in ("y", "z"):
        assert np.array_equal(restored.predict(UNSEEN, output), model.predict(UNSEEN, output))


def test_a_restored_model_needs_no_torch(state):
    script = """
import json, sys
from surrogate import cross_validate, restore
from tests.surrogate.toy_outputs import *
model = restore(SPACE, observe(), json.load(sys.stdin), features=features)
assert rrse(model) < 0.1 and cross_validate(model, "y").rrse < 0.2
assert "torch" not in sys.modules
"""
    command = [sys.executable, "-c", script]
    subprocess.run(command, input=json.dumps(state), text=True, cwd=ROOT, check=True)


def test_a_warm_start_may_lack_outputs_or_have_another_kernel(state):
    for kernel in ("default", "ard"):
        fitting = partial(
            fit, SPACE, two_outputs(), ModelSettings(kernel=kernel), features=features
        )
        warm, cold = fitting(start_from=state), fitting()
        mean, sd, _, _ = cold.predict(UNSEEN, "y")
        assert np.median(np.abs(warm.mean(UNSEEN, "y") - mean) / sd) < 0.5
        assert np.array_equal(warm.mean(UNSEEN, "z"), cold.mean(UNSEEN, "z"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade"),
        ({"features_version": 7}, "features of version 7"),
        ({"processes": [{"outputs": ["y"]}]}, "damaged at processes.0.hyperparameters"),
        ({"processes": [{"outputs": ["y"], "hyperparameters": {}}]}, "does not match"),
        ({"processes": [{"outputs": ["w"], "hyperparameters": {}}]}, "has the output w"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(state, change, message):
    with pytest.raises(SurrogateError, match=message):
        restore(SPACE, observe(), state | change, features=features)


def test_features_cannot_be_left_out(state):
    with pytest.raises(SurrogateError, match="none were given"):
        restore(SPACE, observe(), state)
