from math import factorial

import numpy as np
import pytest
from scipy.special import expit, ndtr

from simulator import InputError, load_region
from simulator.measures.metrics import usual_metrics
from studies.features import queueing_features
from surrogate import Space
from tests.simulator.small_regions import ROUTINE, URGENT, road

UNCERTAIN = {"traffic_error": (0, 1), "travel_noise": (0, 0.6), "demand_scale": (0.5, 2)}


def features_of(region, points, metric, parameters=None):
    space = Space(sites=region.stations, total=1, parameters=parameters)
    return queueing_features(region, space)(np.array(points, float), metric)


def erlang_b(servers, load):
    terms = [load**k / factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


@pytest.mark.parametrize("vehicles", [2, 3, 6])
def test_one_station_is_an_erlang_system(vehicles):
    region = road([0], demand_at={0: 1}, demand={"calls_per_hour": 3.0})  # a load of 1.5
    lost = erlang_b(vehicles, 1.5)
    queued = lost / (1 - 1.5 / vehicles * (1 - lost))
    losing = region.with_settings({"operations.when_busy": "lose"})

    def first(region, metric):
        return features_of(region, [[vehicles]], metric)[0, 0]

    assert expit(first(region, "queued_fraction")) == pytest.approx(queued, abs=2e-5)
    assert expit(first(losing, "lost_fraction")) == pytest.approx(lost, abs=2e-5)
    assert expit(first(losing, "late_fraction")) == pytest.approx(lost, abs=2e-5)
    assert np.exp(first(region, "utilisation")) == pytest.approx(1.5 / vehicles, abs=2e-5)
    wait = queued * 30 / (vehicles - 1.5)
    assert np.exp(first(region, "mean_response")) == pytest.approx(wait, rel=1e-3)


def test_with_idle_vehicles_every_approximation_is_plain_geometry():
    """Calls come from 2, 10 and 20 minutes away, in the ratio 5 : 3 : 2."""
    kinds = [URGENT, {**ROUTINE, "turnout": 1, "speed": 0.5, "target": 21}]
    quiet = {"calls_per_hour": 1e-6}
    region = road([0, 40], demand_at={2: 5, 10: 3, 20: 2}, call_types=kinds, demand=quiet)
    shares, minutes = np.array([0.5, 0.3, 0.2]), np.array([2, 10, 20])
    for metric, inverse, expected in [
        ("late_fraction.urgent", expit, 0.5),
        ("late_fraction.routine", expit, 0.2),  # Exactly on target is in time.
        ("late_fraction", expit, 0.35),
        ("late_fraction.zone.10", expit, 0.5),
        ("mean_response.routine", np.exp, 1 + 2 * shares @ minutes),
        ("survival", expit, shares @ expit(-0.2 * minutes)),
    ]:
        found = inverse(features_of(region, [[1, 0]], metric)[0, :-1])
        assert found == pytest.approx(expected, rel=1e-3), metric

    noisy = features_of(region, [[1, 0, 0.6]], "late_fraction.urgent", {"travel_noise": (0, 0.6)})
    assert expit(noisy[0, 0]) == pytest.approx(shares @ ndtr((1 - 8 / minutes) / 0.3), rel=1e-3)


def test_periods_count_by_their_calls_however_many_there_are():
    hours = [
        {
            "name": f"h{hour}",
            "hours": [hour, hour + 1],
            "demand_factor": factor,
            "speed_factor": 1 / factor,
        }
        for hour, factor in enumerate([1, 2, 4] * 8)
    ]
    region = road([0], demand_at={5: 1}, periods=hours, demand={"calls_per_hour": 1e-6})
    assert np.exp(features_of(region, [[1]], "mean_response")[0, 0]) == pytest.approx(15, rel=1e-3)
    one_hour = features_of(region, [[1]], "mean_response.period.h1")
    assert np.exp(one_hour[0, 0]) == pytest.approx(10, rel=1e-3)


def test_a_parameter_means_what_the_setting_means():
    city = load_region("demo-city").with_settings({"uncertainty.demand_scale": 1.5})
    values = {"traffic_error": 0.4, "travel_noise": 0.3, "demand_scale": 1.5}
    changed = city.with_settings({f"uncertainty.{name}": value for name, value in values.items()})
    fleet = [1] * 15
    as_parameters = features_of(city, [[*fleet, *values.values()]], "late_fraction", UNCERTAIN)
    assert as_parameters[:, :-3] == pytest.approx(features_of(changed, [fleet], "late_fraction"))


def test_a_fleet_has_the_same_features_alone_and_among_others():
    city = load_region("demo-city")
    space = Space(sites=city.stations[::-2], total=(3, 20), parameters=UNCERTAIN)
    points, features = space.sample(300, np.random.default_rng(0)), queueing_features(city, space)
    together = features(points, "survival")
    for row in (0, 17, 299):
        assert features(points[[row]], "survival")[0] == pytest.approx(together[row], abs=1e-6)
    everywhere = np.zeros((300, 15))
    everywhere[:, ::-2] = points[:, :8]
    in_order = features_of(city, np.hstack([everywhere, points[:, 8:]]), "survival", UNCERTAIN)
    assert np.array_equal(in_order, together)
    assert features(points[:0], "survival").shape == (0, together.shape[1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("operations", [{}, {"when_busy": "lose", "dispatch_en_route": False}])
def test_every_metric_is_finite_for_empty_overloaded_and_huge_fleets(operations):
    periods = [{"name": "closed", "hours": [0, 6], "demand_factor": 0}, {"name": "open"}]
    busy = {"calls_per_hour": 50.0}
    region = road([0, 0, 30], periods=periods, demand=busy, operations=operations, demand_at={3: 1})
    grouped = ["late_fraction.period.closed", "p90_response.zone.9", "utilisation.station.S1"]
    for metric in (*usual_metrics(region), *grouped):
        found = features_of(region, [[0, 0, 0], [1, 0, 0], [0, 5, 5], [400, 0, 300]], metric)
        assert np.isfinite(found).all(), metric


def test_what_the_region_lacks_is_refused():
    region = road([0])
    with pytest.raises(InputError, match="station 'S9'"):
        queueing_features(region, Space(sites=["S9"], total=1))
    with pytest.raises(InputError, match=r"parameter 'trafic_error'.*traffic_error"):
        features_of(region, [[1, 0]], "survival", {"trafic_error": (0, 1)})
    with pytest.raises(InputError, match="version 99"):
        queueing_features(region, Space(sites=["S0"], total=1), version=99)
