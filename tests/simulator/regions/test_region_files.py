"""Regions and fleets from files, through the command line, good and bad."""

import subprocess
import sys

import numpy as np
import pytest

from simulator import (
    Crew,
    Fleet,
    InputError,
    InputWarning,
    load_region,
    read_fleet,
    read_fleets,
    save_region,
    write_fleet,
)

SETTINGS = """
format = 1
name = "Town"
[demand]
calls_per_hour = 1.0
[[call_types]]
name = "A1"
life_threatening = true
target = 8.0
on_scene = { distribution = "exponential", mean = 12.0 }
transport_probability = 0.5
"""
PERIODS = """
[[periods]]
name = "night"
days = "Fri-Sun"
hours = [22, "06:30"]
speed_factor = 2.0
[[periods]]
name = "day"
"""
FILES = {
    "region.toml": SETTINGS,
    "zones.csv": "zone,x,y,demand\n0421,0,0,1\nB,3000,0,3\n",
    "stations.csv": "station,zone,capacity\nNorth,0421,\nSouth,B,2\n",
    "hospitals.csv": "hospital,zone\nGeneral,B\n",
    "travel.csv": "zone,0421,B\n0421,1,4\nB,5,2\n",
    "fleet.csv": "station,vehicles\nNorth,1\nSouth,2\n",
}
LONG = "origin,destination,minutes,period\n0421,0421,1,\n0421,B,4,\nB,0421,5,\nB,B,2,\n"


@pytest.fixture
def town(tmp_path):
    def write(**changes):
        for name, text in FILES.items():
            (tmp_path / name).write_text(changes.pop(name.split(".")[0], text))
        for name, text in changes.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


def test_ids_are_text_and_matrices_run_from_row_to_column_in_any_order(town):
    region = load_region(town(travel=",B,0421\nB,2,5\n0421,4,1\n"))
    assert region.zones == ("0421", "B")
    assert region.travel(0).tolist() == [[1, 4], [5, 2]]
    assert region.demand.tolist() == [[[0.25, 0.75]]]


def test_periods_wrap_midnight_and_have_their_own_demand_and_travel(town):
    region = load_region(
        town(
            region=SETTINGS.replace("calls_per_hour = 1.0", "") + PERIODS,
            travel=LONG + "0421,B,6,night\n",
            demand="zone,period,type,calls_per_hour\nB,night,A1,0.5\n0421,day,A1,2\n",
        )
    )
    night = region.period_of_minute == 0
    assert night[389] and not night[390] and not night[1440] and night[4 * 1440 + 22 * 60]
    assert night.sum() == 3 * 510
    assert region.travel(0).tolist() == [[0.5, 3], [2.5, 1]]
    assert region.travel(1).tolist() == [[1, 4], [5, 2]]
    assert region.demand.tolist() == [[[0, 0.5]], [[2, 0]]]


def test_what_may_be_misread_gets_a_warning(town):
    folder = town(calls="time,zone\n45365.354,B\n45366.882,B\n")
    (folder / "region.toml").write_text(SETTINGS.replace("Town", "Málaga"), encoding="cp1252")
    with (
        pytest.warns(InputWarning, match="Windows-1252"),
        pytest.warns(match="spreadsheet's dates"),
    ):
        assert load_region(folder).name == "Málaga"


def test_degrees_become_metres(town):
    region = load_region(town(zones="zone,lat,lon,demand\n0421,60,179.99,1\nB,60.01,-179.99,1\n"))
    assert region.xy[1] - region.xy[0] == pytest.approx([1112, 1112], abs=1)


def test_timestamps_land_in_the_week_and_calls_keep_their_file_order(ambulab, town):
    folder = town(log="time,zone,type\n2024-03-12 08:30,B,A1\n2024-03-10 23:00,0421,A1\n")
    out = folder / "out.csv"
    ambulab(
        "simulate",
        folder,
        "--fleet",
        folder / "fleet.csv",
        "--replay",
        folder / "log.csv",
        "--calls-out",
        out,
    )
    rows = [line.split(",")[1:4] for line in out.read_text().splitlines()[1:]]
    assert rows == [["0", str(8 * 1440 + 510), "B"], ["1", str(6 * 1440 + 1380), "0421"]]


