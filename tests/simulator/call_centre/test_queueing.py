"""The call centre against queueing theory, Ciw, cases worked by hand and the paper."""

import math

import numpy as np
import pandas as pd
import pytest

from simulator.call_centre import (
    CallCentre,
    load_call_centre,
    published_results,
    simulate_call_centre,
)
from simulator.call_centre.kernel import Calls, serve
from simulator.call_centre.settings import LEVELS
from tests.simulator.call_centre.ciw_model import run_in_ciw, shared_case


def three_lines(rates, triage, agents):
    """Only triage takes time, so the centre is one preemptive priority queue."""
    return CallCentre(
        calls_per_day=1440 * sum(rates),
        staff={"call_takers": agents},
        simulation={"calls": 100_000, "replications": 4},
        streams=[
            {"name": level, "share": rate, "line": level, "urgency": {level: 1}, "triage": time}
            for level, rate, time in zip(LEVELS, rates, triage, strict=True)
        ],
        dispatch=0,
    )


def staffed(parameters, calls_per_day, staff, **settings):
    pools = dict(zip(("call_takers", "dispatchers", "generalists"), staff, strict=True))
    sampling = {"calls": 30_000, "replications": 1, **settings}
    overrides = {"calls_per_day": calls_per_day, "staff": pools, "simulation": sampling}
    return simulate_call_centre(load_call_centre(parameters, overrides))


def test_one_agent_gives_the_preemptive_resume_formula_for_general_service():
    rates, means, sds = np.array([0.15, 0.1, 0.1]), np.array([1, 2, 3.0]), np.array([1.5, 1, 2.0])
    triage = [
        {"distribution": "gamma", "mean": m, "sd": s} for m, s in zip(means, sds, strict=True)
    ]
    metrics = simulate_call_centre(three_lines(rates, triage, 1)).metrics
    up_to = np.cumsum(rates * means)
    above = up_to - rates * means
    wait = np.cumsum(rates * (means**2 + sds**2) / 2) / ((1 - above) * (1 - up_to))
    for level, waited, served in zip(LEVELS, wait, means / (1 - above), strict=True):
        assert metrics[f"wait.{level}"].mean == pytest.approx(waited, rel=0.04)
        assert metrics[f"centre_time.{level}"].mean == pytest.approx(waited + served, rel=0.03)


def test_several_agents_give_erlang_c_for_each_set_of_top_lines():
    rates, agents = np.array([0.9, 0.6, 0.6]), 3
    triage = [{"distribution": "exponential", "mean": 1}] * 3
    metrics = simulate_call_centre(three_lines(rates, triage, agents)).metrics

    def chance_to_wait(load):
        queueing = load**agents / math.factorial(agents) / (1 - load / agents)
        return queueing / (queueing + sum(load**k / math.factorial(k) for k in range(agents)))

    in_system = [load + chance_to_wait(load) * load / (agents - load) for load in np.cumsum(rates)]
    for level, time in zip(LEVELS, np.diff(in_system, prepend=0) / rates, strict=True):
        assert metrics[f"centre_time.{level}"].mean == pytest.approx(time, rel=0.02)
    late = chance_to_wait(rates[0]) * math.exp(-(agents - rates[0]) * 0.1)
    assert metrics["pick_up.high"].mean == pytest.approx(1 - late, abs=0.003)


def test_agrees_with_ciw_on_the_same_calls():
    centre = shared_case(1_000)
    ours = simulate_call_centre(centre).metrics
    for name, theirs in run_in_ciw(centre).items():
        assert ours[name].mean == pytest.approx(theirs, rel=0.005), name


