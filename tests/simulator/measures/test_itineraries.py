"""The journal's legs and waits, against the plain model's state between its events."""

import numpy as np
import pytest
from hypothesis import given, reject, settings

from simulator import InputError, Simulation, load_region
from simulator.engine import launch
from simulator.measures.itineraries import Activity, legs_of, waits_of
from simulator.simulation import trace_replication
from tests.simulator.engine import plain_model, simpy_model
from tests.simulator.engine.test_against_models import combinations

SPAN = (400.0, 1840.0)
AT_OR_TO_HOSPITAL = {Activity.to_hospital, Activity.awaiting_bay, Activity.handing_over}


class Watched(plain_model.Model):
    """Looks at itself between each two events, but not half way, where zones tie."""

    def __init__(self, *arguments):
        self.looks, self._now = [], -np.inf
        super().__init__(*arguments)

    @property
    def now(self):
        return self._now

    @now.setter
    def now(self, time):
        since = self._now
        if time - since > 1e-6 and SPAN[0] < (middle := since + 0.382 * (time - since)) < SPAN[1]:
            self._now = middle
            waiting = {call.number for call, role in self.waiting if role <= plain_model.TRANSPORT}
            self.looks.append((middle, waiting, [self.doing(a) for a in self.fleet]))
        self._now = time

    def doing(self, a):
        """The activities that it may have, its call, and its zone unless it carries a patient."""
        now, drives = self.now, self.now < a.trip[3]
        if a.call and now < a.sent:
            return {Activity.handing_over}, None, a.trip[0]
        if a.call and a.role == plain_model.LEAD and a.call.transport and now > a.call.leaves:
            return AT_OR_TO_HOSPITAL, a.call.number, None
        if a.call:
            moving = Activity.turnout if now < a.trip[2] else Activity.to_scene
            return {moving if drives else Activity.on_scene}, a.call.number, self.where(a)
        if not a.on_duty:
            return {Activity.off_duty}, -1, None
        if a.rest:
            return {Activity.to_break if drives else Activity.on_break}, -1, self.where(a)
        moving = Activity.returning if a.returning else Activity.ready_on_the_road
        return {moving if drives else Activity.ready}, -1, self.where(a)


def assert_agrees(region, fleet):
    simulation = Simulation(region, days=1.5, warmup_days=0)
    trace = trace_replication(simulation, fleet, 7, 0, journal_span=SPAN)
    if not len(trace.stream.calls):
        reject()
    unwatched = trace_replication(simulation, fleet, 7, 0)
    for name in ("vehicle", "dispatched", "arrived", "finished", "hospital"):
        np.testing.assert_array_equal(trace.outcomes[name], unwatched.outcomes[name])

    legs, waits = legs_of(trace, region), waits_of(trace)
    for number in range(fleet.size):
        own = legs[legs["vehicle"] == number]
        assert [*own["start"], SPAN[1]] == [SPAN[0], *own["end"]]
    for leg in legs[np.isin(legs["activity"], list(AT_OR_TO_HOSPITAL)) & (legs["call"] >= 0)]:
        arrives = trace.at_hospital[leg["call"]]
        assert leg["destination"] == region.hospital_zone[trace.outcomes["hospital"][leg["call"]]]
        assert (leg["start"] < arrives) == (leg["activity"] == Activity.to_hospital)
        if leg["activity"] == Activity.awaiting_bay:
            assert leg["end"] == min(SPAN[1], arrives + trace.bay_wait[leg["call"]])

    calls = simpy_model.plain_calls(trace.stream.calls)
    model = Watched(region, trace.line_up, calls, trace.stream.hash_key)
    model.run()
    for time, waiting, doing in model.looks:
        assert set(waits["call"][(waits["start"] < time) & (time < waits["end"])]) == waiting
        present = legs[(legs["start"] <= time) & (time < legs["end"])]
        for leg, (activities, call, zone) in zip(present, doing, strict=True):
            assert leg["activity"] in activities
            assert call in (None, leg["call"])
            trip = (leg[name] for name in ("origin", "destination", "departs", "arrives"))
            assert zone is None or zone == model.geography.position(*trip, time)
    return legs


@settings(max_examples=15)
@given(combinations())
def test_legs_and_waits_are_those_of_the_plain_model_under_any_rules(case):
    assert_agrees(*case)


def test_a_busy_service_shows_every_activity_and_its_relocations():
    moving = {"redeployment": "dmexclp", "move_on_dispatch": True, "dispatch": "penalty"}
    service = load_region("demo-service", {"hospitals.General.bays": 2})
    region = service.with_settings({f"operations.{key}": value for key, value in moving.items()})
    legs = assert_agrees(region, service.fleet)
    assert set(legs["activity"]) == set(Activity) - {Activity.returning}
    ready = legs[legs["activity"] == Activity.ready]
    assert len(set(zip(ready["vehicle"], ready["station"], strict=True))) > 2 * service.fleet.size
    assert (region.station_zone[ready["station"]] == ready["destination"]).all()


def test_a_span_with_too_many_moves_is_refused(monkeypatch):
    monkeypatch.setattr(launch, "MOST_ROWS", 50)
    city = load_region("demo-city")
    with pytest.raises(InputError, match="over 50 moves"):
        trace_replication(Simulation(city, days=2), city.fleet, 0, 0, journal_span=SPAN)
