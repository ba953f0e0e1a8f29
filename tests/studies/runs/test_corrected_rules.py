"""A run that began before a formula was corrected goes on with the old one."""

import json

import pandas as pd

from studies import open_run
from studies.runs.manifest import digest
from tests.studies.runs.tiny import replace_in, tiny

STUDY = """
format = 1
region = "demo-city"
[operations]
dispatch = "survival"
[space]
vehicles = 10
"""


def test_a_run_of_the_first_release_keeps_its_survival_formula(ambulab, tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY)
    old, new = tmp_path / "old", tmp_path / "new"

    def run(folder, budget, *settings):
        brief = ["simulation.days=7", "simulation.replications=1", "learning.confirmation=0"]
        options = tiny(*brief, f"learning.budget={budget}", *settings)
        return ambulab("run", study, "--out", folder, *options)

    def formula(folder):
        return open_run(folder).simulation.region.settings.operations.survival_busy

    assert run(old, 6, "operations.survival_busy=ratio").code == 0
    # That release wrote neither the setting nor the version of the rules.
    replace_in(old / "region" / "region.toml", 'survival_busy = "ratio"\n', "")
    manifest = json.loads((old / "run.json").read_text())
    del manifest["rules_version"]
    manifest["inputs"]["region/region.toml"] = [digest((old / "region/region.toml").read_bytes())]
    (old / "run.json").write_text(json.dumps(manifest))
    before = open_run(old).evaluations

    assert run(new, 6).code == 0
    assert (formula(old), formula(new)) == ("ratio", "erlang")
    assert not open_run(new).evaluations["mean_response"].equals(before["mean_response"])
    assert "survival_busy" in run(old, 8, "operations.survival_busy=erlang").err
    assert run(old, 8).code == 0
    after = open_run(old).evaluations
    assert (formula(old), len(after)) == ("ratio", 8)
    pd.testing.assert_series_equal(after["mean_response"][:6], before["mean_response"])
