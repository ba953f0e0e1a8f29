"""Columns chosen by what they hold, and inferences that are checked before they are trusted."""

import numpy as np
import pandas as pd
import pytest

from simulator.errors import InputError
from simulator.files.formats import cells, delimited
from studies.importing.reading.times.stray_rows import dense_span

STAGES = {
    "dispatched": 2,
    "en_route": 3,
    "arrived": 10,
    "departed": 30,
    "at_hospital": 45,
    "available": 70,
}


@pytest.fixture
def log(log):
    return log.assign(time=log.time + pd.to_timedelta(np.arange(20) * 131 + 7, "s"))


def after(log, minutes):
    return log.time + pd.to_timedelta(minutes, "min")


def usual(read):
    return {stage: np.nanmedian(minutes) for stage, minutes in read.log.stages.items()}


@pytest.mark.parametrize(
    "forms",
    [
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M", "Second": "%S"},
        {"Day": "%A", "Day of Month": "%d", "Month": "%b", "Year": "%y", "Time": "%I:%M:%S %p"},
        {"DateOfCall": "%d %b %Y", "HourOfCall": "%H", "TimeOfCall": "%H:%M:%S"},
        {"arv_date": "%F", "alm_date": "%F", "alm_time": "%T"},
        {"Date": "%Y%m%d", "Time": "%H%M%S"},
        {"Date": "%Y-%m-%d 00:00:00", "Time": "1899-12-30 %H:%M:%S"},
        {"Fecha inicio": "%d/%m/%Y", "Inicio": "%H:%M:%S"},
        {"last_updated": "2024-05-01 %H:00", "Eingang": "%d.%m.%Y %H:%M:%S"},
    ],
)
def test_forms_of_the_calls_time(read, log, forms):
    written = log.drop(columns="time").assign(**{x: log.time.dt.strftime(forms[x]) for x in forms})
    np.testing.assert_allclose(read(written).log.time, read(log).log.time)


def test_the_earliest_timestamp_is_the_calls_and_the_others_are_listed(read, log):
    found = read(log.drop(columns="time").assign(T2=after(log, 9), T1=log.time, T3=after(log, 40)))
    assert found.columns["time"] == "T1"
    assert "'T2' (9 min), 'T3' (40 min)" in found.record.warnings[0]


@pytest.mark.parametrize(
    "names",
    [
        "ORD,MOB,IA,LS,AH,MAV",
        "eTimes.03,eTimes.05,eTimes.06,eTimes.09,eTimes.11,eTimes.13",
        "Crew Allocated,Crew Mobile,Crew Arrival,Crew Left Scene,Crew Arrival ED Hosp,Crew Clear",
    ],
)
def test_other_names_of_stages(read, log, names):
    stamps = zip(names.split(","), STAGES.values(), strict=True)
    log = log.assign(**{name: after(log, minutes).dt.strftime("%X") for name, minutes in stamps})
    assert usual(read(log)) == pytest.approx(STAGES)


def test_a_usual_name_gives_way_to_the_column_that_holds_the_times(read, log):
    found = read(log.assign(Arrival="yes", Arrived=after(log, 8), Hospital="General"))
    assert (found.columns["arrived"], found.columns["hospital"]) == ("Arrived", "Hospital")


@pytest.mark.parametrize(
    "written",
    [
        {"INCIDENT_RESPONSE_SECONDS_QY": 450},
        {"Response Time": "00:07:30"},
        {"Response Time": "7:30"},
        {"response_time": 450},
        {"Response (min)": 7.5},
        {"Handling": 1.5, "TurnoutTimeSeconds": 60, "TravelTimeSeconds": 300},
    ],
)
def test_a_duration_in_place_of_the_arrival(read, log, written):
    assert usual(read(log.assign(**written)))["arrived"] == pytest.approx(7.5)


