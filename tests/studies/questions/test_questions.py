"""Planners' questions to a run on the real simulator, checked by simulating every fleet."""

import warnings

import numpy as np
import pandas as pd
import pytest

from simulator import Fleet, InputError, load_region, read_fleet, write_fleet
from studies import fewest_vehicles, predict, run_study, suggest
from studies.advice.relocation import Move, moves_between
from surrogate import Space, SurrogateError, SurrogateWarning

pytestmark = pytest.mark.usefixtures("no_report")

CITY = load_region("demo-city")
A, B, C, D, E, F = SITES = CITY.stations[:6]
TODAY = {A: 2, B: 2, C: 2, D: 1}
STUDY = """
region = "demo-city"
baseline = "today.csv"
space = {{ vehicles = 7, max_per_station = 2, stations = {sites}, parameters = {parameters} }}
simulation = {{ days = 20, replications = 4 }}
objective = {{ metric = "mean_response" }}
[learning]
initial = 14
batch = 6
budget = 20
confirmation = 30
outputs = ["late_fraction"]
"""


def make_run(folder, parameters):
    write_fleet(folder / "today.csv", TODAY)
    (folder / "study.toml").write_text(STUDY.format(sites=list(SITES), parameters=parameters))
    return run_study(folder / "study.toml", folder / "run", serial=True)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("plain"), "{}")


@pytest.fixture(scope="module")
def uncertain_run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("uncertain"), "{ demand_scale = [0.6, 1.2] }")


def replicate(run, fleet, replications=12, metric="mean_response", **uncertainty):
    rows = (
        run.simulation.replicate(fleet, 987, replication, [metric], uncertainty)
        for replication in range(replications)
    )
    return np.array([row[metric] for row in rows])


class Truth:
    """Every fleet of the run's space, simulated on the same calls."""

    def __init__(self, run):
        self.counts = pd.DataFrame(run.space.all_points().astype(int), columns=run.space.sites)
        fleets = self.counts.to_dict("records")
        self.response = np.array([replicate(run, fleet) for fleet in fleets])

    def tied_with_best(self, allowed=True):
        rows = np.flatnonzero(np.broadcast_to(allowed, len(self.counts)))
        gaps = self.response[rows] - self.response[rows[self.response[rows].mean(1).argmin()]]
        tied = gaps.mean(axis=1) <= 2.2 * gaps.std(axis=1, ddof=1) / np.sqrt(gaps.shape[1])
        assert tied.sum() <= len(rows) / 3, "the comparison is too blunt to fail"
        return [Fleet(row).counts for row in self.counts.iloc[rows[tied]].to_dict("records")]


@pytest.fixture(scope="module")
def truth(run):
    return Truth(run)


def test_a_study_of_a_sixth_of_the_space_finds_the_true_best_fleet(run, truth):
    assert len(truth.counts) == 126
    assert run.results["candidates"][0]["fleet"] in truth.tied_with_best()


@pytest.mark.parametrize(
    ("constraints", "allows"),
    [
        ({"max_stations": 4}, lambda counts: (counts > 0).sum(axis=1) <= 4),
        ({"closed": B, "keep_open": [F]}, lambda counts: (counts[B] == 0) & (counts[F] > 0)),
        ({"fixed": {A: None, E: 0}}, lambda counts: (counts[A] == 2) & (counts[E] == 0)),
        (
            {"max_moves": 1},
            lambda counts: (pd.Series(TODAY) - counts).clip(lower=0).sum(axis=1) <= 1,
        ),
    ],
)
def test_constraints_hold_and_the_best_within_them_is_found(run, truth, constraints, allows):
    answer = suggest(run, top=3, **constraints)
    counts = pd.DataFrame(list(answer["fleet"]), columns=CITY.stations).fillna(0)
    assert len(counts) == 3
    assert allows(counts).all()
    assert answer["mean_response"].is_monotonic_increasing
    assert answer["fleet"][0] in truth.tied_with_best(allows(truth.counts))


