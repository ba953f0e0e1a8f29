"""Intervals for rare events, over plausible worlds, and in constant memory."""

import tracemalloc

import numpy as np
import pytest

from simulator import Estimate, Scenario, Simulation, compare, load_region, simulate
from simulator.measures.intervals import estimate
from studies.presentation.numbers import format_interval
from tests.simulator.engine.test_theory import erlang_c, one_station
from tests.simulator.small_regions import road

CITY = load_region("demo-city")


def holds(interval, truth):
    return interval.low <= truth <= interval.high


def test_a_rare_wait_is_covered_though_it_comes_in_bursts():
    # About 4 of a run's 1,000 calls wait, several at a time, and many runs see none.
    region, truth = one_station(3.0), erlang_c(9, 3.0)
    results = [
        simulate(region, {"S0": 9}, days=2, replications=7, seed=seed) for seed in range(100)
    ]
    waits = [result.metrics["queued_fraction"] for result in results]
    assert sum(holds(wait, truth) for wait in waits) >= 92
    assert np.median([wait.high for wait in waits]) < 8 * truth


def test_a_percentile_of_few_calls_a_replication_is_not_too_low():
    # No call waits, so responses are 0 to 40 minutes alike, and the 90th percentile is 36.
    region = road([0], operations={"dispatch_en_route": False})
    table = simulate(region, {"S0": 20}, days=2, replications=100, by=["hour"]).by("hour")
    assert table["calls"].max() < 3 * 100
    assert table["p90_response"].mean() == pytest.approx(36, abs=0.5)
    assert ((table["p90_response_low"] <= 36) & (table["p90_response_high"] >= 36)).sum() >= 22


def test_what_is_random_has_width_and_what_cannot_happen_has_none():
    fleets = {"today": CITY.fleet, "many": dict.fromkeys(CITY.stations, 4), "same": CITY.fleet}
    comparison = compare(CITY, fleets, days=7, replications=3, by=["zone"], worth=False)
    for table in (comparison.metrics, comparison.differences.query("scenario == 'many'")):
        table = table.dropna()
        certain = table["metric"].str.contains("lost_fraction|_per_day|_per_week")
        assert (table["high"] > table["low"]).eq(~certain).all()
    same = comparison.differences.query("scenario == 'same'")
    assert not same[["mean", "low", "high"]].fillna(0).to_numpy().any()
    assert format_interval("late_fraction", Estimate(0, 0, 0.00002)) == "0.000 to 0.002"


def test_none_seen_leaves_room_for_three_or_four():
    region = road([0], length=5, operations={"dispatch_en_route": False})
    table = simulate(region, {"S0": 20}, by=["zone"]).by("zone")
    assert not table["late_fraction"].any()
    # Clopper and Pearson's bound is 3.69 calls. A fifth of a burst of four raises it by 60%.
    np.testing.assert_allclose(table["late_fraction_high"] * table["calls"], 3.69 * 1.6, rtol=0.03)


def test_intervals_over_worlds_are_those_of_the_replications_and_do_not_shrink():
    region = CITY.with_settings({"worlds.count": 8, "worlds.travel_error": 0.3})
    few, many = (
        simulate(region, region.fleet, days=7, replications=count, by=["period"])
        for count in (16, 64)
    )
    simulation, names = Simulation(region, days=7), ["mean_response"]
    values = [
        simulation.replicate(region.fleet, 0, number, names)[names[0]] for number in range(64)
    ]
    assert many.worlds == 8
    assert many.metrics["mean_response"] == pytest.approx(np.maximum(estimate(values, 8), 0))
    for base in ("mean_response", "p90_response", "late_fraction"):
        wide, narrow = (
            (one.by("period")[f"{base}_high"] - one.by("period")[base]).mean()
            for one in (few, many)
        )
        assert narrow > 0.75 * wide


def test_the_chance_that_a_change_helps_is_given_over_worlds_only():
    scenarios = {
        "today": CITY.fleet,
        "quiet": Scenario(CITY.fleet, {"uncertainty.demand_scale": 0.3}),
        "busy": Scenario(CITY.fleet, {"uncertainty.demand_scale": 2}),
    }
    unsure = CITY.with_settings({"worlds.count": 8, "worlds.travel_error": 0.1})
    chances = compare(unsure, scenarios, days=7, replications=16, worth=False).chance_better
    assert chances["quiet"] > 0.9 and chances["busy"] < 0.1
    assert compare(CITY, scenarios, days=7, replications=2, worth=False).chance_better == {}


def test_memory_does_not_grow_with_the_replications():
    region, peaks = road([0, 20, 40], length=200, demand={"calls_per_hour": 0.5}), []
    for count in (2, 40, 120):
        tracemalloc.start()
        simulate(region, {"S1": 30}, days=1, replications=count, by=["zone"])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 500_000  # A table for each replication would take 2 MB more.
