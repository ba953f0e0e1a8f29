"""The kernel against two independent models, call for call, and against its own invariants."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from simulator import InputError, Simulation
from simulator.engine.core.state import REDISPATCH, REEVALUATION
from simulator.regions.line_up import line_up
from simulator.regions.settings.operations import Operations
from simulator.simulation import trace_replication
from tests.simulator.engine import plain_model, simpy_model
from tests.simulator.small_regions import random_cases

OUTCOME_TIMES = ("offered", "dispatched", "arrived", "finished")


def trace_of(region, fleet, warmup_days=0.0):
    trace = trace_replication(Simulation(region, days=1.5, warmup_days=warmup_days), fleet, 7, 0)
    assume(len(trace.stream.calls))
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
    assert np.count_nonzero(trace.diversions["cause"] == REDISPATCH) == model.counts["redispatches"]
    assert (
        np.count_nonzero(trace.diversions["cause"] == REEVALUATION) == model.counts["reevaluations"]
    )

    # The model counts everything, as a replay does.
    simulation = Simulation(region)
    whole = trace.stream._replace(window=(-np.inf, np.inf))
    tally = simulation._engine.run(whole, trace.line_up, region.settings.uncertainty).tally
    for name in ("relocations", "relocation_minutes", "overtime_minutes"):
        assert tally[name] == pytest.approx(model.counts[name], abs=1e-6)


POLICIES = [
    {"dispatch": "closest-static"},
    {"dispatch": "random"},
    {"dispatch": "random", "max_response": 8},
    {"dispatch": "survival"},
    {"dispatch": "survival", "max_response": 10},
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
    {"reserved": 1},
    {"reserved": 1, "reservation": "last-free"},
]


@pytest.mark.parametrize("operations", POLICIES, ids=lambda table: str(list(table.items())))
@settings(max_examples=8)
@given(data=st.data())
def test_each_policy_agrees_with_the_plain_model(operations, data):
    crews = not operations.get("reserved") and data.draw(st.booleans())
    case = data.draw(random_cases(operations, priorities=(2, 4), crews=crews))
    assert_agrees_with_plain_model(*case)


@st.composite
def combinations(draw):
    """Any operations that are accepted, on a random region with rosters and other services."""
    region, fleet = draw(random_cases(priorities=(2, 4), crews=draw(st.booleans())))
    choices = {
        "dispatch": ["closest", "closest-static", "random", "survival", "penalty"],
        "redeployment": ["dmexclp", "mclp", "compliance-table", "home"],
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
    calls, outcomes, diversions = trace.stream.calls, trace.outcomes, trace.diversions
    served = outcomes["vehicle"] >= 0

    assert trace.tally["settled"] == len(calls)
    assert trace.tally["waiting"] == 0
    assert served.all() or region.settings.operations.when_busy == "lose"

    moments = [
        calls["time"],
        calls["time"] + calls["handling"],
        *(outcomes[name] for name in OUTCOME_TIMES),
    ]
    assert (np.diff(moments, axis=0)[:, served] >= 0).all()
    assert (outcomes["finished"] > outcomes["arrived"])[served].all()
    assert (np.diff(diversions["end"]) >= 0).all()
    assert (diversions["end"] <= outcomes["dispatched"][diversions["call"]])[
        served[diversions["call"]]
    ].all()

    for number, crew in enumerate(trace.line_up):
        jobs = outcomes[outcomes["vehicle"] == number][["dispatched", "finished"]].tolist()
        jobs += diversions[diversions["vehicle"] == number][["start", "end"]].tolist()
        assert (np.diff(np.ravel(sorted(jobs))) >= 0).all(), "a vehicle has two jobs at once"
        taken = outcomes["offered"][(outcomes["vehicle"] == number) & ~outcomes["queued"]]
        if not region.settings.operations.reevaluation:
            assert crew.on_duty()[np.floor(taken).astype(int) % 10_080].all()

    # A call starts at most one diversion for each less urgent priority, and one as it ends.
    ranks = trace.types["rank"][calls["type"]]
    less_urgent = len(region.settings.priorities) - 1 - ranks
    assert np.count_nonzero(diversions["cause"] == REDISPATCH) <= less_urgent.sum()
    assert np.count_nonzero(diversions["cause"] == REEVALUATION) <= served.sum()
