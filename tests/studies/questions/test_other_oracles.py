"""Questions to a run whose oracle is a user's function, with a known answer."""

import numpy as np
import pytest

from studies import open_run, predict, run_study, suggest, trade_off

pytestmark = pytest.mark.usefixtures("no_report")

STUDY = """
oracle = { function = "two_bowls:bowls" }
space = { parameters = { x = [-1.0, 3.0] } }
objective = { metric = "near" }
learning = { strategy = "integrated-variance", initial = 12, budget = 14, outputs = ["far"] }
"""
CODE = """
def bowls(point, seed):
    return {"near": point["x"] ** 2, "far": (point["x"] - 2) ** 2}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("bowls")
    (home / "two_bowls.py").write_text(CODE)
    (home / "study.toml").write_text(STUDY)
    return run_study(home / "study.toml", home / "run", serial=True).folder


def test_a_stored_function_is_run_only_with_permission(folder, ambulab, tmp_path):
    refused = ambulab("suggest", folder)
    assert refused.code == 2
    assert "--trust-oracle" in refused.err
    out = tmp_path / "best.csv"
    assert ambulab("suggest", folder, "--trust-oracle", "--out", out).code == 0
    assert predict(open_run(folder), out)["far"][0] == pytest.approx(4, abs=0.3)


def test_parameters_are_decisions_under_a_limit(folder):
    best = suggest(open_run(folder, trust_oracle=True), limits=["far<=1"], budget=200).iloc[0]
    assert 1 <= best["parameters"]["x"] < 1.1
    assert best["meets_limits"] == "yes"


def test_the_front_runs_from_one_optimum_to_the_other(folder):
    front = trade_off(open_run(folder, trust_oracle=True), "near", "far", top=6, budget=40)
    x = np.array([parameters["x"] for parameters in front["parameters"]])
    assert x[[0, -1]] == pytest.approx([0, 2], abs=0.1)
    assert 0.1 < np.diff(x).min() < np.diff(x).max() < 0.7


def test_the_command_lists_the_front_against_the_objective(folder, ambulab):
    asked = ("suggest", folder, "--trade-off", "far", "--top", 4, "--budget", 30, "--trust-oracle")
    listed = [candidate["simulated"] for candidate in ambulab(*asked, "--json").json["candidates"]]
    near, far = ([row[name]["mean"] for row in listed] for name in ("near", "far"))
    assert len(listed) == 4
    assert (near, far) == (sorted(near), sorted(far, reverse=True))
    assert "gives up some of the first metric" in ambulab(*asked).out
