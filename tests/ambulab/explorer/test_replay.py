"""`ambulab replay`, against the log of calls that `simulate` writes for the same seed."""

import json
import re

import numpy as np
import pandas as pd
import pytest

RULES = "operations.redeployment=dmexclp;operations.redispatch=true;operations.reevaluation=true"
CASES = {
    "base rules": ["demo-city"],
    "a service": ["demo-service", "--what-if", f"{RULES};close_hospital=Westbrook"],
    "lost calls": ["demo-service", "--what-if", "operations.when_busy=lose;type_demand.urgent=4"],
    "worlds": ["demo-city", "--set", "worlds.travel_error=0.2", "--set", "worlds.calls_seen=500"],
    "a history": ["demo-city", "--set", "demand.replay=true"],
}


def day_in(page):
    text = re.search('<script id="data"[^>]*>(.*?)</script>', page.read_text("utf-8"))[1]
    return json.loads(text)["day"]


@pytest.mark.parametrize("arguments", CASES.values(), ids=CASES)
def test_arrivals_are_those_of_the_log_of_calls(ambulab, tmp_path, arguments):
    out, file = tmp_path / "day.html", tmp_path / "calls.csv"
    same = [*arguments, "--seed", 5, "--days", 7]
    answer = ambulab("replay", *same, "--day", 3, "--replication", 1, "--out", out, "--json")
    assert answer.json == {"replay": str(out)}
    assert ambulab("simulate", *same, "--replications", 2, "--calls-out", file).code == 0
    day, log = day_in(out), pd.read_csv(file).query("replication == 1").set_index("call")
    assert day["midnight"] == 1440 * (log["time"].min() // 1440 + 2)

    calls = pd.DataFrame(day["calls"], dtype=float)
    of_the_day = log[log["time"].between(day["start"], day["end"])]
    assert len(of_the_day) > 50
    assert set(calls["number"][calls["time"] >= day["start"]]) == set(of_the_day.index)
    logged = log.loc[calls["number"]].reset_index()
    arrived = logged["time"] + logged["response"]
    np.testing.assert_allclose(calls["arrived"], arrived, atol=1e-6, rtol=0)

    # The vehicles that are drawn get there at those times too.
    legs = pd.DataFrame(day["legs"])
    on_scene = legs[legs["activity"] == day["activities"].index("on_scene")]
    within = arrived.between(day["start"], day["end"])
    first = on_scene.groupby("call")["start"].min().reindex(calls.index)
    np.testing.assert_allclose(first[within], arrived[within], atol=1e-6, rtol=0)
    assert (on_scene["destination"].to_numpy() == calls["zone"][on_scene["call"]]).all()


def test_the_last_day_goes_on_after_its_last_call(ambulab, tmp_path):
    quiet = ["--set", "uncertainty.demand_scale=0.01", "--days", 1]
    ambulab("replay", "demo-service", *quiet, "--out", tmp_path / "day.html")
    day = day_in(tmp_path / "day.html")
    assert max(day["calls"]["time"], default=0) < 20 * 60
    legs = pd.DataFrame(day["legs"]).query("start <= 1439 < end")
    assert (legs["activity"] != day["activities"].index("off_duty")).sum() == 13  # the night's


def test_a_day_that_is_not_simulated_and_an_input_as_output_are_refused(ambulab, tmp_path):
    outcome = ambulab("replay", "demo-city", "--day", 31, "--out", tmp_path / "day.html")
    assert (outcome.code, "from 1 to 30" in outcome.err) == (2, True)
    (fleet := tmp_path / "fleet.csv").write_text("station,vehicles\nS04,9\n")
    assert "read as input" in ambulab("replay", "demo-city", "--fleet", fleet, "--out", fleet).err
    assert list(tmp_path.iterdir()) == [fleet]
