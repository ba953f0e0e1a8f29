import html
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from active_learning.confirming.confirmed import Interval
from simulator import simulate
from simulator.files.tables import read_table
from studies.advice.answer import advice_on
from studies.advice.proposal import Proposal
from studies.definition.crews.rosters import fleet_at
from studies.presentation.numbers import format_estimate
from studies.report import write_report
from studies.report.evidence import Evidence
from studies.runs.run import Run, open_run
from tests.town import BASELINE, MARKUP, SCRIPT, STATIONS, ZONES, run_town

LONG = {"days": 700, "replications": 8, "seed": 99}


def text_of(page):
    body = page.read_text(encoding="utf-8").partition("<main>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def best_fleet(run):
    return run.results["candidates"][0]["fleet"]


def assert_agrees(table, column, truth):
    """Two half-widths of a 95% interval are over four standard errors."""
    half = (table[f"{column}_high"] - table[f"{column}_low"]) / 2
    assert (half < 0.06).all()
    assert (np.abs(table[column] - truth) <= 2 * half + 1e-9).all()


def test_a_run_ends_with_a_report_that_opens_with_the_confirmed_answer(town):
    text, results = text_of(town.folder / "report.html"), town.results
    before, after = (
        fleet["simulated"]["late_fraction"]["mean"]
        for fleet in (results["baseline"], results["candidates"][0])
    )
    mean, low, high = (100 * results["gain"][end] for end in ("mean", "low", "high"))
    moved = sum(max(0, n - best_fleet(town).get(station, 0)) for station, n in BASELINE.items())
    assert text.startswith(
        f"Town <i>of</i> tests: where the ambulances should stand Move {moved} vehicles, "
        f"to take late calls from {before:.2%} to {after:.2%}."
    )
    assert f"Expected gain {mean:.2f} points 95% interval: {low:.2f} to {high:.2f}" in text
    assert "Cost a week As today 672 vehicle-hours a week" in text
    assert "This region is synthetic" in text
    assert "A call is late if it is not reached within 8 minutes." in text
    assert re.search(rf"Moves from today Predicted 1 {after:.2%} \(.*?\) {moved} ", text)
    assert "Late calls 10-fold" in text
    assert "Late calls leave-one-out" in text


def test_the_page_is_one_file_in_which_names_stay_text(town):
    page = town.folder / "report.html"
    source = page.read_text(encoding="utf-8")
    assert MARKUP in text_of(page)
    assert SCRIPT in text_of(page)
    assert not re.search(r"<(script|i|u|b)\b|<img src=x", source)
    for target in re.findall(r'(?:src|href)="([^"]*)"', source):
        assert target.startswith(("data:", "#")) or (town.folder / target).is_file()


def test_the_command_writes_the_same_files_again_elsewhere(ambulab, town, tmp_path):
    out = tmp_path / "new" / "folder"
    assert ambulab("report", town.folder, "--out", out, "--json").json == {
        "report": str(out / "report.html")
    }
    assert len(list(out.iterdir())) == 6
    for path in out.iterdir():
        assert path.read_bytes() == (town.folder / path.name).read_bytes()


def test_bad_folders_are_refused(ambulab, town, tmp_path):
    assert ambulab("report", tmp_path).code == 2
    (tmp_path / "notes").write_text("mine")
    refused = ambulab("report", town.folder, "--out", tmp_path / "notes")
    assert (refused.code, (tmp_path / "notes").read_text()) == (2, "mine")
    assert "is a file" in refused.err


def test_zones_agree_with_a_long_independent_simulation(town):
    zones = pd.read_csv(town.folder / "by-zone.csv")
    after, before = (
        simulate(town.region, fleet, by=["zone"], **LONG).by("zone")["late_fraction"]
        for fleet in (best_fleet(town), BASELINE)
    )
    assert list(zones["zone"]) == ZONES
    assert_agrees(zones, "late_fraction", after)
    assert_agrees(zones, "late_fraction_baseline", before)
    assert_agrees(zones, "late_fraction_change", after - before)
    assert zones["calls_per_year"].sum() == pytest.approx(1.5 * 24 * 365.25, rel=0.03)
    extra_calls = Evidence(town).zones["calls_per_year_change"]
    assert not extra_calls.any(), "both fleets must meet the same calls"


def test_one_more_and_one_fewer_agree_with_a_long_independent_simulation(town):
    stations = pd.read_csv(town.folder / "by-station.csv").assign(station=list(STATIONS))
    fleet = best_fleet(town)

    def late(changes):
        return simulate(town.region, fleet | changes, **LONG).metrics["late_fraction"].mean

    assert list(stations["one_fewer"].isna()) == [name not in fleet for name in STATIONS]
    for column, step in (("one_more", 1), ("one_fewer", -1)):
        rows = stations.dropna(subset=column)
        changed = np.array([late({name: fleet.get(name, 0) + step}) for name in rows["station"]])
        assert_agrees(rows, column, changed - late({}))


def test_the_cost_curve_agrees_with_a_long_independent_simulation(town):
    def late(point):
        return simulate(town.region, fleet_at(town.space, point), **LONG).metrics["late_fraction"]

    curve = Evidence(town).curve
    assert [plan.point.sum() for plan in curve] == list(range(1, 8))
    assert [plan.level for plan in curve] == sorted((plan.level for plan in curve), reverse=True)
    best = late(curve[3].point).mean
    for point, _, (mean, low, high) in (curve[2], curve[5]):
        assert late(point).mean - best == pytest.approx(mean, abs=high - low)


def test_where_every_station_would_cost_too_much_the_favourite_is_still_simulated(
    town, monkeypatch
):
    every = Evidence(town).margins
    monkeypatch.setattr("studies.report.marginal_vehicles._MOST_CALLS", 0)
    monkeypatch.setattr("studies.report.marginal_vehicles._FEWEST_TRIED", 2)
    some = Evidence(town).margins
    assert some.favourites_only and not every.favourites_only
    assert some.table[["one_more", "one_fewer"]].count().tolist() == [2, 2]
    assert some.table["one_more"].min() < every.table["one_more"].median()


def test_exports_suit_spreadsheets_and_gis(town):
    csv = town.folder / "by-station.csv"
    assert "\n=" not in csv.read_text()
    assert read_table(csv).ids("station") == list(STATIONS)
    text = (town.folder / "by-station.geojson").read_text()
    features = json.loads(text, parse_constant=pytest.fail)["features"]
    assert [feature["properties"]["station"] for feature in features] == list(STATIONS)
    assert features[-1]["geometry"]["coordinates"] == pytest.approx([5.25, 52.0])
    assert features[0]["properties"]["vehicles_baseline"] == 3


def test_the_exports_keep_their_columns(town):
    def with_intervals(names):
        return [name + end for name in names.split() for end in ("", "_low", "_high")]

    promised = {
        "by-zone": [
            "zone",
            "calls_per_year",
            *with_intervals("late_fraction late_fraction_baseline late_fraction_change"),
            *with_intervals("mean_response mean_response_baseline mean_response_change"),
        ],
        "by-station": [
            "station",
            "vehicles",
            "vehicles_baseline",
            *with_intervals("calls_per_year calls_per_year_baseline"),
            *with_intervals("utilisation utilisation_baseline"),
            *with_intervals("late_fraction late_fraction_baseline"),
            *with_intervals("mean_response mean_response_baseline one_more one_fewer"),
        ],
    }
    for name, columns in promised.items():
        assert list(pd.read_csv(town.folder / f"{name}.csv")) == columns
        collection = json.loads((town.folder / f"{name}.geojson").read_text())
        assert collection["format"] == 1
        assert list(collection["features"][0]["properties"]) == columns


def proposal_with(run, **changes):
    """As if confirmation had found something else."""
    return Proposal(run, run.confirmation.model_copy(update=changes))


@pytest.mark.parametrize(
    ("gain", "headline", "words"),
    [
        ((0.01, -0.01, 0.03), "No gain", "1.00 points (95% interval: -1.00 to 3.00) may be chance"),
        ((-0.02, -0.03, -0.01), "worse", "a loss of 2.00 points (95% interval: 1.00 to 3.00)"),
    ],
)
def test_a_gain_that_is_not_shown_is_not_recommended(town, gain, headline, words):
    interval = Interval(mean=gain[0], low=gain[1], high=gain[2])
    answer = advice_on(proposal_with(town, gain=interval))
    assert headline in answer.headline
    assert words in answer.sentences[0]
    assert answer.name == "Best found"


@pytest.mark.parametrize("tied", [False, True])
def test_a_tie_is_told(town, tied):
    best, second = town.confirmation.candidates[:2]
    candidates = (best, second.model_copy(update={"tied": tied}))
    sentences = advice_on(proposal_with(town, candidates=candidates)).sentences
    assert any("apart from 1 of the runners-up" in sentence for sentence in sentences) == tied


def test_a_single_feasible_fleet_keeps_the_baseline(tmp_path):
    run = run_town(tmp_path, space={"vehicles": 4, "min_per_station": BASELINE})
    text = text_of(run.folder / "report.html")
    assert "Keep today's fleet" in text
    assert "cannot be checked" in text
    assert "gain" not in text.partition("Contents")[0]


def test_sizes_and_uncertainty_are_explained(uncertain_town):
    run = uncertain_town
    text, zones = text_of(run.folder / "report.html"), pd.read_csv(run.folder / "by-zone.csv")
    assert "add 1 vehicle" in text
    assert "This fleet has 5 vehicles and today's has 4" in text
    assert "averages over demand_scale from 0.5 to 1.5" in text
    assert "Cost a week 168 hours more 840 vehicle-hours a week, against 672 today" in text
    assert re.search(r"Vehicles Late calls Against the plan 4 \S+ \+.*?\) 5 \S+ the plan", text)
    assert zones["calls_per_year"].sum() == pytest.approx(1.5 * 24 * 365.25, rel=0.03)


@pytest.mark.filterwarnings("ignore:The search and its confirmation replay")
@pytest.mark.parametrize("length", [{}, {"days": 7}])
def test_a_replayed_history_keeps_its_own_rate_and_number_of_calls(tmp_path, length):
    hours = np.arange(24 * 20, 24 * 40)
    zone = np.where(hours % 24, "z1", "z5")
    calls = pd.DataFrame({"time": 60 * hours, "zone": zone, "type": "<u>all"})
    calls.to_csv(tmp_path / "calls.csv", index=False)
    simulation = {"replay": "calls.csv", "replications": 2, **length}
    run = run_town(tmp_path, simulation=simulation, learning={"initial": 4, "budget": 4})
    zones = pd.read_csv(run.folder / "by-zone.csv")
    assert list(zones["calls_per_year"]) == pytest.approx(
        [0, 23 * 365.25, 0, 0, 0, 365.25], rel=0.01
    )
    judged = Evidence(run).judged_zones["zone"].dropna()
    assert list(judged) == ["z1"], "the 20 calls of z5 are too few, however often they are replayed"
    assert "replayed from a history of 480 in 20 days" in text_of(run.folder / "report.html")


def test_an_unfinished_run_with_no_baseline_and_a_poor_model(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("active_learning.learner.Learner.confirm", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_town(tmp_path, baseline=None, learning={"initial": 4, "budget": 4})
    text = text_of(write_report(open_run(tmp_path / "run")))
    assert "So far: use 4 vehicles at" in text
    assert "The run is not finished" in text
    assert "no baseline" in text
    assert "not fit to use: it has too few evaluations to be checked, only 4" in text
    assert "Recommended" not in text
    assert "late_fraction_change" not in pd.read_csv(tmp_path / "run" / "by-zone.csv")


def test_another_oracle_is_reported_without_being_run(bowl, tmp_path, monkeypatch):
    monkeypatch.delattr(Run, "evaluate")
    folder = shutil.copytree(bowl.folder, tmp_path / "run")
    text = text_of(write_report(open_run(folder)))
    assert float(re.search(r"Use x = (\S+)\. ", text)[1]) == pytest.approx(0.3, abs=0.05)
    assert not re.search("fleet|vehicle|station", text)
    assert not list(folder.glob("by-*"))


def test_a_change_that_rounds_to_zero_has_no_sign():
    change = Interval(mean=-0.00006, low=-0.00021, high=-0.00001)
    text = format_estimate("late_fraction", change, difference=True)
    assert text == "-0.01 points (-0.02 to 0.00)"
