"""The examples, and studies with a function, a command or a person as the oracle."""

import json
import runpy
import shutil
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest

from planning import erlang_b
from studies import open_run
from tests.studies.runs.tiny import contents, replace_in, tiny

EXAMPLES = Path(__file__).parents[3] / "examples"


def example(name, tmp_path):
    return shutil.copytree(EXAMPLES / name, tmp_path / name) / "study.toml"


def test_the_function_example_finds_the_economic_order_quantity(ambulab, tmp_path):
    study = example("function", tmp_path)
    replace_in(study.parent / "stock.py", "    deliveries:", '    print("noise")\n    deliveries:')
    found = ambulab("run", study, "--out", tmp_path / "run", "--serial", "--json").json
    best = found["candidates"][0]
    assert best["parameters"]["order_size"] == pytest.approx((2 * 32 * 10 / 0.1) ** 0.5, rel=0.3)
    assert best["simulated"]["cost"]["mean"] == pytest.approx((2 * 32 * 10 * 0.1) ** 0.5, rel=0.06)
    assert best["predicted"].keys() == {"cost", "fill_rate"}


def test_the_command_example_finds_what_erlang_would(ambulab, tmp_path):
    study = example("command", tmp_path)
    found = ambulab("run", study, "--out", tmp_path / "run", "--serial", "--json").json
    loads = {"City": 2.5, "Port": 1.0, "Village": 0.15}

    def lost(fleet):
        return sum(a * erlang_b(fleet[town], a) for town, a in loads.items()) / sum(loads.values())

    fleets = [
        {"City": city, "Port": port, "Village": 9 - city - port}
        for city in range(1, 8)
        for port in range(1, 9 - city)
    ]
    best = found["candidates"][0]
    assert best["fleet"] == min(fleets, key=lost)
    assert best["simulated"]["lost_fraction"]["mean"] == pytest.approx(
        lost(best["fleet"]), abs=0.01
    )


def test_the_ask_and_tell_example_finds_the_best_loaf():
    best = runpy.run_path(EXAMPLES / "by_hand" / "ask_and_tell.py")["best"].iloc[0]
    assert (best.degrees, best.minutes) == pytest.approx((230, 35), abs=3)


def test_the_sweep_example_runs(ambulab, tmp_path):
    options = tiny("sweep.space.vehicles=[14]", "learning.budget=6")
    ended = ambulab("run", EXAMPLES / "sweep" / "study.toml", "--out", tmp_path, *options)
    assert ended.code == 0, ended.err
    table = pd.read_csv(tmp_path / "comparison.csv")
    assert table["operations.redeployment"].tolist() == ["home", "dmexclp"]
    assert table.mean_response[0] != table.mean_response[1]


def test_code_named_in_a_stored_run_is_used_only_when_the_user_says_so(ambulab, tmp_path):
    study, out, mark = example("function", tmp_path), tmp_path / "run", tmp_path / "ran"
    small = ["--serial", "--set", "learning.budget=6"]
    assert ambulab("run", study, "--out", out, *small).code == 0
    with (study.parent / "stock.py").open("a") as script:
        script.write(f"\nopen({str(mark)!r}, 'w').close()\n")
    assert ambulab("status", out).code == 0
    for command in (["suggest", out], ["run", out / "study.toml", "--out", out, *small]):
        refused = ambulab(*command)
        assert (refused.code, "--trust-oracle" in refused.err) == (2, True)
    assert not mark.exists()
    allowed = ["--trust-oracle", "--accept-oracle-change"]
    assert ambulab("run", out / "study.toml", "--out", out, *small, *allowed).code == 0
    assert open_run(out, trust_oracle=True).evaluate([30, 80], range(2))["cost"].shape == (1, 2)
    assert mark.exists()


