"""The simulator against queueing formulas and distributions."""

import math

import numpy as np
import pytest
from scipy import stats

from simulator import Simulation, load_region, simulate
from simulator.engine.core.grid import build_grid
from simulator.measures.intervals import estimate
from simulator.regions.settings.durations import Duration
from simulator.simulation import trace_replication
from tests.simulator.small_regions import ROUTINE, URGENT, make_region, play, road

pytestmark = pytest.mark.filterwarnings("ignore:The fleet is too small")

AN_HOUR = {"on_scene": {"distribution": "exponential", "mean": 60}}


def one_station(load, call_types=(URGENT | AN_HOUR,), **settings):
    return road([0], length=1, demand={"calls_per_hour": load}, call_types=call_types, **settings)


def erlang_b(vehicles, load):
    terms = [load**n / math.factorial(n) for n in range(vehicles + 1)]
    return terms[-1] / sum(terms)


def erlang_c(vehicles, load):
    lost = erlang_b(vehicles, load)
    return lost / (1 - load / vehicles * (1 - lost))


def assert_near(found, expected):
    """Within twice the interval, which must itself be narrow enough to mean something."""
    half = found.high - found.mean
    assert half < 0.05 * expected
    assert abs(found.mean - expected) < 2 * half


@pytest.mark.parametrize(("vehicles", "load"), [(1, 0.5), (2, 2.0), (8, 6.0)])
@pytest.mark.parametrize("service", [AN_HOUR, {"on_scene": 60}])
def test_loss_is_erlang_b_whatever_the_service_time(vehicles, load, service):
    region = one_station(load, [URGENT | service], operations={"when_busy": "lose"})
    metrics = simulate(region, {"S0": vehicles}, days=300, replications=12).metrics
    lost = erlang_b(vehicles, load)
    assert_near(metrics["lost_fraction"], lost)
    assert_near(metrics["utilisation"], load * (1 - lost) / vehicles)
    assert metrics["late_fraction"] == pytest.approx(metrics["lost_fraction"], rel=1e-12)
    assert metrics["survival"].mean == pytest.approx(0.5 * (1 - metrics["lost_fraction"].mean))


@pytest.mark.parametrize(("vehicles", "load"), [(1, 0.5), (3, 2.0), (8, 6.0)])
def test_waiting_is_erlang_c(vehicles, load):
    metrics = simulate(one_station(load), {"S0": vehicles}, days=1500, replications=12).metrics
    waits, clearing = erlang_c(vehicles, load), (vehicles - load) / 60
    assert_near(metrics["queued_fraction"], waits)
    assert_near(metrics["mean_response"], waits / clearing)
    assert_near(metrics["late_fraction"], waits * math.exp(-8 * clearing))
    assert_near(metrics["p90_response"], math.log(10 * waits) / clearing)
    assert_near(metrics["utilisation"], load / vehicles)


def test_priorities_wait_as_cobham_says():
    region = one_station(2.0, [URGENT | AN_HOUR, ROUTINE | AN_HOUR])
    metrics = simulate(region, {"S0": 3}, days=1500, replications=12).metrics
    first_free = erlang_c(3, 2.0) * 60 / 3
    assert_near(metrics["mean_response.urgent"], first_free / (1 - 1 / 3))
    assert_near(metrics["mean_response.routine"], first_free / (1 - 1 / 3) / (1 - 2 / 3))


def test_intervals_are_t_intervals():
    values = [3.0, 4.5, np.nan, 2.0, 8.0]
    expected = stats.ttest_1samp([3.0, 4.5, 2.0, 8.0], 0).confidence_interval(0.95)
    assert estimate(values) == pytest.approx((4.375, *expected))
    assert np.isnan(estimate([3.0])[1:]).all()