def test_a_limit_changes_the_answer_and_is_confirmed(run, truth):
    lowest = suggest(run, metric="late_fraction", top=1).iloc[0]
    level = np.quantile(truth.response.mean(axis=1), 0.3)
    limit = f"mean_response>={level}"
    answer = suggest(run, metric="late_fraction", limits=limit, budget=1500).iloc[0]
    assert lowest["mean_response"] < level < replicate(run, answer["fleet"], 200).mean()
    assert answer["meets_limits"] == "yes"


def test_the_fewest_vehicles_lie_where_simulation_crosses_the_target(run):
    with pytest.warns(SurrogateWarning, match="outside the space"):
        sizes = {n: suggest(run, vehicles=n, top=1, budget=40)["fleet"][0] for n in (8, 9)}
    target = np.mean([replicate(run, fleet).mean() for fleet in sizes.values()])
    with pytest.warns(SurrogateWarning, match="the total is 8, not 7"):
        curve = fewest_vehicles(run, f"mean_response<={target}", budget=400)
    assert curve.loc[curve["fewest"], "vehicles"].tolist() == [9]
    assert curve["meets_target"][:3].tolist() == ["no", "no", "yes"]
    assert curve["mean_response"].is_monotonic_decreasing


def test_a_close_call_is_measured_again_and_left_open(run):
    level = replicate(run, run.results["candidates"][0]["fleet"], replications=300).mean()
    with pytest.warns(SurrogateWarning, match="7 vehicles comes so near"):
        curve = fewest_vehicles(run, f"mean_response<={level}", vehicles=7, budget=60)
    assert curve[["meets_target", "replications", "fewest"]].values.tolist() == [
        ["unclear", 60, False]
    ]


def test_uncertainty_is_a_condition_and_not_a_decision(uncertain_run):
    learnt = uncertain_run.evaluations["demand_scale"][14:]
    assert learnt.min() < 0.7 < 1.1 < learnt.max()
    asked = [{"at": {"demand_scale": 0.6}}, {"budget": 1200}, {"worst_case": True}]
    calm, average, worst = (suggest(uncertain_run, top=1, **each).iloc[0] for each in asked)
    assert [row["parameters"] for row in (calm, average, worst)] == [
        {"demand_scale": 0.6},
        {},
        {"demand_scale": 1.2},
    ]
    assert calm["mean_response_high"] < average["mean_response"] < worst["mean_response_low"]
    scales = np.linspace(0.65, 1.15, 6)
    mean = np.mean([replicate(uncertain_run, average["fleet"], 40, demand_scale=s) for s in scales])
    assert average["mean_response"] == pytest.approx(mean, rel=0.03)

    over_range = predict(uncertain_run, average["fleet"])["mean_response"][0]
    rows = [average["fleet"] | {"demand_scale": scale} for scale in scales]
    by_scale = predict(uncertain_run, rows)["mean_response"]
    assert by_scale.is_monotonic_increasing
    nodes = np.linspace(0.6, 1.2, 201)[1::2]
    at_nodes = predict(uncertain_run, [average["fleet"] | {"demand_scale": s} for s in nodes])
    assert over_range == pytest.approx(at_nodes["mean_response"].mean(), rel=0.002)
    assert over_range == pytest.approx(by_scale.mean(), rel=0.02)


def test_predictions_follow_the_truth_in_the_order_given(run, truth):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frame = predict(run, truth.counts[::-1], metrics="mean_response")
    assert frame["mean_response"].corr(pd.Series(truth.response.mean(axis=1))) > 0.95
    assert frame.index[0] == 125
    assert frame["in_space"].all()


def test_every_form_of_a_fleet_gives_the_same_prediction(run):
    long = pd.DataFrame(TODAY.items(), columns=["station", "vehicles"])
    forms = [Fleet(TODAY), [TODAY], long, pd.DataFrame({"fleet": [TODAY]})]
    for form in [*forms, run.folder.parent / "today.csv"]:
        pd.testing.assert_frame_equal(predict(run, form), predict(run, TODAY))


