"""The metrics and the log of a service's rules, on cases worked out by hand."""

import numpy as np
import pytest

from simulator import Crew, Fleet, load_region, simulate
from simulator.regions.history import History
from tests.simulator.small_regions import URGENT, road

CLASSES = [
    {"name": "ambulance", "cost_per_hour": 100},
    {"name": "car", "transports": False, "cost_per_hour": 40},
]
CARRIED = URGENT | {"on_scene": 10, "transport_probability": 1, "handover": 20}
WEEK = 7 * 24 * 60


def replay(region, fleet, calls, by):
    time, zone = np.array(calls).T
    history = History(time.astype(float), zone, 0 * zone)
    result = simulate(region, fleet, replay=history, by=[by], keep_calls=True)
    means = {name: value.mean for name, value in result.metrics.items()}
    return means, result.by(by).set_index(by), result.call_log


def test_a_car_stops_the_clock_and_waits_for_the_ambulance():
    # The car arrives at 2 and leaves at 12. The ambulance arrives then, and leaves at 22 for the
    # hospital, where it is from 30 to 50.
    kind = CARRIED | {"first_responders": ["car"]}
    region = road([0, 10], hospitals=[20], call_types=[kind], vehicle_classes=CLASSES)
    fleet = Fleet([Crew("S0"), Crew("S1", vehicle_class="car")])
    means, by_class, log = replay(region, fleet, [(0, 12)], "class")
    assert (means["mean_response"], means["mean_ambulance_response"]) == (2, 12)
    assert means["late_fraction"] == 0
    assert means["utilisation"] == pytest.approx((50 + 12) / 100)
    assert by_class["utilisation"].to_dict() == pytest.approx({"ambulance": 1, "car": 12 / 50})
    assert by_class["calls"].to_dict() == {"ambulance": 0, "car": 1}
    assert by_class["dispatches_per_day"].tolist() == pytest.approx([1440 / 50] * 2)
    shown = ["vehicle", "class", "first_vehicle", "first_class", "response", "ambulance_response"]
    assert log.loc[0, [*shown, "vehicles_sent"]].tolist() == [0, "ambulance", 1, "car", 2, 12, 2]


def test_time_at_hospitals_includes_the_queue_for_a_bay():
    # Two crews reach H0's one bay at 15 and 16, and leave at 35 and 55. A third is at H1 from 17
    # to 42, with its five minutes more.
    region = road([0, 40], hospitals=[5, 33], call_types=[CARRIED]).with_settings(
        {"hospitals.H0.bays": 1, "hospitals.H1.extra_handover": 5}
    )
    means, by_hospital, log = replay(
        region, {"S0": 2, "S1": 1}, [(0, 0), (0, 40), (1, 0)], "hospital"
    )
    assert by_hospital["calls"].tolist() == [2, 1]
    assert by_hospital["mean_drive_to_hospital"].tolist() == [5, 7]
    assert by_hospital["mean_time_at_hospital"].tolist() == [(20 + 39) / 2, 25]
    assert means["hospital_hours_per_week"] == pytest.approx((20 + 39 + 25) / 60 * WEEK / 55)
    assert means["bay_wait_hours_per_week"] == pytest.approx(19 / 60 * WEEK / 55)
    rows = log[["hospital", "at_hospital", "bay_wait"]].to_numpy().tolist()
    assert rows == [["H0", 15, 0], ["H1", 17, 0], ["H0", 16, 19]]


def test_a_plain_region_is_measured_by_hospital_too_but_only_if_asked():
    region = road([0], hospitals=[5], call_types=[CARRIED])
    means, _, log = replay(region, {"S0": 1}, [(0, 2)], "hospital")
    assert (means["mean_drive_to_hospital"], means["mean_time_at_hospital.hospital.H0"]) == (3, 20)
    assert log.columns[-1] == "finished"
    overall = [name for name in simulate(region, {"S0": 3}, days=1).metrics if "." not in name]
    assert overall[-2:] == ["overtime_minutes_per_day", "vehicle_hours_per_week"]


def test_breaks_are_missed_by_a_crew_that_is_busy_all_through_its_window():
    # Both are due from 01:00 to 02:00. One crew is on a call until 02:30, and the other rests.
    breaks = {"length": 30, "window": [60, 120], "stagger": 0}
    region = road([0, 40], call_types=[URGENT | {"on_scene": 150}], breaks=breaks)
    fleet = Fleet([Crew(station, start="0", end="8") for station in region.stations])
    means, by_station, _ = replay(region, fleet, [(0, 0), (200, 0)], "station")
    assert means["missed_break_fraction"] == 0.5
    assert means["missed_breaks_per_week"] == pytest.approx(WEEK / 350)
    assert by_station["missed_break_fraction"].tolist() == [1, 0]
    means, *_ = replay(region, fleet, [(0, 0), (70, 40)], "station")
    assert means["interrupted_breaks_per_week"] == pytest.approx(WEEK / 220)


def test_hours_and_cost_are_those_of_the_own_roster():
    region = road([0], vehicle_classes=CLASSES)
    cars = Crew("S0", 3, days="mon-fri", start="8", end="18", vehicle_class="car")
    fleet = Fleet([Crew("S0", 2), cars, Crew("S0", service="neighbour")])
    result = simulate(region, fleet, days=7, replications=2, by=["class"])
    assert result.metrics["vehicle_hours_per_week"] == (2 * 168 + 3 * 50,) * 3
    assert result.metrics["cost_per_week"] == (2 * 168 * 100 + 3 * 50 * 40,) * 3
    assert result.by("class")["cost_per_week"].tolist() == [33_600, 6_000]


def test_a_cancelled_call_takes_a_vehicle_for_half_the_drive_and_counts_no_further():
    kind = URGENT | {"cancel_probability": 0.25, "target": 5}
    settled = {"dispatch_en_route": False}
    region = road([0], demand_at={10: 1}, call_types=[kind], operations=settled)
    result = simulate(region, {"S0": 10}, days=70, keep_calls=True)
    metrics, log = result.metrics, result.call_log
    assert result.calls == (log["cancelled"] == 0).sum() == log["response"].notna().sum()
    assert metrics["cancelled_fraction"].mean == pytest.approx(0.25, abs=0.01)
    assert metrics["mean_response"].mean == metrics["p90_response"].mean == pytest.approx(10)
    assert (metrics["late_fraction"].mean, metrics["lost_fraction"].mean) == (1, 0)
    busy = (0.75 * 40 + 0.25 * 5) / 60 / 10
    assert metrics["utilisation"].mean == pytest.approx(busy, rel=0.02)


def test_every_breakdown_shares_out_the_same_busy_time():
    service = load_region("demo-service", {"operations.redispatch": True})
    groupings = ["district", "hour", "class"]
    result = simulate(service, service.fleet, days=7, replications=1, by=groupings)
    overall, by_class = result.metrics["utilisation"].mean, result.by("class")
    on_duty = sum(crew.vehicles * crew.on_duty() for crew in service.fleet.crews)
    by_hour = on_duty.reshape(7, 24, 60).sum(axis=(0, 2))
    assert [
        result.by("type")["utilisation"].sum(),
        result.by("district")["utilisation"].sum(),
        np.average(result.by("hour")["utilisation"], weights=by_hour),
        np.average(by_class["utilisation"], weights=by_class["vehicle_hours_per_week"]),
    ] == pytest.approx([overall] * 4)
