"""The kernel against two independent models, call for call, and against its own invariants."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from simulator import Fleet, InputError, Simulation, load_region
from simulator.engine.core import rings
from simulator.engine.core.state import REDISPATCH, REEVALUATION
from simulator.regions.line_up import line_up
from simulator.regions.settings.operations import Operations
from simulator.simulation import trace_replication
from tests.simulator.engine import plain_model, simpy_model
from tests.simulator.small_regions import (
    ROUTINE,
    SERVICE_RULES,
    URGENT,
    make_region,
    random_cases,
    with_service_rules,
)


def trace_of(region, fleet, warmup_days=0.0):
    trace = trace_replication(Simulation(region, days=1.5, warmup_days=warmup_days), fleet, 7, 0)
    if not len(trace.stream.calls):
        reject()
    return trace


def assert_same_calls(trace, calls):
    outcomes = trace.outcomes
    assert outcomes["vehicle"].tolist() == [call.vehicle for call in calls]
    served = [call for call in calls if call.vehicle >= 0]
    for name in ("dispatched", "arrived", "finished", "queued"):
        expected = [getattr(call, name) for call in served]
        np.testing.assert_allclose(outcomes[name][outcomes["vehicle"] >= 0], expected, atol=1e-8)


@pytest.mark.parametrize("en_route", [True, False])
@settings(max_examples=60)
@given(data=st.data())
def test_base_rules_agree_with_simpy(en_route, data):
    region, fleet = data.draw(random_cases({"dispatch_en_route": en_route}))
    trace = trace_of(region, fleet, warmup_days=0.25)
    calls = simpy_model.plain_calls(trace.stream.calls)
    assert_same_calls(trace, simpy_model.run(region, fleet.counts, calls, trace.stream.hash_key))


def assert_agrees_with_plain_model(region, fleet):
    trace = trace_of(region, fleet)
    calls = simpy_model.plain_calls(trace.stream.calls)
    model = plain_model.Model(region, trace.line_up, calls, trace.stream.hash_key)
    assert_same_calls(trace, model.run())
    assert trace.outcomes["hospital"].tolist() == [call.hospital for call in calls]
    expected = {
        name: [getattr(call, name) for call in calls] for name in ("at_hospital", "bay_wait")
    }
    expected["ambulance_arrived"] = [
        np.nan if call.lost or call.cancelled else call.lead_arrives for call in calls
    ]
    for name, times in expected.items():
        np.testing.assert_allclose(getattr(trace, name), times, atol=1e-8)
    if trace.visits is not None:
        diverted = trace.visits["first_choice"] != trace.outcomes["hospital"]
        assert diverted[trace.outcomes["hospital"] >= 0].sum() == model.counts["diverted"]
    assists = trace.assists[["call", "vehicle", "role", "dispatched", "arrived", "finished"]]
    np.testing.assert_allclose(sorted(assists.tolist()), sorted(model.assists), atol=1e-8)
    assert np.count_nonzero(trace.recalls["cause"] == REDISPATCH) == model.counts["redispatches"]
    assert np.count_nonzero(trace.recalls["cause"] == REEVALUATION) == model.counts["reevaluations"]

    # The model counts everything, as a replay does.
    simulation = Simulation(region)
    whole = trace.stream._replace(window=(0.0, np.inf))
    whole = simulation._engine.run(whole, fleet, region.settings.uncertainty)
    for name in ("relocations", "relocation_minutes", "overtime_minutes"):
        assert whole.tally[name] == pytest.approx(model.counts[name], abs=1e-6)
    for name in ("breaks_taken", "breaks_missed", "breaks_interrupted", "break_minutes"):
        counts = [model.counts[name, number] for number in range(fleet.size)]
        assert whole.vehicles[name] == pytest.approx(counts, abs=1e-6)


POLICIES = [
    {"dispatch": "closest-static"},
    {"dispatch": "random"},
    {"dispatch": "random", "max_response": 8},
    {"dispatch": "survival"},
    {"dispatch": "survival", "max_response": 10, "survival_busy": "ratio"},
    {"dispatch": "penalty"},
    {"dispatch": "penalty", "redispatch": True, "penalties": {"handing_over": 3}},
    {"redispatch": True},
    {"reevaluation": True},
    {"redispatch": True, "reevaluation": True},
    {"redeployment": "dmexclp"},
    {"redeployment": "dmexclp", "dispatch_en_route": False, "redeploy_to": "staffed"},
    {"redeployment": "dmexclp", "home_threshold": 0.05},
    {"redeployment": "dmexclp", "move_on_dispatch": True},
    {"redeployment": "dmexclp", "split_moves_over": 6},
    {"redeployment": "mclp"},
    {"redeployment": "compliance-table", "move_on_dispatch": True},
    {"redeployment": "priority-list"},
    {"redeployment": "priority-list", "priority_list": ["S0"], "move_on_dispatch": True},
    {"reserved": 1},
    {"reserved": 1, "reservation": "last-free"},
]


@pytest.mark.parametrize("operations", POLICIES, ids=lambda table: str(list(table.items())))
@settings(max_examples=8)
@given(data=st.data())
def test_each_policy_agrees_with_the_plain_model(operations, data):
    crews = data.draw(st.booleans())
    rules = {key: value for key, value in operations.items() if key != "priority_list"}
    region, fleet = data.draw(random_cases(rules, priorities=(2, 4), crews=crews))
    if "priority_list" in operations:
        places = np.repeat(region.stations, region.capacity).tolist()
        listed = data.draw(st.permutations(places))[: data.draw(st.integers(0, len(places)))]
        region = region.with_settings({"operations.priority_list": listed})
    assert_agrees_with_plain_model(*accepted(region, fleet))


def in_service(draw, case, rules):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return accepted(*with_service_rules(*case, rules, rng))


def accepted(region, fleet):
    try:
        line_up(fleet, region)
    except InputError:
        reject()
    return region, fleet


@pytest.mark.parametrize("rule", SERVICE_RULES)
@settings(max_examples=6)
@given(data=st.data())
def test_each_rule_of_a_service_agrees_with_the_plain_model(rule, data):
    case = data.draw(random_cases(priorities=(2, 3), crews=True))
    assert_agrees_with_plain_model(*in_service(data.draw, case, [rule]))


@st.composite
def combinations(draw):
    """Any operations that are accepted, on a random region with rosters and a service's rules."""
    region, fleet = draw(random_cases(priorities=(2, 4), crews=draw(st.booleans())))
    chance = draw(st.sampled_from([0.6, 0.0, 1.0]))
    levels = np.random.default_rng(draw(st.integers(0, 2**32))).random(len(SERVICE_RULES))
    rules = [rule for rule, level in zip(SERVICE_RULES, levels, strict=True) if level < chance]
    region, fleet = in_service(draw, (region, fleet), rules)
    choices = {
        "dispatch": ["closest", "closest-static", "random", "survival", "penalty"],
        "redeployment": ["dmexclp", "mclp", "compliance-table", "priority-list", "home"],
        "dispatch_en_route": [True, True, True, False],
        "max_response": [None, 9.0],
        "redispatch": [False, True],
        "reevaluation": [False, True],
        "home_threshold": [None, None, 0.02],
        "move_on_dispatch": [False, True],
        "split_moves_over": [None, 5.0],
        "redeploy_to": ["any", "staffed"],
        "reservation": ["dedicated", "last-free"],
        "reserved": [0, 1, 2],
    }
    for key, values in choices.items():
        wanted = dict(region.settings.operations) | {key: draw(st.sampled_from(values))}
        try:
            # Many times faster than `with_settings`, which checks all the other settings too.
            changes = {"operations": Operations(**wanted)}
            changed = replace(region, settings=region.settings.model_copy(update=changes))
            line_up(fleet, changed)
        except (InputError, ValidationError):
            continue
        region = changed
    return region.with_settings({}), fleet


