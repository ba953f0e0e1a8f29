"""Whole, listed and log-scaled parameters, from the study file to the oracle and the tables."""

import numpy as np
import pandas as pd
import pytest

from simulator import InputError
from studies import ask, open_run, predict, run_study, tell
from studies.running.launch import prepare
from surrogate import SurrogateError
from surrogate.spaces.designs import initial_design

STUDY = """
oracle = { by_hand = true }
objective = { metric = "cost" }
learning = { initial = 14, batch = 4, budget = 30 }
[space.parameters]
crews = { low = 1, high = 6, whole = true }
rule = ["nearest", "fairest", "random"]
beds = [32, 2, 8]
rate = { low = 1e-6, high = 1, log = true }
"""


def cost(crews, rule, beds, rate, **_):
    extra = {"nearest": 2, "fairest": 0, "random": 4}[rule] + {2: 3, 8: 0, 32: 1}[beds]
    return (crews - 4) ** 2 + extra + (np.log10(rate) + 4) ** 2 / 2


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_each_value_and_each_decade_gets_its_share(study):
    space = prepare(study, {}).space
    table = pd.DataFrame(space.table(initial_design(space, 60, np.random.default_rng(0))))
    assert table["crews"].value_counts().to_dict() == dict.fromkeys(range(1, 7), 10)
    assert table["rule"].value_counts().to_dict() == {"nearest": 20, "fairest": 20, "random": 20}
    assert table["beds"].value_counts().to_dict() == {2: 20, 8: 20, 32: 20}
    assert set(np.floor(np.log10(table["rate"])).value_counts()) == {10}
    assert prepare(study, {"space.parameters.rate": 1}).space.size == 6 * 3 * 3


def test_an_oracle_gets_whole_numbers_and_labels(study):
    plan = prepare(study, {}).plan
    named = plan.attempts(None)._named([4.0, 1.0, 8.0, 0.5])
    assert repr(named) == repr({"crews": 4, "rule": "fairest", "beds": 8, "rate": 0.5})


def test_the_best_of_each_kind_is_found(study, tmp_path):
    folder, form = run_study(study, tmp_path / "run", serial=True).folder, tmp_path / "form.csv"
    while len(rows := ask(folder)):
        rows.assign(cost=[cost(**row) for row in rows.to_dict("records")]).to_csv(form, index=False)
        tell(folder, form)
    run = open_run(folder)
    best = run.results["candidates"][0]["parameters"]
    assert (best["crews"], best["rule"], best["beds"]) == (4, "fairest", 8)
    assert 1e-5 < best["rate"] < 1e-3
    from_file = predict(run, folder / "candidates.csv")["cost"].iloc[0]
    assert predict(run, [best])["cost"][0] == pytest.approx(from_file, abs=1e-6)
    with pytest.raises(SurrogateError, match="one of nearest, fairest, random"):
        predict(run, [best], at={"rule": "fastest"})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"low": 0, "high": 1, "log": True}, "Start it above 0"),
        ({"low": 0.2, "high": 0.8, "whole": True}, "takes no value"),
        ({"low": 1}, "Give low and high"),
        (["a", "a"], "listed twice"),
        ({"values": [1, 2], "log": True}, "values stands alone"),
    ],
)
def test_a_kind_that_makes_no_sense_is_refused(study, given, cause):
    with pytest.raises(InputError, match=cause):
        prepare(study, {"space.parameters.rate": given})
