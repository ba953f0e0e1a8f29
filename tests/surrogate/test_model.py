import gpytorch
import numpy as np
import pytest
import torch
from scipy import stats
from scipy.special import logit
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from surrogate import ModelSettings, Observations, Space, fit
from surrogate.gp import training
from surrogate.gp.kernels import covariance, variance
from tests.surrogate.toy_outputs import FRACTION, SPACE, UNSEEN, features, observe, rrse, truth


@pytest.fixture(scope="module")
def model():
    return fit(SPACE, observe(), features=features, bounds=FRACTION)


def test_features_make_the_model_far_better(model):
    plain = fit(SPACE, observe(), ModelSettings(features=False), features=features, bounds=FRACTION)
    assert rrse(model) < 0.1
    assert 3 * rrse(model) < rrse(plain) < 0.7


def test_the_ways_of_asking_agree(model):
    points = np.vstack([UNSEEN, UNSEEN])  # more than one chunk
    mean, spread = model.latent(points, "y")
    assert model.predict(points, "y").mean == pytest.approx(model.mean(points, "y"))
    assert mean == pytest.approx(logit(model.mean(points, "y")), abs=1e-6)
    assert model.to_latent(0.2, "y") == pytest.approx(logit(0.2))
    assert model.covariance(points, UNSEEN, "y").diagonal() == pytest.approx(spread[:200])
    assert model.predict(np.empty((0, 7)), "y").sd.shape == (0,)


@pytest.mark.parametrize("kernel", ["default", "ard", "thesis"])
def test_prediction_uses_the_kernel_that_was_trained(kernel):
    settings = ModelSettings(kernel=kernel)
    (process,) = fit(SPACE, observe(15), settings, features=features).processes
    terms, inputs, found = process.problem.terms, process.problem.inputs, process.hyperparameters
    tensors = {name: torch.tensor(value) for name, value in found.items()}
    rows = torch.tensor(inputs)
    trained = covariance(terms, tensors, rows, rows, training._unit_shapes()).numpy()
    assert covariance(terms, found, inputs, inputs) == pytest.approx(trained, rel=1e-9)
    assert variance(terms, found, inputs) == pytest.approx(trained.diagonal(), rel=1e-9)


def test_the_thesis_preset_is_the_textbook_process_at_its_maximum_likelihood():
    data = observe(50, own=0.3)
    ours = fit(SPACE, data, ModelSettings(kernel="thesis"), features=features, bounds=FRACTION)
    found = {name: value[0] for name, value in ours.processes[0].hyperparameters.items()}
    y = data.means("y")
    kernel = ConstantKernel(found["inputs.variance"]) * RBF(found["inputs.length"])
    kernel += WhiteKernel(found["noise"])
    centred = (y - y.mean()) / y.std() - found["mean"]
    peer = GaussianProcessRegressor(kernel, optimizer=None).fit(data.points, centred)
    mean, sd = peer.predict(UNSEEN, return_std=True)

    our_mean, our_variance = ours.latent(UNSEEN, "y")
    assert our_mean == pytest.approx(y.mean() + y.std() * (mean + found["mean"]), rel=1e-5)
    assert our_variance + ours.noise("y") == pytest.approx((y.std() * sd) ** 2, rel=1e-5)
    tuned = GaussianProcessRegressor(kernel).fit(data.points, centred)
    assert tuned.log_marginal_likelihood_value_ < peer.log_marginal_likelihood_value_ + 0.02


def test_ard_finds_the_site_that_matters():
    points = observe(40).points
    data = Observations(points, {"y": np.sin(points[:, 2])})
    ard = fit(SPACE, data, ModelSettings(kernel="ard"))
    lengths = ard.processes[0].hyperparameters["inputs.length"]
    assert 5 * lengths[2] < np.delete(lengths, 2).min()
    assert ard.mean(UNSEEN, "y") == pytest.approx(np.sin(UNSEEN[:, 2]), abs=0.1)


def test_a_correlated_output_fills_in_a_sparse_one():
    space = Space(parameters={"x": (0, 1)})
    x = np.linspace(0, 1, 30)[:, None]
    wave = np.sin(12 * x[:, 0])
    data = Observations(x, {"dense": wave, "sparse": np.where(x[:, 0] < 0.5, 3 - wave, np.nan)})
    errors = [
        np.abs(fit(space, data, ModelSettings(correlated=both)).mean(x, "sparse") - 3 + wave).max()
        for both in (True, False)
    ]
    assert errors[0] < 0.1 < 0.5 < errors[1]