@settings(max_examples=40)
@given(combinations())
def test_combinations_agree_with_the_plain_model(case):
    assert_agrees_with_plain_model(*case)


@settings(max_examples=150)
@given(combinations())
def test_invariants_hold_under_every_combination(case):
    region, fleet = case
    trace = trace_of(region, fleet, warmup_days=0.5)
    calls, outcomes, recalls = trace.stream.calls, trace.outcomes, trace.recalls
    served, assists = outcomes["vehicle"] >= 0, trace.assists
    reached = served & ~calls["cancelled"]

    assert trace.tally["settled"] == len(calls)
    assert trace.tally["assisting"] == 0
    assert served.all() or region.settings.operations.when_busy == "lose"

    moments = [
        calls["time"],
        calls["time"] + calls["handling"],
        outcomes["offered"],
        outcomes["dispatched"],
        np.where(reached, trace.ambulance_arrived, outcomes["dispatched"]),
        outcomes["finished"],
    ]
    assert (np.diff(moments, axis=0)[:, served] >= 0).all()
    assert (outcomes["finished"] > outcomes["arrived"])[reached].all()
    assert (outcomes["arrived"] <= trace.ambulance_arrived)[reached].all()
    assert ((outcomes["hospital"] >= 0) == (served & calls["transport"])).all()
    assert (np.bincount(assists["call"], minlength=len(calls)) <= served * calls["vehicles"]).all()
    assert (np.diff(recalls["end"]) >= 0).all()
    assert (recalls["end"] <= outcomes["dispatched"][recalls["call"]])[
        served[recalls["call"]]
    ].all()

    for number, crew in enumerate(trace.line_up):
        jobs = outcomes[outcomes["vehicle"] == number][["dispatched", "finished"]].tolist()
        jobs += recalls[recalls["vehicle"] == number][["start", "end"]].tolist()
        jobs += assists[assists["vehicle"] == number][["dispatched", "finished"]].tolist()
        assert (np.diff(np.ravel(sorted(jobs))) >= 0).all(), "a vehicle has two jobs at once"
        taken = outcomes["offered"][(outcomes["vehicle"] == number) & ~outcomes["queued"]]
        if not region.settings.operations.reevaluation:
            assert crew.on_duty()[np.floor(taken).astype(int) % 10_080].all()

    # A lead starts at most one recall for each less urgent priority, and a vehicle that comes
    # free one more.
    ranks = trace.types["rank"][calls["type"]]
    less_urgent = (len(region.settings.priorities) - 1 - ranks) * (1 + region.sends_several)
    assert np.count_nonzero(recalls["cause"] == REDISPATCH) <= less_urgent.sum()
    assert np.count_nonzero(recalls["cause"] == REEVALUATION) <= served.sum() + len(assists)


