"""Random streams, replays and comparisons."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from simulator import (
    Crew,
    Fleet,
    InputError,
    InputWarning,
    Scenario,
    Simulation,
    compare,
    load_region,
    simulate,
)
from simulator.measures.metrics import usual_metrics
from simulator.setup_warnings import part_week_caveat
from tests.simulator.engine.test_theory import AN_HOUR, erlang_b, one_station
from tests.simulator.small_regions import ROUTINE, URGENT, road

CITY = load_region("demo-city")
CALL = ["replication", "time", "zone", "type"]
WORKED_HARD = {"operations.dispatch": "survival", "operations.redeployment": "dmexclp"}


def test_fleets_and_policies_meet_the_same_calls_and_seeds_do_not():
    def calls(region, fleet, seed):
        log = simulate(region, fleet, days=2, replications=2, seed=seed, keep_calls=True).call_log
        return log[CALL]

    usual = calls(CITY, CITY.fleet, 1)
    assert usual.equals(calls(CITY.with_settings(WORKED_HARD), {CITY.stations[0]: 20}, 1))
    assert not set(usual["time"]) & set(calls(CITY, CITY.fleet, 2)["time"])
    assert usual["time"].is_unique


@pytest.mark.parametrize("settings", [{}, WORKED_HARD])
def test_threads_order_and_pickling_change_nothing(settings):
    region = CITY.with_settings({**settings, "uncertainty.traffic_error": 0.3})
    alone = simulate(region, region.fleet, replications=5)
    assert simulate(region, region.fleet, replications=5, workers=3).metrics == alone.metrics

    names = usual_metrics(region)
    simulation = Simulation(region)
    with ThreadPoolExecutor(3) as pool:
        runs = list(
            pool.map(lambda n: simulation.replicate(region.fleet, 0, n, names), [4, 3, 2, 1, 0])
        )
    for name in names:
        assert np.mean([run[name] for run in runs]) == pytest.approx(alone.metrics[name].mean)
    assert pickle.loads(pickle.dumps(simulation)).replicate(region.fleet, 0, 4, names) == runs[0]


def test_uncertainty_per_replication_equals_the_same_settings():
    simulation, names = Simulation(CITY, days=5), ["mean_response", "utilisation"]
    plain = simulation.replicate(CITY.fleet, 0, 0, names)
    for name in ("location_change", "traffic_error", "travel_noise", "demand_scale"):
        varied = simulation.replicate(CITY.fleet, 0, 0, names, {name: 0.5})
        preset = Simulation(CITY.with_settings({f"uncertainty.{name}": 0.5}), days=5)
        assert varied == pytest.approx(preset.replicate(CITY.fleet, 0, 0, names))
        assert varied != plain


def test_the_warm_up_comes_on_top_of_the_days():
    log = simulate(CITY, CITY.fleet, days=2, warmup_days=3, keep_calls=True).call_log
    assert 0 <= log["time"].min() < 30 and 2850 < log["time"].max() < 2880


def test_a_history_is_replayed_whole_or_in_stretches():
    assert simulate(CITY, CITY.fleet, replay=True).calls == len(CITY.history)
    asking = CITY.with_settings({"demand.replay": True})
    log = simulate(asking, CITY.fleet, days=15, replications=4, keep_calls=True).call_log
    np.testing.assert_array_equal(log["time"], CITY.history.time[log["call"]])
    first, last = (log.groupby("replication")["time"].agg(end) // 1440 for end in ("min", "max"))
    assert (last - first == 14).all() and first.nunique() > 1
    with pytest.raises(InputError, match="demand_scale = 2 makes no sense with a replay"):
        Simulation(asking.with_settings({"uncertainty.demand_scale": 2}))


def test_a_run_too_short_for_any_call_gives_no_figures():
    result = simulate(one_station(1e-6), {"S0": 1}, days=1, by=["zone", "station", "period"])
    assert result.calls == 0
    assert np.isnan(result.metrics["late_fraction"].mean)


def test_an_overloaded_fleet_is_warned_of_and_still_ends():
    with pytest.warns(InputWarning, match="too small for its load.* 3.0 vehicles"):
        result = simulate(one_station(3.0), {"S0": 2}, replications=2, keep_calls=True)
    assert result.call_log["finished"].notna().all()
    # The drive from the one staffed station is what overloads this fleet.
    far = road([0, 40], demand_at={0: 1}, operations={"dispatch_en_route": False})
    with pytest.warns(InputWarning, match="too small for its load"):
        simulate(far, {"S1": 1})


def test_a_part_week_is_warned_of_where_periods_make_it_matter():
    # Ten days from a Monday hold one weekend: 32 of 240 hours by day, against 32 of 168.
    with pytest.warns(InputWarning, match="'weekend-day' gets 13% .* gives it 19%.* 14 days"):
        simulate(CITY, CITY.fleet, days=10, replications=2)
    for region, days in [(CITY, 7), (CITY, 30), (CITY, 101), (one_station(1.0), 0.3)]:
        assert part_week_caveat(Simulation(region, days=days)) is None
    assert part_week_caveat(Simulation(CITY, days=10, replay=True)) is None


def test_a_part_week_is_warned_of_where_rosters_make_it_matter():
    # Weekends are 2 of 7 days, but 2 of these 10: 8.6% of the time too little.
    town, weekdays = one_station(0.2), Fleet([Crew("S0", 2), Crew("S0", days="mon-fri")])
    with pytest.warns(InputWarning, match="9% of the time has other crews on duty.* 14 days"):
        simulate(town, weekdays, days=10, replications=2)
    assert part_week_caveat(Simulation(town, days=14), weekdays.crews) is None
    assert part_week_caveat(Simulation(town, days=10), [Crew("S0", start="6", end="22")]) is None
    as_many_elsewhere = [Crew("S0", days="mon-fri"), Crew("S1", days="sat-sun")]
    assert "9% of the time" in part_week_caveat(Simulation(town, days=10), as_many_elsewhere)


def test_a_thin_night_shift_or_reserve_is_warned_of():
    nights_alone = Fleet([Crew("S0"), Crew("S0", 9, start="6", end="22")])
    with pytest.warns(InputWarning, match="too small for its load, at some hours"):
        simulate(one_station(4.0), nights_alone)
    region = one_station(2.0, [URGENT | AN_HOUR, ROUTINE | AN_HOUR])
    scenarios = {"shared": {"S0": 9}, "kept": Scenario({"S0": 9}, {"operations.reserved": 1})}
    with pytest.warns(InputWarning, match="of urgent calls wait"):
        compare(region, scenarios, worth=False)


def test_differences_are_paired():
    fleets = {"today": CITY.fleet, "spread": dict.fromkeys(CITY.stations[:14], 1)}
    comparison = compare(CITY, fleets, days=10, replications=6, worth=False)
    simulation, name = Simulation(CITY, days=10), "mean_response.urgent"
    today, spread = (
        [simulation.replicate(fleet, 0, number, [name])[name] for number in range(6)]
        for fleet in fleets.values()
    )
    row = comparison.differences.set_index("metric").loc[name]
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_rel(spread, today).confidence_interval()
    )

    logs = [
        simulate(CITY, f, days=10, replications=6, keep_calls=True).call_log
        for f in fleets.values()
    ]
    on_time = [(log["response"] <= np.where(log["type"] == "other", 12, 8)) for log in logs]
    assert comparison.gains["on_time"].iloc[-1] * 6 == pytest.approx(
        on_time[1].sum() - on_time[0].sum()
    )
    curve = comparison.responses.query("scenario == 'today' and type == 'urgent'")
    assert np.interp(8, curve["minutes"], curve["share"]) == pytest.approx(
        on_time[0][logs[0]["type"] == "urgent"].mean(), abs=0.002
    )


@pytest.mark.filterwarnings("ignore:The fleet is too small")
def test_a_gain_is_worth_the_vehicles_that_erlang_says():
    region = one_station(4.0, [URGENT | AN_HOUR], operations={"when_busy": "lose"})
    scenarios = {
        "today": {"S0": 5},
        "same": {"S0": 5},
        "two more": {"S0": 7},
        "one fewer": {"S0": 4},
        "quieter": Scenario({"S0": 5}, {"uncertainty.demand_scale": 0.7}),
        "swamped": Scenario({"S0": 1}, {"uncertainty.demand_scale": 3}),
    }
    worth = compare(region, scenarios, days=200).worth
    quieter = np.interp(-erlang_b(5, 2.8), [-erlang_b(n, 4.0) for n in range(5, 10)], range(5))
    assert [found.vehicles for found in worth.values()] == pytest.approx(
        [0, 2, -1, quieter, -4], abs=0.08
    )
    assert [name for name, found in worth.items() if found.beyond] == ["swamped"]
