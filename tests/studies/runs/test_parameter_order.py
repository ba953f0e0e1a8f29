"""A run keeps each number with its parameter, also where release 0.2.0 listed them otherwise."""

import json
import runpy
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import tomli_w

from simulator import InputWarning
from studies import ask, open_run, predict, run_study, run_sweep, tell
from studies.runs import copies

STORED = Path(__file__).parent / "release-2-parameters"
NAMES = ["trays", "heat", "fan", "yeast"]
waste = runpy.run_path(STORED / "oven.py")["simulate"]
BY_HAND = {"oracle": {"by_hand": True}}


@pytest.fixture
def kitchen(tmp_path):
    """The stored run, which looks for its function beside the copy."""
    folder = shutil.copytree(STORED, tmp_path / "kitchen")
    manifest = json.loads((folder / "run/run.json").read_text())
    (folder / "run/run.json").write_text(json.dumps(manifest | {"oracle_folder": str(folder)}))
    return folder


def as_released():
    """Release 0.2.0 left the order of the copy to tomli_w."""
    return mock.patch(
        "studies.runs.folder.study_text",
        lambda setup: tomli_w.dumps(copies._study_document(setup)).encode(),
    )


def check_evaluations(folder, count):
    run = open_run(folder)
    assert (list(run.space.columns), len(run.evaluations)) == (NAMES, count)
    for row in run.evaluations.to_dict("records"):
        assert 150 <= row["heat"] <= 250
        assert row["waste"] == pytest.approx(waste(row, 0)["waste"])


def test_the_stored_run_predicts_as_it_did_before_it_was_closed(kitchen):
    expected = pd.read_csv(kitchen / "predictions.csv")
    run = open_run(kitchen / "run")
    found = predict(run, expected[NAMES])
    for column in ("waste", "waste_sd"):
        assert found[column].tolist() == pytest.approx(expected[column].tolist(), rel=1e-6)
    best = run.results["candidates"][0]["parameters"]
    assert (best["trays"], best["fan"], round(best["heat"])) == (4, "high", 209)


@pytest.mark.filterwarnings("ignore:.*was begun with ambulab")
@pytest.mark.parametrize("study", ["study.toml", "run/study.toml", "reversed.toml"])
def test_the_stored_run_resumes_from_any_spelling_of_its_study(kitchen, study):
    lines = (kitchen / "study.toml").read_text().splitlines()
    first = lines.index("[space.parameters]") + 1
    lines[first : first + 4] = reversed(lines[first : first + 4])
    (kitchen / "reversed.toml").write_text("\n".join(lines))
    more = {"learning.budget": 14}
    run_study(kitchen / study, kitchen / "run", overrides=more, serial=True, trust_oracle=True)
    check_evaluations(kitchen / "run", 14)


def test_a_new_run_lists_its_parameters_as_they_were_given(kitchen, tmp_path):
    run_study(kitchen / "study.toml", tmp_path / "new", overrides=BY_HAND, serial=True)
    copy = tomllib.loads((tmp_path / "new/study.toml").read_text())
    assert list(copy["space"]["parameters"]) == NAMES


def test_a_run_that_waits_for_results_by_hand_asks_and_is_told_by_name(kitchen, tmp_path):
    with as_released():
        run_study(kitchen / "study.toml", tmp_path / "hand", overrides=BY_HAND, serial=True)
    for _ in range(2):
        rows = ask(tmp_path / "hand")
        rows["waste"] = [waste(row, 0)["waste"] for row in rows.to_dict("records")]
        rows.to_csv(tmp_path / "form.csv", index=False)
        tell(tmp_path / "hand", tmp_path / "form.csv")
    check_evaluations(tmp_path / "hand", 10)


def test_results_by_hand_keep_the_names_under_which_that_release_asked_for_them(kitchen, tmp_path):
    alike = BY_HAND | {"space.parameters": {"a": {"low": 0, "high": 1}, "b": [0, 1]}}
    with as_released():
        run_study(kitchen / "study.toml", tmp_path / "hand", overrides=alike, serial=True)
    with mock.patch("studies.runs.folder.in_stored_order", lambda copy, path: copy):
        rows = ask(tmp_path / "hand")
        rows.assign(waste=rows["a"]).to_csv(tmp_path / "form.csv", index=False)
        tell(tmp_path / "hand", tmp_path / "form.csv")
    told = open_run(tmp_path / "hand").evaluations
    assert told["waste"].tolist() == pytest.approx(told["a"].tolist())


def test_the_runs_of_a_sweep_open_and_grow(kitchen, tmp_path):
    brief = {"sweep.seed": [1], "learning.confirmation": 0}
    with as_released():
        run_sweep(
            kitchen / "study.toml", tmp_path / "out", overrides=brief | {"learning.budget": 8},
            serial=True,
        )  # fmt: skip
    check_evaluations(tmp_path / "out/seed=1", 8)
    run_sweep(kitchen / "study.toml", tmp_path / "out", overrides=brief, serial=True)
    check_evaluations(tmp_path / "out/seed=1", 12)


def test_a_run_with_points_in_both_orders_says_that_it_cannot_be_trusted(kitchen):
    with closing(sqlite3.connect(kitchen / "run/evaluations.sqlite")) as store, store:
        store.execute("INSERT INTO evaluations VALUES (NULL, 3, '[200, 4, 1, 1]', 0, 1, NULL)")
    with pytest.warns(InputWarning, match="swapped the parameters.*new folder"):
        open_run(kitchen / "run")
