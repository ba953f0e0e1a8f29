"""One fleet has one cost, and a study's keys either act or are warned of."""

import json
import shutil
import warnings
from pathlib import Path

import pytest
import tomli_w
from fastapi.testclient import TestClient

from ambulab.explorer.app import create_app
from simulator import Crew, Fleet, InputError, InputWarning, load_region, read_fleet, simulate
from studies import open_run, run_study
from studies.definition.crews.rosters import weekly_cost
from studies.running.launch import prepare
from studies.runs.manifest import digest

TOWN = Path(__file__).parents[2] / "small_town"
CLASSES = """
[[vehicle_classes]]
name = "A.L.S."
cost_per_hour = 100
[[vehicle_classes]]
name = "car"
transports = false
cost_per_hour = 50
"""
SHIFTS = {
    "day": {"start": "07:00", "end": "19:00"},
    "p.m.": {"start": "19:00", "end": "07:00", "cost_factor": 1.25},
}
# Six ambulances and a car by day, and five ambulances by night, each for 84 hours a week.
TODAY = 84 * (6 * 100 + 50 + 5 * 100 * 1.25)
LEARNING = {"initial": 6, "batch": 2, "budget": 6, "confirmation": 0}


def write_study(folder, **tables):
    town = shutil.copytree(TOWN, folder / "town")
    (town / "region.toml").write_text((town / "region.toml").read_text() + CLASSES)
    header, *rows = (town / "fleet.csv").read_text().split()
    rows = [f"{header},class", *(f"{row},A.L.S." for row in rows), "Quay,1,07:00,19:00,car"]
    (town / "fleet.csv").write_text("\n".join(rows))
    study = {
        "region": "town",
        "baseline": "town/fleet.csv",
        "space": {"cost": 120_000, "shifts": SHIFTS},
        "simulation": {"days": 7, "replications": 1},
        "learning": LEARNING,
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study | tables))
    return folder / "study.toml"


def simulated_cost(region, fleet):
    return simulate(region, fleet, days=7, replications=1).metrics["cost_per_week"].mean


def test_the_run_its_region_and_the_explorer_give_one_cost(ambulab, tmp_path):
    sites = {"space.new_stations": {"at_most": 1, "zones": ["Z4"], "opening_cost": 900}}
    run = run_study(write_study(tmp_path), tmp_path / "run", overrides=sites, serial=True)
    assert weekly_cost(run.space, run.baseline) == TODAY == 107_100

    def command(fleet):
        found = ambulab("simulate", run.folder / "region", "--fleet", run.folder / fleet, "--json")
        assert "leaves out" not in found.err
        return found.json["metrics"]["cost_per_week"]["mean"]

    assert command("baseline.csv") == TODAY
    assert command("best-fleet.csv") == pytest.approx(run.results["candidates"][0]["cost"])
    client = TestClient(create_app(open_run(run.folder)), base_url="http://127.0.0.1")
    night = {"name": "p.m.", "start": "19:00", "end": "07:00"}
    shifts = [{"start": "07:00", "end": "19:00"}, night, night | {"start": "21:00"}]
    plan = {"shifts": shifts, "crews": {"Mill": [1, 1, 0], "N": [0, 0, 1]}, "sites": {"N": "Z3"}}
    found = client.post("/page/predict", json=plan).json()
    assert found["cost"] == 100 * (84 + 1.25 * 84 + 1.25 * 70) + 900


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({"space.cost_per_hour": 10}, 840 * (7 + 5 * 1.25)),
        ({"space.opening_cost": 1000}, TODAY + 4000),
        ({"space.opening_cost.Mill": 1000}, TODAY + 1000),
        ({"space.shifts.p.m..cost_factor": 2}, 84 * (650 + 1000)),
        ({"space.shifts.p.m..classes": ["car"]}, 84 * (650 + 500)),
        ({"vehicle_classes.A.L.S..cost_per_hour": 50}, 84 * 50 * (7 + 5 * 1.25)),
        ({"operations.reserved": 1, "operations.reservation": "dedicated"}, TODAY),
    ],
)
def test_the_budget_and_the_metric_take_every_price(tmp_path, settings, cost):
    cover = {"space.shifts.all": {"start": 0, "end": 0}, "space.cost": 200_000}
    setup = prepare(write_study(tmp_path), cover | settings)
    fleet = read_fleet(tmp_path / "town/fleet.csv", setup.region)
    assert (
        weekly_cost(setup.space, setup.baseline[0]) == simulated_cost(setup.region, fleet) == cost
    )
    for ceiling, fits in ((cost, True), (cost - 1, False)):
        budget = prepare(tmp_path / "study.toml", cover | settings | {"space.cost": ceiling})
        assert ("space.cost" not in (budget.space.why_outside(budget.baseline[0]) or "")) == fits