@pytest.mark.parametrize(
    ("settings", "law"),
    [
        ({"distribution": "exponential", "mean": 12}, stats.expon(scale=12)),
        ({"distribution": "gamma", "mean": 10, "sd": 5}, stats.gamma(4, scale=2.5)),
        ({"distribution": "gamma", "shape": 2, "scale": 7}, stats.gamma(2, scale=7)),
        ({"distribution": "lognormal", "median": 15, "sigma": 0.4}, stats.lognorm(0.4, scale=15)),
        (
            {"distribution": "lognormal", "mean": 10, "sd": 10},
            stats.lognorm(math.log(2) ** 0.5, scale=10 / 2**0.5),
        ),
        ({"distribution": "weibull", "shape": 1.5, "scale": 18}, stats.weibull_min(1.5, scale=18)),
        ({"distribution": "normal", "mean": 8, "sd": 6}, stats.norm(8, 6)),
    ],
)
@pytest.mark.parametrize("bounds", [{}, {"shift": -3.0, "min": 2.0, "max": 20.0}])
def test_durations_are_shifted_and_then_redrawn(settings, law, bounds):
    duration = Duration(**settings, **bounds)
    shift = bounds.get("shift", 0)
    low, high = bounds.get("min", 0) - shift, bounds.get("max", np.inf) - shift
    drawn = duration.draw(np.random.default_rng(1), 20_000) - shift
    levels = (law.cdf(drawn) - law.cdf(low)) / (law.cdf(high) - law.cdf(low))
    assert stats.kstest(levels, "uniform").pvalue > 0.001
    assert duration.expected() == pytest.approx(
        law.expect(lb=low, ub=high, conditional=True) + shift
    )


def test_constant_and_empirical_durations():
    assert Duration.model_validate(4).expected() == 4
    sample = Duration(distribution="empirical", values=[1, 2, 2, 9, 30], shift=1, min=2, max=10)
    assert sample.expected() == pytest.approx(4.5)
    values, counts = np.unique(sample.draw(np.random.default_rng(1), 8000), return_counts=True)
    assert values.tolist() == [2, 3, 10]
    assert stats.chisquare(counts, [2000, 4000, 2000]).pvalue > 0.001


