"""A service's rules: scenarios worked out by hand on a straight road, and queueing theory."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import Crew, Fleet, InputError, Simulation, simulate
from simulator.engine.core.state import RESPONDER, SUPPORT
from simulator.regions.history import History
from simulator.simulation import trace_replication
from tests.simulator.engine.test_theory import (
    AN_HOUR,
    assert_near,
    erlang_b,
    erlang_c,
    one_station,
)
from tests.simulator.small_regions import ROUTINE, URGENT, road

pytestmark = pytest.mark.filterwarnings("ignore:The fleet is too small")

CLASSES = [{"name": "als"}, {"name": "bls"}, {"name": "car", "transports": False, "speed": 2}]
CARRIED = {"transport_probability": 1, "handover": 20}


def crews(*classes, **roster):
    """One vehicle at each of S0, S1, ..."""
    return Fleet(Crew(f"S{n}", vehicle_class=name, **roster) for n, name in enumerate(classes))


def replay(region, fleet, calls, **known):
    """Of (time, zone) or (time, zone, type number) calls."""
    time, zone, kind = np.array([(*call, 0)[:3] for call in calls]).T
    known = {name: np.array(values, dtype=float) for name, values in known.items()}
    history = History(time.astype(float), zone.astype(int), kind.astype(int), known)
    return trace_replication(Simulation(region, replay=history), fleet, 0, 0)


def rows(records, *names):
    return np.array(records[list(names)].tolist()).reshape(-1, len(names))


def served(trace):
    return rows(trace.outcomes, "vehicle", "arrived", "finished").tolist()


def assert_assists(trace, expected):
    found = rows(trace.assists, "vehicle", "role", "dispatched", "arrived", "finished")
    np.testing.assert_array_equal(found, np.reshape(expected, (-1, 5)))


@pytest.mark.parametrize(
    ("choice", "vehicles"),
    [
        ({}, [1, 0]),
        ({"classes": ["als", "bls"]}, [0, 1]),
        ({"classes": ["als", "bls"], "prefer_within": 12}, [0, 1]),
        ({"classes": ["als", "bls"], "prefer_within": 11}, [1, 0]),
        ({"classes": ["als"]}, [0, 0]),
    ],
)
def test_the_preferred_class_goes_if_it_is_near_enough(choice, vehicles):
    region = road([0, 10], vehicle_classes=CLASSES, call_types=[URGENT | choice])
    trace = replay(region, crews("als", "bls"), [(0, 12), (1, 12)])
    assert trace.outcomes["vehicle"].tolist() == vehicles


def test_a_call_that_waits_for_its_class_holds_up_no_other():
    kinds = [URGENT | {"classes": ["als"]}, URGENT | {"name": "minor", "classes": ["car"]}]
    region = road([0, 10], vehicle_classes=CLASSES, call_types=kinds)
    trace = replay(region, crews("als", "car"), [(0, 0), (1, 0), (2, 20, 1)])
    assert served(trace) == [[0, 0, 30], [0, 30, 60], [1, 7, 37]]  # The car is twice as fast.


def with_responder(stations):
    kind = URGENT | CARRIED | {"first_responders": ["car"]}
    return road(stations, hospitals=[25], vehicle_classes=CLASSES, call_types=[kind])


def test_a_first_responder_stops_the_clock_and_waits_for_the_ambulance():
    trace = replay(with_responder([0, 14]), crews("als", "car"), [(0, 20), (30, 21)])
    # The ambulance leaves at 50, hands over from 55 to 75, and is 4 minutes from the second call.
    # By 30 the car is home again, 7 zones from it.
    assert served(trace) == [[0, 3, 75], [0, 33.5, 133]]
    assert trace.ambulance_arrived.tolist() == [20, 79]
    assert_assists(trace, [[1, RESPONDER, 0, 3, 20], [1, RESPONDER, 30, 33.5, 79]])


def test_a_first_responder_that_would_come_second_stays_at_home():
    trace = replay(with_responder([0, 14]), crews("als", "car"), [(0, 4)])
    assert served(trace) == [[0, 4, 75]]
    assert_assists(trace, [])


@pytest.mark.parametrize(
    ("transport", "outcome", "assists"),
    [(0, [1, 3, 33], []), (1, [0, 3, 78], [1, RESPONDER, 0, 3, 23])],
)
def test_a_car_asks_for_an_ambulance_once_it_finds_that_one_is_needed(transport, outcome, assists):
    region = road([0, 14], hospitals=[25], vehicle_classes=CLASSES, call_types=[URGENT | CARRIED])
    trace = replay(region, crews("als", "car"), [(0, 20)], transport=[transport])
    assert served(trace) == [outcome]
    assert_assists(trace, assists)


def test_further_vehicles_stay_until_the_patient_leaves():
    kind = URGENT | CARRIED | {"vehicles": 3}
    region = road([0, 10, 40], hospitals=[1], call_types=[kind])
    trace = replay(region, crews(None, None, None), [(0, 2), (32.25, 12)], on_scene=[30, 1])
    # The third is stood down 32 zones into its drive, at 8, and leads the next call. That has
    # left its scene before a third vehicle is free.
    assert_assists(
        trace,
        [[1, SUPPORT, 0, 8, 32], [2, SUPPORT, 0, np.nan, 32], [1, SUPPORT, 32.25, np.nan, 37.25]],
    )
    assert served(trace) == [[0, 2, 53], [2, 36.25, 68.25]]


@pytest.mark.parametrize(
    ("rules", "hospitals", "finished"),
    [
        ({}, [0, 0], [52, 52]),
        ({"H0": {"takes": ["routine"]}}, [1, 0], [60, 52]),
        ({"H0": {"closed": True}}, [1, 1], [60, 60]),
        ({"H0": {"handover": 5, "extra_handover": 2}}, [0, 0], [39, 39]),
        ({"H0": {"bays": 1}}, [0, 0], [52, 72]),
        ({"H0": {"bays": 2}}, [0, 0], [52, 52]),
    ],
)
def test_hospitals_differ_in_whom_they_take_and_how_soon(rules, hospitals, finished):
    region = road([10], hospitals=[12, 20], call_types=[URGENT | CARRIED, ROUTINE | CARRIED])
    trace = replay(region.with_settings({"hospitals": rules}), {"S0": 2}, [(0, 10), (0, 10, 1)])
    assert trace.outcomes["hospital"].tolist() == hospitals
    assert trace.outcomes["finished"].tolist() == finished
    assert trace.at_hospital.tolist() == [[32, 40][number] for number in hospitals]
    assert trace.bay_wait.tolist() == [0, 20 * (rules == {"H0": {"bays": 1}})]


def test_a_recorded_handover_is_kept_and_can_be_lengthened():
    region = road([10], hospitals=[12], call_types=[URGENT | CARRIED])
    region = region.with_settings({"hospitals.H0": {"handover": 5, "extra_handover": 2}})
    trace = replay(region, {"S0": 2}, [(0, 10), (0, 10)], handover=[11, np.nan])
    assert trace.outcomes["finished"].tolist() == [45, 39]


def test_a_replayed_patient_whom_nobody_can_take_is_refused_by_name():
    region = road([0], hospitals=[5], vehicle_classes=CLASSES)
    with pytest.raises(InputError, match="no open hospital takes 'urgent'"):
        replay(region.with_settings({"hospitals.H0.takes": []}), {"S0": 1}, [(0, 1)], transport=[1])
    with pytest.raises(InputError, match="no class that serves 'urgent' transports"):
        only_cars = region.with_settings({"call_types.0.classes": ["car"]})
        replay(only_cars, crews("car"), [(0, 1)], transport=[1])
    with pytest.raises(InputError, match="'urgent' can never be served"):
        replay(region, crews("car", start="0", end="8"), [(0, 1)], transport=[1])


def test_patients_follow_their_zones_shares_among_the_hospitals_that_take_them():
    region = road([0], length=2, hospitals=[0, 1, 1], call_types=[URGENT | CARRIED])
    region = replace(region, hospital_shares=np.array([[1.0, 3, 4], [0, 0, 9]]))
    region = region.with_settings({"hospitals.H2.closed": True})
    trace = trace_replication(Simulation(region, days=400), {"S0": 9}, 0, 0)
    zone, hospital = trace.stream.calls["zone"], trace.outcomes["hospital"]
    assert np.bincount(hospital[zone == 0]) / sum(zone == 0) == pytest.approx(
        [0.25, 0.75], abs=0.02
    )
    assert set(hospital[zone == 1]) == {1}  # The nearest, as its only share is closed.


def on_break(calls, on_scene=None, **breaks):
    """One crew at 0, from 00:00 to 12:00, with half an hour to start between 100 and 200."""
    breaks = {"length": 30, "window": [100, 200], "stagger": 0, **breaks}
    region = road([0], call_types=[URGENT, ROUTINE], breaks=breaks)
    known = {"on_scene": on_scene} if on_scene else {}
    trace = replay(region, crews(None, start="0", end="12"), calls, **known)
    counts = trace.vehicles[["breaks_taken", "breaks_missed", "breaks_interrupted"]][0]
    return trace.outcomes["arrived"].tolist(), counts.tolist()


def test_a_break_holds_up_a_routine_call_but_not_an_urgent_one():
    assert on_break([(0, 0), (110, 5, 1)]) == ([0, 135], (1, 0, 0))
    assert on_break([(0, 0), (110, 5)], interruptible=False) == ([0, 135], (1, 0, 0))
    # Free at 145 and home at 150, the crew has 20 minutes of its break left.
    assert on_break([(0, 0), (110, 5), (146, 1, 1)]) == ([0, 115, 171], (1, 0, 1))


def test_a_break_is_taken_at_base_or_on_the_spot():
    calls = [(80, 10), (121, 10, 1)]  # The first call ends at 120.
    assert on_break(calls, at="base") == ([90, 170], (1, 0, 0))
    assert on_break(calls, at="anywhere") == ([90, 150], (1, 0, 0))


def test_a_break_is_missed_if_calls_fill_its_window():
    assert on_break([(90, 0), (140, 0, 1), (300, 0)], [60, 60, 1]) == ([90, 150, 300], (0, 1, 0))


def test_crews_of_one_shift_take_their_breaks_in_turn():
    region = road([0], breaks={"length": 30, "window": [180, 420], "interruptible": False})
    fleet = Fleet([Crew("S0", 8, start="0", end="12")])
    trace = replay(region, fleet, [(minute, 0) for minute in range(500)], on_scene=[0.5] * 500)
    assert not trace.outcomes["queued"].any()
    assert trace.vehicles["breaks_taken"].tolist() == [1] * 8


def test_near_the_end_of_its_shift_a_crew_takes_urgent_calls_only():
    region = road([0, 20], call_types=[URGENT, ROUTINE], operations={"urgent_only_last": 30})
    fleet = Fleet([Crew("S0", start="0", end="2"), Crew("S1")])
    for call, vehicle in [((89, 1, 1), 0), ((90, 1, 1), 1), ((119, 1, 0), 0)]:
        assert replay(region, fleet, [call]).outcomes["vehicle"].tolist() == [vehicle]


@pytest.mark.parametrize(("turnout_from", "second"), [("anywhere", [1, 52]), ("station", [0, 51])])
def test_a_crew_on_the_road_has_no_turnout_and_the_dispatcher_knows_it(turnout_from, second):
    kinds = [URGENT | {"turnout": 3}]
    region = road([0, 21], call_types=kinds, operations={"turnout_from": turnout_from})
    # At 44 the first crew, free since 43, is at 9 on its way home: 7 minutes away against 5.
    trace = replay(region, crews(None, None), [(0, 10), (44, 16)])
    assert rows(trace.outcomes, "vehicle", "arrived").tolist() == [[0, 13], second]


def test_a_cancelled_call_frees_its_crew_on_the_way():
    kind = URGENT | CARRIED | {"cancel_probability": 0.3}
    region = road([0], hospitals=[5], call_types=[kind])
    trace = replay(region, {"S0": 1}, [(200 * number, 40) for number in range(3000)])
    cancelled, outcomes = trace.stream.calls["cancelled"], trace.outcomes
    busy = outcomes["finished"] - outcomes["dispatched"]
    assert cancelled.mean() == pytest.approx(0.3, abs=0.025)
    assert np.isnan(outcomes["arrived"]).tolist() == cancelled.tolist()
    assert set(busy[~cancelled]) == {40 + 30 + 35 + 20}
    assert np.quantile(busy[cancelled], [0, 0.25, 0.5, 1]) == pytest.approx([0, 10, 20, 40], abs=2)

    # A call that waits gets the crew from where it was stood down.
    calls = [(400 * pair + second, 40) for pair in range(50) for second in (0, 0.001)]
    first, second = (replay(region, {"S0": 1}, calls).outcomes[start::2] for start in (0, 1))
    pairs = np.isnan(first["arrived"]) & ~np.isnan(second["arrived"])
    assert pairs.sum() > 5
    assert (second["arrived"] - first["dispatched"])[pairs] == pytest.approx(40, abs=0.5)


def test_a_free_vehicle_fills_the_first_open_place_on_the_list():
    operations = {"redeployment": "priority-list", "priority_list": ["S2", "S1", "S2"]}
    region = road([0, 10, 40], operations=operations)
    calls = [(100 * number, 0) for number in range(4)]
    assert replay(region, {"S0": 4}, calls).vehicles["post"].tolist() == [2, 1, 2, 0]


def test_separate_classes_are_separate_erlang_b_systems():
    kinds = [
        URGENT | AN_HOUR | {"classes": ["als"], "share": 0.25},
        URGENT | AN_HOUR | {"name": "minor", "classes": ["bls"], "share": 0.75},
    ]
    region = one_station(4.0, kinds, vehicle_classes=CLASSES, operations={"when_busy": "lose"})
    fleet = Fleet([Crew("S0", 2, vehicle_class="als"), Crew("S0", 3, vehicle_class="bls")])
    metrics = simulate(region, fleet, days=300, replications=12).metrics
    assert_near(metrics["lost_fraction.urgent"], erlang_b(2, 1.0))
    assert_near(metrics["lost_fraction.minor"], erlang_b(3, 3.0))


@pytest.mark.parametrize(("bays", "load"), [(1, 0.5), (3, 2.0)])
def test_bays_are_an_m_m_c_queue(bays, load):
    """With vehicles to spare, patients reach the hospital as a Poisson process."""
    region = one_station(load, [URGENT | CARRIED], hospitals=[0])
    region = region.with_settings({"hospitals.H0": {"bays": bays, "handover": AN_HOUR["on_scene"]}})
    waits = trace_replication(
        Simulation(region, days=400_000 / 24 / load), {"S0": 60}, 0, 0
    ).bay_wait
    waiting = erlang_c(bays, load)
    assert np.mean(waits > 0) == pytest.approx(waiting, rel=0.02)
    assert waits.mean() == pytest.approx(waiting * 60 / (bays - load), rel=0.05)
