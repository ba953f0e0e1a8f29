"""Columns, filters, folding, positions and zones."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simulator.errors import InputError
from studies.importing.reading.columns import LOG, choose_columns
from studies.importing.settings import LogColumns

ROLES = "id time type dispatched en_route arrived departed at_hospital available"


def minutes(values):
    return pd.to_timedelta(values, "min")


def dropped(built):
    return {reason: rows.tolist() for reason, rows in built.record.dropped.items()}


@pytest.mark.parametrize(
    "header",
    [
        "CAD_INCIDENT_ID,INCIDENT_DATETIME,FINAL_SEVERITY_LEVEL_CODE,FIRST_ASSIGNMENT_DATETIME,"
        "FIRST_ACTIVATION_DATETIME,FIRST_ON_SCENE_DATETIME,FIRST_TO_HOSP_DATETIME,"
        "FIRST_HOSP_ARRIVAL_DATETIME,INCIDENT_CLOSE_DATETIME",
        "EMS Call Number,Call Date and Time,Call Priority,Dispatch Date and Time,"
        "En route Date and Time,On Scene Date and Time,Leave Scene Date and Time,"
        "Arrive Hospital Date and Time,Close Date and Time",
        "incidentId,receivedAt,category,assignedAt,mobileAt,arrivedAt,departedAt,atHospital,clearAt",
    ],
)
def test_usual_names_are_recognised_among_decoys(header):
    names = header.split(",")
    decoys = ["Call Date", "Hospital", "Response Seconds", "Unit Type", "Station Area"]
    chosen = choose_columns([*decoys, *names], LogColumns(), LOG, Path())
    assert [chosen[role] for role in ROLES.split()] == names


def test_a_column_can_be_named(build, log):
    log = log.rename(columns={"time": "Klok"})
    with pytest.raises(InputError, match="--time"):
        build(log.drop(columns="Klok"))
    with pytest.raises(InputError, match="Did you mean 'Klok'"):
        build(log, {"columns": {"time": "Klock"}})
    assert len(build(log, {"columns": {"time": "klok"}}).log.time) == 20


@pytest.mark.parametrize(
    "form",
    ["POINT ({lon} {lat})", "({lat}, {lon})", "c({lon}, {lat})", "12 High St\n({lat}, {lon})"],
)
def test_a_location_column_equals_two_columns(build, log, form):
    joined = log.assign(location=[form.format(**row) for row in log.to_dict("records")])
    np.testing.assert_equal(build(joined.drop(columns=["lat", "lon"])).log.xy, build(log).log.xy)


def test_dates_apart_from_clock_times_that_pass_midnight(build, log):
    log["time"] += minutes(178)  # the fifth call comes at 23:58
    apart = log.assign(
        date=log.time.dt.strftime("%d/%m/%Y"),
        time=log.time.dt.strftime("%H:%M"),
        dispatched=(log.time + minutes(3)).dt.strftime("%H:%M:%S"),
    )
    built = build(apart)
    np.testing.assert_equal(built.log.time, build(log).log.time)
    assert set(built.spells.minutes["handling"]) == {3}


@pytest.mark.parametrize("nothing", ["", "NULL", "-", "N/A", "not conveyed"])
def test_a_missing_clock_time_is_not_midnight(build, log, nothing):
    def clock(after):
        return (log.time + minutes(after)).dt.strftime("%H:%M:%S")

    stages = {"on scene": clock(8), "left scene": clock(38), "available": clock(50)}
    stages["left scene"].iloc[::4] = nothing
    built = build(log.assign(**stages))
    assert built.spells.transported.tolist() == [0, 1, 1, 1] * 5
    assert built.spells.minutes["on_scene"].tolist() == [42, 30, 30, 30] * 5


def test_many_unusable_durations_get_a_warning(build, log):
    arrived = log.time + minutes(8)
    arrived.iloc[:5] -= minutes(20)
    warnings = build(log.assign(arrived=arrived)).record.warnings
    assert any("5 of 20 response times" in warning for warning in warnings)


def test_utc_lands_in_the_local_period_on_both_sides_of_a_clock_change(build, log):
    log = log[:2].assign(time=["2024-03-30T03:30:00Z", "2024-04-01T02:30:00Z"])
    region = build(log, {"timezone": "Europe/Rome"}).region
    periods = region.period_of_minute[region.history.time.astype(int) % 10_080]
    assert [region.periods[period] for period in periods] == ["weekend-04-08", "weekdays-04-08"]


def test_units_fold_to_the_first_to_arrive(build, log):
    def unit(name, dispatched, arrived, **more):
        times = {"dispatched": dispatched, "on scene": arrived, **more}
        return log.assign(unit=name, **{k: log.time + minutes(v) for k, v in times.items()})

    units = [
        unit("slow", 1, 9, **{"left scene": 30}),
        unit("cancelled", 0, np.nan),
        unit("A", 2, 5),
    ]
    built = build(pd.concat(units))
    assert built.log.rows.tolist() == list(range(42, 62))
    assert set(built.spells.minutes["response"]) == {5}
    assert set(built.spells.transported) == {1}
    assert len(build(pd.concat(units).drop(columns="id")).log.time) == 20


def test_missing_and_reused_ids_are_separate_calls(build, log):
    built = build(log.assign(id=["", "", "NULL", "NULL", *range(8), *range(8)]))
    assert len(built.log.time) == 20
    assert any("count as new calls" in warning for warning in built.record.warnings)


def test_every_row_is_accounted_for(build, log):
    log = log.astype({"time": str})
    log.loc[0, "time"], log.loc[2, "lat"], log.loc[4, "lat"] = "soon", np.nan, 12.0
    settings = {"where": {"TYPE": ["cardiac"]}, "until": "2024-03-14"}
    built = build(pd.concat([log, log[6:7]]), settings)
    assert dropped(built) == {
        "left out by --where": list(range(3, 22, 2)),
        "missing or unreadable time": [2],
        "no usable position": [4],
        "far outside the area": [6],
        "outside the chosen dates": [18, 20],
        "further row of the same call": [22],
    }
    assert built.log.rows.tolist() == [8, 10, 12, 14, 16]


def test_swapped_coordinates_name_the_flag_that_settles_them(build, log):
    swapped = log.rename(columns={"lat": "lon", "lon": "lat"})
    with pytest.raises(InputError, match="--swap calls"):
        build(swapped)
    expected = build(log).log.xy
    np.testing.assert_equal(build(swapped, {"swap": "calls"}).log.xy, expected)
    by_name = build(swapped, {"columns": {"lat": "lon", "lon": "lat"}})
    np.testing.assert_equal(by_name.log.xy, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": {"where": {"type": "Cardaic"}}}, "leaves none.*Did you mean 'Cardiac'"),
        ({"settings": {"types": {"Cardiac": {}}}}, "no type takes.*'Fall'"),
        ({"settings": {"check_from": "2030-01-01"}}, "between 2024-03-11 and 2024-03-15"),
        ({"stations": "station,x,y\nA,155000,463000\n"}, "degrees and the other in metres"),
        ({"stations": "station,lat,lon\nA,45.5,9.1\nA,45.5,9.2\n"}, "row 3.*repeats row 2"),
        ({"stations": "station,lat,lon\nA,45.5,9.1\nB,0,0\n"}, "row 3.*no usable position"),
        ({"stations": "station,lat,lon\nA,45.5,9.1\nTotal,45.5,9.1\n"}, "Remove the totals"),
        ({"hospitals": "name,lat,lon\nA,9.1,45.5\n"}, "--swap hospitals"),
        ({"stations": "lat,lon\n" + "45.5,9.1\n" * 1001}, "over the limit"),
        ({"settings": {"columns": {"x": "lon"}}}, "none is found for 'y'"),
        ({"travel": "zone\n"}, "--zones"),
    ],
)
def test_refusals(build, log, change, message):
    with pytest.raises(InputError, match=message):
        build(log, **change)


def test_dates_without_times_are_refused(build, log):
    with pytest.raises(InputError, match="without times of day"):
        build(log.assign(time=log.time.dt.date))


def test_types_from_a_mapping(build, log):
    types = {"A1": {"values": "cardiac", "priority": 1, "target": 8}, "A2": {"values": ["*"]}}
    urgent, other = build(log, {"types": types}).region.call_types
    assert (urgent.name, urgent.share, urgent.target, urgent.life_threatening) == (
        "A1",
        0.5,
        8,
        True,
    )
    assert (other.priority, other.life_threatening) == (2, False)


OWN = {
    "zones": "postcode,x,y\n0421,100000,400000\n3645,103000,400000\n",
    "stations": "station,postcode,capacity,vehicles\nA,3645.0,3,2\n",
    "hospitals": "hospital,x,y\nH,100100,400100\n",
}


@pytest.mark.parametrize(
    "travel",
    [
        ",0421,3645\n0421,0,6\n3645,8,1.5\n",
        "origin,destination,minutes\n0421,3645,6\n3645,0421,8\n3645,3645,1.5\n",
    ],
)
def test_own_zones_and_matrix(build, log, travel):
    log = log[["id", "time"]].assign(postcode=["0421", "3645.0"] * 9 + ["9999", ""])
    built = build(log, travel=travel, **OWN)
    region = built.region
    assert dropped(built) == {"missing or unknown zone": [20, 21]}
    assert region.travel(0).tolist() == [[3, 6], [8, 1.5]]
    assert (region.station_zone[0], region.hospital_zone[0], region.capacity[0]) == (1, 0, 3)
    assert built.fleet.counts == {"A": 2}


def test_own_matrix_by_period(build, log):
    travel = "origin,destination,minutes,period\n0421,3645,6,\n3645,0421,8,\n0421,3645,12,rush\n"
    periods = [{"name": "rush", "hours": [7, 9]}, {"name": "calm"}]
    calls = log[["time"]].assign(x=101_000, y=400_000)
    region = build(calls, {"periods": periods}, travel=travel, **OWN).region
    assert [region.travel(period)[0, 1] for period in (0, 1)] == [12, 6]
    assert set(region.history.zone) == {0}


def test_a_postcode_column_gives_way_to_coordinates_if_the_zones_are_others(build, log):
    zones = "zone,lat,lon\nwest,45.52,9.1\neast,45.52,9.17\n"
    built = build(log.assign(postcode=20100), zones=zones)
    assert built.region.history.zone.tolist() == (log.lon > 9.135).astype(int).tolist()


def test_degrees_with_three_decimals_after_a_comma(build, log):
    hospitals = "name\tlat\tlon\nGeneral\t45,525\t9,135\n"
    np.testing.assert_equal(build(log, hospitals=hospitals).region.xy, build(log).region.xy)


@pytest.mark.parametrize("none", ["1900-01-01 00:00:00", "1970-01-01 00:00:00"])
def test_a_date_that_stands_for_none_is_no_transport(build, log, none):
    log["at hospital"] = (log.time + minutes(40)).astype(str).where(log.index < 5, none)
    assert build(log).spells.means()["transported"] == 0.25


def test_each_job_knows_its_call_and_each_call_its_first_unit(build, log):
    def sent(unit, kind, arrives, hospital):
        stamps = {"arrived": log.time + minutes(arrives), "available": log.time + minutes(50)}
        return log.assign(unit=unit, unit_type=kind, destination_name=hospital, **stamps)

    rows = pd.concat([sent("M1", "Medic", 9, "general"), sent("E1", "Engine", 4, "")])
    read = build(rows.assign(transported=rows.unit == "M1")[::-1]).log
    jobs, medic = read.jobs, read.jobs.unit == read.units.index("M1")
    assert {read.units[unit] for unit in read.unit} == {"E1"}
    assert {read.unit_types[kind] for kind in jobs.unit_type[medic]} == {"Medic"}
    np.testing.assert_allclose(jobs.arrived - read.time[jobs.call], np.where(medic, 9, 4))
    np.testing.assert_equal(jobs.transported, medic)
    assert read.hospital.tolist() == [0] * 20
    assert sorted(read.kinds) == ["Cardiac", "Fall"]


def test_a_zone_lies_in_the_district_of_most_of_its_calls(read, log):
    zones = "zone,lat,lon,district\nA,45.5,9.1,\nB,45.55,9.17,\nC,45.56,9.18,\nD,45.4,9.1,Far\n"
    log = log.assign(lat=[45.501] * 10 + [45.55] * 10, lon=[9.1] * 10 + [9.17] * 10)
    log["ward"] = ["East"] * 4 + ["West"] * 6 + [""] * 9 + ["East"]
    zoning = read(log, {"columns": {"district": "ward"}}, zones=zones).zoning
    assert [zoning.districts[at] for at in zoning.district] == ["West", "East", "East", "Far"]
    np.testing.assert_allclose(zoning.call_xy - zoning.xy, [[0, 111.2], *[[0, 0]] * 3], atol=0.1)