def test_a_study_whose_oracle_fails_shows_why_and_goes_on_once_mended(ambulab, tmp_path):
    study, script = example("function", tmp_path), tmp_path / "function" / "stock.py"
    command = ["run", study, "--out", tmp_path / "run", "--serial", "--set", "learning.budget=6"]
    replace_in(script, "cost / DAYS", "cost / DAY")
    ended = ambulab(*command)
    assert ended.code == 2
    assert "NameError: name 'DAY' is not defined" in ended.err
    assert f"{script}, line" in ended.err
    assert ambulab("status", tmp_path / "run", "--json").json["failed"] >= 4
    replace_in(script, "cost / DAY", "cost / DAYS")
    assert ambulab(*command).code == 0
    assert open_run(tmp_path / "run").evaluations.status.tolist() == ["done"] * 6


def test_a_run_that_ran_out_of_time_goes_on_with_a_longer_timeout(ambulab, tmp_path):
    study, out, ready = example("function", tmp_path), tmp_path / "run", tmp_path / "ready"
    waits = f"    import os, time\n    while not os.path.exists({str(ready)!r}): time.sleep(0.01)\n"
    replace_in(study.parent / "stock.py", "    deliveries:", f"{waits}    deliveries:")
    small = ["learning.budget=4", "learning.confirmation=0", "simulation.replications=2"]

    def run(timeout):
        settings = [f"--set={setting}" for setting in (*small, f"oracle.timeout={timeout}")]
        return ambulab("run", study, "--out", out, "--serial", *settings)

    assert "no answer within its timeout" in run(0.02).err
    ready.touch()
    assert run(60).code == 0
    assert open_run(out).evaluations.status.tolist() == ["done"] * 4
    assert open_run(out).study.oracle.timeout == 60
    assert "oracle.timeout was 60.0 and is now 30.0" in run(30).err


@pytest.mark.parametrize(
    ("name", "script", "setting"),
    [
        ("function", "stock.py", "seed=1"),
        ("function", "stock.py", "oracle.function=stock:simulate"),
        ("function", "stock.py", "sweep.seed=[1]"),
        ("command", "towns.py", "simulation.replications=1"),
    ],
)
def test_a_changed_script_is_not_mixed_with_the_old(
    ambulab, tmp_path, monkeypatch, name, script, setting
):
    study, out = example(name, tmp_path), tmp_path / "run"
    monkeypatch.syspath_prepend(study.parent)  # other tests have left their copies on the path
    small = ["--serial", "--set", setting, "--set", "learning.confirmation=0"]
    first, more = (["run", study, "--out", out, *small, f"--set=learning.budget={n}"] for n in "45")
    assert ambulab(*first).code == 0
    text, before = (study.parent / script).read_bytes(), contents(out)
    (study.parent / script).write_bytes(text.replace(b"\n", b"\r\n"))
    assert ambulab(*first).code == 0

    (study.parent / script).write_bytes(text + b"EDITED = True\n")
    for command in (first, more):
        refused = ambulab(*command)
        assert (refused.code, f"oracle's {Path(script).stem}" in refused.err) == (2, True)
    assert contents(out) == before
    assert ambulab(*more, "--accept-oracle-change").code == 0
    assert ambulab(*more).code == 0
    assert ambulab("status", out, "--json").json["evaluations"] == 5
    [record] = out.rglob("run.json")
    [versions] = json.loads(record.read_text())["oracle_files"].values()
    assert versions == [sha256(each).hexdigest() for each in (text, text + b"EDITED = True\n")]


def test_a_question_says_that_the_script_has_changed(ambulab, tmp_path):
    study, out = example("function", tmp_path), tmp_path / "run"
    ambulab("run", study, "--out", out, "--serial", "--set", "learning.budget=6")
    question = ["suggest", out, "--trust-oracle", "--budget", 10]
    assert "changed" not in ambulab(*question).err
    replace_in(study.parent / "stock.py", "cost / DAYS", "2 * cost / DAYS")
    assert ambulab(*question).err.count("stock.py changed after") == 1