def test_durations_give_what_timestamps_give(read, log):
    lengths = {"handling": 2, "turnout": 1, "travel": 7, "on scene": 20, "handover": 25}
    found = read(log.assign(**lengths, to_hospital=[15, 15, 15, 0] * 5))
    assert usual(found) == STAGES
    assert found.log.transported.mean() == 0.75
    assert found.log.stages["available"][3] == 30


def test_codes_and_sums_are_no_durations(read, log):
    assert not read(log.assign(Response=3, Total=900, Job=range(2000, 2020))).log.stages


def test_a_time_on_scene_is_no_sign_of_a_transport(read, log):
    spells = read(log.assign(response_min=8, on_scene_min=20)).spells
    assert spells.transported is None
    assert spells.means()["on_scene"] == 20


@pytest.mark.parametrize("form", ["%F %T", "%T", "%F %T %Z"])
@pytest.mark.parametrize("start", ["2024-03-31 00:03", "2024-10-26 23:03"])
def test_durations_across_a_change_of_the_clocks(read, log, start, form):
    utc = pd.Series(pd.date_range(start, periods=20, freq="9min", tz="UTC"))
    zone = "Europe/Rome"

    def local(minutes, form):
        return (utc + pd.Timedelta(minutes=minutes)).dt.tz_convert(zone).dt.strftime(form)

    log = log.assign(time=local(0, max(form, "%F %T", key=len)))
    log = log.assign(arrived=local(10, form), available=local(50, form))
    stages = read(log, {} if "%Z" in form else {"timezone": zone}).log.stages
    assert (set(stages["arrived"]), set(stages["available"])) == ({10}, {50})