@pytest.mark.parametrize("name", ["demo-city", "town"])
def test_a_saved_region_comes_back_exactly(name, town, tmp_path):
    region = load_region(town(region=SETTINGS + PERIODS) if name == "town" else name)
    save_region(region, tmp_path / "copy")
    copy = load_region(tmp_path / "copy")
    for table in ("xy", "demand", "matrices", "capacity", "station_zone", "period_of_minute"):
        np.testing.assert_array_equal(getattr(copy, table), getattr(region, table))
    assert (copy.zones, copy.call_types) == (region.zones, region.call_types)
    assert copy.covariates.keys() == region.covariates.keys()
    if region.history:
        np.testing.assert_array_equal(copy.history.time, region.history.time)


@pytest.mark.parametrize("name", ["region.toml", "stations.csv", "travel.csv", "calls.csv"])
def test_saving_a_region_neither_overwrites_nor_adopts_a_file(name, town, tmp_path):
    region, folder = load_region(town()), tmp_path / "mine"
    folder.mkdir()
    (folder / name).write_text("precious")
    with pytest.raises(InputError, match=f"{name} already exists"):
        save_region(region, folder)
    assert [path.read_text() for path in folder.iterdir()] == ["precious"]


def test_simulate_waits_for_no_heavy_library(town):
    folder = town(travel=LONG + "B,B,1,all\n")
    script = """
import sys
from simulator.regions.synthetic import layout
from ambulab.cli import main

layout.clustered_history = lambda *_: sys.exit("drew a history that is not replayed")
for region in (["demo-city"], [sys.argv[1], "--fleet", sys.argv[2]]):
    for form in ([], ["--json"]):
        try:
            main(["simulate", *region, "--days", "1", "--by", "zone", *form])
        except SystemExit as stop:
            assert not stop.code, stop.code
heavy = {"pandas", "scipy.stats", "scipy.optimize", "matplotlib", "openpyxl", "torch", "ray"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    command = [sys.executable, "-c", script, folder, folder / "fleet.csv"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.count('"late_fraction"') == 2


def test_the_built_in_regions_have_the_shapes_of_their_studies():
    city, metro = load_region("demo-city"), load_region("demo-metro")
    assert (city.demand.shape, len(city.stations), city.fleet.size) == ((5, 4, 90), 15, 14)
    assert len(city.history) == pytest.approx(35_000, rel=0.02)
    assert not np.allclose(city.travel(0), city.travel(0).T)
    assert len(load_region("demo-city-90").stations) == 90
    assert (len(metro.zones), len(metro.stations), len(metro.hospitals)) == (518, 45, 3)
    assert all("synthetic" in region.name for region in (city, metro))


def test_rosters_are_read_and_written(town):
    folder = town(
        fleet="Station;Vehicles;Days;Start;End;Service;Notes\nSouth;2;Mon-Fri;7:00;15:00;;day\n"
        "South;2;weekdays;15:00:00;11 pm;Neighbor;late\nNorth;1;;;;;\n"
    )
    region = load_region(folder)
    fleet = read_fleet(folder / "fleet.csv", region)
    assert [crew.on_duty().sum() / 60 for crew in fleet.crews] == [40, 40, 168]
    assert [crew.service for crew in fleet.crews] == ["own", "neighbour", "own"]
    for original in (
        fleet,
        Fleet([Crew("North", reserved=True), Crew("South")]),
        Fleet({"North": 3}),
    ):
        write_fleet(folder / "again.csv", original)
        assert read_fleet(folder / "again.csv", region) == original


def test_many_fleets_have_a_row_each(town):
    folder = town(many="name,south,traffic_error\nfirst,2,0.5\nsecond,1,0\n")
    fleets = read_fleets(folder / "many.csv", load_region(folder), ["traffic_error"])
    assert fleets.to_dict("list") == {"North": [0, 0], "South": [2, 1], "traffic_error": [0.5, 0]}


def test_a_single_row_is_a_fleet_and_an_empty_count_is_none(town):
    folder = town(
        one="name;north;SOUTH;demand_scale;Remarks\nplan;;2;1;new\n", many="North,South\n-,2\n3,\n"
    )
    region = load_region(folder)
    assert read_fleet(folder / "one.csv", region).counts == {"South": 2}
    assert read_fleets(folder / "many.csv", region).to_numpy().tolist() == [[0, 2], [3, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stations": "station,zone\nNorth,421\n"}, ["stations.csv", "row 2", "'421'", "'0421'"]),
        ({"stations": "station,zone\nN,B\nN,B\n"}, ["stations.csv", "row 3", "repeats row 2"]),
        ({"stations": "station,zone,capacty\nNorth,B,1\n"}, ["'capacty'", "'capacity'"]),
        ({"calls": "time,zone,onscen\n1,B,9\n"}, ["calls.csv", "'onscen'", "'on_scene'"]),
        ({"calls": "replication,time,zone\n0,1,B\n1,1,B\n"}, ["several replications"]),
        ({"hospitals": "hospital,zone\n"}, ["transport_probability = 0.5", "hospitals.csv"]),
        ({"zones": "zone,x,y,demand\n0421,0,0,0\nB,1,0,0\n"}, ["zones.csv", "positive weight"]),
        ({"fleet": "station,vehicles\nNorht,1\n"}, ["fleet.csv", "row 2", "'Norht'", "'North'"]),
        ({"fleet": "station,vehicles\nNorth,0\n"}, ["fleet.csv", "empty", "Give a station"]),
        ({"fleet": "North,South\n1,1\n2,1\n"}, ["fleet.csv", "2 rows", "exactly one"]),
        ({"fleet": "North,South\n1,n/a\n"}, ["row 2", "'South'", "Write 0"]),
        ({"fleet": "North,South\n1,3\n"}, ["fleet.csv", "'South'", "capacity is 2"]),
        ({"fleet": "North,South,demand_scale\n1,1,2\n"}, ["uncertainty.demand_scale=2"]),
        ({"fleet": "North,2\nSouth,1\n"}, ["fleet.csv", "no column 'station'"]),
        ({"fleet": "station,vehicles\n"}, ["fleet.csv", "empty"]),
        ({"fleet": "station,vehicles\nNorth,1.5\n"}, ["fleet.csv", "row 2", "1.5"]),
        ({"fleet": "station,vehicles\nSouth,3\n"}, ["fleet.csv", "'South'", "capacity is 2"]),
        ({"fleet": "station,vehicles\nNorth,1\nNorth,2\n"}, ["row 3", "repeats row 2"]),
        ({"fleet": "station,vehicles,day\nNorth,1,Mon\n"}, ["'day'", "Did you mean 'days'"]),
        ({"fleet": "station,vehicles,days\nNorth,1,Mnday\n"}, ["row 2", "Did you mean 'monday'"]),
        ({"fleet": "station,vehicles,start,end\nNorth,1,7,25\n"}, ["row 2", "'25'", "time of day"]),
        ({"fleet": "station,vehicles,start,end\nNorth,1,19 am,7\n"}, ["'19 am'", "time of day"]),
        ({"travel": "zone,0421,B\n0421,1,-4\nB,5,2\n"}, ["travel.csv", "row 2", "'B'", "-4"]),
        ({"travel": "zone,0421,B\n0421,1,4\nB,,2\n"}, ["travel.csv", "row 3", "'0421'"]),
        ({"travel": "zone,0421,B\n0421,1,4\n"}, ["travel.csv", "'B' has no row"]),
        ({"travel": LONG.replace("B,0421,5,\n", "")}, ["from 'B' to '0421' is missing"]),
        ({"travel": LONG + "B,B,1,nite\n"}, ["row 6", "'nite'", "period"]),
        (
            {"region": SETTINGS.replace("target", "targt")},
            ["region.toml", "targt = 8.0", "'target'"],
        ),
        ({"region": SETTINGS.replace("mean =", "meen =")}, ["on_scene.meen", "'mean'"]),
        ({"region": SETTINGS.replace("exponential", "gamma")}, ["on_scene", "mean and sd"]),
        ({"region": SETTINGS.replace("12.0", "12.0, min = 900")}, ["min = 900", "Widen"]),
        ({"region": SETTINGS.replace("0.5", "50")}, ["transport_probability = 50", "equal to 1"]),
        ({"region": SETTINGS.replace("= 1\n", "= 2\n")}, ["format = 2", "Upgrade"]),
        ({"region": SETTINGS + "share = 0.5"}, ["shares add up to 0.5"]),
        ({"region": SETTINGS + "[operations]\ntraffic_error = 1"}, ["uncertainty.traffic_error"]),
        ({"region": SETTINGS + PERIODS + "hours = [5, 22]"}, ["both hold Monday 05:00"]),
        ({"region": SETTINGS + PERIODS + "hours = [7, 22]"}, ["no period holds Monday 06:30"]),
        ({"region": "name = Town"}, ["region.toml", "line 1", "quotes"]),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(ambulab, town, change, message):
    folder = town(**change, out="precious")
    outcome = ambulab(
        "simulate", folder, "--fleet", folder / "fleet.csv", "--calls-out", folder / "out.csv"
    )
    assert (outcome.code, outcome.out) == (2, "")
    assert [part for part in message if part not in outcome.err] == [], outcome.err
    assert (folder / "out.csv").read_text() == "precious"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--days", "0"], "days = 0.0 is not allowed"),
        (["--days", "nan"], "days = nan is not allowed"),
        (["--days", "900000"], "over the limit of 20,000,000"),
        (["--replications", "0"], "replications = 0"),
        (["--seed", "-1"], "seed = -1"),
        (["--workers", "0"], "workers = 0"),
        (["--by", "zones"], "Did you mean 'zone'"),
        (["--set", "operations.dispach=random"], "Did you mean 'dispatch'"),
        (["--set", "call_types.A2.target=9"], "there is no 'A2'"),
        (["--set", "nonsense"], "key=value"),
        (["--calls-out", "fleet.csv"], "is read as input"),
        (["--calls-out", "calls.csv"], "is read as input"),
        (["--calls-out", "a.csv", "--proposals-out", "./a.csv"], "both name a.csv"),
        (["--calls-out", "absent/calls.csv"], "does not exist"),
    ],
)
def test_bad_flags_are_named(ambulab, town, monkeypatch, flags, message):
    monkeypatch.chdir(town())
    outcome = ambulab("simulate", ".", "--fleet", "fleet.csv", *flags)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.filterwarnings("ignore:.*gives the rates")
@pytest.mark.parametrize("key", ["demand.calls_per_hour", "call_types.0.share"])
def test_a_rate_that_the_demand_table_would_overrule_is_refused(town, key):
    for source in (town(demand="zone,calls_per_hour\nB,2\n"), "demo-city"):
        with pytest.raises(InputError, match=f"{key} has no effect"):
            load_region(source, {key: 1})


def test_set_reaches_any_setting(ambulab, town):
    folder = town()
    metrics = ambulab(
        *("simulate", folder, "--fleet", folder / "fleet.csv", "--json", "--by", "station"),
        *("--set", "call_types.A1.target=0.5", "--set", "simulation.replications=1"),
    ).json["metrics"]
    assert metrics["late_fraction.station.South"]["low"] is None
    assert metrics["late_fraction"]["mean"] == 1


def test_compare_sets_fleets_and_policies_side_by_side(ambulab, town):
    folder = town(other="station,vehicles\nNorth,3\n")
    command = ["compare", folder, "--fleet", folder / "other.csv", "--fleet", folder / "fleet.csv"]
    command += ["--policy", "dmexclp home_threshold=0.5", "--metric", "mean_response"]
    scenarios = ambulab(*command, "--json", "--plot", folder / "plot.png").json["scenarios"]
    assert [scenario["name"] for scenario in scenarios][1:3] == [
        "fleet, as it is",
        "other, dmexclp home_threshold=0.5",
    ]
    assert scenarios[1]["differences"]["mean_response"]["high"] < 0
    assert scenarios[1]["worth"]["vehicles"] > 0
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    printed = ambulab(*command).out
    assert "'fleet, as it is' is better than 'other, as it is'" in printed
    ranking = printed.partition("Best first")[2]
    best_first = sorted(scenarios, key=lambda found: found["metrics"]["mean_response"]["mean"])
    places = [ranking.index(f"\n {found['name']} ") for found in best_first]
    assert places == sorted(places)
    assert "has no calls to count" in ambulab(*command, "--days", 1e-6).out
    assert "Did you mean 'dmexclp'" in ambulab(*command, "--policy", "dmexlp").err