@pytest.mark.parametrize("name", ["candidates.csv", "evaluations.csv"])
def test_a_runs_own_tables_are_fleet_files(run, ambulab, tmp_path, name):
    table = pd.read_csv(run.folder / name)
    expected = predict(run, table[list(SITES)])
    pd.testing.assert_frame_equal(predict(run, table), expected)
    found = ambulab("predict", run.folder, "--fleet", run.folder / name, "--json").json
    means = [row["mean_response"]["mean"] for row in found["predictions"]]
    assert means == pytest.approx(expected["mean_response"].tolist())
    if name == "candidates.csv":
        # The table has what was predicted before confirmation, which then set the model's level.
        before, best = table["mean_response_predicted"], table["mean_response"][0]
        assert means == pytest.approx((before * means[0] / before[0]).tolist())
        assert abs(means[0] - best) < abs(before[0] - best)

    table.rename(columns=lambda name: name.replace("_", " ").title()).to_csv(
        tmp_path / name, index=False
    )
    retitled = ambulab("predict", run.folder, "--fleet", tmp_path / name, "--json").json
    assert [found["mean_response"]["mean"] for found in retitled["predictions"]] == pytest.approx(
        means, rel=1e-12
    )

    table.rename(columns={A: A + "x"}).to_csv(tmp_path / name, index=False)
    refused = ambulab("predict", run.folder, "--fleet", tmp_path / name)
    assert (refused.code, f"Did you mean '{A}'" in refused.err) == (2, True), refused.err


@pytest.mark.filterwarnings("ignore:.*outside the space")
def test_predictions_keep_their_fleets_names_as_text(run, ambulab, tmp_path):
    plans, out = tmp_path / "plans.csv", tmp_path / "out.csv"
    plans.write_text(f"Name,{A},{B}\n=1+1,2,\n[red]007,2,2\n")
    printed = ambulab("predict", run.folder, "--fleet", plans, "--out", out).out
    assert "=1+1" in printed and "[red]007" in printed
    saved = pd.read_csv(out)
    assert saved["fleet"].tolist() == ["'=1+1", "[red]007"]
    expected = predict(run, [{A: 2}, {A: 2, B: 2}])["mean_response"]
    assert saved["mean_response"].tolist() == pytest.approx(expected.tolist())


def test_the_baseline_is_listed_once_with_one_set_of_figures(run, ambulab):
    asked = ("suggest", run.folder, "--max-moves", 1, "--close", f"{E},{F}", "--top", 10)
    document = ambulab(*asked, "--json").json
    fleets = [candidate["fleet"] for candidate in document["candidates"]]
    rank = fleets.index(TODAY) + 1
    assert rank > 1
    as_finalist = document["candidates"][rank - 1]
    for key in ("simulated", "replications"):
        assert as_finalist[key] == document["baseline"][key]
    assert as_finalist["tied"] == (document["gain"]["low"] <= 0)
    printed = ambulab(*asked).out
    rows = [line.strip().split("  ")[0] for line in printed.splitlines()]
    assert (rows.count(f"{rank} (today)"), rows.count("today")) == (1, 0), printed


def test_the_commands_print_the_promised_json_and_save_a_fleet(run, ambulab, tmp_path):
    out = tmp_path / "best.csv"
    document = ambulab("suggest", run.folder, "--top", 2, "--out", out, "--json").json
    best, _ = document["candidates"]
    assert document["evaluations"] == 20
    assert read_fleet(out, CITY).counts == best["fleet"]
    assert set(best["simulated"]["mean_response"]) == {"mean", "low", "high"}
    assert 0 < document["gain"]["low"] < document["gain"]["high"]
    (predicted,) = ambulab("predict", run.folder, "--fleet", out, "--json").json["predictions"]
    for part in ("mean", "sd"):
        expected = best["predicted"]["mean_response"][part]
        assert predicted["mean_response"][part] == pytest.approx(expected)


