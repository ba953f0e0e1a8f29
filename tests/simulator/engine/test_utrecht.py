"""The simulator against ELASPY's answers and the reference figures for Utrecht."""

import numpy as np
import pandas as pd
import pytest

from simulator import load_region, read_fleet, simulate


@pytest.fixture
def utrecht(reference_data):
    return reference_data / "regions" / "utrecht"


@pytest.mark.parametrize(("trace", "fleet"), [("quiet", "published-23"), ("busy", "published-20")])
@pytest.mark.parametrize("with_policies_compiled_in", [False, True])
def test_traces_match_call_for_call(
    ambulab, utrecht, tmp_path, trace, fleet, with_policies_compiled_in
):
    outcome = ambulab(
        *("simulate", utrecht, "--fleet", utrecht / f"fleets/{fleet}.csv", "--json"),
        *("--replay", utrecht / f"traces/{trace}-calls.csv", "--calls-out", tmp_path / "calls.csv"),
        *("--proposals-out", tmp_path / "proposals.csv") * with_policies_compiled_in,
    )
    expected = pd.read_csv(utrecht / f"traces/{trace}-expected.csv")
    found = pd.read_csv(tmp_path / "calls.csv")
    assert outcome.json["calls"] == len(expected)
    assert ",".join(found) == (
        "replication,call,time,zone,type,vehicle,station,dispatched,response,finished"
    )
    assert found[["call", "station"]].equals(expected[["call", "station"]])
    times = ["response", "finished"]
    np.testing.assert_allclose(found[times], expected[times], rtol=0, atol=1e-6)


def test_the_published_fleet(utrecht):
    region = load_region(utrecht)
    fleet = read_fleet(utrecht / "fleets/published-20.csv", region)
    result = simulate(region, fleet, days=540, replications=50)
    assert result.calls > 5_000_000
    assert result.metrics["late_fraction"].mean == pytest.approx(0.0993, abs=0.0015)
    assert result.metrics["mean_response"].mean == pytest.approx(7.71, abs=0.03)


@pytest.mark.parametrize(("redeployment", "late"), [("home", 0.0795), ("dmexclp", 0.0526)])
def test_static_and_dynamic_redeployment(utrecht, redeployment, late):
    region = load_region(utrecht / "jagtenberg.toml", {"operations.redeployment": redeployment})
    result = simulate(region, read_fleet(utrecht / "fleets/mexclp-19.csv", region), days=700)
    assert result.metrics["late_fraction"].mean == pytest.approx(late, abs=0.0015)
