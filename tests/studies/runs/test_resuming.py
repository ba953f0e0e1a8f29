"""Nothing that was finished is lost, and nothing that is not the run's is touched."""

import ctypes
import os
import resource
import shutil
import sqlite3
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

from scripts.kill_and_resume import stored, timed_results
from studies import advise, open_run, predict, run_study
from tests.studies.runs.tiny import TINY, contents, replace_in, tiny

STORED = Path(__file__).parent


def test_a_larger_budget_extends_a_finished_run(ambulab, study, finished, tmp_path):
    before = timed_results(finished)
    options = ["--json", *tiny("learning.budget=14")]
    extended = ambulab("run", study, "--out", finished, *options).json
    assert extended == ambulab("run", study, "--out", tmp_path / "unbroken", *options).json
    assert before < timed_results(finished)
    assert open_run(finished).study.learning.budget == 14
    assert len(pd.read_csv(finished / "evaluations.csv")) == 14


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("seed=2", "seed was 1 and is now 2"),
        ("learning.budget=8", "learning.budget was 10 and is now 8"),
        ("model.kernel=ard", 'model.kernel was "default" and is now "ard"'),
        ("operations.redeployment=dmexclp", "region.toml: operations.redeployment was not set"),
        (("region/travel.csv", ",1.5", ",1.6"), "travel.csv, row 2, column 'A1': was '1.5'"),
        (("region/region.toml", "8.0", "9.0"), "call_types.0.target was 8.0 and is now 9.0"),
        (("baseline.csv", "West", "East"), "baseline.csv, row 2, column 'West'"),
    ],
)
def test_any_other_change_is_refused_by_name(ambulab, study, finished, change, named):
    before, settings = contents(finished), [change]
    if isinstance(change, tuple):
        replace_in(study.parent / change[0], *change[1:])
        settings = []
    ended = ambulab("run", study, "--out", finished, *tiny(*settings))
    assert ended.code == 2
    assert named in ended.err
    assert contents(finished) == before


def test_comments_and_spelt_out_defaults_are_no_change(ambulab, study, finished):
    replace_in(study, "seed = 1", "# a note\nseed = 1")
    assert ambulab("run", study, "--out", finished, *tiny("model.kernel=default")).code == 0


def test_a_run_answers_while_it_runs_but_takes_no_second_writer(ambulab, study, tmp_path):
    out, seen = tmp_path / "run", {}

    def look(label, done, total):
        if label == "Learning" and done >= 7 and not seen:
            seen["status"] = ambulab("status", out, "--json").json
            fleet = study.parent / "baseline.csv"
            seen["predict"] = ambulab("predict", out, "--fleet", fleet, "--json").json
            seen["second"] = ambulab("run", study, "--out", out, *tiny())

    run = run_study(study, out, overrides=TINY, serial=True, progress=look)
    assert (seen["status"]["finished"], seen["status"]["rounds"]) == (False, 1)
    predicted = seen["predict"]["predictions"][0]["late_fraction"]["mean"]
    assert predicted == pytest.approx(run.evaluations.late_fraction[0], abs=0.03)
    assert (seen["second"].code, "another process" in seen["second"].err) == (2, True)


def test_an_interruption_at_any_write_of_a_file_costs_nothing(study, finished, tmp_path):
    real, writes = os.fsync, []

    def dies_once_at_each(descriptor):
        writes.append(descriptor)
        if len(writes) > deaths:
            raise KeyboardInterrupt
        real(descriptor)

    deaths, run = 0, None
    while run is None:
        writes.clear()
        with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(os, "fsync", dies_once_at_each)
            run = run_study(study, tmp_path / "run", overrides=TINY, serial=True)
        deaths += 1
    assert deaths > 8
    assert run.results == open_run(finished).results


def test_a_moved_run_needs_nothing_outside_itself(ambulab, study, tmp_path):
    run = run_study(study, study.parent / "run", overrides=TINY, serial=True)
    fleets = run.evaluations[list(run.space.sites)]
    expected = predict(run, fleets)
    moved = Path(shutil.move(run.folder, tmp_path / "moved #1 é?"))
    shutil.rmtree(study.parent)
    pd.testing.assert_frame_equal(predict(open_run(moved), fleets), expected, check_exact=True)
    options = ["--serial", "--json", "--set", "learning.budget=12"]
    assert ambulab("run", moved / "study.toml", "--out", moved, *options).json["evaluations"] == 12


