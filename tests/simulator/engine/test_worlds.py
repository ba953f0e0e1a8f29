"""Plausible worlds and the spread of drives, against the formulas that define them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from simulator import Fleet, InputError, Simulation, compare, load_region, save_region, simulate
from simulator.engine.worlds import World, demand_factors, travel_matrices
from simulator.measures.intervals import RunningMeans, chance_above_zero, estimate
from simulator.regions.settings.worlds import Worlds
from simulator.regions.travel_error import Measured, TravelError
from simulator.simulation import trace_replication
from tests.simulator.small_regions import URGENT, road

XY = np.array([[0, 0], [2000, 500], [4000, 0], [1000, 3000], [6000, 5000]], float)
MEASURED = Measured(np.array([0, 0, 3]), np.array([1, 4, 0]), np.array([0.02, 0.1, 0.0]))
SETTINGS = Worlds(travel_error=0.2, area_reach=3000, route_reach=6000, unresolved=0)


def plain_covariance(first, second):
    def near(a, b, reach):
        return np.exp(-np.linalg.norm(XY[a] - XY[b]) / reach)

    (a, b), (c, d), shares = first, second, SETTINGS.error_shares
    ends = list(product(first, second))
    both_ways = near(a, c, 6000) * near(b, d, 6000) + near(a, d, 6000) * near(b, c, 6000)
    return SETTINGS.travel_error**2 * (
        shares.overall
        + shares.area * sum(near(x, y, 3000) for x, y in ends) / 2
        + shares.zone * sum(x == y for x, y in ends) / 2
        + shares.route * both_ways
        + shares.pair * (first == second)
    )


def test_the_error_is_the_gaussian_process_given_the_measured_pairs():
    pairs = list(product(range(len(XY)), repeat=2))
    prior = np.array([[plain_covariance(first, second) for second in pairs] for first in pairs])
    seen = MEASURED.origin * len(XY) + MEASURED.destination
    weights = prior[:, seen] @ np.linalg.inv(prior[np.ix_(seen, seen)] + np.diag(MEASURED.error**2))
    process, residuals = TravelError(XY, SETTINGS, MEASURED), np.array([0.3, -0.1, 0.2])
    assert process.mean(residuals).ravel() == pytest.approx(weights @ residuals, abs=1e-4)
    rng = np.random.default_rng(0)
    draws = np.array([process.draw(rng).ravel() for _ in range(4000)])
    assert np.cov(draws.T) == pytest.approx(prior - weights @ prior[seen], abs=0.005)
    assert draws[:, seen[2]].std() < 1e-3
    doubting = TravelError(XY, SETTINGS.model_copy(update={"unresolved": 0.5}), MEASURED)
    sd = np.std([doubting.draw(rng)[3, 0] for _ in range(2000)])
    assert sd == pytest.approx(0.5 * prior[seen[2], seen[2]] ** 0.5, rel=0.05)


def test_a_stated_error_is_that_of_a_ten_minute_drive_and_pairs_of_worlds_cancel():
    region = road([0], worlds={"travel_error": 0.1, "count": 400, "route_reach": 1000})
    times = np.array([travel_matrices(region, World(1, n))[0, 0] for n in range(400)])
    assert times[:, [10, 40]].std(axis=0) == pytest.approx([1, 2], rel=0.15)
    assert (times[0] + times[1])[5:] / 2 == pytest.approx(np.arange(5, 41), abs=1e-3)
    assert not np.allclose(times[0], travel_matrices(region, World(2, 0))[0, 0])


def test_a_zones_demand_is_as_sure_as_its_count_of_calls():
    region = road([0], demand_at={0: 16, 1: 400}, worlds={"calls_seen": 416})
    factors = np.array([demand_factors(region, World(0, n))[:2] for n in range(4000)])
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert factors.std(axis=0) == pytest.approx([1 / 4, 1 / 20], rel=0.1)


@pytest.mark.parametrize("repeats", [2, 16])
def test_an_interval_holds_one_more_world_however_many_replications_there_are(repeats):
    rng, held, chances = np.random.default_rng(0), [], []
    for _ in range(150):
        *worlds, true = 0.5 + rng.normal(size=33)
        found = estimate(np.tile(worlds, repeats) + rng.normal(size=32 * repeats), 32)
        held.append(found.low < true < found.high)
        chances.append(chance_above_zero(found, 32))
    assert 0.9 <= np.mean(held) <= 0.995
    assert np.mean(chances) == pytest.approx(0.69, abs=0.03)


@pytest.mark.parametrize("in_pairs", [True, False])
@pytest.mark.parametrize(("worlds", "repeats"), [(32, 4), (32, 2), (32, 12), (8, 4), (100, 2)])
def test_intervals_hold_the_true_world_at_every_ratio_of_the_two_spreads(worlds, repeats, in_pairs):
    rng, trials = np.random.default_rng(1), 2_000
    ratios = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3])[:, None]
    true, *effects = ratios * rng.normal(size=(worlds + 1, len(ratios), trials))
    if in_pairs:
        effects[1::2] = [-effect for effect in effects[::2]]
    means = RunningMeans(true.shape, worlds)
    for effect in effects * repeats:
        means.add(effect + rng.normal(size=true.shape))
    _, low, high = np.moveaxis(means.intervals(), -1, 0)
    assert ((low < true) & (true < high)).mean(axis=1).min() >= 0.92
    # Where the worlds differ clearly, the interval is little wider than their own spread.
    assert np.median(high[-1] - low[-1]) / 2 < 1.2 * stats.t.ppf(0.975, worlds / 2) * 3


@pytest.fixture
def uncertain():
    region = road([10, 30], worlds={"travel_error": 0.2, "calls_seen": 2000, "count": 8})
    return replace(region, measured=MEASURED)


def test_worlds_survive_saving_and_do_not_depend_on_workers(uncertain, tmp_path):
    save_region(uncertain, tmp_path)
    fleet = {"S0": 1, "S1": 1}
    first = simulate(uncertain, fleet, days=7).metrics["mean_response"]
    again = simulate(load_region(tmp_path), fleet, days=7, workers=3).metrics["mean_response"]
    assert again == pytest.approx(first, rel=1e-12)


def test_a_comparison_keeps_its_doubt_unless_the_worlds_are_turned_off(uncertain):
    def width(region):
        fleets = {"west": {"S0": 3}, "east": {"S1": 3}}
        table = compare(region, fleets, days=70, replications=64, worth=False).differences
        [row] = table.query("metric == 'mean_response'").itertuples()
        return row.high - row.low

    assert width(uncertain) > 5 * width(uncertain.with_settings({"worlds.count": 0}))


def test_worlds_come_in_pairs():
    with pytest.raises(InputError, match="even number from 4"):
        road([0]).with_settings({"worlds.count": 7})


def test_drives_keep_their_mean_are_skewed_and_scatter_most_when_short():
    kinds = [URGENT | {"on_scene": 0}]
    spread = {"long": 0.15, "short": 0.5, "freedom": 30}
    rules = {"dispatch_en_route": False}
    region = road(
        [0], demand_at={2: 1, 20: 1}, call_types=kinds, drive_spread=spread, operations=rules
    )
    log = simulate(region, {"S0": 8}, days=700, replications=1, keep_calls=True).call_log
    for minutes, drives in log.groupby(log["zone"].astype(int))["response"]:
        assert drives.mean() == pytest.approx(minutes, rel=0.015)
        assert drives.median() < 0.995 * drives.mean()
        assert np.log(drives).std() == pytest.approx(np.sqrt(0.15**2 + 0.25 / minutes), rel=0.08)


def test_a_model_error_widens_a_difference_in_proportion_to_it(uncertain):
    def row(error):
        region = uncertain.with_settings({"worlds.model_error": error})
        table = compare(
            region, {"two": {"S0": 2}, "four": {"S0": 2, "S1": 2}}, worth=False
        ).differences
        return next(table.query("metric == 'mean_response'").itertuples())

    plain, wide = row(0), row(0.3)
    added = stats.t.ppf(0.975, 4) * 0.3 * plain.mean
    assert wide.high - wide.mean == pytest.approx(np.hypot(plain.high - plain.mean, added))


@pytest.mark.parametrize(
    ("name", "times"), [("demo-city", 1), ("demo-city", 4), ("demo-service", 1)]
)
def test_entries_worked_out_one_by_one_equal_a_worlds_whole_matrices(monkeypatch, name, times):
    """Four times the fleet is searched ring by ring."""
    monkeypatch.setattr("simulator.engine.core.travel._SMALL_MATRICES", 0)
    region = load_region(name)
    region = replace(region, capacity=times * region.capacity)
    fleet = Fleet(replace(crew, vehicles=times * crew.vehicles) for crew in region.fleet.crews)
    unsure = region.with_settings({"worlds.travel_error": 0.3})
    for number in (0, 1):
        whole = replace(region, matrices=travel_matrices(unsure, World(7, number)))
        in_world, plain, written = (
            trace_replication(Simulation(one, days=3), fleet, 7, number).outcomes["finished"]
            for one in (unsure, whole, region)
        )
        assert in_world == pytest.approx(plain, abs=1e-9)
        assert in_world != pytest.approx(written, abs=0.1)