def test_noise_comes_from_the_replications_and_leaves_out_what_they_share():
    noisy = fit(SPACE, observe(own=0.05, shared=0.2), features=features, bounds=FRACTION)
    assert noisy.noise("y") == pytest.approx(0.05**2 / 8, rel=0.3)


def test_noise_is_fitted_where_there_is_one_replication():
    noisy = fit(SPACE, observe(80, own=0.1, replications=1), features=features, bounds=FRACTION)
    assert noisy.noise("y") == pytest.approx(0.1**2, rel=0.4)


def test_a_shared_shift_widens_intervals_but_not_comparisons(model):
    shifted = fit(SPACE, observe(shared=0.2), features=features, bounds=FRACTION)
    assert np.median(shifted.latent(UNSEEN, "y")[1] / model.latent(UNSEEN, "y")[1]) < 1.3
    before, after = (
        (logit(found.high) - logit(found.mean)) ** 2
        for found in (model.predict(UNSEEN, "y"), shifted.predict(UNSEEN, "y"))
    )
    shift = logit(shifted.observations.values["y"]).mean(axis=0)
    half_width = stats.t.ppf(0.975, 7) * stats.sem(shift)
    assert np.median(after - before) == pytest.approx(half_width**2, rel=0.1)


def test_intervals_hold_the_truth_over_many_seeds(model):
    """The shift is 20 times each point's own error, so intervals without it would hold little."""
    held = []
    for seed in range(30):
        data = observe(20, seed, shared=0.2)
        fitted = fit(SPACE, data, features=features, bounds=FRACTION, start_from=model.state())
        predicted = fitted.predict(UNSEEN, "y")
        held.append((predicted.low < truth(UNSEEN)) & (truth(UNSEEN) < predicted.high))
    assert 0.88 < np.mean(held) < 0.995


def test_rows_of_two_seeds_are_compared_without_their_shifts():
    first, second = observe(25, 1, shared=0.3), observe(25, 5, shared=0.3)
    points = np.vstack([first.points, second.points])
    values = {"y": np.vstack([first.values["y"], second.values["y"]])}
    spreads = []
    for seeds in (np.repeat([1, 5], 25), None):
        both = fit(SPACE, Observations(points, values, seeds), features=features, bounds=FRACTION)
        spreads.append(np.std(both.latent(UNSEEN, "y")[0] - logit(truth(UNSEEN))))
    assert spreads[0] < 0.7 * spreads[1]


@pytest.mark.parametrize("bounds", [(0.0, 1.0), (0.0, np.inf), (-np.inf, 1.0)])
def test_predictions_stay_in_bounds_that_the_data_touch(bounds):
    points = observe().points
    values = np.clip(5 * truth(points) - 1.5, 0, 1)
    assert (values == 0).any() and (values == 1).any()
    fitted = fit(SPACE, Observations(points, {"y": values}), bounds={"y": bounds})
    mean, _, low, high = fitted.predict(np.vstack([UNSEEN, 10 * UNSEEN]), "y")
    assert ((bounds[0] <= low) & (low <= mean) & (mean <= high) & (high <= bounds[1])).all()
    assert np.abs(fitted.mean(points, "y") - values).mean() < 0.1


def test_a_fit_does_not_depend_on_threads_and_leaves_them_alone(model):
    before = torch.get_num_threads()
    torch.set_num_threads(3)
    try:
        with torch.no_grad(), gpytorch.settings.max_cholesky_size(1):
            again = fit(SPACE, observe(), features=features, bounds=FRACTION)
        assert torch.get_num_threads() == 3
    finally:
        torch.set_num_threads(before)
    assert again.state() == model.state()


def test_values_beyond_those_that_set_the_hyperparameters_still_count(monkeypatch):
    monkeypatch.setattr(training, "MOST_VALUES", 100)
    data = observe(300, own=0.001)
    fitted = fit(SPACE, data, bounds=FRACTION)
    assert fitted.mean(data.points, "y") == pytest.approx(truth(data.points), rel=0.005)
