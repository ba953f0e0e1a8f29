"""Hospitals that send patients on: scenarios worked out by hand, and the loss formula."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import InputError, InputWarning, Simulation, simulate
from simulator.measures.itineraries import Activity, legs_of
from simulator.regions.history import History
from simulator.simulation import trace_replication
from tests.simulator.engine.test_service import CARRIED, replay
from tests.simulator.engine.test_theory import AN_HOUR, assert_near, one_station
from tests.simulator.small_regions import ROUTINE, URGENT, play, road

FLEET = {"S0": 9}
# Their crews leave the scene at 30, 33, 36 and 39, and the first holds H0's bay from 32 to 52.
FOUR = [(0, 10), (3, 10), (6, 10), (9, 10)]
FULL, ALWAYS = {"bays": 1, "queue_limit": 0}, {"closed_to": [{}]}


def three_hospitals(**rules):
    """They are 2, 10 and 5 minutes from the station, where the calls are."""
    region = road([10], hospitals=[12, 20, 5], call_types=[URGENT | CARRIED, ROUTINE | CARRIED])
    return region.with_settings({"hospitals": rules})


@pytest.mark.parametrize(
    ("rules", "hospitals", "finished"),
    [
        ({"H0": FULL}, [0, 2, 2, 2], [52, 58, 61, 64]),
        ({"H0": FULL | {"queue_limit": 1}}, [0, 0, 2, 2], [52, 72, 61, 64]),
        ({"H0": FULL | {"bays": 2}}, [0, 0, 2, 2], [52, 55, 61, 64]),
        ({"H0": FULL, "H2": {"takes": ["routine"]}}, [0, 1, 1, 1], [52, 63, 66, 69]),
        # The third crew leaves before the second has reached H2, and is not turned away there.
        ({"H0": FULL, "H2": FULL}, [0, 2, 2, 1], [52, 58, 78, 69]),
        # With nowhere better to go a patient stays, and a full hospital goes before a closed one.
        ({"H0": FULL, "H1": ALWAYS, "H2": ALWAYS}, [0, 0, 0, 0], [52, 72, 92, 112]),
        ({"H0": ALWAYS, "H1": ALWAYS, "H2": FULL}, [2, 2, 2, 2], [55, 75, 95, 115]),
        ({"H0": ALWAYS, "H1": ALWAYS, "H2": ALWAYS}, [0, 0, 0, 0], [52, 55, 58, 61]),
    ],
)
def test_a_patient_goes_to_the_nearest_hospital_that_is_most_willing(rules, hospitals, finished):
    outcomes = replay(three_hospitals(**rules), FLEET, FOUR).outcomes
    assert (outcomes["hospital"].tolist(), outcomes["finished"].tolist()) == (hospitals, finished)


def test_a_closure_holds_for_its_types_and_goes_by_when_the_crew_leaves_the_scene():
    closure = {"types": ["routine"], "days": "Mon", "hours": ["0100", 2]}
    calls = [(29, 10, 1), (30, 10, 1), (31, 10, 0), (89, 10, 1), (90, 10, 1), (1470, 10, 1)]
    trace = replay(three_hospitals(H0={"closed_to": [closure]}), FLEET, calls)
    assert trace.outcomes["hospital"].tolist() == [0, 2, 0, 2, 0, 0]


def test_diverted_patients_follow_the_shares_of_the_other_hospitals():
    region = replace(three_hospitals(H0=ALWAYS), hospital_shares=np.tile([4.0, 3, 1], (41, 1)))
    result = simulate(region, FLEET, days=140, replications=4, by=["hospital"], keep_calls=True)
    shares = result.call_log["hospital"].value_counts(normalize=True)
    assert shares.to_dict() == pytest.approx({"H1": 0.75, "H2": 0.25}, abs=0.015)
    assert result.metrics["diverted_fraction"].mean == pytest.approx(0.5, abs=0.015)
    assert result.by("hospital")["diverted_fraction"].tolist() == [1, 0, 0]


def test_the_metric_counts_patients_at_the_hospital_that_sent_them_on():
    region, calls = three_hospitals(H0=FULL), [*FOUR, (12, 20), (13, 10)]
    history = play(region, FLEET, calls, transport=[1, 1, 1, 1, 1, 0])
    assert history.metrics["diverted_fraction"].mean == 3 / 5
    assert "diverted_fraction" not in play(three_hospitals(), FLEET, calls).metrics
    without = Simulation(three_hospitals()).replicate(FLEET, 0, 0, ["diverted_fraction"])
    assert without == {"diverted_fraction": 0}


@pytest.mark.parametrize("limit", [0, 2])
def test_a_hospital_with_a_queue_limit_is_an_m_m_c_k_queue(limit):
    """With no drives, nobody is on the way. Two bays meet a load of 2."""
    region = one_station(2.0, [URGENT | CARRIED], hospitals=[0, 0])
    rules = {"bays": 2, "queue_limit": limit, "handover": AN_HOUR["on_scene"]}
    result = simulate(region.with_settings({"hospitals.H0": rules}), {"S0": 40}, days=210)
    weights = [1, 2, *[2] * (limit + 1)]
    assert_near(result.metrics["diverted_fraction"], weights[-1] / sum(weights))


def test_the_replay_page_shows_the_drive_to_the_hospital_that_took_the_patient():
    region = three_hospitals(H0=FULL)
    history = History(np.array([0.0, 3]), np.array([10, 10]), np.zeros(2, int), {})
    trace = trace_replication(Simulation(region, replay=history), FLEET, 0, 0, journal_span=(0, 99))
    drives = (legs := legs_of(trace, region))[legs["activity"] == Activity.to_hospital]
    assert drives[["start", "end", "destination"]].tolist() == [(30, 32, 12), (33, 38, 5)]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"queue_limit": 1}, "hospitals.H0: queue_limit .* bays"),
        ({"closed_to": [{"types": ["urgnet"]}]}, "closed_to: there is no call type 'urgnet'"),
        ({"closed_to": [{"hours": [7, 25]}]}, "25.0 is not a time of day"),
    ],
)
def test_bad_rules_are_refused_by_name(rules, message):
    with pytest.raises(InputError, match=message):
        three_hospitals(H0=rules)


def test_a_diversion_with_nowhere_to_go_is_named():
    region = three_hospitals(H0=FULL, H1={"closed": True}, H2={"closed": True})
    with pytest.warns(InputWarning, match="hospitals.H0.queue_limit has no effect without another"):
        play(region, FLEET, FOUR)
