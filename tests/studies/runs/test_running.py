"""The main job, and what a study file can ask of it."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from planning import locate
from simulator import InputWarning, load_region, read_fleet, simulate
from studies import open_run, run_study
from studies.running.launch import prepare
from studies.running.sweeps import run_sweep
from tests.studies.runs.tiny import TINY, contents, replace_in, tiny


def test_the_utrecht_study_beats_the_published_fleet(ambulab, reference_data, tmp_path):
    study = reference_data / "studies" / "utrecht.toml"
    shorter = ["--set", "learning.confirmation=40"]
    found = ambulab("run", study, "--out", tmp_path, "--serial", "--json", *shorter).json
    best = found["candidates"][0]
    assert found["evaluations"] == 100
    assert sum(best["fleet"].values()) == 20
    assert max(best["fleet"].values()) <= 4
    assert best["simulated"]["late_fraction"]["mean"] <= 0.084
    assert found["baseline"]["simulated"]["late_fraction"]["mean"] == pytest.approx(
        0.0993, abs=2e-3
    )
    assert found["gain"]["low"] > 0.014
    assert best["predicted"].keys() == {"late_fraction", "mean_response", "survival"}


def test_the_demo_works_twice_from_an_empty_folder(ambulab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = ambulab("demo", *tiny())
    written = contents(tmp_path / "runs" / "demo")
    assert (first.code, "synthetic" in first.out, "today" in first.out) == (0, True, True)
    assert ambulab("demo", *tiny()).out == first.out
    assert contents(tmp_path / "runs" / "demo") == written


def test_init_overwrites_nothing(ambulab, tmp_path):
    assert ambulab("init", tmp_path, "--json").json == {"study": str(tmp_path / "study.toml")}
    (tmp_path / "study.toml").write_text("mine")
    assert ambulab("init", tmp_path).code == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_every_commented_setting_of_the_starter_works(study, tmp_path):
    lines = study.read_text().splitlines()
    study.write_text("\n".join([lines[0], *(line.removeprefix("# ") for line in lines[1:])]))
    (study.parent / "ideas.csv").write_text("Centre,Hills,East\n3,2,2\n")
    overrides = TINY | {"space.vehicles": 7}
    run = run_study(study, tmp_path / "run", overrides=overrides, serial=True)
    table = run.evaluations
    assert table.loc[1, ["Centre", "Hills", "East", "demand_scale"]].tolist() == [3, 2, 2, 1]
    assert (table.Centre >= 1).all()
    assert (table[list(run.space.sites)] > 0).sum(axis=1).between(3, 5).all()
    assert table.demand_scale.between(0.9, 1.2).all()
    assert run.results["conditions"] == {"demand_scale": (0.9, 1.2)}


@pytest.mark.filterwarnings("ignore:Vehicles are redeployed")
def test_an_evaluation_is_what_simulate_gives_under_the_same_settings(study, tmp_path):
    changes = {"operations.redeployment": "dmexclp", "call_types.urgent.target": 6}
    run = run_study(study, tmp_path / "run", overrides=TINY | changes, serial=True)
    region = load_region(study.parent / "region", changes)
    baseline = read_fleet(study.parent / "baseline.csv", region)
    metrics = simulate(region, baseline, days=10, replications=3, seed=1).metrics
    for name in ("late_fraction", "p90_response", "survival.urgent"):
        assert run.evaluations[name][0] == pytest.approx(metrics[name].mean, rel=1e-12)


def test_a_history_is_replayed_and_kept_with_the_run(study, tmp_path):
    calls = study.parent / "calls.csv"
    calls.write_text("time,zone,type\n" + "".join(f"{n * 600},F4,urgent\n" for n in range(9)))
    replace_in(study, "days = 60", 'replay = "calls.csv"')
    overrides = {key: value for key, value in TINY.items() if key != "simulation.days"}
    with pytest.warns(InputWarning, match="replay the same 9 calls"):
        run_study(study, tmp_path / "run", overrides=overrides, serial=True)
    shutil.rmtree(study.parent)
    run = open_run(tmp_path / "run")
    travel = run.region.travel(0)
    nearest = travel[run.region.zones.index("C2"), run.region.zones.index("F4")]
    assert run.evaluations.mean_response[0] == pytest.approx(nearest)
    assert run.evaluate(run.baseline, range(2))["mean_response"] == pytest.approx(nearest)


def test_a_location_program_gives_the_baseline_and_the_start(study, tmp_path):
    programs = {"baseline": {"model": "mexclp"}, "start": [{"model": "p-median", "stations": 3}]}
    run = run_study(study, tmp_path / "run", overrides=TINY | programs, serial=True)
    limits = {"vehicles": 7, "max_per_station": 3}
    expected = [
        locate(run.region, "mexclp", **limits),
        locate(run.region, "p-median", stations=3, **limits),
    ]
    for row, location in enumerate(expected):
        counts = run.evaluations.loc[row, list(run.space.sites)]
        assert counts[counts > 0].to_dict() == location.fleet.counts
    assert run.results["baseline"]["fleet"] == expected[0].fleet.counts


def test_survival_is_maximised_against_a_baseline_outside_the_space(study, tmp_path):
    changes = {"objective.metric": "survival", "space.vehicles": [9, 10]}
    run = run_study(study, tmp_path / "run", overrides=TINY | changes, serial=True)
    means = [found["simulated"]["survival"]["mean"] for found in run.results["candidates"]]
    assert means[0] > run.results["baseline"]["simulated"]["survival"]["mean"]
    assert run.results["gain"]["low"] > 0
    assert run.evaluations[list(run.space.sites)].sum(axis=1).between(9, 10).all()


def test_later_simulation_is_repeatable_and_meets_fresh_calls(finished):
    run = open_run(finished)
    late = run.evaluate(run.baseline, range(3), seed=1)["late_fraction"]
    assert late.mean() != run.evaluations.late_fraction[0]
    again = run.evaluate([run.baseline], range(1, 3), seed=1, outputs=["late_fraction"])
    np.testing.assert_array_equal(again["late_fraction"], late[:, 1:])


def test_the_files_of_a_run_agree_with_its_answer(ambulab, finished):
    run = open_run(finished)
    best = run.results["candidates"][0]
    assert read_fleet(finished / "best-fleet.csv", run.region).counts == best["fleet"]
    table = pd.read_csv(finished / "candidates.csv")
    assert table.late_fraction[0] == pytest.approx(best["simulated"]["late_fraction"]["mean"])
    [baseline] = table[table.baseline].late_fraction
    assert baseline == pytest.approx(run.results["baseline"]["simulated"]["late_fraction"]["mean"])
    assert not table.duplicated(list(run.space.sites)).any()
    status = ambulab("status", finished, "--json").json
    assert (status["evaluations"], status["finished"]) == (10, True)
    assert "10 evaluations of 10" in ambulab("status", finished).out


def test_too_small_a_fleet_is_warned_of_and_the_run_ends(ambulab, study, tmp_path):
    ended = ambulab("run", study, "--out", tmp_path / "run", *tiny("space.vehicles=1"))
    assert ended.code == 0
    assert "too small for its load" in ended.err


def test_a_range_is_told_which_of_its_sizes_are_too_small(study):
    region = load_region(study.parent / "region")
    load = float(region.period_share @ region.load())
    busier = {"uncertainty.demand_scale": 4.5 / load}
    for sizes, said in [([2, 9], "2 to 9 vehicles. Sizes up to 4 are"), ([2, 4], ". All are")]:
        with pytest.warns(InputWarning, match=f"{said} too small .* at least 4.5 vehicles busy"):
            prepare(study, busier | {"space.vehicles": sizes})
    with warnings.catch_warnings(action="error"):
        prepare(study, busier | {"space.vehicles": [5, 9]})


def test_one_of_a_thing_is_not_plural(ambulab, study, tmp_path):
    ended = ambulab("run", study, "--out", tmp_path / "run", *tiny("learning.budget=1"))
    assert "after 1 evaluation:" in ended.out
    assert "1 evaluation of 1, in 1 finished round\n" in ambulab("status", tmp_path / "run").out


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("learning.budgte=5", ["learning.budgte", "Did you mean 'budget'"]),
        ("budget=5", ["Did you mean 'learning.budget'"]),
        ("operations.redeploymnt=home", ["region.toml", "Did you mean 'redeployment'"]),
        ("space.vehicles=40", ["vehicles = 40", "max_per_station = 3", "at most 24"]),
        ("space.vehicles=0", ["space.vehicles", "greater than or equal to 1"]),
        ("space.vehicles=[9,5]", ["space.vehicles", "lower number first"]),
        ("space.max_per_station.Center=1", ["max_per_station"]),
        ("space.min_per_station={Center=1}", ["'Center'", "Did you mean 'Centre'"]),
        ("space.parameters.trafic_error=[0,1]", ["Did you mean 'traffic_error'"]),
        ("space.parameters.location_change=[0,2]", ["location_change = 2"]),
        ("objective.metric=late", ["objective.metric", "'late'"]),
        ("objective.maximise=true", ["worst late_fraction"]),
        ("learning.outputs=['survival.other']", ["learning.outputs", "life-threatening"]),
        ("learning.strategy=boundary", ["threshold"]),
        ("baseline=nowhere.csv", ["nowhere.csv"]),
        ("baseline={model='mexlcp'}", ["baseline", "'mexclp'"]),
        ("baseline=3", ["baseline = 3", "file in quotes"]),
        ("region=demo-cty", ["Did you mean 'demo-city'"]),
        ("simulation.replay=true", ["calls.csv"]),
        ("simulation.days=-1", ["simulation.days = -1"]),
        ("format=2", ["format = 2"]),
        ("operations.reserved=7", ["Reserve fewer"]),
        ("sweep.seed=3", ["must be a list"]),
        ("sweep.learning.retries=[1,-1]", ["learning.retries = -1"]),
    ],
)
def test_a_bad_setting_is_named_before_anything_is_written(ambulab, study, tmp_path, setting, said):
    ended = ambulab("run", study, "--out", tmp_path / "run", *tiny(setting))
    assert ended.code == 2
    assert [words for words in said if words not in ended.err] == [], ended.err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("baseline.csv", "West", "Wset", ["baseline.csv, row 3", "Did you mean 'West'"]),
        ("baseline.csv", "3\nWest,2\nSouth,2", "0", ["baseline.csv", "empty"]),
        ("region/stations.csv", "C2", "Z9", ["stations.csv, row 2", "'Z9'"]),
        ("region/travel.csv", ",1.5", ",-1.5", ["travel.csv, row 2", "-1.5"]),
        ("region/travel.csv", ",1.5", ",", ["travel.csv, row 2"]),
        ("study.toml", "vehicles = 7", "", ["study.toml", "space.vehicles is missing"]),
    ],
)
def test_a_bad_file_is_named_before_anything_is_written(ambulab, study, file, old, new, said):
    replace_in(study.parent / file, old, new)
    ended = ambulab("run", study, "--out", study.parent / "run", *tiny())
    assert ended.code == 2
    assert [words for words in said if words not in ended.err] == [], ended.err
    assert not (study.parent / "run").exists()


def test_a_sweep_gives_the_runs_that_its_settings_would_alone(ambulab, study, finished, tmp_path):
    study.write_text(study.read_text() + '[sweep]\nseed = [1, 2]\n"space.vehicles" = [7]\n')
    out = tmp_path / "sweep"
    runs = ambulab("run", study, "--out", out, "--json", *tiny()).json["runs"]
    assert [run["settings"]["seed"] for run in runs] == [1, 2]
    alone = ambulab("run", study, "--out", finished, "--json", *tiny("seed=1", "space.vehicles=7"))
    assert runs[0]["candidates"] == alone.json["candidates"] != runs[1]["candidates"]

    first = contents(out / runs[0]["run"])
    grown = run_sweep(
        study,
        out,
        overrides=TINY | {"sweep.seed": [1], "sweep.space.vehicles": [5, 7]},
        serial=True,
    )
    assert contents(out / runs[0]["run"]) == first
    assert grown["space.vehicles"].tolist() == [5, 7]
    assert grown.late_fraction[1] == pytest.approx(
        runs[0]["candidates"][0]["simulated"]["late_fraction"]["mean"], rel=1e-12
    )
    assert pd.read_csv(out / "comparison.csv").run.tolist() == grown.run.tolist()
    status = ambulab("status", out, "--json").json
    assert (status["evaluations"], status["finished"]) == (20, True)
    assert "comparison.csv" in ambulab("run", study, "--out", out, *tiny()).out
