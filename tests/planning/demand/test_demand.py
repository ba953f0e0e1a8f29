"""The demand models on calls generated from known coefficients."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from planning import fit_demand
from simulator import InputError, InputWarning, load_region, read_fleet
from simulator.regions.history import History
from tests.planning.regions import random_region

ZONES, DAYS = 400, 730
TERMS = ["residents", "log(traffic)"]
# For each type: the intercept, the two coefficients, and the dispersion.
TRUTH = {
    "cardiac": (0.2, 0.0004, 0.0, 0.0),
    "crash": (-6.0, -0.0002, 0.9, 0.6),
    "urgent": (1.5, 0.0003, 0.1, 0.2),
    "other": (2.0, 0.0005, 0.0, 0.1),
}


def region_with(counts, covariates, rng):
    """A region whose history has these (T, Z) counts, a third of them at night."""
    kind, zone = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    history = History(rng.uniform(0, DAYS * 1440, len(zone)), zone, kind)
    return random_region(0, zones=counts.shape[1], covariates=covariates, history=history)


@pytest.fixture(scope="module")
def generated():
    rng = np.random.default_rng(1)
    covariates = {"residents": rng.uniform(0, 3000, ZONES), "traffic": rng.lognormal(9, 0.7, ZONES)}
    matrix = np.array([np.ones(ZONES), covariates["residents"], np.log(covariates["traffic"])])
    rates = np.array(
        [
            np.exp(beta @ matrix) * (rng.gamma(1 / alpha, alpha, ZONES) if alpha else 1)
            for *beta, alpha in TRUTH.values()
        ]
    )
    region = region_with(rng.poisson(rates * DAYS / 365), covariates, rng)
    return region, fit_demand(region, covariates=TERMS), rates


@pytest.mark.parametrize("name", TRUTH)
def test_recovers_the_coefficients_and_the_dispersion(generated, name):
    model = generated[1].models[name]
    *beta, alpha = TRUTH[name]
    table = model.coefficients
    assert table["term"].tolist() == ["intercept", *TERMS]
    assert (abs(table["estimate"] - beta) < 3 * table["standard_error"]).all()
    assert model.dispersion == pytest.approx(alpha, rel=0.2, abs=0.02)
    assert (model.poisson_p < 0.01) == (alpha > 0)
    assert model.omnibus_p < 1e-6


def test_equals_a_joint_maximum_likelihood_fit(generated):
    from statsmodels.discrete.discrete_model import NegativeBinomial

    region, fit, _ = generated
    counts = np.bincount(region.history.zone[region.history.type == 1], minlength=ZONES)
    residents, traffic = region.covariates.values()
    matrix = np.column_stack([np.ones(ZONES), residents / 1000, np.log(traffic)])
    peer = NegativeBinomial(counts, matrix, exposure=np.full(ZONES, 2)).fit(disp=0, maxiter=200)
    ours = fit.models["crash"]
    table = ours.coefficients[["estimate", "standard_error"]].mul([1, 1000, 1], axis=0)
    assert [*table["estimate"], ours.dispersion] == pytest.approx(peer.params, rel=2e-3)
    assert table["standard_error"].tolist() == pytest.approx(peer.bse[:3], rel=0.1)
    assert ours.omnibus_p == pytest.approx(peer.llr_pvalue, rel=0.05, abs=0)


def test_recovers_the_hotspot_coefficients():
    rng = np.random.default_rng(2)
    elderly = rng.uniform(0.1, 0.4, ZONES)
    is_hotspot = rng.random(ZONES) < expit(-3 + 12 * elderly)
    urgent = rng.binomial(100, np.where(is_hotspot, 0.7, 0.3))
    # Cardiac arrests, which would turn the pattern round, are no part of the share.
    counts = np.array([150 * ~is_hotspot, 0 * urgent, urgent, 100 - urgent])
    fit = fit_demand(region_with(counts, {"elderly": elderly}, rng))
    table = fit.hotspots.coefficients
    assert (abs(table["estimate"] - [-3, 12]) < 2 * table["standard_error"]).all()
    assert table["p_value"].max() < 1e-4
    assert "crash" not in fit.models


def test_the_fitted_demand_keeps_the_rates_and_blending_comes_nearer_the_truth(generated):
    region, fit, rates = generated
    scaled = region.with_settings({"periods.night.demand_factor": 0.2})
    fit = replace(fit, _region=scaled)
    plain, blended = (fit.as_region(blend=blend) for blend in (False, True))
    assert plain.calls_per_hour == pytest.approx(len(region.history) / (DAYS * 24))
    assert plain.demand[1].sum() == pytest.approx(plain.demand[0].sum(), rel=0.03)
    errors = [np.abs(each.demand[0] * 8760 - rates).mean() for each in (plain, blended)]
    assert errors[1] < errors[0] / 2


def test_a_hole_in_the_history_does_not_lower_the_demand():
    days = np.r_[0:14, 42:56]
    time = (1440 * days[:, None] + np.arange(15, 1440, 30)).ravel()[::-1].astype(float)
    zone = np.arange(len(time)) % 12
    fit = fit_demand(random_region(0, history=History(time, zone, 0 * zone)), covariates=[])
    assert fit.days == 28
    assert fit.as_region().demand.sum(axis=(1, 2)) == pytest.approx([2, 2])


def test_a_covariate_that_separates_the_zones_gives_a_warning_and_no_numbers():
    counts = np.tile([[5], [3], [4], [6]], 20)
    counts[1, :10] = 0
    region = region_with(counts, {"motorway": np.arange(20.0) >= 10}, np.random.default_rng(0))
    region = replace(region, covariates={"motorway": region.covariates["motorway"] * 1.0})
    with pytest.warns(InputWarning) as caught:
        fit = fit_demand(region)
    assert "'crash' are fitted without covariates" in str(caught[0].message)
    assert fit.models["crash"].coefficients["term"].tolist() == ["intercept"]
    assert fit.hotspots is None


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (["resident"], "Did you mean 'residents'?"),
        (["residents", "twice"], "'twice' is constant, or follows from"),
        (["flat"], "'flat' is constant"),
        (["gaps"], "zone 'Z1' has no value for 'gaps'"),
        (["log(flat)"], "zone 'Z0' has flat = 0, which has no logarithm"),
        ({"crashes": ["residents"]}, "Did you mean 'crash'?"),
    ],
)
def test_unusable_covariates_are_named(generated, terms, message):
    residents = generated[0].covariates["residents"]
    gaps = np.where(np.arange(ZONES) == 1, np.nan, residents)
    columns = {"residents": residents, "twice": 2 * residents, "flat": 0 * residents, "gaps": gaps}
    with pytest.raises(InputError, match=message.replace("?", "")):
        fit_demand(replace(generated[0], covariates=columns), covariates=terms)


def test_the_command_writes_a_region(ambulab, tmp_path):
    terms = ("--covariates", "log(residents_1000),jobs_1000", "--covariates", "crash=main_road_km")
    found = ambulab("fit-demand", "demo-city", *terms, "--out", tmp_path, "--json").json
    assert list(found["models"]["crash"]["coefficients"]) == ["intercept", "main_road_km"]
    assert found["models"]["crash"]["coefficients"]["main_road_km"]["low"] > 0
    region = load_region(tmp_path)
    assert read_fleet(tmp_path / "fleet.csv", region) == load_region("demo-city").fleet
    fitted = np.array(list(found["models"]["crash"]["fitted"].values()))
    assert region.demand[0, 1] / region.demand[0, 1].sum() == pytest.approx(fitted / fitted.sum())
    assert "against Poisson, p < 0.001" in ambulab("fit-demand", tmp_path).out


def test_the_command_replaces_no_fleet(ambulab, tmp_path):
    (tmp_path / "fleet.csv").write_text("mine")
    outcome = ambulab("fit-demand", "demo-city", "--out", tmp_path)
    assert (outcome.code, "already exists" in outcome.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_region_without_a_history_is_refused():
    with pytest.raises(InputError, match="no history of calls"):
        fit_demand(random_region(0))
