"""Breakdowns and percentiles, against the log of calls and cases worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import Crew, Fleet, InputError, Scenario, Simulation, compare, load_region, simulate
from simulator.regions.history import History
from studies.presentation.numbers import metric_label
from tests.simulator.small_regions import URGENT, road

SERVICE = load_region("demo-service")
RUN = {"days": 7, "replications": 3, "seed": 2}


def in_districts(region, *names):
    """The zones in order, cut into equal districts."""
    zones = len(region.zones)
    return replace(region, districts=names, zone_district=np.arange(zones) * len(names) // zones)


@pytest.mark.parametrize("grouping", ["district", "hour", "zone", "class", "hospital"])
def test_a_breakdown_pools_the_calls_of_the_log(grouping):
    result = simulate(
        SERVICE, SERVICE.fleet, **RUN, by=[grouping], percentiles=[50, 99.5], keep_calls=True
    )
    log = result.call_log.query("cancelled == 0")
    district = dict(
        zip(SERVICE.zones, np.take(SERVICE.districts, SERVICE.zone_district), strict=True)
    )
    log = log.assign(
        district=log["zone"].map(district),
        hour=(log["time"] // 60 % 24).astype(int).astype(str),
        late=log["response"] > np.where(log["type"] == "routine", 25, 10),
    )
    groups = log.groupby("first_class" if grouping == "class" else grouping)
    table = result.by(grouping).set_index(grouping).query("calls > 0").sort_index()
    assert result.calls == len(log)
    assert table["calls"].to_dict() == groups.size().to_dict()
    for base, column in [
        ("late_fraction", "late"),
        ("mean_response", "response"),
        ("mean_ambulance_response", "ambulance_response"),
    ]:
        np.testing.assert_allclose(table[base], groups[column].mean())
    for level in (50, 90, 99.5):
        exact = groups["response"].quantile(level / 100)
        np.testing.assert_allclose(table[f"p{level}_response"], exact, rtol=0.002)


def test_any_percentile_is_a_metric():
    city = load_region("demo-city")
    names = ["p50_response", "p99.9_response.urgent", "p5_response.hour.7"]
    found = Simulation(city, days=7).replicate(city.fleet, 0, 0, names)
    log = simulate(city, city.fleet, days=7, replications=1, keep_calls=True).call_log
    assert list(found.values()) == pytest.approx(
        [
            log["response"].median(),
            log.query("type == 'urgent'")["response"].quantile(0.999),
            log.query("time // 60 % 24 == 7")["response"].quantile(0.05),
        ]
    )
    assert metric_label(names[1]) == "99.9th-percentile response, urgent"
    assert metric_label("p1_response.hour.7") == "1st-percentile response, hour 7"


def test_utilisation_by_hour_follows_the_clock():
    # Busy from 00:50 to 01:30 and from 02:20 to 03:00, when the replay ends. One of two is on call.
    history = History(np.array([50.0, 140.0]), np.array([10, 10]), np.array([0, 0]))
    table = simulate(road([0]), {"S0": 2}, replay=history, by=["hour"]).by("hour")
    assert table["utilisation"][:3].tolist() == pytest.approx([10 / 20, 30 / 120, 40 / 120])
    assert table["calls"][:4].tolist() == [1, 0, 1, 0]


def test_the_worst_district_is_that_of_the_pooled_calls():
    region = in_districts(road([0], length=12), "near", "middle", "far")
    result = simulate(region, {"S0": 6}, days=7, by=["district"])
    worst, far = (
        result.metrics[name]
        for name in ("worst_district_late_fraction", "late_fraction.district.far")
    )
    assert worst == pytest.approx(far)
    assert worst.low < 3 / 4 < worst.high  # Zones 9, 10 and 11 are beyond the 8 minutes.
    moved = Scenario({"S0": 6}, region=in_districts(road([11], length=12), "near", "middle", "far"))
    change = compare(region, {"west": {"S0": 6}, "east": moved}, days=7, worth=False).differences
    change = change.set_index("metric").loc["worst_district_late_fraction"]
    assert change["low"] < 0 < change["high"] < 0.15


def test_compare_breaks_down_as_simulate_does_and_pairs_the_difference():
    fewer = Fleet(SERVICE.fleet.crews[2:])
    fleets = {"all": SERVICE.fleet, "fewer": fewer}
    comparison = compare(SERVICE, fleets, **RUN, by=["district"], worth=False)
    table = comparison.by("district")
    before, after = (
        simulate(SERVICE, f, **RUN, by=["district"]).by("district") for f in fleets.values()
    )
    rows = table.query("scenario == 'fewer'").reset_index()
    np.testing.assert_allclose(rows["late_fraction_high"], after["late_fraction_high"])
    change = after["mean_response"] - before["mean_response"]
    np.testing.assert_allclose(rows["mean_response_change"], change)
    listed = comparison.differences.set_index("metric")["mean"]
    assert listed["mean_response.district.Centre"] == pytest.approx(change[0])
    assert listed["vehicle_hours_per_week"] == -2 * 84
    with pytest.raises(InputError, match=r"compare\(\.\.\., by=\['hour'\]\)"):
        comparison.by("hour")


def test_two_regions_are_matched_by_their_names():
    first = road([0], demand_at={4: 1}, call_types=[URGENT])
    second = road([0, 9], demand_at={7: 1}, call_types=[URGENT | {"name": "red"}, URGENT])
    settled = {"operations.dispatch_en_route": False}
    scenarios = {"first": {"S0": 9}, "second": Scenario({"S1": 9}, settled, region=second)}
    comparison = compare(first.with_settings(settled), scenarios, by=["station"], worth=False)
    change = comparison.differences.set_index("metric")["mean"]
    assert change["mean_response"] == change["mean_response.urgent"] == pytest.approx(2 - 4)
    assert np.isnan(change["mean_response.red"])
    calls = comparison.by("station").set_index(["scenario", "station"])["calls"]
    assert (calls > 0).tolist() == [True, False, False, True]


@pytest.mark.filterwarnings("ignore:The fleet is too small")
def test_worth_counts_a_shift_as_its_share_of_the_main_class():
    classes = [{"name": "car", "transports": False}, {"name": "ambulance"}]
    kind = URGENT | {"classes": ["ambulance"]}
    region = road(
        [0], length=1, call_types=[kind], vehicle_classes=classes, operations={"when_busy": "lose"}
    )
    cars, always = Crew("S0", 5, vehicle_class="car"), Crew("S0", vehicle_class="ambulance")
    mornings = replace(always, start="6", end="12")
    fleets = {
        "today": Fleet([cars, always, mornings]),
        "no mornings": Fleet([cars, always]),
        "one more": Fleet([cars, always, mornings, always]),
    }
    comparison = compare(region, fleets, days=28, replications=4)
    assert comparison.worth_class == "ambulance"
    assert [worth.vehicles for worth in comparison.worth.values()] == pytest.approx([-6 / 24, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": ["district"]}, "no district to go by. Add a column named district"),
        ({"by": ["hospital"]}, "no hospital to go by"),
        ({"by": ["houre"]}, "Did you mean 'hour'"),
        ({"percentiles": [100]}, "above 0 and below 100"),
        ({"metric": "p0_response"}, "above 0 and below 100"),
        ({"metric": "worst_district_late_fraction"}, "no district to go by"),
        ({"metric": "cost_per_week.zone.3"}, "does not come by zone"),
    ],
)
def test_what_cannot_be_measured_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        compare(road([0]), {"two": {"S0": 2}, "three": {"S0": 3}}, **options)