@pytest.mark.parametrize("none", ["00:00:00", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S"])
def test_placeholders_are_no_transport(read, log, none):
    stamps = after(log, 40).dt.strftime("%X" if none == "00:00:00" else "%F %X")
    log["at hospital"] = stamps.where(log.index < 5, log.time.dt.strftime(none))
    assert read(log).log.transported.mean() == 0.25


def test_a_clock_time_joined_to_the_calls_date_passes_midnight(read, log):
    log["available"] = log.time.dt.strftime("%F ") + after(log, 200).dt.strftime("%X")
    assert set(read(log).log.stages["available"]) == {200}


def test_a_column_that_only_sounds_like_the_calls_number_folds_nothing(read, log):
    log = log.assign(time=pd.date_range("2024-03-11", periods=20, freq="25min"))
    assert len(read(log.assign(**{"Call Code": [17, 23] * 10})).log.time) == 20


def test_the_calls_number_is_found_under_any_name(read, log):
    rows = pd.concat([log, log[:8]]).rename(columns={"id": "Inc#"}).assign(ID=range(28))
    assert len(read(rows).log.time) == 20
    assert "repeat the time and place" in read(rows.drop(columns="Inc#")).record.warnings[0]


@pytest.mark.parametrize("names", [("GPS_Lat_WGS", "GPS_Lon_WGS"), ("N", "E"), ("Y_DD", "X_DD")])
def test_positions_under_other_names(read, log, names):
    other = log.rename(columns=dict(zip(("lat", "lon"), names, strict=True)))
    other = other.assign(Location="12 High St", station_lat=45.54, station_lon=9.12)
    np.testing.assert_equal(read(other).log.xy, read(log).log.xy)


def test_columns_of_no_use_change_nothing_whatever_they_hold(read, log):
    oddities = ["1,234", "1.234", "1,234,567", "0.5", "12:99", "45360", "2150", "13/13/13", "-1"]
    oddities += [
        "03/04/2024",
        "25/04/2024 10:00",
        "04/25/2024",
        "0.145",
        "1e999",
        "POINT (",
        "",
        "²",
    ]
    rng = np.random.default_rng(0)
    names = [
        f"{word} {x}" for word in ("cost", "time to", "lat", "lon", "name") for x in "abcdefgh"
    ]
    junk = {x: rng.choice(rng.choice(oddities, 1 + at % 4), 20) for at, x in enumerate(names)}
    stations = pd.DataFrame({"name": range(20), "lat": log.lat, "lon": log.lon})
    found = read(log.assign(**junk, station="x"), stations=stations.assign(**junk))
    np.testing.assert_equal(vars(found.log), vars(read(log, stations=stations).log))


def test_a_part_of_the_date_that_cannot_be_read_is_named(read, log):
    with pytest.raises(InputError, match="column 'Month': 'Q1' is not a month"):
        read(log.assign(time="10:00", Year=2024, Month="Q1", Day=18))


def test_gaps_are_not_filled_from_columns_that_are_another_place(read, log):
    log = log.assign(lat2=log.lat[::-1].to_numpy(), lon2=log.lon[::-1].to_numpy())
    found = read(log.assign(lat=log.lat.where(log.index > 2)))
    assert len(found.log.time) == 17
    assert "'lat2' and 'lon2'" in found.record.warnings[0]


def test_a_station_is_found_by_its_code_but_not_by_its_rows_number(read, log):
    stations = "name,code,n,lat,lon\nNorth,N1,1,45.54,9.12\nSouth,S1,2,45.51,9.13\n"
    assert set(read(log.assign(station="s1"), stations=stations).log.station) == {1}
    assert read(log.assign(station=2), stations=stations).log.station is None


@pytest.mark.parametrize(
    ("column", "values", "remedy"),
    [
        ("Unit Type", ("ENGINE", "MEDIC"), "Unit Type=MEDIC"),
        ("Art", ("Truck", "Ambulance"), "Art=Ambulance"),
        ("Unit", ("E12", "M3"), "Unit=M*"),
    ],
)
def test_fire_engines_among_the_ambulances(read, log, column, values, remedy):
    rows = pd.concat([log.assign(**{column: value}) for value in values])
    assert f'--where "{remedy}"' in read(rows).record.warnings[0]
    assert not read(rows, {"where": dict([remedy.split("=")])}).record.warnings


def test_patterns_in_filters_and_types(build, read, log):
    log["type"] = ["EMS: fall", "EMS: [x]", "Fire*", "Fire: bin"] * 5
    for pattern, calls in {"ems*": 10, "*[x]": 5, "Fire*": 5, "????: bin": 5}.items():
        assert len(read(log, {"where": {"type": pattern}}).log.time) == calls
    with pytest.raises(InputError, match=r"write 'EMS\*'"):
        read(log, {"where": {"type": "EMS"}})
    types = {"rest": {"values": "*"}, "medical": {"values": "EMS*"}}
    assert [kind.share for kind in build(log, {"types": types}).region.call_types] == [0.5, 0.5]


def test_a_long_log_is_judged_by_its_first_rows(read, log, monkeypatch):
    log = log.assign(address="12 High St", Arrival=after(log, 8))
    whole = read(log, {"where": {"type": "Fall"}})
    monkeypatch.setattr(cells, "PREVIEW_ROWS", 5)
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 600)
    by_preview = read(log, {"where": {"type": "Fall"}})
    assert by_preview.columns == whole.columns
    np.testing.assert_equal(vars(by_preview.log), vars(whole.log))


@pytest.mark.parametrize("calls", [30, 300, 5000])
@pytest.mark.parametrize("days", [1, 3, 30])
def test_chance_and_quiet_nights_make_no_strays(calls, days):
    rng = np.random.default_rng(calls + days)
    for _ in range(20):
        time = rng.uniform(0, 1440 * days, calls) + rng.uniform(0, 10_080)
        time = time[(time % 1440 > 420) | (rng.random(calls) < 0.25)]
        assert dense_span(time) == (time.min(), time.max())


def test_strays_at_both_ends():
    time = np.random.default_rng(0).uniform(0, 30 * 1440, 3000)
    strays = [-500_000, -3000, *np.arange(31, 37) * 1440.0]
    assert dense_span(np.append(time, strays)) == (time.min(), time.max())
