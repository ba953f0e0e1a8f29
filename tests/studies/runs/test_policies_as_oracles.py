"""A study learns from the policy that it names."""

import pickle

import numpy as np
import pytest

from simulator import Simulation, dispatch_policy, load_region, simulate
from simulator.regions.settings import policy_names
from studies import run_study
from tests.studies.runs.tiny import TINY


@dispatch_policy("farthest")
def farthest(call, options):
    return np.argmax(options.minutes)


@pytest.mark.filterwarnings("ignore:Vehicles are redeployed")
@pytest.mark.parametrize(
    "operations",
    [
        {"dispatch": "closest-static", "reevaluation": True},
        {"dispatch": "random", "redeployment": "mclp"},
        {"dispatch": "survival", "redeployment": "compliance-table", "move_on_dispatch": True},
        {"dispatch": "penalty", "redeployment": "dmexclp", "split_moves_over": 5},
        {"redispatch": True, "reserved": 1, "reservation": "last-free"},
        {"dispatch": "farthest", "reserved": 3},
    ],
    ids=str,
)
def test_evaluations_are_those_of_the_policy(study, tmp_path, operations):
    settings = {f"operations.{key}": value for key, value in operations.items()}
    run = run_study(study, tmp_path / "run", overrides={**TINY, **settings}, serial=True)
    last = run.evaluations.iloc[-1]
    fleet = {station: last[station] for station in run.space.sites}

    def mean_response(overrides):
        region = load_region(study.parent / "region", overrides)
        result = simulate(region, fleet, days=10, replications=3, seed=run.study.seed)
        return result.metrics["mean_response"].mean

    assert run.finished
    assert last["mean_response"] == pytest.approx(mean_response(settings))
    assert last["mean_response"] != pytest.approx(mean_response({}))


def test_an_added_policy_travels_to_a_worker_that_has_not_registered_it(monkeypatch):
    region = load_region("demo-city", {"operations.dispatch": "farthest"})
    simulation = Simulation(region, days=5)
    here = simulation.replicate(region.fleet, 0, 0, ["mean_response"])
    sent = pickle.dumps(simulation)
    monkeypatch.delitem(policy_names.added, "farthest")
    assert pickle.loads(sent).replicate(region.fleet, 0, 0, ["mean_response"]) == here
