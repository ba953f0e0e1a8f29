"""Columns that are found by what they hold, and look-alikes that must be left."""

import numpy as np
import pandas as pd
import pytest

from studies.importing.settings import Sources


@pytest.fixture
def found(read, service):
    return lambda calls, settings=None, **sites: read(calls, settings, **service.sites | sites)


def nearest_station(calls):
    column, row = (((calls[axis] - 98_500) // 3000).clip(0, 2).astype(int) for axis in "xy")
    return "S" + (3 * column + row).astype(str)


@pytest.mark.parametrize(
    "names",
    [
        {
            "unit": "On_Scene_Unit",
            "station": "FirstPumpArriving_DeployedFromStation",
            "hospital": "real_hospital",
            "en_route": "Unit_On_The_Way_Time",
        },
        {x: f"F{n}" for n, x in enumerate(["unit", "station", "hospital", "en_route"])},
        {"departed": "T7", "at_hospital": "T8"},
    ],
)
def test_unusual_names_give_what_the_usual_ones_give(found, service, names):
    usual, other = found(service.calls), found(service.calls.rename(columns=names))
    assert other.columns == usual.columns | names
    np.testing.assert_equal(vars(other.log.jobs), vars(usual.log.jobs))
    assert all(repr(name) in other.remarks for name in names.values())


def test_a_hospital_shows_the_transports_of_a_log_without_their_times(found, service):
    calls = service.calls.drop(columns=["departed", "at_hospital", "available"])
    log = found(calls.rename(columns={"hospital": "F9"})).log
    assert log.transported.mean() == service.calls.hospital.notna().mean()


@pytest.mark.parametrize("name", ["IncidentStationGround", "Station Area", "First Due", "F1"])
def test_the_area_of_a_call_is_named_but_not_taken_for_its_station(found, service, name):
    calls = service.calls.assign(**{name: nearest_station(service.calls)})
    without = found(calls.drop(columns="station"))
    assert "station" not in without.columns
    assert f"list of stations: {name!r}" in without.remarks
    assert found(calls.rename(columns={"station": "F2"})).columns["station"] == "F2"


def test_a_station_that_differs_between_calls_at_one_place(found, service):
    calls = service.calls.drop(columns=["unit", "station"]).round({"x": -2, "y": -2})
    area = nearest_station(calls)
    assert "station" not in found(calls.assign(F1=area)).columns
    sent = area.where(calls.index % 3 > 0, "S4")
    assert found(calls.assign(F1=sent)).columns["station"] == "F1"


def test_small_numbers_are_not_taken_for_numbered_stations(found, service):
    number = service.calls.station.str[1:].astype(int) + 1
    stations = service.sites["stations"].assign(name=range(1, 10))
    calls = service.calls.drop(columns="station").assign(F1=number, StationAlarms=number % 3 + 1)
    assert "station" not in found(calls, stations=stations).columns
    calls["Sent From Stn"] = number
    assert found(calls, stations=stations).columns["station"] == "Sent From Stn"


def test_a_usual_name_gives_way_to_the_column_that_holds_the_stations(found, service):
    calls = service.calls.rename(columns={"station": "Crew Depot"}).assign(base="Metro")
    assert found(calls).columns["station"] == "Crew Depot"


def test_of_two_columns_that_fit_equally_neither_is_taken(found, service):
    calls = service.calls.rename(columns={"hospital": "Hospital A"})
    both = found(calls.assign(**{"Hospital B": "West"}))
    assert "hospital" not in both.columns
    assert "'Hospital A', 'Hospital B'" in both.remarks


@pytest.mark.parametrize("name", ["Nearest Hospital", "Pickup Facility", "F1"])
def test_a_hospital_that_every_call_has_shows_no_transport(found, service, name):
    calls = service.calls.drop(columns=["departed", "at_hospital", "hospital"])
    assert found(calls.assign(**{name: "West"})).log.transported is None


def test_other_codes_are_not_taken_for_units(found, service):
    calls, rng = service.calls.drop(columns="unit"), np.random.default_rng(0)
    codes = {
        "Unit_Count": rng.integers(1, 4, len(calls)),
        "Units": rng.integers(1, 4, len(calls)),
        "Org Unit": "B" + nearest_station(calls),
        "Box": "B" + (calls.x // 500).astype(str),
        "Taker": [f"OP{n}" for n in rng.integers(0, 12, len(calls))],
        "Of The Day": "R" + calls.groupby(calls.time.dt.date).cumcount().astype(str),
        "Second Unit": service.calls.unit,
    }
    assert "unit" not in found(calls.assign(**codes)).columns


@pytest.mark.parametrize(
    "seconds", [{"Acknowledged": 20}, {"T1": 20, "T2": 50}, {"T1": 0}, {"T1": -30}]
)
def test_other_times_before_the_arrival_are_not_taken_for_setting_out(found, service, seconds):
    calls = service.calls.drop(columns="en_route")
    times = {name: calls.dispatched + pd.Timedelta(seconds=x) for name, x in seconds.items()}
    assert "en_route" not in found(calls.assign(**times)).columns


def test_a_time_just_before_the_arrival_is_not_taken_for_setting_out(found, service):
    calls = service.calls.drop(columns="en_route")
    assert "en_route" not in found(calls.assign(T1=calls.arrived - pd.Timedelta("20s"))).columns


def test_the_user_can_refuse_a_column(found, service):
    names = {"unit": "F1", "station": "F2", "hospital": "F3", "en_route": "F4"}
    refused = found(service.calls.rename(columns=names), {"columns": dict.fromkeys(names, "")})
    assert not set(names) & set(refused.columns)


def test_san_jose_needs_no_settings(read_sources, reference_data):
    folder = reference_data / "raw" / "san_jose"
    sources = Sources(calls=folder / "calls.csv", stations=folder / "stations.csv")
    columns = read_sources(sources).columns
    assert (columns["unit"], columns["en_route"]) == ("On_Scene_Unit", "Unit_On_The_Way_Time")


def test_leaving_out_the_engines_is_not_advised_where_they_answer_most_calls(read, log):
    (warning,) = read(log.assign(unit=["E1", "E2", "E3", "M4"] * 5)).record.warnings
    assert "Only 5 of the calls have an ambulance's row" in warning


def test_names_that_the_list_lacks_are_reported(found, service):
    calls = service.calls.rename(columns={"hospital": "real_hospital"})
    hospitals = service.sites["hospitals"]
    assert (
        "'real_hospital' is not used"
        in found(calls, hospitals=hospitals.assign(name=[*"AB"])).remarks
    )
    calls.loc[:9, "real_hospital"] = "Far Away"
    assert "In 10 row(s), 'real_hospital' names no hospital of the list" in found(calls).remarks
