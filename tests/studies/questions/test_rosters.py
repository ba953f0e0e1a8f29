"""A study of classes, shifts and sites that is small enough to simulate in full."""

import json
import re
import warnings

import numpy as np
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from ambulab.explorer.app import create_app
from ambulab.views.runs import show_run
from simulator import InputError, Simulation, load_region, read_fleet
from simulator.regions.fleet import on_duty_by_minute
from studies import cost_curve, fewest_vehicles, next_shifts, open_run, predict, run_study, suggest
from studies.definition.crews.rosters import counts_of, fleet_at, fleet_in_rows
from surrogate import SurrogateWarning
from tests.ambulab.explorer.browsing import exploring, use
from tests.pages import layout_faults
from tests.studies.village import AMBULANCE, CAR, SHIFTS, write_study

pytestmark = pytest.mark.filterwarnings("ignore:The question leads outside")

OPENING = 1000
BUDGET = 3 * AMBULANCE + OPENING
SPACE = {
    "cost": BUDGET,
    "shifts": SHIFTS,
    "new_stations": {"at_most": 1, "zones": ["b", "e"], "opening_cost": OPENING},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    study = write_study(
        folder,
        SPACE,
        simulation={"days": 112, "replications": 4},
        learning={"initial": 14, "batch": 6, "budget": 26},
    )
    return open_run(run_study(study, folder / "run", serial=True).folder)


def late(run, fleets, days=7000):
    simulation = Simulation(run.region, days=days)
    runs = [simulation.replicate(fleet, 77, 0, ["late_fraction"]) for fleet in fleets]
    return np.array([row["late_fraction"] for row in runs])


def cost(fleet):
    crews = sum(c.vehicles * (CAR if c.vehicle_class == "car" else AMBULANCE) for c in fleet.crews)
    return crews + OPENING * sum(name.startswith("new") for name in fleet.counts)


def first(answer):
    return fleet_in_rows(answer["crews"].iloc[0])


@pytest.fixture(scope="module")
def contenders(run):
    """Every fleet of the space with its late fraction, the best measured for longer."""
    fleets = [fleet_at(run.space, point) for point in run.space.all_points()]
    rough = late(run, fleets, days=280)
    best = [fleets[row] for row in np.argsort(rough)[:12]]
    return dict(zip(fleets, rough, strict=True)) | dict(zip(best, late(run, best), strict=True))


def test_the_study_finds_the_true_best_and_never_breaks_the_budget(run, contenders):
    assert len(contenders) > 8 * len(run.evaluations)
    region = load_region(run.folder / "region")
    answer = read_fleet(run.folder / "best-fleet.csv", region)
    assert contenders[answer] <= min(contenders.values()) + 0.002
    for point in run.evaluations[list(run.space.sites)].to_numpy():
        fleet = fleet_at(run.space, point)
        assert cost(fleet) <= BUDGET
        assert sum(name.startswith("new") for name in fleet.counts) <= 1
    best = json.loads(json.dumps(run.results))["candidates"][0]
    assert (fleet_in_rows(best["crews"]), best["cost"]) == (answer, cost(answer))
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "this fleet uses new at e" in page and "Open 1 new station" in page


def test_a_roster_is_predicted_in_any_form(run, contenders):
    path = run.folder / "best-fleet.csv"
    fleet = read_fleet(path, run.region)
    forms = (path, fleet, run.results["candidates"][0]["fleet"])
    for form in forms:
        found = predict(run, form).iloc[0]
        assert found["late_fraction_low"] < contenders[fleet] < found["late_fraction_high"]
    with pytest.raises(InputError, match="'West' is a station, but the study has shifts"):
        predict(run, {"West": 2})


def test_changes_from_today_are_counted_and_limited(run, contenders):
    def changes(fleet):
        difference = counts_of(run.space, fleet, run.region) - run.baseline
        return max(difference.clip(min=0).sum(), -difference.clip(max=0).sum())

    answer = suggest(run, max_moves=1, top=3)
    assert [changes(fleet_in_rows(rows)) for rows in answer["crews"]] == list(answer["moves"])
    assert answer["moves"].max() == 1
    best = min((fleet for fleet in contenders if changes(fleet) <= 1), key=contenders.get)
    found, least = late(run, [first(answer), best])
    assert found <= least + 0.002


def test_a_question_has_its_own_budget_and_stations(run):
    fleet = first(suggest(run, cost=4 * AMBULANCE, closed=["new at e"], fixed={"West": 1}, top=1))
    assert BUDGET < cost(fleet) <= 4 * AMBULANCE
    assert "new at e" not in fleet.counts
    assert set(on_duty_by_minute(c for c in fleet.crews if c.station == "West")) == {1}
    with pytest.raises(InputError, match=r"space.cost\) must be at most 100;"):
        suggest(run, cost=100)


def test_the_cheapest_plan_for_a_target(run, contenders):
    target = 0.4
    with warnings.catch_warnings(action="ignore", category=SurrogateWarning):
        curve = fewest_vehicles(run, f"late_fraction<={target}")
    answer = first(curve[curve["fewest"]])
    assert late(run, [answer])[0] <= target
    clearly = [cost(fleet) for fleet, value in contenders.items() if value < target - 0.04]
    assert cost(answer) <= min(clearly) + CAR / 4


def test_more_money_buys_fewer_late_calls(run):
    curve = cost_curve(run, cost=(2 * AMBULANCE, 5 * AMBULANCE))
    assert curve["cost"].iloc[0] == 2 * AMBULANCE
    assert curve["cost"].is_monotonic_increasing
    assert curve["late_fraction"].is_monotonic_decreasing


def test_a_cost_is_the_size_also_where_the_study_had_hours(tmp_path):
    space, learning = {"hours": 252, "shifts": SHIFTS}, {"initial": 8, "budget": 8}
    study = write_study(tmp_path, space, learning=learning | {"confirmation": 0})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("studies.report.write_report", lambda *_, **__: None)
        run = run_study(study, tmp_path / "run", serial=True)
    with warnings.catch_warnings(action="ignore", category=SurrogateWarning):
        curve = cost_curve(run, cost=(2 * AMBULANCE, 3 * AMBULANCE), budget=40)
    assert curve["cost"].iloc[0] == 2 * AMBULANCE and curve["cost"].max() <= 3 * AMBULANCE


def test_a_roster_too_wide_for_the_terminal_is_listed_by_shift(run, capsys, monkeypatch):
    monkeypatch.setattr("ambulab.views.candidates._TERMINAL_WIDTH", 20)
    show_run(run, as_json=False)
    table = capsys.readouterr().out.partition("The crews of")[2].partition("From today")[0]
    listed, duty = {}, None
    for name, station, crews in re.findall(r"^ (?:(.+) \(\d+\))? +(\S.*?) +(\d+) $", table, re.M):
        duty = name or duty
        listed[f"{station}/{duty}"] = int(crews)
    assert listed == run.results["candidates"][0]["fleet"]


def test_a_target_below_the_floor_says_what_it_is_and_why(run):
    """Zone e has 4 of the 11 shares of the calls, and Middle is ten minutes away."""
    floor = r"any size\. .* is still 3[56]\..* 36.4% of the calls come from .* above all e\."
    with pytest.warns(SurrogateWarning, match=floor):
        curve = fewest_vehicles(run, "late_fraction<=0.3", closed=["new at e"], budget=40)
    assert not curve["fewest"].any()


def test_the_best_shift_to_add_and_to_drop(run):
    today = read_fleet(run.folder / "best-fleet.csv", run.region)
    found = next_shifts(run, baseline=today, top=1, budget=150)
    point, units = counts_of(run.space, today, run.region), np.eye(len(run.space.sites))
    for change, step in (("add", 1), ("drop", -1)):
        row = found[found["change"] == change].iloc[0]
        site = run.space.sites.index(f"{row['station']}/{row['shift']} {row['class']}")
        changed = fleet_at(run.space, point + step * units[site])
        before, after = late(run, [today, changed])
        assert row["gain"] == pytest.approx(before - after, abs=0.015)
        assert (row["hours"], row["cost"]) == (84 * step, cost(changed) - cost(today))


def test_the_explorer_s_routes(run, tmp_path):
    client = TestClient(create_app(run), base_url="http://localhost")
    today = {"fleet": run.results["baseline"]["fleet"]}
    better = client.post("/api/suggest", json=today | {"closed": ["West"]}).json()
    (tmp_path / "fleet.csv").write_bytes(client.post("/api/download", json=better).content)
    fleet = read_fleet(tmp_path / "fleet.csv", run.region)
    assert "West" not in fleet.counts
    assert cost(fleet) <= 2 * AMBULANCE
    for route in ("predict", "confirm"):
        found = client.post(f"/api/{route}", json=better).json()["metrics"][0]["fleet"]
        assert found["mean"] == pytest.approx(late(run, [fleet])[0], abs=0.05)
    assert client.post("/api/predict", json={"fleet": {"West": 1}}).status_code == 422


def test_the_explorer_edits_shifts_and_classes_by_keyboard(browser, run, tmp_path):
    with exploring(browser, run) as page:
        summary, size = page.locator("#summary"), page.locator("#size")
        use(page, "[aria-label='Add a crew to West, day car']")
        expect(size).to_have_text(f"3 crews, 252 hours a week, costing {2 * AMBULANCE + CAR:,}")
        expect(summary).to_contain_text("predicted")

        use(page, "[aria-label='end of day car']", "ArrowUp", "ArrowUp")
        expect(size).to_contain_text(f"266 hours a week, costing {2 * AMBULANCE + 98 * 40:,}")
        expect(summary).to_contain_text("does not know crews that work 08:00-22:00 car")
        use(page, "#add-shift")
        use(page, "[aria-label='days of new shift 1']", "Control+a", *"sat", "Enter")
        use(page, "[aria-label='class of new shift 1']", "ArrowDown")
        use(page, "#station", "ArrowDown")
        use(page, "[aria-label='Add a crew to Middle, 08:00-20:00 sat car']")
        expect(size).to_contain_text("4 crews, 278 hours")
        expect(summary).to_contain_text(re.compile("simulated: .* 08:00-20:00 sat car"))
        expect(page.locator("#duty-range")).to_have_text("1 to 3")

        with page.expect_download() as download:
            use(page, "#download")
        download.value.save_as(tmp_path / "fleet.csv")
        fleet = read_fleet(tmp_path / "fleet.csv", run.region)
        assert on_duty_by_minute(fleet.crews).sum() == 278 * 60
        shown = float(summary.locator("strong").inner_text().rstrip("%"))
        assert shown == pytest.approx(100 * late(run, [fleet])[0], abs=1.5)

        for _ in range(3):  # Beyond six shifts, a station lists only its own.
            use(page, "#add-shift")
        use(page, "#other-shift", "Home")
        use(page, "#add-crew")
        expect(size).to_contain_text("5 crews, 362 hours")
        assert layout_faults(page) == []
