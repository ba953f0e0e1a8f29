"""Shifts, classes and reservations, against Erlang's formulas and plain geometry."""

from math import factorial

import numpy as np
import pytest
from scipy.special import expit, stdtr

from planning.queueing.model import QueueingModel
from planning.queueing.stretches import Lag, regimes
from simulator import Crew, load_region
from simulator.measures.metrics import check_metric
from simulator.regions.fleet import stretches
from tests.simulator.small_regions import ROUTINE, URGENT, road

DAY, NIGHT = Crew("", start="08:00", end="20:00"), Crew("", start="20:00", end="08:00")
CERTAIN = {"demand_scale": 1.0, "traffic_error": 0.0, "travel_noise": 0.0}
QUIET = {"calls_per_hour": 1e-6}


def erlang_b(servers, load):
    terms = [load**k / factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


def approximations(model, region, counts, metric):
    settings = {name: np.full(len(counts), value) for name, value in CERTAIN.items()}
    return model(np.array(counts, float), settings, check_metric(metric, region))


def share(region, crews, counts, metric):
    """The first approximation, for one fleet with counts by station and crew."""
    model = QueueingModel(region, crews, np.zeros(1), lag=False)
    return expit(approximations(model, region, [counts], metric)[0, 0])


def one_station(**settings):
    """Its calls are a load of 1.5."""
    operations = {"when_busy": "lose", **settings.pop("operations", {})}
    demand = {"calls_per_hour": 3.0}
    return road([0], demand_at={0: 1}, demand=demand, operations=operations, **settings)


def test_each_shift_is_an_erlang_system():
    expected = (erlang_b(4, 1.5) + erlang_b(2, 1.5)) / 2
    found = share(one_station(), [DAY, NIGHT], [[4, 2]], "lost_fraction")
    assert found == pytest.approx(expected, abs=1e-4)


def test_separate_classes_and_dedicated_vehicles_are_separate_systems():
    kinds = [{**URGENT, "classes": ["fast"]}, {**ROUTINE, "classes": ["slow"]}]
    classes = one_station(call_types=kinds, vehicle_classes=[{"name": "fast"}, {"name": "slow"}])
    reserving = one_station(call_types=[URGENT, ROUTINE], operations={"reserved": 1})
    crews = [Crew("", vehicle_class=name) for name in ("fast", "slow")]
    for kind, servers in (("urgent", 1), ("routine", 3)):
        metric, expected = f"lost_fraction.{kind}", pytest.approx(erlang_b(servers, 0.75), abs=1e-4)
        assert share(classes, crews, [[1, 3]], metric) == expected
        assert share(reserving, [Crew("")], [[4]], metric) == expected


def test_a_quick_first_responder_stops_the_clock():
    """The target is 8 minutes, and the calls are 12 from one station and 15 from the other."""
    classes = [{"name": "van"}, {"name": "car", "transports": False, "speed": 2}]
    kinds = [{**URGENT, "share": 1, "first_responders": ["car"]}]
    region = road(
        [0, 27], demand_at={12: 1}, call_types=kinds, vehicle_classes=classes, demand=QUIET
    )
    crews = [Crew("", vehicle_class=name) for name in ("van", "car")]
    assert share(region, crews, [[1, 0], [0, 0]], "late_fraction") == pytest.approx(1, abs=1e-3)
    assert share(region, crews, [[1, 0], [0, 1]], "late_fraction") == pytest.approx(0, abs=1e-3)


def test_a_scattered_drive_is_late_by_its_law():
    spread = {"long": 0.3, "freedom": 1000}
    kinds = [{**URGENT, "share": 1}]
    region = road([0], demand_at={6: 1}, call_types=kinds, drive_spread=spread, demand=QUIET)
    expected = stdtr(1000, -(np.log(8 / 6) + 0.3**2 / 2) / 0.3)
    assert share(region, [Crew("")], [[1]], "late_fraction") == pytest.approx(expected, abs=0.01)


def test_crews_take_the_rest_of_their_calls_off_duty():
    """Jobs of 30 minutes with an sd of 12 have 17.4 left on average, once in 720 minutes."""
    crews = [DAY, NIGHT]
    lag = Lag(regimes(one_station(), stretches(crews)[1]), crews)
    assert lag(np.array([[3.0], [2.0]])) == pytest.approx(1 - 17.4 / 720, abs=1e-3)


def test_what_is_remembered_changes_no_result():
    service = load_region("demo-service")
    crews = [DAY, NIGHT, Crew("", vehicle_class="car")]
    counts = np.random.default_rng(0).poisson(1.0, (40, len(service.stations), 3))
    fresh, used = (QueueingModel(service, crews, np.zeros(1)) for _ in range(2))
    for rows in ([3], [7, 3, 7], range(10, 27)):
        approximations(used, service, counts[list(rows)], "late_fraction")
    found = [approximations(model, service, counts, "late_fraction") for model in (fresh, used)]
    assert np.array_equal(*found)