@pytest.mark.parametrize("damage", ["half", "last byte", "empty", "foreign"])
@pytest.mark.parametrize(
    "name", ["evaluations.sqlite", "run.json", "study.toml", "baseline.csv", "region/zones.csv"]
)
def test_a_damaged_file_is_named_and_left_alone(ambulab, study, finished, name, damage):
    whole = (finished / name).read_bytes()
    left = {"half": whole[: len(whole) // 2], "last byte": whole[:-2], "empty": b""}
    (finished / name).write_bytes(left.get(damage, b"[1, 2]\n"))
    before = contents(finished)
    for command in (["status", finished], ["run", study, "--out", finished, *tiny()]):
        ended = ambulab(*command)
        assert (ended.code, str(finished / name) in ended.err) == (2, True), ended.err
    assert contents(finished) == before


@pytest.mark.parametrize(
    ("statement", "said"), [("user_version = 2", "format 2"), ("application_id = 7", "not a store")]
)
def test_a_newer_or_foreign_database_is_left_alone(ambulab, study, finished, statement, said):
    with closing(sqlite3.connect(finished / "evaluations.sqlite")) as connection:
        connection.execute(f"PRAGMA {statement}")
    before = contents(finished)
    assert said in ambulab("run", study, "--out", finished, *tiny()).err
    assert contents(finished) == before


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("run.json", '"format": 1', '"format": 2'), ("study.toml", "format = 1", "format = 2")],
)
def test_a_newer_format_asks_for_an_upgrade(ambulab, finished, name, old, new):
    replace_in(finished / name, old, new)
    assert f"{name}: format = 2" in ambulab("status", finished).err


def test_a_changed_table_of_results_is_named_and_a_lost_one_comes_back(ambulab, study, finished):
    rounds = (finished / "rounds.csv").read_bytes()
    (finished / "rounds.csv").unlink()
    (finished / "candidates.csv").write_text("my notes")
    assert "candidates.csv" in ambulab("run", study, "--out", finished, *tiny()).err
    assert (finished / "candidates.csv").read_text() == "my notes"
    assert (finished / "rounds.csv").read_bytes() == rounds


def test_a_folder_of_other_things_is_not_written_to(ambulab, study):
    before = contents(study.parent)
    for out in (study.parent, study):
        assert ambulab("run", study, "--out", out, *tiny()).code == 2
    assert ambulab("status", study.parent).code == 2
    assert contents(study.parent) == before


@contextmanager
def files_limited_to(size):
    """Writes past this size fail, as they do on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_is_reported_and_the_run_resumes(ambulab, study, finished, tmp_path):
    out = tmp_path / "run"
    for size in (100, 10_000, 50_000):
        with files_limited_to(size):
            ended = ambulab("run", study, "--out", out, *tiny())
        assert (ended.code, "space" in ended.err) == (2, True), ended.err
    kept = timed_results(out)
    assert ambulab("run", study, "--out", out, *tiny()).code == 0
    assert set() < kept < timed_results(out)
    assert stored(out) == stored(finished)


@contextmanager
def read_only(folder):
    """Root writes anywhere, so on Linux it sets its capabilities aside meanwhile."""
    paths = [folder, *folder.rglob("*")]
    header, capabilities = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    libc = ctypes.CDLL(None) if os.geteuid() == 0 and sys.platform == "linux" else None
    for path in paths:
        path.chmod(path.stat().st_mode & ~0o222)
    if libc:
        libc.capget(header, capabilities)
        libc.capset(header, (ctypes.c_uint32 * 6)(0, *capabilities[1:]))
    try:
        yield
    finally:
        if libc:
            libc.capset(header, capabilities)
        for path in paths:
            path.chmod(path.stat().st_mode | 0o200)


def test_an_unwritable_run_can_be_read_and_later_extended(ambulab, study, finished):
    extend = ["run", study, "--out", finished, *tiny("learning.budget=12")]
    with read_only(finished):
        assert ambulab("status", finished, "--json").json["finished"]
        refused = ambulab(*extend)
    assert (refused.code, str(finished) in refused.err, "rights" in refused.err) == (2, True, True)
    assert ambulab(*extend, "--json").json["evaluations"] == 12


@pytest.mark.parametrize(
    "name", ["format-1", "features-2", "features-2-roster", "release-2-worlds"]
)
def test_a_stored_run_still_opens_and_predicts_the_same(ambulab, tmp_path, name):
    folder = shutil.copytree(STORED / name / "run", tmp_path / "run")
    run, expected = open_run(folder), pd.read_csv(STORED / name / "predictions.csv")
    assert run.finished
    found = predict(run, expected[list(run.space.columns)])
    for column in expected.columns.difference(run.space.columns):
        assert found[column].tolist() == pytest.approx(expected[column].tolist(), rel=1e-6)
    best, winner = pd.read_csv(folder / "best-fleet.csv"), run.results["candidates"][0]
    if "crews" in winner:
        told = ["station", "vehicles", "start", "end"]
        assert pd.DataFrame(winner["crews"])[told].equals(best[told])
    else:
        assert winner["fleet"] == best.set_index("station").vehicles.to_dict()
    options = ["--serial", "--json", "--set", "learning.budget=14"]
    assert (
        ambulab("run", folder / "study.toml", "--out", folder, *options).json["evaluations"] == 14
    )


@pytest.mark.parametrize("name", ["format-1", "release-2-worlds"])
def test_a_stored_run_keeps_its_figures_and_gets_advice_that_quotes_them(name):
    run = open_run(STORED / name / "run")
    stored = pd.read_csv(run.folder / "candidates.csv").iloc[0]
    assert run.results["gain"]["mean"] == pytest.approx(stored["gain"])
    assert run.results["advice"] is None
    assert f"{stored['late_fraction']:.2%}" in advise(run).model_dump_json()
