import json

import numpy as np
import pytest
import torch
from linear_operator.utils.errors import NotPSDError

from surrogate import (
    ModelSettings,
    Observations,
    Space,
    SurrogateError,
    SurrogateWarning,
    fit,
    restore,
)
from surrogate.gp import training
from tests.surrogate.toy_outputs import FRACTION, SPACE, UNSEEN, features, observe, rrse

KERNELS = pytest.mark.parametrize("kernel", ["default", "thesis", "ard"])
POINTS = observe(12).points


@KERNELS
@pytest.mark.parametrize("level", [0.0, 0.25, 1.0])
@pytest.mark.parametrize("replications", [1, 3])
def test_a_constant_output_is_predicted_as_that_constant(kernel, level, replications):
    data = Observations(POINTS, {"y": np.full((12, replications), level)}, np.zeros(12))
    model = fit(SPACE, data, ModelSettings(kernel=kernel), features=features, bounds=FRACTION)
    predicted = model.predict(UNSEEN, "y")
    assert predicted.mean == pytest.approx(level, abs=1e-12)
    assert predicted.sd.max() < 1e-6


@KERNELS
def test_one_point_gives_its_value_there_and_doubt_elsewhere(kernel):
    data = observe(1)
    model = fit(SPACE, data, ModelSettings(kernel=kernel), features=features, bounds=FRACTION)
    there = model.predict(data.points, "y")
    assert there.mean == pytest.approx(data.means("y"))
    assert np.median(model.predict(UNSEEN, "y").sd) > 3 * there.sd[0]


@KERNELS
@pytest.mark.parametrize("replications", [1, 2])
def test_exact_repeats_that_disagree_are_averaged(kernel, replications):
    values = np.repeat([[1.0], [3.0], [7.0], [9.0]] * 2, replications, axis=1)
    data = Observations(POINTS[[0, 0, 1, 1] * 2], {"y": values})
    model = fit(SPACE, data, ModelSettings(kernel=kernel))
    assert model.mean(POINTS[:2], "y") == pytest.approx([2, 8], abs=0.3)


def test_correlated_outputs_may_be_constant_or_copies():
    y = observe(12).values["y"]
    data = Observations(POINTS, {"y": y, "copy": y, "flat": 0 * y}, np.zeros(12))
    model = fit(SPACE, data, ModelSettings(correlated=True), features=features)
    assert model.mean(POINTS, "copy") == pytest.approx(y.mean(axis=1), rel=0.05)
    assert model.mean(UNSEEN, "flat") == pytest.approx(0, abs=1e-6)


def test_missing_replications_and_rows_are_left_out():
    data = observe(shared=0.01)
    values = data.values["y"].copy()
    values[0], values[1, 1:], values[2, 4:] = np.nan, np.nan, np.nan
    gappy = Observations(data.points, {"y": values}, data.seeds)
    assert rrse(fit(SPACE, gappy, features=features, bounds=FRACTION)) < 0.1


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_units_do_not_matter(factor):
    data = observe(20)
    scaled = Observations(data.points, {"y": factor * data.values["y"]}, data.seeds)
    expected = fit(SPACE, data).mean(UNSEEN, "y")
    assert fit(SPACE, scaled).mean(UNSEEN, "y") / factor == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(
    "truth",
    [lambda x: np.where(x > 0.85, 1e9, 2 + np.sin(6 * x)), lambda x: -(10 ** (8 * x))],
    ids=["penalty", "decades"],
)
def test_huge_values_leave_the_small_ones_their_detail(truth, correlated):
    space, x = Space(parameters={"x": (0, 1)}), np.linspace(0, 1, 30)[:, None]
    data = Observations(x, {"y": truth(x), "z": np.cos(20 * x)})
    model = fit(space, data, ModelSettings(correlated=correlated))
    between = (x[4:18] + x[5:19]) / 2
    assert model.mean(between, "y") == pytest.approx(truth(between).ravel(), rel=0.1)
    assert np.abs(model.predict(x + 0.02, "y")).max() < 5 * np.abs(truth(x)).max()
    restored = restore(space, data, json.loads(json.dumps(model.state())))
    assert np.array_equal(restored.predict(between, "y"), model.predict(between, "y"))


@pytest.mark.parametrize(
    "mode",
    [
        torch.inference_mode,
        torch.no_grad,
        lambda: torch.autocast("cpu"),
        lambda: torch.device("meta"),
    ],
)
def test_the_callers_torch_mode_changes_nothing(mode):
    with mode():
        inside = fit(SPACE, observe(12)).state()
    assert inside == fit(SPACE, observe(12)).state()


def test_a_failed_fit_warns_and_still_predicts(monkeypatch):
    def fail(self, free):
        raise NotPSDError

    monkeypatch.setattr(training._Posterior, "__call__", fail)
    with pytest.warns(SurrogateWarning, match="The fit of y failed"):
        model = fit(SPACE, observe(), features=features, bounds=FRACTION)
    assert rrse(model) < 0.2


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Observations(POINTS, {"y": np.ones(5)}), "12 points"),
        (lambda: Observations(POINTS, {"y": np.full(12, np.inf)}), "infinite in row 0"),
        (lambda: Observations(POINTS * np.nan, {}), "finite"),
        (lambda: Observations(POINTS, {}, seeds=[1]), "one seed for each"),
        (lambda: fit(SPACE, Observations(POINTS[:0], {"y": []})), "nothing to fit"),
        (lambda: fit(SPACE, Observations(POINTS[:, :3], {"y": np.ones(12)})), "7 columns"),
        (lambda: fit(SPACE, Observations(POINTS, {"y": np.full(12, np.nan)})), "No evaluation"),
        (lambda: fit(SPACE, observe(), bounds={"y": (2, 3)}), "outside its bounds"),
        (lambda: fit(SPACE, observe(), bounds={"y": (1, 0)}), "lower first"),
        (lambda: fit(SPACE, observe(), features=lambda x, _: x * np.nan), "features for y"),
        (lambda: fit(SPACE, observe(2)).mean(POINTS, "yy"), "Did you mean 'y'"),
        (lambda: fit(SPACE, observe(2)).mean(POINTS * np.nan, "y"), "Point 0 has nan for a"),
    ],
)
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(SurrogateError, match=message):
        action()