def test_a_generalist_takes_the_overflow_is_interrupted_and_hands_nothing_back():
    # Triage, instructions and dispatch of three calls, for one agent of each kind.
    work = np.array([[4.0, 0, 5], [10, 0, 1], [1, 0, 8]])
    queue = np.array([[2, 0, 3], [6, 0, 5], [2, 0, 3]])
    calls = Calls(np.array([0.0, 1, 2]), work, np.zeros((3, 3)), queue)
    log = serve(calls, (1, 1, 1), np.array([0.0, 100]), max_waiting=10)
    # The third call displaces the second from the generalist, from minute 2 to 3. The first call's
    # dispatch displaces it again at 4, and it goes on with the call taker, who has just come free.
    assert log.picked_up.tolist() == [0, 1, 2]
    assert log.dispatched.tolist() == [9, 13, 11]
    assert log.busy.tolist() == [[12, 0], [0, 9], [3, 5]]


@pytest.mark.parametrize("parameters", ["printed", "reconciled"])
@pytest.mark.parametrize("staff", [(3, 3, 0), (0, 0, 5), (1, 1, 3)])
def test_busy_agents_equal_the_load_of_the_inputs(parameters, staff):
    result = staffed(parameters, 1_200, staff, calls=60_000)
    mean = {name: found.mean for name, found in result.metrics.items()}
    generalists = staff[2] * mean.get("busy.generalists", 0)
    for pool, work, agents, load in zip(
        ("call_takers", "dispatchers"), result.load._fields, staff, result.load, strict=False
    ):
        busy = agents * mean.get(f"busy.{pool}", 0)
        assert busy + generalists * mean.get(f"generalists.{work}", 0) == pytest.approx(load, 0.015)


def test_the_printed_inputs_overload_the_dispatcher_beside_the_published_result():
    assert staffed("printed", 100, (1, 1, 0)).load == pytest.approx((0.145, 0.142), abs=0.001)


def test_reconciled_parameters_give_table_9():
    """Within the intervals of short runs. The benchmark holds the means of full ones to it."""
    for row in published_results().query("table == 9").to_dict("records")[::5]:
        staff = row["call_takers"], row["dispatchers"], row["generalists"]
        result = staffed("reconciled", row["calls_per_day"], staff, calls=8_000, replications=5)
        for name, found in result.metrics.items():
            if tolerance := {"busy": 0.04, "pick_up": 0.05}.get(name.partition(".")[0]):
                assert found.low - tolerance <= row[name] <= found.high + tolerance, (row, name)


def test_the_built_in_figures_are_those_of_the_reference_data(reference_data):
    theirs = pd.read_csv(reference_data / "reference/call_centre_results.csv")
    ours = published_results()
    np.testing.assert_allclose(100 * ours["pick_up.low"], theirs["within_6s_low"])
    np.testing.assert_allclose(100 * ours["busy.dispatchers"], theirs["busy_dispatchers"])
    assert ours["centre_time.high"][0] == pytest.approx(3 + 9 / 60)
    streams = pd.read_csv(reference_data / "reference/call_centre_streams.csv").to_dict("records")
    for stream, row in zip(load_call_centre("printed").streams, streams, strict=True):
        assert (stream.name, stream.share, stream.line) == tuple(row.values())[:3]
        for level, time in zip(LEVELS, stream.triage.in_order(), strict=True):
            assert getattr(stream.urgency, level) == row[f"p_{level}"]
            if row[f"p_{level}"]:
                seconds = math.exp(row[f"mu_{level}"] + row[f"sigma_{level}"] ** 2 / 2)
                assert time.expected() == pytest.approx(seconds / 60)


@pytest.mark.parametrize(
    ("staff", "cause"),
    [
        ((2, 5, 0), "call taking would keep 2.91 agents busy, and 2 can"),
        ((5, 0, 0), "dispatching would keep"),
        ((0, 0, 5), "all the work would keep 5.21"),
        # There is capacity enough, but urgent dispatch keeps drawing the generalists away.
        ((0, 3, 3), "over 1,000 tasks were waiting"),
        ((1, 4, 2), "a queue never cleared"),
    ],
)
def test_an_unstable_centre_says_why_and_gives_no_figures(staff, cause):
    result = staffed("reconciled", 2_000, staff, calls=20_000)
    assert cause in result.instability
    assert not (result.stable or result.meets_targets or result.metrics)
