"""The flags of `simulate` and `compare` for breakdowns, what-ifs, regions and worlds."""

import re

import pytest

from simulator import Crew, Fleet, load_region, save_region, simulate, write_fleet
from tests.simulator.small_regions import URGENT, road

BRIEF = ("--days", 7, "--replications", 2)
SERVICE = load_region("demo-service")


def test_a_what_if_is_the_same_by_flag_in_both_commands_and_from_python(ambulab):
    text = "close_hospital=Westbrook; add_vehicle.car=S01,S02; breaks.length=45"
    flags = (
        "demo-service",
        *BRIEF,
        "--what-if",
        text,
        "--by",
        "district,class",
        "--percentile",
        95,
    )
    alone = ambulab("simulate", *flags, "--json").json["metrics"]
    before, after = ambulab("compare", *flags, "--no-worth", "--json").json["scenarios"]
    what_if = {"close_hospital": "Westbrook", "add_vehicle.car": ["S01", "S02"]}
    region = SERVICE.with_settings({"breaks.length": 45})
    run = {"days": 7, "replications": 2, "by": ["district"], "percentiles": [95]}
    name = "p95_response.district.West"
    expected = simulate(region, SERVICE.fleet, what_if=what_if, **run).metrics[name]._asdict()
    assert alone[name] == after["metrics"][name] == expected != before["metrics"][name]
    assert after["differences"]["cost_per_week.class.car"]["mean"] == pytest.approx(2 * 168 * 70)


def test_names_stay_text_and_two_regions_take_a_fleet_each(ambulab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settled = {
        "demand_at": {7: 1},
        "call_types": [URGENT],
        "operations": {"dispatch_en_route": False},
    }
    for name, stations in (("old", [0]), ("new", [0, 9])):
        save_region(road(stations, **settled), name)
        write_fleet(tmp_path / f"{name}.csv", Fleet({f"S{len(stations) - 1}": 9}))
    fleets = ("--fleet", "old.csv", "--fleet", "new.csv")
    what_if = "close_station=S0; add_station.007=6"
    found = ambulab("compare", "old", "new", *fleets, *BRIEF, "--what-if", what_if, "--json").json
    responses = {one["name"]: one["metrics"]["mean_response"]["mean"] for one in found["scenarios"]}
    assert responses == pytest.approx(
        {"old, as it is": 7, "new, as it is": 2, f"old, {what_if}": 1, f"new, {what_if}": 2}
    )


def test_crews_by_hour_are_those_of_the_regions_own_fleet_file(ambulab, tmp_path):
    """With 2.1 crews busy, Erlang B is 1.5% for six crews and 0.4% for seven."""
    kind = URGENT | {"on_scene": 60}
    region = road([0], demand_at={0: 1}, call_types=[kind], demand={"calls_per_hour": 2.1})
    save_region(region, tmp_path)
    assert "There is no fleet" in ambulab("simulate", tmp_path).err
    write_fleet(tmp_path / "fleet.csv", Fleet([Crew("S0", 8), Crew("S0", 3, start="8", end="20")]))
    told = ambulab("simulate", tmp_path, "--by", "hour", "--days", 700, "--what-if=add_vehicle=S0")
    assert "fleet.csv" in told.err
    rows = re.findall(r"^ (\d+) +([\d.]+) +([\d.]+) +(\d+) *$", told.out, re.MULTILINE)
    hours, on_duty, busy, needed = ([*map(float, column)] for column in zip(*rows, strict=True))
    assert hours == [*range(24)] and on_duty == [9] * 8 + [12] * 12 + [9] * 4
    assert busy == pytest.approx([2.1] * 24, abs=0.15) and needed == [7] * 24


@pytest.mark.parametrize(("command", "flag"), [("simulate", "--calls-out"), ("replay", "--out")])
def test_the_regions_own_fleet_is_never_written_over(ambulab, tmp_path, command, flag):
    save_region(road([0], demand_at={0: 1}, call_types=[URGENT]), tmp_path)
    write_fleet(path := tmp_path / "fleet.csv", Fleet({"S0": 9}))
    before = path.read_bytes()
    assert "is read as input" in ambulab(command, tmp_path, flag, path).err
    assert path.read_bytes() == before


def test_the_districts_served_worst_and_best_are_named(ambulab):
    told = ambulab("simulate", "demo-service", *BRIEF, "--by", "district").out
    found = simulate(SERVICE, SERVICE.fleet, days=7, replications=2, by=["district"])
    best, *_, worst = found.by("district").sort_values("late_fraction")["district"]
    assert f"Served worst: {worst}," in told and f"Served best: {best}," in told


def test_a_long_what_if_widens_no_table_and_a_closure_says_what_it_leaves_out(ambulab, tmp_path):
    save_region(road([0], hospitals=[1, 2], demand_at={0: 1}, call_types=[URGENT]), tmp_path)
    write_fleet(tmp_path / "fleet.csv", Fleet({"S0": 9}))
    flags, text = (
        (*BRIEF, "--no-worth", "--what-if"),
        "close_hospital=H0;" + " " * 99 + "add_car=S0",
    )
    told = ambulab("compare", tmp_path, *flags, text)
    assert f"Changed: {text}" in told.out and len(re.search("─+", told.out)[0]) < 100
    assert "limit of bays" in told.err
    assert "bays" not in ambulab("compare", "demo-service", *flags, "close_hospital=Westbrook").err


def test_the_output_says_when_intervals_are_over_worlds(ambulab):
    unsure = ("--set", "worlds.travel_error=0.1", "--set", "worlds.count=4", "--days", 7)
    comparing = ("compare", "demo-city", "--what-if", "type_demand.other=0.2", "--no-worth")
    assert "over 4 plausible worlds" in ambulab("simulate", "demo-city", *unsure).out
    told = ambulab(*comparing, *unsure).out
    assert "over 4 plausible worlds" in told and "The chance that it helps is" in told
    assert "chance" not in ambulab(*comparing, *BRIEF).out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("close General", "should read key=value"),
        (";", "should read key=value"),
        ("extra_handover.General=5; extra_handover.General=9", "twice"),
        ("demand=1.15", "type_demand=FACTOR"),
        ("breaks.lenght=30", "Did you mean 'length'"),
    ],
)
def test_a_wrong_what_if_is_explained(ambulab, text, message):
    outcome = ambulab("compare", "demo-service", "--what-if", text)
    assert outcome.code == 2 and message in outcome.err