def test_people_are_told_what_moves_and_when_they_leave_the_space(run, ambulab, tmp_path):
    extra = ambulab("suggest", run.folder, "--vehicles", 8, "--max-moves", 0, "--budget", 40)
    assert "(new)" in extra.out
    assert "the total is 8, not 7" in extra.err
    (tmp_path / "many.csv").write_text(f"{A},{B},{C},{D}\n2,2,2,1\n3,2,1,1\n")
    many = ambulab("predict", run.folder, "--fleet", tmp_path / "many.csv")
    assert many.out.count(" min (") == 2
    assert f"in fleet 2 {A} is 3, not 0 to 2" in many.err


@pytest.mark.parametrize("flag", ["--limit", "--target"])
def test_an_impossible_wish_is_said_to_be_so_and_saves_nothing(run, ambulab, tmp_path, flag):
    out = tmp_path / "best.csv"
    asked = (flag, "mean_response<=1", "--vehicles", "7-8", "--budget", 40, "--out", out)
    told = ambulab("suggest", run.folder, *asked)
    assert told.code == 0
    assert "was found that meets mean_response<=1" in told.err
    assert not out.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--close", A + "x"], f"Did you mean '{A}'"),
        (["--close", A, "--fix", f"{A}=1"], "fixed at 1 and closed"),
        (["--fix", f"{A}=two"], "STATION=N"),
        (["--fix", f"{A}=1,{A}=2"], "fixed twice"),
        (["--at", "demand_scale"], "for --at"),
        (["--max-stations", 3], "3 open sites hold at most 6"),
        (["--close", f"{A},{B}", "--max-moves", 3], "at least 4 moves"),
        (["--vehicles", 0], "vehicles is 0"),
        (["--vehicles", "9-7"], "range such as"),
        (["--top", 0], "top is 0"),
        (["--limit", "late_fracton<=0.1"], "Did you mean 'late_fraction'"),
        (["--limit", "late_fraction<=5"], "Write 5% or 0.05"),
        (["--limit", f"utilisation.station.{A}<=0.5"], "did not record"),
        (["--target", "mean_response>=7"], "Did you mean 'mean_response<=7'"),
        (["--target", "mean_response<=7", "--trade-off", "survival"], "one at a time"),
        (["--trade-off", "mean_response"], "needs two metrics"),
        (["--at", "traffic_error=0.5"], "did not vary"),
        (["--worst-case"], "no worst case"),
        (["--out", "no/such/folder.csv"], "does not exist"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(run, ambulab, arguments, message):
    outcome = ambulab("suggest", run.folder, *arguments)
    assert outcome.code == 2
    assert message in outcome.err


def test_bad_fleets_and_values_from_python_are_refused(run, uncertain_run):
    for fleet, message in [({A: 1.5}, "has 1.5"), ({"nowhere": 1}, "neither"), ({A: 0}, "empty")]:
        with pytest.raises(InputError, match=message):
            predict(run, fleet)
    with pytest.raises(InputError, match="demand_scale = -1"):
        suggest(uncertain_run, at={"demand_scale": -1})
    with pytest.raises(SurrogateError, match="not a limit"):
        suggest(run, limits=["survival"])


def test_an_input_is_never_overwritten(run, ambulab):
    today = run.folder.parent / "today.csv"
    assert ambulab("predict", run.folder, "--fleet", today, "--out", today).code == 2
    assert read_fleet(today, CITY).counts == TODAY


def test_moves_take_the_least_driving():
    minutes = CITY.mean_travel()[np.ix_(CITY.station_zone, CITY.station_zone)]
    straight = minutes[0, 2] + minutes[1, 3] <= minutes[0, 3] + minutes[1, 2]
    to = (C, D) if straight else (D, C)
    assert moves_between(Space(sites=SITES), [2, 2, 0, 0, 1, 0], [0, 0, 2, 2, 1, 0], CITY) == [
        Move(A, to[0], 2),
        Move(B, to[1], 2),
    ]
    assert moves_between(Space(sites="ab"), [3, 0], [0, 1], None) == [
        Move("a", "b", 1),
        Move("a", None, 2),
    ]
