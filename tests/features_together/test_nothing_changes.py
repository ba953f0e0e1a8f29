"""What must leave the answers as they are, whichever features meet."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator import Fleet, Scenario, compare, load_region, read_fleet, save_region, write_fleet
from studies import open_run
from tests.features_together.services import accepted, answers, examples, towns
from tests.town import run_settings

pytestmark = pytest.mark.filterwarnings("ignore::simulator.InputWarning")


def assert_same(found, expected):
    assert found == pytest.approx(expected, rel=1e-9, nan_ok=True)


def keys_turned(value):
    if isinstance(value, dict):
        return {key: keys_turned(value[key]) for key in reversed(value)}
    return [keys_turned(entry) for entry in value] if isinstance(value, list) else value


def shuffled(town, names, seed):
    """With the rows of these files, or the entries of these lists, in another order."""
    town, rng = town.copy(), np.random.default_rng(seed)
    for name in names:
        rng.shuffle((town.tables | town.document).get(name, []))
    town.document, town.tables = keys_turned(town.document), keys_turned(town.tables)
    town.what_if = keys_turned(town.what_if)
    return town


@examples(8)
@given(towns(), st.integers(0, 99))
def test_the_order_of_crews_keys_and_columns_changes_nothing(town, seed):
    files = ["fleet.csv", "travel.csv", "hospital_shares.csv", "calls.csv", "periods"]
    assert_same(accepted(shuffled(town, files, seed))[2], accepted(town)[2])


@examples(8)
@given(towns(recorded=True), st.integers(0, 99))
def test_on_recorded_calls_no_order_of_zones_hospitals_types_or_classes_matters(town, seed):
    town.what_if.pop("add_vehicle", None)  # It is of the first class.
    lists = ["zones.csv", "hospitals.csv", "call_types", "vehicle_classes"]
    assert_same(accepted(shuffled(town, lists, seed))[2], accepted(town)[2])


@examples(2)
@given(towns(), st.integers(0, 99))
def test_with_every_list_in_another_order_only_chance_differs(town, seed):
    town.what_if, town.document["worlds"] = {}, {}  # Other worlds would be other truths.
    region, fleet, _ = accepted(town)
    lists = [*town.tables, "call_types", "vehicle_classes", "periods"]
    other, its_fleet = shuffled(town, lists, seed).load()
    if town.document["demand"].get("replay"):
        region, other = (each.with_settings({"demand.replay": False}) for each in (region, other))
    runs = [
        [answers(*case, replications=1, days=28, seed=n)[0]["late_fraction"] for n in range(12)]
        for case in ((region, fleet), (other, its_fleet))
    ]
    differences = np.subtract(*runs)
    assert abs(differences.mean()) <= 6 * differences.std(ddof=1) / np.sqrt(12)


@examples(5)
@given(towns())
def test_a_change_that_changes_nothing_gives_no_difference(town):
    town.what_if = {}
    region, fleet, _ = accepted(town)
    zone = region.zones[region.station_zone[region.stations.index("Mill")]]
    one_by_one = Fleet(replace(c, vehicles=1) for c in fleet.crews for _ in range(c.vehicles))
    scenarios = {
        "as it is": Scenario(fleet),
        "split": Scenario(one_by_one),
        "stated": Scenario(fleet, {"operations": region.settings.operations.model_dump()}),
        "moved": Scenario(fleet, what_if={"move_vehicle.Mill": "Mill"}),
        "rebuilt": Scenario(fleet, what_if={"close_station": "Mill", "add_station.New": zone}),
        "no slower": Scenario(fleet, what_if={"extra_handover": 0}),
    }
    if not region.settings.demand.replay:
        scenarios["no busier"] = Scenario(fleet, what_if={"type_demand": 1})
    found = compare(region, scenarios, days=7, replications=2, worth=False).differences.dropna()
    assert set(found["scenario"]) == set(scenarios) - {"as it is"}
    assert found.query("abs(mean) > 1e-9 or low > 1e-9 or high < -1e-9").values.tolist() == []


@examples(8)
@given(towns())
def test_keeping_logs_changes_no_answer(town):
    """A log of proposals needs the full loop, so this also checks where the base loop is used."""
    assert_same(accepted(town, keep_proposals=True, keep_calls=True)[2], accepted(town)[2])


@examples(5)
@given(towns())
def test_a_region_and_a_fleet_that_are_stored_give_the_same_answers(town):
    region, fleet, expected = accepted(town)
    with tempfile.TemporaryDirectory() as folder:
        save_region(region, folder)
        write_fleet(Path(folder) / "fleet.csv", fleet)
        stored = load_region(folder)
        found = answers(
            stored, read_fleet(Path(folder) / "fleet.csv", stored), what_if=town.what_if
        )
    assert_same(found[0], expected)


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
@pytest.mark.usefixtures("no_report")
@examples(1)
@given(towns(series=3))
def test_a_run_that_is_reopened_simulates_what_its_region_did(town):
    town.what_if = {}
    region, fleet, _ = accepted(town)
    study = {
        "region": ".",
        "baseline": "fleet.csv",
        "space": {"shifts": "baseline"},
        "simulation": {"days": 7, "replications": 2},
        "learning": {"initial": 6, "batch": 2, "budget": 6, "confirmation": 0},
    }
    with tempfile.TemporaryDirectory() as name:
        town.write(folder := Path(name))
        made, reopened = run_settings(folder, study), open_run(folder / "run")
        assert reopened.evaluations.equals(made.evaluations)
        assert_same(answers(reopened.simulation.region, fleet)[0], answers(region, fleet)[0])
