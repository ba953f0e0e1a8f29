"""The flags of `simulate` and `compare` for breakdowns, what-ifs, regions and worlds."""

import pytest

from simulator import Fleet, load_region, save_region, simulate, write_fleet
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
        ("breaks.lenght=30", "Did you mean 'length'"),
    ],
)
def test_a_wrong_what_if_is_explained(ambulab, text, message):
    outcome = ambulab("compare", "demo-service", "--what-if", text)
    assert outcome.code == 2 and message in outcome.err
