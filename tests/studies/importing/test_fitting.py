"""Demand, durations, fleet and travel, against logs whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simulator import InputError, load_region, simulate
from studies.importing.fitting.durations import fit_duration

MONDAY = pd.Timestamp("2024-03-11")


def at(minutes):
    return MONDAY + pd.to_timedelta(np.round(np.asarray(minutes) * 60), "s")


def test_rates_follow_the_week_and_ignore_a_hole(build):
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(0, 8 * 10_080, 8 * 168 * 12))
    by_day = time % 1440 >= 720
    time = time[(by_day | (rng.random(len(time)) < 1 / 3)) & (time // 10_080 != 3)]
    log = pd.DataFrame({"time": at(time), "lat": 45.52, "lon": rng.uniform(9.1, 9.17, len(time))})
    built = build(log, {"periods": [{"name": "am", "hours": [0, 12]}, {"name": "pm"}]})
    np.testing.assert_allclose(built.region.demand.sum(axis=(1, 2)), [4, 12], rtol=0.04)
    assert "without a call: 2024-03-31 to 2024-04-08" in built.record.warnings[0]


def test_few_calls_leave_no_zone_or_period_without_demand(build, log):
    region = build(log).region
    assert np.delete(region.demand, [*region.station_zone, *region.hospital_zone], axis=2).min() > 0
    assert region.calls_per_hour == pytest.approx(1 / 5, rel=0.05)
    assert region.travel(0).diagonal().min() > 0


@pytest.mark.parametrize(
    ("truth", "family"),
    [
        (stats.gamma(2, scale=5).rvs, "gamma"),
        (stats.lognorm(0.8, scale=10).rvs, "lognormal"),
        (lambda size, random_state: random_state.choice([1.0, 2, 40, 41], size), "empirical"),
        (lambda size, random_state: np.zeros(size), "constant"),
    ],
)
def test_the_right_family_is_found_with_the_observed_mean(truth, family):
    minutes = truth(size=5000, random_state=np.random.default_rng(2))
    duration = fit_duration(minutes)
    assert duration.distribution == family
    assert duration.expected() == pytest.approx(minutes.mean(), rel=1e-3)


STAGES = {
    "dispatched": 2,
    "en route": 3,
    "on scene": 10,
    "left scene": 30,
    "at hospital": 45,
    "clear": 70,
}


def with_stages(log, stages):
    return log.assign(**{name: log.time + pd.Timedelta(minutes=STAGES[name]) for name in stages})


def test_faulty_durations_are_reported_and_cost_no_call(build, log):
    log = with_stages(log, STAGES)
    log.loc[0, "dispatched"] -= pd.Timedelta(minutes=5)
    log.loc[1, "clear"] += pd.Timedelta(days=2)
    log.loc[15:, ["left scene", "at hospital"]] = pd.NaT
    built = build(log.drop(columns="type"))
    (kind,) = built.region.call_types
    assert (kind.handling.expected(), kind.handover.expected()) == (2, 25)
    assert (kind.on_scene.expected(), kind.transport_probability) == pytest.approx(
        (0.75 * 20 + 0.25 * 60, 0.75)
    )
    unused = {reason: rows.tolist() for reason, rows in built.record.unused.items()}
    assert unused == {
        "negative handling time": [2],
        "handover time over 12 h": [3],
        "no usable end of the job": [3],
    }


@pytest.mark.parametrize("between", [[], ["left scene"], ["at hospital"]])
def test_vehicles_stay_as_busy_whichever_timestamps_are_missing(build, log, between):
    region = build(with_stages(log, ["on scene", *between, "clear"]).drop(columns="type")).region
    (kind,) = region.call_types
    to_hospital = region.travel(0)[region.history.zone, region.hospital_zone[0]].mean()
    transport = kind.transport_probability * (to_hospital + kind.handover.expected())
    assert kind.on_scene.expected() + transport == pytest.approx(60, abs=0.05)
    assert any("Default: no timestamps show the handling" in n for n in region.settings.notes)


def test_a_crew_that_leaves_without_a_patient_is_busy_until_it_is_clear(build, log):
    log = with_stages(log, ["on scene", "left scene", "clear"]).assign(transported=[1, 0] * 10)
    assert build(log).spells.minutes["on_scene"].tolist() == [20, 60] * 10


@pytest.mark.parametrize(
    ("answers", "share"), [(["Y", "", "", ""], 0.25), (["Y", "N", "", ""], 0.5), ([""] * 4, 0)]
)
def test_empty_answers_on_transport(build, log, answers, share):
    log = with_stages(log, ["on scene", "clear"]).assign(transported=answers * 5, type="any")
    assert build(log).region.call_types[0].transport_probability == share


@pytest.mark.parametrize("own_zones", [None, "zone,lat,lon\nwest,45.52,9.1\neast,45.52,9.17\n"])
@pytest.mark.parametrize("said", [{}, {"transported": "no"}])
def test_a_log_without_transports_needs_no_hospitals(build, log, said, own_zones):
    log = with_stages(log, ["on scene", "clear"]).assign(type="any", **said)
    built = build(log, hospitals=None, zones=own_zones)
    (kind,) = built.region.call_types
    assert (built.region.hospitals, kind.transport_probability) == ((), 0)
    assert kind.on_scene.expected() == 60
    assert built.spells.means().get("transported") == (0 if said else None)
    assert not any("handover" in note for note in built.record.notes)


def test_transports_need_hospitals_unless_their_columns_are_left_out(build, log):
    log = with_stages(log, STAGES)
    remedy = "--hospitals.*--set columns.departed= --set columns.at_hospital=$"
    with pytest.raises(InputError, match=f"20 of the 20 calls.*'left scene'.*{remedy}"):
        build(log, hospitals=None)
    built = build(log, {"columns": {"departed": "", "at_hospital": ""}}, hospitals=None)
    assert [kind.on_scene.expected() for kind in built.region.call_types] == [60, 60]


@pytest.fixture(scope="module")
def city():
    """The synthetic city, with a fast and a slow type, and eight weeks of its dispatch log."""
    region = load_region("demo-city")
    changes = {"uncertainty.travel_noise": 0.4}
    for index in range(4):
        changes[f"call_types.{index}.speed"] = 0.7 if index == 3 else 1.0
        changes[f"call_types.{index}.turnout"] = 1.0
        changes[f"call_types.{index}.handling"] = {"distribution": "exponential", "mean": 2.0}
    region = replace(region.with_settings(changes), history=None)
    calls = simulate(region, region.fleet, days=56, replications=1, keep_calls=True).call_log
    xy = pd.DataFrame(region.xy + 200_000, index=list(region.zones), columns=["x", "y"])
    log = pd.DataFrame(
        {
            "time": at(calls.time),
            **{axis: xy.loc[calls.zone, axis].to_numpy() for axis in "xy"},
            **{name: calls[name] for name in ("call", "type", "vehicle", "station")},
            "dispatched": at(calls.dispatched),
            "en route": at(calls.dispatched + 1),
            "arrived": at(calls.time + calls.response),
            "available": at(calls.finished),
        }
    )
    sites = {
        "stations": xy.iloc[region.station_zone].assign(name=region.stations),
        "hospitals": xy.iloc[region.hospital_zone].assign(name=region.hospitals),
    }
    return region, log, sites


def test_an_import_predicts_the_true_city_under_a_fleet_it_never_saw(build, city):
    truth, log, sites = city
    built = build(log, {"check_from": "2024-04-08"}, **sites)
    assert built.comparison.off == []
    assert built.fleet.size == pytest.approx(truth.fleet.size, abs=2)
    speed = {kind.name: kind.speed for kind in built.region.call_types}
    assert speed[truth.type_names[3]] / speed[truth.type_names[2]] == pytest.approx(0.7, abs=0.05)
    other = dict.fromkeys(truth.stations[:5], 3)
    true, imported = (
        simulate(region, other, days=140, replications=1).metrics["mean_response"].mean
        for region in (truth, built.region)
    )
    assert imported == pytest.approx(true, rel=0.1)


def test_drives_from_unknown_places_do_not_make_the_roads_slow(build, city):
    truth, log, sites = city
    fleet = pd.DataFrame(truth.fleet.counts.items(), columns=["station", "vehicles"])
    region = build(log.drop(columns=["station", "vehicle"]), fleet=fleet, **sites).region

    def from_nearest_station(region):
        staffed = [region.stations.index(station) for station in truth.fleet.counts]
        speed = region.call_types[region.type_names.index(truth.type_names[2])].speed
        nearest = region.mean_travel()[region.station_zone[staffed]].min(axis=0) / speed
        return np.average(nearest, weights=region.period_share @ region.demand.sum(axis=1))

    assert from_nearest_station(region) == pytest.approx(from_nearest_station(truth), rel=0.07)


def test_a_plain_warning_where_the_simulation_disagrees(build, city):
    _, log, sites = city
    log = log.assign(
        arrived=log.arrived.where(log.time < "2024-04-08", log.arrived + pd.Timedelta("4min"))
    )
    built = build(log, {"check_from": "2024-04-08"}, **sites)
    assert "the model is OFF on mean response" in built.record.warnings[-1]
