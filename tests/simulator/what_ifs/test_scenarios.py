"""One scenario in all its spellings: any names, any order, files, and what a replay overrides."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from simulator import (
    Crew,
    Fleet,
    InputError,
    InputWarning,
    Scenario,
    compare,
    load_region,
    read_fleet,
    read_scenario,
    simulate,
    write_scenario,
)
from simulator.scenario import apply_scenario, set_up_scenario
from simulator.scenario_words import read_changes, read_policy
from tests.simulator.small_regions import URGENT, road

TOWN = Path(__file__).parents[2] / "small_town"
SERVICE = load_region("demo-service")
BRIEF = ("--days", 7, "--replications", 2)
NAMES = ["St. Mary", "A.L.S.", "King's Cross", "'t Zand", 'The "Royal"', "high.speed", "No. 2"]
NEED_QUOTES = ["Mill, north", "a=b; c"]


def spellings(name):
    return [f"'{name}'" if '"' in name else f'"{name}"', *([name] if name in NAMES else [])]


def region_with(name):
    region = road([0, 9], hospitals=[5, 20], call_types=[URGENT | {"name": name}])
    region = replace(region, hospitals=(name, "St"), stations=(name, "S1"))
    return region.with_settings({"vehicle_classes": [{"name": name}], "periods": [{"name": name}]})


def set_up(scenario, region=SERVICE):
    simulation, fleet = set_up_scenario(scenario, region, days=7, warmup_days=1, replay=False)
    return simulation.region, fleet


@pytest.mark.parametrize(
    ("name", "typed"), [(name, typed) for name in NAMES + NEED_QUOTES for typed in spellings(name)]
)
def test_any_name_is_found_with_or_without_quotes(name, typed):
    region = region_with(name)
    keys = ["hospitals.{}.bays", "vehicle_classes.{}.speed", "call_types.{}.target"]
    parts = [f"{key.format(typed)}=2" for key in [*keys, "periods.{}.speed_factor"]]
    for scenario in (read_changes("; ".join(parts), region), read_policy(" ".join(parts))):
        found = apply_scenario(scenario, region)[0].region.settings
        assert {key: rules.bays for key, rules in found.hospitals.items()} == {name: 2}
        assert found.vehicle_classes[0].speed == found.call_types[0].target == 2
        assert found.periods[0].speed_factor == 2
    text = f"extra_handover.{typed}=3; type_demand.{typed}=2; move_vehicle.S1={typed}"
    scenario = read_changes(f"{text}; add_vehicle.{typed}={typed},S1", region)
    changed, fleet = set_up(replace(scenario, fleet={"S1": 1}), region)
    assert (changed.hospital_rules[0].extra_handover, fleet.counts) == (3, {name: 2, "S1": 1})
    assert changed.calls_per_hour == pytest.approx(2 * region.calls_per_hour)


def test_a_hospital_with_a_dot_gets_its_bay_from_every_flag(ambulab):
    def waits(*flags):
        found = ambulab(*flags, *BRIEF, "--json").json
        return found.get("scenarios", [found])[-1]["metrics"]["mean_time_at_hospital"]["mean"]

    region = load_region(TOWN, {"hospitals": {"St. Mary": {"bays": 1}}})
    result = simulate(region, read_fleet(TOWN / "fleet.csv", region), days=7, replications=2)
    expected = result.metrics["mean_time_at_hospital"].mean
    assert expected > 21
    assert waits("simulate", TOWN, "--set", 'hospitals."St. Mary".bays=1') == expected
    for flag in ("--what-if", "--policy"):
        assert waits("compare", TOWN, "--no-worth", flag, "hospitals.St. Mary.bays=1") == expected
    misspelt = ambulab("simulate", TOWN, "--set", "hospitals.St. Mary.bay=1")
    assert "Did you mean 'bays'" in misspelt.err


@pytest.mark.parametrize("closing", ["close_hospital=General", "hospitals.General.closed=true"])
def test_a_hospital_that_is_rebuilt_in_its_place_keeps_its_patients(closing):
    rebuilt, _ = set_up(read_changes(f"{closing}; add_hospital.New=Z089", SERVICE))
    assert SERVICE.zones[SERVICE.hospital_zone[SERVICE.hospitals.index("General")]] == "Z089"
    order = [rebuilt.hospitals.index(name.replace("General", "New")) for name in SERVICE.hospitals]
    for kind in np.flatnonzero(SERVICE.admits[:, SERVICE.hospitals.index("General")]):
        found = rebuilt.destinations(0, kind)[:, order]
        np.testing.assert_allclose(found, SERVICE.destinations(0, kind))


@pytest.mark.parametrize(("zone", "share"), [("6", 0.75), ("30", 0)])
def test_a_new_hospital_succeeds_a_closed_one_only_if_it_is_the_nearest_to_it(zone, share):
    region = road([0, 30], hospitals=[5, 20])
    region = replace(region, hospital_shares=np.tile([3.0, 1.0], (len(region.zones), 1)))
    what_if = {"close_hospital": "H0", "add_hospital.New": zone}
    chances = set_up(Scenario({"S0": 9}, what_if=what_if), region)[0].destinations(0, 0)
    assert chances[0] == pytest.approx([0, 1 - share, share])


@pytest.mark.parametrize(
    "parts",
    [
        ["add_hospital.A=Z040", "add_hospital.B=Z041", "hospitals.A.bays=2"],
        ["move_vehicle.S01=S02", "move_vehicle.S02=S03", "move_vehicle.S03=S01"],
        ["add_station.N=Z040", "move_vehicle.S01=N", "move_vehicle.N=S02", "add_vehicle=N"],
        ["add_station.M=Z040", "add_station.N=Z040", "close_station=S01", "add_vehicle=N"],
        ["breaks.length=20", "breaks={length = 40, every = 600}"],
    ],
)
def test_the_order_of_the_parts_and_of_the_fleet_changes_nothing(parts):
    def outcome(order, crews):
        scenario = replace(read_changes(";".join(order), SERVICE), fleet=Fleet(crews))
        region, fleet = set_up(scenario)
        vehicles = [repr(replace(c, vehicles=1)) for c in fleet.crews for _ in range(c.vehicles)]
        sites = region.stations, region.hospitals, region.hospital_shares.tolist()
        return region.settings, sites, sorted(vehicles)

    first = outcome(parts, SERVICE.fleet.crews)
    for order in permutations(parts):
        assert outcome(order, SERVICE.fleet.crews[::-1]) == first


def test_the_vehicle_that_moves_and_that_gets_the_last_room_works_the_longest_day():
    region = road([0, 8, 30], capacity=[9, 1, 9])
    night, day, short = (
        Crew("S0", start=start, end=end) for start, end in [("19", "7"), ("7", "19"), ("8", "16")]
    )
    for crews in permutations([night, day, short]):
        _, moved = apply_scenario(Scenario(Fleet(crews), what_if={"move_vehicle.S0": "S1"}), region)
        assert set(moved.crews) == {night, short, replace(day, station="S1")}
        _, left = apply_scenario(Scenario(Fleet(crews), what_if={"close_station": "S0"}), region)
        assert replace(short, station="S2") in left.crews


def test_a_scenario_comes_back_from_its_file(tmp_path):
    settings = {
        "call_types.urgent.on_scene": {"distribution": "gamma", "mean": 20, "sd": 5},
        'hospitals."St. Mary"': {"bays": 1},
        "breaks.length": np.int64(30),
    }
    what_if = {"add_hospital": {"St. Mary": "Z040"}, "close_station": ["S01"], "type_demand": 1.1}
    for fleet in (SERVICE.fleet, None):
        scenario = Scenario(fleet, settings, what_if, name='Zürich\'s "best"\nplan')
        write_scenario(tmp_path / "plan.toml", scenario)
        assert read_scenario(tmp_path / "plan.toml") == scenario
    assert (tmp_path / "plan.toml").read_text(encoding="utf-8").startswith("format = 1\n")
    assert read_scenario(tmp_path / "plan.toml", {"S02": 3}).fleet == {"S02": 3}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (Scenario(region=SERVICE), "holds no region"),
        (Scenario(settings={"hospitals.General.bays": None}), "cannot hold hospitals.General.bays"),
        (Scenario(settings={"breaks": {"length": 30}}), "cannot hold breaks"),
        (Scenario(what_if={"close_hospitl": "General"}), "Did you mean 'close_hospital'"),
    ],
)
def test_what_would_not_come_back_is_not_written(tmp_path, scenario, message):
    with pytest.raises(InputError, match=message):
        write_scenario(tmp_path / "plan.toml", scenario)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("format = 2", "Upgrade ambulab"),
        ("[whatif]\ntype_demand = 2", "Did you mean 'what_if'"),
        ("[what_if]\ntype_demand = -2", r"plan.toml, \[what_if\]"),
        ('[[fleet]]\nstation = "S01"\nvehicle = 2', "fleet.0.vehicle"),
        ('[[fleet]]\nstation = "S01"\nstart = "noonish"', "not a time of day"),
    ],
)
def test_a_wrong_file_is_explained(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_scenario(tmp_path / "plan.toml")


def test_the_commands_read_a_file_as_they_read_the_flag(ambulab, tmp_path):
    text, file = "hospitals.St. Mary.bays=1; close_station=Mill", tmp_path / "lean.toml"
    file.write_text('[settings]\nhospitals."St. Mary".bays = 1\n[what_if]\nclose_station = "Mill"')
    ways = [("--what-if", text), ("--scenario", file)]
    found = ambulab("compare", TOWN, *ways[0], *ways[1], *BRIEF, "--no-worth", "--json").json
    base, by_flag, by_file = found["scenarios"]
    assert by_file["name"] == "lean" and by_file["metrics"] == by_flag["metrics"] != base["metrics"]
    printed = [ambulab("simulate", TOWN, *way, *BRIEF).out for way in ways]
    assert printed[0] == printed[1] and "11 vehicles" in printed[0]
    for number, way in enumerate(ways):
        assert ambulab("replay", TOWN, *way, "--out", tmp_path / f"{number}.html").code == 0
    assert (tmp_path / "0.html").read_bytes() == (tmp_path / "1.html").read_bytes()
    write_scenario(other := tmp_path / "other.toml", Scenario({"Quay": 9}, name="lean"))
    assert "9 vehicles" in ambulab("simulate", TOWN, "--scenario", other, *BRIEF).out
    assert "name 'lean'" in ambulab("compare", TOWN, *ways[1], "--scenario", other).err
    own = ("--fleet", TOWN / "fleet.csv")
    assert "fleet of its own" in ambulab("simulate", TOWN, "--scenario", other, *own).err


@pytest.fixture
def calls(tmp_path):
    """Every handover is recorded, and the time on scene of half the urgent calls."""
    rows = [f"{30 * n},Z{n % 12 + 1},urgent,20,{'' if n % 2 else 9}" for n in range(40)]
    (tmp_path / "calls.csv").write_text("\n".join(["time,zone,type,handover,on_scene", *rows]))
    return tmp_path / "calls.csv"


@pytest.mark.parametrize(
    "key",
    [
        "demand.calls_per_hour",
        "periods.night.demand_factor",
        "call_types.urgent.handover",
        "call_types.0.handover",
        "hospitals.St. Mary.handover",
        "worlds.calls_seen",
    ],
)
def test_what_a_replay_overrides_is_refused_as_a_what_if_and_named_as_a_setting(
    ambulab, calls, key
):
    refused = ambulab("compare", TOWN, "--replay", calls, "--what-if", f"{key}=6")
    assert refused.code == 2 and f"{key} makes no sense with a replay" in refused.err
    warned = ambulab("simulate", TOWN, "--replay", calls, "--set", f"{key}=6")
    assert warned.code == 0 and f"{key} does not change the replayed calls" in warned.err


def test_what_a_replay_overrides_in_part_is_warned_of_and_acts(calls):
    region = load_region(TOWN)
    fleet = read_fleet(TOWN / "fleet.csv", region)
    scenarios = {"today": fleet, "slow": Scenario(fleet, {"call_types.urgent.on_scene": 60})}
    with pytest.warns(InputWarning, match="on_scene does not change 50% of the replayed calls"):
        found = compare(region, scenarios, replay=calls, worth=False).differences
    assert found.set_index("metric")["mean"]["utilisation"] > 0