def test_calls_are_poisson_by_period_type_and_zone():
    region = load_region("demo-city")
    trace = trace_replication(Simulation(region, days=7 * 400, warmup_days=0), region.fleet, 0, 0)
    calls = trace.stream.calls
    period = region.period_of_minute[calls["time"].astype(int) % 10_080]
    counts = np.zeros(region.demand.shape)
    np.add.at(counts, (period, calls["type"], calls["zone"]), 1)
    expected = region.demand * region.period_share[:, None, None] * 168 * 400
    large = expected > 5
    statistic = ((counts - expected) ** 2 / expected)[large].sum()
    assert 0.001 < stats.chi2.sf(statistic, large.sum()) < 0.999
    weekly = np.bincount(calls["time"].astype(int) // 10_080)
    assert weekly.var() / weekly.mean() == pytest.approx(1, abs=0.25)


def test_a_period_without_demand_has_no_calls():
    periods = [{"name": "closed", "hours": [20, 8], "demand_factor": 0}, {"name": "open"}]
    region = one_station(2.0, periods=periods)
    hours = simulate(region, {"S0": 9}, keep_calls=True).call_log["time"] % 1440 / 60
    assert hours.between(8, 20).all()
    assert len(hours) == pytest.approx(2 * 12 * 300, rel=0.04)


def test_location_change_moves_that_share_of_a_history_to_the_demand():
    region = road([0], demand_at={10: 1, 20: 3}, uncertainty={"location_change": 0.4})
    zones = play(region, {"S0": 1}, [(100 * n, 5) for n in range(5000)]).call_log["zone"]
    assert (
        stats.chisquare(zones.value_counts()[["5", "10", "20"]], [3000, 500, 1500]).pvalue > 0.001
    )


def test_travel_noise_changes_the_true_drive():
    region = road([0], uncertainty={"travel_noise": 0.4})
    responses = play(region, {"S0": 1}, [(200 * n, 10) for n in range(5000)]).call_log["response"]
    assert stats.kstest(responses, stats.norm(10, 2).cdf).pvalue > 0.001


def test_traffic_error_misleads_the_dispatcher_but_not_the_drive():
    region = road([0, 22], uncertainty={"traffic_error": 0.4})
    log = play(region, {"S0": 1, "S1": 1}, [(200 * n, 10) for n in range(5000)]).call_log
    assert set(log["response"]) == {10, 12}
    misled = stats.norm.sf(2 / math.hypot(10 * 0.2, 12 * 0.2))
    assert stats.binomtest(int((log["station"] == "S1").sum()), 5000, misled).pvalue > 0.001


@pytest.mark.parametrize("layout", ["scattered", "clustered", "line", "one point"])
def test_the_grid_lists_the_nearest_zone_of_any_point(layout):
    rng = np.random.default_rng(0)
    xy = {
        "scattered": rng.uniform(0, 5e4, (300, 2)),
        "clustered": np.vstack([rng.normal(4e6, 30, (80, 2)), rng.normal(4e6, 9e4, (8, 2))]),
        "line": np.column_stack([rng.uniform(0, 9e3, 40), np.zeros(40)]),
        "one point": np.ones((3, 2)),
    }[layout]
    grid = build_grid(xy)
    starts, ends = rng.choice(xy, (2, 3000))
    for point in starts + rng.random((3000, 1)) * (ends - starts):
        column, row = ((point - (grid.west, grid.south)) * grid.cells_per_metre).astype(int)
        cell = row * grid.columns + column
        listed = grid.listed[grid.first_listed[cell] : grid.first_listed[cell + 1]]
        assert np.linalg.norm(xy - point, axis=1).argmin() in listed


def test_breakdowns_equal_the_call_log_worked_out_by_hand():
    region = load_region("demo-city", {"operations.when_busy": "lose"})
    fleet = dict(list(region.fleet.counts.items())[:3])
    groupings = ["period", "zone", "station"]
    result = simulate(
        region, fleet, days=28, replications=1, warmup_days=0, by=groupings, keep_calls=True
    )
    log = result.call_log
    kinds = {kind.name: kind for kind in region.call_types}
    log["period"] = np.array(region.periods)[
        region.period_of_minute[log["time"].astype(int) % 10_080]
    ]
    log["late"] = ~(log["response"] <= [kinds[name].target for name in log["type"]])
    log["survival"] = [
        np.nan_to_num(1 / (1 + math.exp(k.survival.intercept + k.survival.slope * response)))
        if k.life_threatening
        else np.nan
        for k, response in zip(map(kinds.get, log["type"]), log["response"], strict=True)
    ]
    assert 0 < log["station"].isna().sum() < len(log)
    for grouping in ["type", *groupings]:
        groups = log.groupby(grouping)
        table = result.by(grouping).set_index(grouping).loc[list(groups.groups)]
        np.testing.assert_array_equal(table["calls"], groups.size())
        np.testing.assert_allclose(table["mean_response"], groups["response"].mean())
        np.testing.assert_allclose(table["p90_response"], groups["response"].quantile(0.9))
        np.testing.assert_allclose(table["late_fraction"], groups["late"].mean())
        np.testing.assert_allclose(table["survival"], groups["survival"].mean())
    overall = result.metrics["utilisation"].mean
    busy = (log["finished"].clip(upper=28 * 1440) - log["dispatched"]).sum()
    assert overall == pytest.approx(busy / (6 * 28 * 1440))
    assert result.by("type")["utilisation"].sum() == pytest.approx(overall)
    assert result.by("station")["utilisation"].mean() == pytest.approx(overall)
    assert result.by("period")["utilisation"] @ region.period_share == pytest.approx(overall)


def test_a_leg_takes_the_time_of_the_period_in_which_it_starts():
    periods = [{"name": "slow", "hours": [1, 2], "speed_factor": 0.5}, {"name": "rest"}]
    kinds = [URGENT | {"transport_probability": 1.0, "handover": 5}]
    region = make_region(
        [(0, 0), (9, 0)], [[[0, 10], [8, 0]]], [0], hospitals=[0], periods=periods, call_types=kinds
    )
    call = play(region, {"S0": 1}, [(59, 1)]).call_log.iloc[0]
    assert (call["response"], call["finished"]) == (10, 59 + 10 + 30 + 16 + 5)
