"""Stations and fleets from the logs of a synthetic grid of stations, whose crews are known."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest

from simulator import simulate
from studies.importing.fitting.crews.fleets import fleet_of_log

STAMPS = ["time", "dispatched", "en_route", "arrived", "available"]
QUICK = {"hold_out": False, "target": 6, "cell_size": 1000}


def sites(side):
    return np.array([(x, y) for x in range(side) for y in range(side)]) * 3000.0 + 100_000


@cache
def _log(crews, days, a_day, late, posted):
    rng = np.random.default_rng(1)
    side = round(len(crews) ** 0.5)
    xy, home = sites(side), np.repeat(np.arange(len(crews)), crews)
    free, post, rows = np.zeros(len(home)), home.copy(), []
    for number, time in enumerate(np.sort(rng.uniform(0, days * 1440, days * a_day))):
        place = rng.uniform(98_500, 98_500 + 3000 * side, 2).round()
        km = np.hypot(*(xy[post] - place).T) / 1000
        unit = np.argmin(km + 1e3 * (free > time) + 1e-3 * rng.random(len(km)))
        sent = max(time + 1, free[unit])
        arrived = sent + 1 + (1 + 1.2 * km[unit]) * rng.lognormal(0, 0.3)
        arrived += rng.exponential(5) if rng.random() < late else 0
        free[unit] = arrived + rng.gamma(4, 6)
        stamps = time, sent, sent + 1, arrived, free[unit]
        rows.append((number, *place, f"U{unit}", f"S{home[unit]}", *stamps))
        if posted:  # It changes posts with another crew: any, or one of its own column of stations.
            peers = (home // side == home[unit] // side) | (posted == "any")
            other = rng.choice(np.flatnonzero(peers))
            post[[unit, other]] = post[[other, unit]]
    log = pd.DataFrame(rows, columns=["id", "x", "y", "unit", "station", *STAMPS])
    for column in STAMPS:
        log[column] = pd.Timestamp("2031-03-03") + pd.to_timedelta(log[column] * 60 // 1, "s")
    return log


def grid_log(crews=(2,) * 16, days=28, a_day=150, late=0.0, posted=None):
    """The nearest free crew goes. A share `late` of the arrivals is keyed in late."""
    return _log(tuple(crews), days, a_day, late, posted).copy()


def station_list(count):
    table = pd.DataFrame(sites(round(count**0.5)), columns=["x", "y"])
    return table.assign(name=[f"S{number}" for number in range(count)])


def in_whole_minutes(log):
    return log.assign(**{column: log[column].dt.floor("min") for column in STAMPS})


@pytest.fixture
def estimate(build, monkeypatch):
    """The fleet that an import estimates, and its remarks. The steps after that are spared."""

    class Found(Exception):
        pass

    def stop(draft, region, origins):
        raise Found(fleet_of_log(draft, region, origins), draft)

    def estimate(log, stations=16, **settings):
        monkeypatch.setattr("studies.importing.fitting.region.fleet_of_log", stop)
        settings = QUICK | {"learn_travel": False} | settings
        with pytest.raises(Found) as found:
            build(log, settings, stations=station_list(stations), hospitals=None)
        served, draft = found.value.args
        counts = [served.fleet.counts.get(f"S{number}", 0) for number in range(stations)]
        return np.array(counts), served, " ".join(draft.record.notes + draft.record.warnings)

    return estimate


@pytest.mark.parametrize("hidden", [[], ["station"], ["unit"], ["available"]])
def test_late_arrivals_and_whole_minutes_do_not_hide_the_stations(estimate, hidden):
    counts, served, remarks = estimate(in_whole_minutes(grid_log(late=0.3)).drop(columns=hidden))
    assert counts.tolist() == [2] * 16
    assert served.fleet.is_plain
    assert served.misplaced < 0.5
    assert "is not used" not in remarks


@pytest.mark.parametrize(
    ("posted", "hidden"), [("any", []), ("any", ["unit", "arrived"]), ("own column", [])]
)
def test_the_stations_of_posted_crews_are_not_believed(estimate, posted, hidden):
    _, served, remarks = estimate(grid_log([1] * 16, posted=posted).drop(columns=hidden))
    assert "as happens where crews are posted" in remarks
    assert "the log names" not in served.basis
    assert served.misplaced > 3


def test_the_area_of_a_call_is_not_taken_for_its_crews_station(estimate):
    log = grid_log([1] * 16, posted="any")
    gaps = log[["x", "y"]].to_numpy()[:, None] - sites(4)
    log["station"] = [f"S{number}" for number in np.hypot(*gaps.T).argmin(axis=0)]
    assert "the call's area" in estimate(log)[2]


def test_a_short_log_is_believed(estimate):
    assert "the log names" in estimate(grid_log()[:60])[1].basis


@pytest.mark.parametrize("hidden", [["unit"], ["unit", "available"], ["available"]])
def test_stations_of_several_sizes_are_told_apart(estimate, hidden):
    crews = [1, 3, 0, 2, 1, 2, 1, 0, 3]
    counts = estimate(grid_log(crews, a_day=200).drop(columns=hidden), 9)[0]
    assert np.sign(counts).tolist() == np.sign(crews).tolist()
    # Without the ends of jobs, a station is seldom known to have had two crews out.
    assert np.abs(counts - crews).sum() <= (1 if len(hidden) == 2 else 0)


@pytest.mark.parametrize("hidden", [[], ["unit"]])
def test_a_quiet_station_has_a_crew_and_a_closed_or_mistyped_one_has_none(estimate, hidden):
    log = grid_log([1] * 9, days=56, a_day=60)
    log = log[(log.station != "S0") | (log.id % 25 == 0)]
    log = log[(log.station != "S8") | (log.time < "2031-03-24")]
    log = log[log.station != "S2"].copy()
    log.loc[log.index[500], "station"] = "S2"
    counts, served, _ = estimate(log.drop(columns=hidden), 9)
    assert counts.tolist() == [1, 1, 0, 1, 1, 1, 1, 1, 0]
    assert served.fleet.is_plain


@pytest.mark.parametrize("vehicles", [6, 9, 12])
def test_a_stated_size_is_spread_over_the_stations_that_answer(estimate, vehicles):
    log = grid_log([1, 3, 1, 3, 1, 3, 1, 3, 1], a_day=200).drop(columns="unit")
    counts, _, remarks = estimate(log, 9, vehicles=vehicles)
    assert (counts.sum(), np.count_nonzero(counts)) == (vehicles, min(vehicles, 9))
    assert ("fewer than the 9 stations" in remarks) == (vehicles < 9)


@pytest.mark.parametrize("hidden", [[], ["arrived"]])
def test_crews_that_the_log_cannot_place_do_not_pile_up(estimate, hidden):
    log = grid_log(late=0.2).drop(columns=["unit", "station", *hidden])
    counts, served, _ = estimate(log, vehicles=32)
    assert counts.min() >= 1 and counts.max() <= 3
    assert served.misplaced > 8


@pytest.mark.parametrize("crews", [[1] * 16, [1, 0, 1, 0, 0, 1, 0, 1] * 2])
def test_the_drives_show_which_stations_a_quiet_service_staffs(estimate, crews):
    log = grid_log(crews, days=56, a_day=50).drop(columns=["unit", "station"])
    assert np.sign(estimate(log)[0]).tolist() == crews


def test_a_log_of_stations_and_responses_alone_gives_the_true_speeds(build):
    log = grid_log([2] * 36, a_day=100)
    log["response_seconds"] = (log.arrived - log.time).dt.total_seconds()
    shown = log[["id", "time", "x", "y", "station", "response_seconds"]]
    built = build(shown, QUICK, stations=station_list(36), hospitals=None)
    region, [kind] = built.region, built.region.call_types
    assert len(built.fleet.counts) == 36
    assert "drives that began at a station" in " ".join(built.record.notes)
    km = np.hypot(*(region.xy - region.xy[region.station_zone[14]]).T) / 1000
    response = region.mean_travel()[region.station_zone[14]] / kind.speed
    response += kind.handling.expected() + kind.turnout.expected()
    near = (km > 0.5) & (km < 2.2)
    true = 2 + (1 + 1.2 * km[near]) * np.exp(0.3**2 / 2)
    assert response[near].mean() == pytest.approx(true.mean(), rel=0.07)
    late = simulate(region, built.fleet).metrics["late_fraction"].mean
    assert late == pytest.approx((log.response_seconds > 360).mean(), abs=0.015)


@pytest.mark.parametrize(("before", "lately"), [(0.8, 0.0), (0.5, 2.5)])
def test_the_check_has_the_targets_of_the_region_that_is_written(build, before, lately):
    """Whether the second type is clearly slower depends on the weeks that are looked at."""
    log = grid_log([2] * 9, a_day=120)
    log["priority"] = np.where(log.id % 10 < 7, "P1", "P2")
    is_held_out = log.time >= log.time.max() - pd.Timedelta("7D")
    later = pd.to_timedelta(np.where(is_held_out, lately, before) * (log.priority == "P2"), "min")
    log["arrived"] = (log.arrived + later).dt.round("s")
    settings = QUICK | {"hold_out": True, "target": 5}
    built = build(log, settings, stations=station_list(9), hospitals=None)
    targets = {kind.name: kind.target for kind in built.region.call_types}
    assert targets == {"P1": 5, "P2": 30 if lately else 5}
    minutes = (log.arrived - log.time).dt.total_seconds() / 60
    late = (minutes > log.priority.map(targets))[is_held_out]
    checks = {check.figure.name: check.observed for check in built.comparison.checks}
    assert checks["late_fraction"] == pytest.approx(late.mean(), abs=0.005)


def test_the_region_records_how_far_its_fleet_is_a_guess(build):
    def worlds(log, **fleet):
        files = {"stations": station_list(9), "hospitals": None, **fleet}
        built = build(log, QUICK | {"learn_travel": False}, **files)
        doubt = built.region.settings.worlds
        assert Counter(doubt.guessed_fleet) == (built.fleet.counts if doubt.misplaced_crews else {})
        return doubt.misplaced_crews / built.fleet.size, built.region.settings.verdict[1]

    log = grid_log([2] * 9, a_day=120)
    blind = log[["id", "time", "x", "y"]]
    assert worlds(log)[0] < 0.02
    share, sentence = worlds(blind)
    assert share > 0.25 and "may really stand elsewhere" in sentence
    assert worlds(blind, fleet="station,vehicles\nS4,9\n")[0] == 0
