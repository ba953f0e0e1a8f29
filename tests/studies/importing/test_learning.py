"""What an import learns from the log of a synthetic town whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from benchmarks.twin.export import dispatch_log
from simulator import Crew, Fleet, simulate
from simulator.engine.worlds import World, travel_matrices
from simulator.regions.fleet import on_duty_by_minute
from tests.simulator.small_regions import make_region

XY = 200_000 + np.array([(x, y) for x in range(0, 16_000, 2000) for y in range(0, 12_000, 2000)])
IS_EAST = XY[:, 0] >= 208_000
STATIONS, HOSPITALS = [7, 16, 31, 40, 45], [13, 34]
KIND = {
    "name": "all",
    "target": 9,
    "handling": {"distribution": "gamma", "mean": 1.0, "sd": 0.3},
    "on_scene": {"distribution": "gamma", "mean": 20.0, "sd": 8.0},
    "transport_probability": 0.6,
    "handover": 15,
}
FLEET = Fleet({"S0": 2, "S1": 1, "S2": 1, "S3": 2})
QUICK = {"hold_out": False, "target": 9}


def town(kind=None, **settings):
    """A kilometre takes a minute in the west, and half as long again in the east."""
    pace = 1 + 0.5 * IS_EAST
    minutes = 1 + cdist(XY, XY) / 1000 * (pace[:, None] + pace) / 2
    settings = {"demand": {"calls_per_hour": 2.5}, "call_types": [KIND | (kind or {})], **settings}
    return make_region(XY, [minutes], STATIONS, hospitals=HOSPITALS, **settings)


@pytest.fixture
def learn(build):
    def sites(kind, zones):
        names = [f"{kind[0].upper()}{number}" for number in range(len(zones))]
        return pd.DataFrame({kind: names, "x": XY[zones, 0], "y": XY[zones, 1]})

    def learn(log, settings=QUICK, **others):
        zones = sites("zone", np.arange(len(XY))).assign(district=np.where(IS_EAST, "East", "West"))
        lists = {"stations": sites("station", STATIONS), "hospitals": sites("hospital", HOSPITALS)}
        return build(log, settings, zones=zones, **lists, **others)

    return learn


def drives_from_stations(region, matrix=None):
    kind, matrix = region.call_types[0], region.mean_travel() if matrix is None else matrix
    return matrix[region.station_zone] / kind.speed + kind.turnout.expected()


@pytest.mark.parametrize("hidden", [[], ["station"]])
def test_travel_is_learnt_by_place_and_an_untried_station_stays_in_doubt(learn, hidden):
    truth = town(drive_spread={"long": 0.15, "short": 0.2})
    built = learn(dispatch_log(truth, FLEET, 8, seed=1).drop(columns=hidden))
    assert built.fleet.counts == FLEET.counts
    true, learnt = drives_from_stations(truth), drives_from_stations(built.region)
    near = true < 9
    assert np.abs(learnt - true)[:4][near[:4]].mean() < 0.35
    worlds = [travel_matrices(built.region, World(0, 2 * n))[0] for n in range(16)]
    doubt = np.std([drives_from_stations(built.region, matrix) for matrix in worlds], axis=0)
    assert doubt[4][near[4]].mean() > 1.5 * doubt[0][near[0]].mean()
    assert built.region.settings.drive_spread.scale(6) == pytest.approx(0.17, abs=0.04)
    assert built.comparison.off == []


def test_a_users_matrix_is_corrected_by_the_drives_unless_that_is_turned_off(learn):
    names = [f"Z{number}" for number in range(len(XY))]
    flat = pd.DataFrame(1 + cdist(XY, XY) / 1000, columns=names).round(3)
    log, travel = dispatch_log(town(), FLEET, 6, seed=2), flat.assign(zone=names)[["zone", *names]]
    region = learn(log, travel=travel).region
    assert drives_from_stations(region)[3, 42] == pytest.approx(town().matrices[0, 40, 42], rel=0.1)
    kept = learn(log, QUICK | {"learn_travel": False, "travel_error": 0.3}, travel=travel).region
    assert kept.matrices[0] == pytest.approx(flat.to_numpy())
    assert kept.settings.worlds.travel_error == 0.3


def test_shifts_are_read_from_the_units_hours(learn):
    days = [Crew("S1", 2, start="08:00", end="20:00"), Crew("S4", 1, "weekdays", "10:00", "18:00")]
    fleet = Fleet([Crew("S0", 2), Crew("S3", 2), *days])
    built = learn(dispatch_log(town(), fleet, 12, seed=3))
    assert built.fleet.counts == fleet.counts
    assert (
        np.abs(on_duty_by_minute(built.fleet.crews) - on_duty_by_minute(fleet.crews)).mean() < 0.1
    )
    assert "was not stated" in built.region.settings.verdict[1]


@pytest.mark.parametrize("hidden", [[], ["unit", "station"]])
def test_waiting_for_a_vehicle_is_not_counted_twice(learn, hidden):
    few = Fleet({"S0": 2, "S3": 2})
    stated = pd.DataFrame(few.counts.items(), columns=["station", "vehicles"])
    built = learn(dispatch_log(town(), few, 12, seed=4).drop(columns=hidden), fleet=stated)
    assert built.spells.means()["handling"] > 2
    assert built.region.call_types[0].handling.expected() == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("is_named", [False, True])
def test_patients_go_to_the_hospitals_that_the_log_shows(learn, is_named):
    truth = replace(town(), hospital_shares=np.tile([0.8, 0.2], (len(XY), 1)))
    truth = truth.with_settings({"hospitals.H1.extra_handover": 10})
    log = dispatch_log(truth, FLEET, 8, seed=5)
    if is_named:
        handover = (log["available"] - log["at hospital"]).dt.total_seconds() / 60
        log["hospital"] = pd.cut(handover, [0, 20, 30], labels=["H0", "H1"])
    region = learn(log).region
    assert region.destinations(0, 0)[IS_EAST, 0].mean() == pytest.approx(0.8, abs=0.08)
    usual = region.call_types[0].handover
    handovers = [rules.mean_handover(usual) for rules in region.hospital_rules]
    assert handovers == pytest.approx([15, 25] if is_named else [17, 17], abs=0.4)


def test_kinds_of_unit_second_ambulances_and_cancellations_are_filled_in(learn):
    log = dispatch_log(town(), FLEET, 6, seed=6).assign(unit_type="ALS")
    cancelled = log.index % 10 == 0
    log.loc[cancelled, ["on scene", "left scene", "at hospital"]] = pd.NaT
    log.loc[cancelled, "available"] = log["dispatched"] + pd.Timedelta("2min")
    helping = log[~cancelled].assign(**{"left scene": pd.NaT, "at hospital": pd.NaT})
    helping["on scene"] += pd.Timedelta("1min")
    helping["available"] = helping["on scene"] + pd.Timedelta("5min")
    second = helping[::5].assign(unit="A9", station="S4")
    car = helping[::2].assign(unit="C1", station="S4", unit_type="Car")
    built = learn(pd.concat([log, second, car]))
    [kind] = built.region.call_types
    assert [(c.name, c.transports) for c in built.region.vehicle_classes] == [
        ("ALS", True),
        ("Car", False),
    ]
    assert kind.first_responders == ("Car",)
    assert (kind.cancel_probability, kind.vehicles) == pytest.approx((0.1, 1.2), abs=0.01)
    assert kind.transport_probability == pytest.approx(0.6, abs=0.03)
    assert Crew("S4", vehicle_class="Car") in built.fleet.crews
    assert built.comparison.without_arrival == cancelled.sum()


def test_the_last_weeks_are_held_out_and_a_district_that_changed_is_named(learn):
    log = dispatch_log(town(), FLEET, 8, seed=7)
    slowed = (log["received"] >= "2025-04-14") & (log["x"] > 207_000)
    log.loc[slowed, "on scene"] += pd.Timedelta("3min")
    built = learn(log, {"target": 9})
    assert built.log.date_of(built.log.time[built.checked][0]) in ("2025-04-13", "2025-04-14")
    assert built.region.settings.worlds.calls_seen == len(log)
    off = [check.figure.label for check in built.comparison.off]
    assert "late calls in East" in off and "late calls in West" not in off
    assert "not fitted to, the model is OFF" in built.region.settings.verdict[0]


def test_a_thin_log_falls_back_on_distances_with_wide_intervals_and_says_why(learn):
    log = dispatch_log(town(), FLEET, 8, seed=8)
    thin, full = learn(log[:150]), learn(log)
    assert thin.region.measured is None
    assert "the log times only 150 drives" in thin.region.settings.verdict[-1]
    late = [simulate(b.region, FLEET).metrics["late_fraction"] for b in (thin, full)]
    assert late[0].high - late[0].low > 2 * (late[1].high - late[1].low)
    true = simulate(town(), FLEET, days=700).metrics["late_fraction"].mean
    assert late[0].low < true < late[0].high


@pytest.mark.parametrize("spoil", ["blanks", "agencies", "cars"])
def test_an_untidy_column_of_units_does_not_distort_the_fleet(learn, spoil):
    log = dispatch_log(town(), FLEET, 6, seed=9).assign(unit_type="ALS")
    if spoil == "blanks":
        log.loc[log.index % 10 < 3, "unit"] = ""
    elif spoil == "agencies":
        log["unit"] = "County"
    else:
        cars = log[::40].assign(unit="Chief", unit_type="Car")
        cars[["left scene", "at hospital", "on scene"]] = pd.NaT
        log = pd.concat([log, cars])
    assert learn(log).fleet.size == FLEET.size


def test_stated_classes_that_the_log_does_not_name_all_serve(learn):
    log = dispatch_log(town(), FLEET, 2, seed=10).assign(unit_type="Medic")
    region = learn(log, fleet="station,vehicles,class\nS0,3,\nS3,3,BLS\n").region
    serving = region.settings.classes_of(region.call_types[0])
    assert [entry.name for entry in serving] == ["ambulance", "BLS"]


def test_a_log_in_whole_minutes_agrees_with_its_own_model(learn):
    log = dispatch_log(town(), FLEET, 16, seed=11)
    stamps = log.select_dtypes("datetime").columns
    log[stamps] = log[stamps].apply(lambda times: times.dt.floor("min"))
    late = learn(log).comparison.checks[0]
    assert late.simulated == pytest.approx(late.observed, abs=0.02)


def test_a_lone_vehicle_is_never_asked_for_a_second(learn):
    log = dispatch_log(town(demand={"calls_per_hour": 0.3}), FLEET, 8, seed=12)
    settings = QUICK | {"vehicles": 1, "travel_error": 0}
    region = learn(pd.concat([log, log[::5].assign(unit="A9")]), settings).region
    assert (region.call_types[0].vehicles, region.measured) == (1, None)