def larger(region, fleet, rng):
    """150 zones and some 100 vehicles, on roads that follow the map only loosely."""
    xy = rng.uniform(0, 40_000, (150, 2)) ** rng.choice([1, 2]) % 40_000
    xy[1] = xy[0]
    apart = np.linalg.norm(xy[:, None] - xy, axis=2) / 1000
    matrices = (apart * rng.lognormal(0, rng.choice([0.05, 0.6]), (2, 150, 150))).round()
    times, copies = 100 // fleet.size, 8
    stations = [f"{name}{'+' * copy}" for copy in range(copies) for name in region.stations]
    shares = region.hospital_shares
    region = replace(
        region,
        zones=tuple(map(str, range(150))),
        xy=xy,
        matrices=matrices,
        weights=rng.random(150),
        stations=tuple(stations),
        station_zone=rng.integers(150, size=len(stations)),
        capacity=np.full(len(stations), 100),
        hospital_shares=None if shares is None else rng.random((150, shares.shape[1])),
    )
    crews = [replace(c, station=str(rng.choice(stations))) for c in fleet.crews * times]
    changes = {"uncertainty.demand_scale": times, "uncertainty.traffic_error": rng.choice([0, 0.2])}
    return region.with_settings(changes), Fleet(crews)


@pytest.mark.parametrize("cases", [random_cases(), combinations()], ids=["base", "any rules"])
@settings(max_examples=20)
@given(data=st.data())
def test_looking_nearby_first_finds_what_looking_at_every_vehicle_does(cases, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    region, fleet = accepted(*larger(*data.draw(cases), rng))
    assert fleet.size >= max(rings.LEAST_VEHICLES, 65)
    nearby = trace_of(region, fleet)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rings, "LEAST_VEHICLES", np.inf)
        whole = trace_of(region, fleet)
    for name in ("vehicle", "dispatched", "arrived", "finished"):
        np.testing.assert_array_equal(nearby.outcomes[name], whole.outcomes[name])
    np.testing.assert_array_equal(nearby.assists["vehicle"], whole.assists["vehicle"])


def test_survival_agrees_with_the_plain_model_among_many_stations():
    """More stations than a word has bits, most of them nearest to no zone and so never busy."""
    rng = np.random.default_rng(4)
    xy = rng.uniform(0, 9_000, (4, 2))
    region = make_region(
        xy,
        [np.linalg.norm(xy[:, None] - xy, axis=2) / 1000],
        rng.integers(4, size=70),
        call_types=[URGENT, ROUTINE | {"on_scene": 600}],
        operations={"dispatch": "survival"},
    )
    staffed = [*region.stations[:6], *region.stations[60:]]
    assert_agrees_with_plain_model(region, Fleet(dict.fromkeys(staffed, 1)))


def test_a_large_fleet_agrees_with_the_plain_model():
    service = load_region("demo-service")
    fleet = Fleet(replace(crew, vehicles=2) for crew in service.fleet.crews)
    bays = {"hospitals.General.bays": 8, "hospitals.Eastfield.bays": 6}
    region = service.with_settings({"uncertainty.demand_scale": 2, **bays})
    assert_agrees_with_plain_model(region, fleet)
