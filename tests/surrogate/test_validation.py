import numpy as np
import pytest
from sklearn import metrics

from surrogate import (
    ModelSettings,
    Observations,
    Prediction,
    SurrogateError,
    Validation,
    cross_validate,
    fit,
    restore,
)
from tests.surrogate.toy_outputs import FRACTION, SPACE, features, observe


@pytest.fixture(scope="module")
def model():
    return fit(SPACE, observe(60, own=0.1, shared=0.2), features=features, bounds=FRACTION)


def test_the_measures_are_the_usual_ones(model):
    found = cross_validate(model, "y")
    y, predicted = found.observed, found.predicted.mean
    assert found.folds == 10
    assert found.rmse == pytest.approx(metrics.root_mean_squared_error(y, predicted))
    assert found.mae == pytest.approx(metrics.mean_absolute_error(y, predicted))
    assert found.rae == pytest.approx(np.abs(y - predicted).sum() / np.abs(y - y.mean()).sum())
    assert found.rrse == pytest.approx(np.sqrt(1 - metrics.r2_score(y, predicted)))
    assert found.correlation == pytest.approx(np.corrcoef(y, predicted)[0, 1])
    assert 0.85 < found.coverage <= 1
    assert found.warning is None


def test_leaving_one_out_equals_conditioning_on_the_rest():
    data = observe(12)
    model = fit(SPACE, data, ModelSettings(kernel="thesis"))
    found = cross_validate(model, "y", None)
    for row in range(12):
        rest = data.select(np.arange(12) != row)
        # The hyperparameters are relative to the data's mean and sd, which the held-out row moves.
        y, kept = data.means("y"), rest.means("y")
        state = model.state()
        stored = state["processes"][0]["hyperparameters"]
        stored["mean"] = [(y.mean() + y.std() * stored["mean"][0] - kept.mean()) / kept.std()]
        expected = restore(SPACE, rest, state).mean(data.points[row], "y")
        assert found.predicted.mean[row] == pytest.approx(expected[0], rel=1e-5)


def test_keeping_few_hyperparameters_flatters_little(model):
    kept, fresh = (cross_validate(model, "y", 4, refit=refit) for refit in (False, True))
    assert kept.rrse != fresh.rrse
    assert kept.rrse == pytest.approx(fresh.rrse, rel=0.15)


def test_a_model_of_noise_is_called_unfit_even_where_points_repeat():
    noise = np.random.default_rng(0).normal(size=30)
    data = Observations(np.tile(observe(30).points, (2, 1)), {"y": np.tile(noise, 2)})
    found = cross_validate(fit(SPACE, data), "y")
    assert found.rrse > 0.9
    assert "not fit to use" in found.warning


def test_narrow_intervals_are_called_unfit():
    y = np.arange(50.0)
    found = Validation("y", 10, y, Prediction(y + 1, 0 * y, y + np.where(y < 30, -1, 0.5), y + 2))
    assert "hold only 60%" in found.warning


def test_constant_outputs_and_tiny_samples_get_plain_words():
    flat = cross_validate(fit(SPACE, Observations(observe().points, {"y": np.ones(40)})), "y")
    assert flat.rmse == 0 and np.isnan(flat.rrse) and np.isnan(flat.correlation)
    assert "was 1 in every evaluation" in flat.warning
    assert "too few" in cross_validate(fit(SPACE, observe(2)), "y").warning
    with pytest.raises(SurrogateError, match="one distinct point"):
        cross_validate(fit(SPACE, observe(1)), "y")
    with pytest.raises(SurrogateError, match="2 folds or more"):
        cross_validate(fit(SPACE, observe(2)), "y", 1)


def test_correlated_outputs_of_a_held_out_row_do_not_leak():
    noise = np.random.default_rng(0).normal(size=30)
    data = Observations(observe(30).points, {"y": noise, "copy": noise})
    model = fit(SPACE, data, ModelSettings(correlated=True))
    assert cross_validate(model, "y", refit=False).rrse > 0.8