def test_a_region_has_prices_of_its_own(tmp_path):
    write_study(tmp_path)
    costs = {"shifts": [{"start": "19", "end": "7", "factor": 2}], "opening": {"Hill": 7}}
    region = load_region(tmp_path / "town", {"costs": costs})
    night = {"start": "19:00", "end": "07:00"}
    fleet = Fleet([Crew("Mill", 3), Crew("Hill", **night), Crew("Quay", service="other")])
    assert simulated_cost(region, fleet) == 100 * (3 * 168 + 2 * 84) + 7
    with pytest.raises(InputError, match="Did you mean 'Hill'"):
        region.with_settings({"costs.opening.Hil": 1})
    with pytest.raises(InputError, match="Give a vehicle class a cost_per_hour"):
        load_region(TOWN, {"costs": costs})


def test_a_run_whose_region_lacks_its_prices_says_so_and_resumes(ambulab, tmp_path):
    study = write_study(tmp_path)
    folder = run_study(study, tmp_path / "run", serial=True).folder
    file, manifest = folder / "region/region.toml", json.loads((folder / "run.json").read_text())
    file.write_text(file.read_text().partition("[[costs.shifts]]")[0])
    manifest["inputs"]["region/region.toml"] = [digest(file.read_bytes())]
    manifest["rules_version"] = 2
    (folder / "run.json").write_text(json.dumps(manifest))
    told = ambulab("simulate", folder / "region", "--fleet", folder / "baseline.csv", "--days", 7)
    assert "96,600" in told.out and "leaves out the study's space.shifts.p.m..cost_f" in told.err
    run = run_study(study, folder, overrides={"learning.budget": 8}, serial=True)
    assert (len(run.evaluations), weekly_cost(run.space, run.baseline)) == (8, TODAY)


def test_names_with_dots_in_a_study_its_sweep_and_its_conditions(ambulab, tmp_path):
    study = write_study(
        tmp_path,
        hospitals={"St. Mary": {"bays": 1}},
        sweep={"hospitals": {"St. Mary": {"extra_handover": [5]}}},
    )
    varied = 'space.parameters.extra_handover."St. Mary"=[0, 9]'
    assert ambulab("run", study, "--out", tmp_path / "out", "--serial", "--set", varied).code == 0
    [folder] = (tmp_path / "out").glob("hospitals*")
    rules = open_run(folder).region.settings.hospitals["St. Mary"]
    assert (rules.bays, rules.extra_handover) == (1, 5)
    asking = ("predict", folder, "--fleet", folder / "best-fleet.csv", "--json", "--at")
    plain, quoted = (ambulab(*asking, f"extra_handover.{n}=4") for n in ("St. Mary", '"St. Mary"'))
    assert plain.code == 0 and plain.json == quoted.json


BY_HAND = {"oracle": {"by_hand": True}, "simulation": {}}
NO_REGION = BY_HAND | {"region": None, "baseline": None, "space": {"parameters": {"x": [0, 1]}}}
REPLAYED = {"simulation.replay": "calls.csv"}
FREE = {f"vehicle_classes.{n}.cost_per_hour": 0 for n in (0, 1)} | {"space.cost": None}


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("learning.threshold", 0.1, {}),
        ("learning.threshold_metric", "mean_response", {}),
        ("learning.exploration", 2, {"learning.strategy": "random"}),
        ("learning.min_improvement", 0.1, {}),
        ("learning.stop_when", "both", {"learning.patience": 2}),
        ("learning.confirmation", 5, BY_HAND),
        ("oracle.timeout", 5, BY_HAND),
        ("model.correlated", True, {"learning.outputs": []}),
        ("space.max_per_station", 2, NO_REGION),
        ("space.cost_per_hour", 2, NO_REGION),
        ("space.shifts.p.m..cost_factor", 2, FREE | {"space.hours": 1000}),
        ("simulation.warmup_days", 3, REPLAYED),
        ("demand.calls_per_hour", 6, REPLAYED),
        ("periods.night.demand_factor", 3, REPLAYED),
    ],
)
def test_a_key_without_effect_is_named(tmp_path, key, value, others):
    study = write_study(tmp_path)
    (tmp_path / "calls.csv").write_text("time,zone,type\n0,Z1,urgent\n9,Z2,routine")
    with pytest.warns(InputWarning, match=f"{key} (has no effect|does not change)"):
        prepare(study, others | {key: value})


def test_keys_that_act_get_no_warning(tmp_path):
    learning = {"strategy": "boundary", "threshold": 0.1, "patience": 2, "min_improvement": 0.1}
    study = write_study(tmp_path, learning=learning, model={"correlated": True})
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert prepare(study, {"demand.calls_per_hour": 2, "simulation.warmup_days": 3}).region