@pytest.mark.parametrize(
    ("name", "setting", "said"),
    [
        ("function", "oracle.function=stock.py:simulat", "has no attribute 'simulat'"),
        ("function", "oracle.function=stock.py", "should read"),
        ("function", "oracle.by_hand=true", "exactly one"),
        ("function", "simulation.days=3", "does not reach"),
        ("function", "space.parameters.cost=[0,1]", "Rename it"),
        ("function", "space.parameters.gain=[0,1]", "Rename it"),
        ("command", "oracle.command=python3 towns.py", "no shell"),
        ("command", "oracle.command=['./towns']", "'./towns' is not there"),
        ("command", "baseline={model='mclp'}", "needs a region"),
    ],
)
def test_a_bad_oracle_is_named_before_anything_is_written(ambulab, tmp_path, name, setting, said):
    study = EXAMPLES / name / "study.toml"
    ended = ambulab("run", study, "--out", tmp_path / "run", "--serial", "--set", setting)
    assert (ended.code, said in ended.err) == (2, True), ended.err
    assert not (tmp_path / "run").exists()


@pytest.fixture
def bakery(ambulab, tmp_path):
    assert (
        "results of 8 points"
        in ambulab("run", EXAMPLES / "by_hand/study.toml", "--out", tmp_path / "run").out
    )
    return tmp_path / "run"


def test_a_study_by_hand_through_a_spreadsheet(ambulab, bakery, tmp_path):
    form = tmp_path / "next.csv"
    while ambulab("ask", bakery, "--out", form, "--json").json["points"]:
        table = pd.read_csv(form)
        table["score"] = 10 - ((table.degrees - 230) / 30) ** 2 - ((table.minutes - 35) / 15) ** 2
        table.to_csv(form, sep=";", decimal=",", index=False, float_format="%.7f")
        assert "Tell them" in ambulab("ask", bakery, "--out", form).err
        assert ambulab("tell", bakery, form, "--json").json["done"] == len(table)
        assert ambulab("tell", bakery, form, "--json").json["done"] == 0
    status = ambulab("status", bakery, "--json").json
    assert (status["evaluations"], status["finished"]) == (16, True)
    best = open_run(bakery).results["candidates"][0]["parameters"]
    assert best == pytest.approx({"degrees": 230, "minutes": 35}, abs=3)
    assert "nothing left" in ambulab("ask", bakery).out


def test_a_form_may_hold_replications_failures_and_points_to_come(ambulab, bakery, tmp_path):
    form = tmp_path / "form.csv"
    form.write_text(
        "Degrees,minutes,score,failed,Notes\n200,30,1,,\n200,30,3,,\n260,60,,yes,burnt\n190,25,,,\n"
    )
    assert ambulab("tell", bakery, form, "--json").json == {"done": 1, "failed": 1, "waiting": 9}
    assert open_run(bakery).evaluations.score[0] == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("degrees,minutes,score\n200,30,1\n300,30,1\n", "row 3: lies outside"),
        ("degrees,minutes,score\n200,30,1\n210,30,good\n", "row 3, column 'score': 'good'"),
        ("degrees,minutes,scoer\n200,30,1\n", "Did you mean 'score'"),
        ("degrees,score\n200,1\n", "minutes"),
        ("degrees,minutes,score,Score\n200,30,1,2\n", "both for 'score'"),
    ],
)
def test_a_bad_form_is_refused_whole(ambulab, bakery, tmp_path, text, said):
    (tmp_path / "form.csv").write_text(text)
    before = contents(bakery)
    assert said in ambulab("tell", bakery, tmp_path / "form.csv").err
    assert contents(bakery) == before


def test_a_fleet_of_the_users_own_joins_a_finished_run(ambulab, study, finished, tmp_path):
    (tmp_path / "mine.csv").write_text("station,vehicles\nHills,3\nAirfield,3\nEast,1\n")
    assert ambulab("tell", finished, tmp_path / "mine.csv", "--json").json["waiting"] == 1
    assert not ambulab("status", finished, "--json").json["finished"]
    assert ambulab("run", study, "--out", finished, "--json", *tiny()).json["evaluations"] == 11
    last = pd.read_csv(finished / "evaluations.csv").iloc[-1]
    assert (last.Hills, last.Airfield, last.status) == (3, 3, "done")
