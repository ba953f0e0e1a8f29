"""The dispatch fits on logs generated from known penalties."""

import tomllib
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

from planning import fit_dispatch
from planning.dispatch.penalties import search_penalties
from planning.dispatch.proposals import as_decisions
from planning.dispatch.scoring import weighted_f1
from simulator import Crew, Fleet, InputWarning, simulate
from tests.planning.regions import random_region

TRUTH = {
    "handing_over": 8,
    "less_urgent_call": 3,
    "neighbouring_service": 5,
    "other_service": 9,
    "shift_ending": 2,
}


def generated_log(decisions, seed, truth=TRUTH, misjudgement=0.7, whims=0.05):
    """A dispatcher who misjudges each drive, and now and then picks at random."""
    rng = np.random.default_rng(seed)
    shape = (decisions, 5)
    minutes = np.cumsum(rng.exponential(3, shape), axis=1)
    status = rng.choice(["idle", "handing_over", "less_urgent_call"], shape, p=[0.7, 0.15, 0.15])
    service = rng.choice(["own", "neighbour", "other"], shape, p=[0.75, 0.15, 0.1])
    shift_left = rng.uniform(-10, 400, shape)
    flags = (status == "handing_over", status == "less_urgent_call", service == "neighbour")
    flags += (service == "other", shift_left <= 40)
    seen = (
        minutes + np.tensordot(list(truth.values()), flags, 1) + rng.normal(0, misjudgement, shape)
    )
    choice = np.where(
        rng.random(decisions) < whims, rng.integers(5, size=decisions), seen.argmin(1)
    )
    columns = {"minutes": minutes, "status": status, "service": service, "shift_left": shift_left}
    columns |= {"call": np.indices(shape)[0], "chosen": choice[:, None] == np.arange(5)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def test_recovers_the_penalties_from_a_noisy_dispatcher():
    fit = fit_dispatch(generated_log(2_000, 0).sample(frac=1, random_state=0), max_penalty=12)
    assert fit.penalties["minutes"].to_dict() == pytest.approx(TRUTH, abs=1)
    f1 = fit.scores["weighted_f1"]
    assert f1["penalties"] > f1["tree"] > f1["first-option"]
    assert f1["penalties"] > f1["closest-idle-own"] > f1["first-option"]
    assert "option 1" in fit.tree.question
    chosen = fit.confusion["first-option"][:, 0]
    assert chosen.sum() == 600
    distance = fit.scores.loc["first-option", "mean_rank_distance"]
    assert distance == pytest.approx(np.average(range(5), weights=chosen))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_equals_trying_every_combination(seed):
    log = generated_log(150, seed, dict(zip(TRUTH, (2, 0, 1, 3, 1), strict=True)), whims=0.3)
    # Whole minutes make ties, and dropping options makes short lists.
    log = log.assign(minutes=log["minutes"].round())[log["chosen"] | (log.index % 7 > 0)]
    decisions = as_decisions(log, "log")
    flags = list(decisions.flags(40).values())
    scores = {
        values: weighted_f1(
            decisions.rank, (decisions.minutes + np.tensordot(values, flags, 1)).argmin(1) + 1
        )
        for values in product(range(4), repeat=5)
    }
    tied = [values for values, score in scores.items() if score > max(scores.values()) - 1e-12]
    found = search_penalties(decisions, 40, 3)
    assert tuple(found["minutes"]) in tied
    assert found["low"].tolist() == np.min(tied, axis=0).tolist()
    assert found["high"].tolist() == np.max(tied, axis=0).tolist()


def test_weighted_f1_is_scikit_learns():
    actual, predicted = np.random.default_rng(0).choice([1, 1, 1, 2, 2, 4, 5], (2, 200))
    predicted[predicted == 4] = 3
    expected = f1_score(actual, predicted, average="weighted", zero_division=0)
    assert weighted_f1(actual, predicted) == pytest.approx(expected)


def test_the_simulators_own_log_gives_back_its_penalties():
    region = random_region(
        1, zones=30, capacity=np.full(6, 9), hospitals=("H",), hospital_zone=np.array([8])
    )
    truth = {
        "handing_over": 3,
        "less_urgent_call": 2,
        "neighbouring_service": 4,
        "other_service": 5,
    }
    region = region.with_settings(
        {
            "operations": {"dispatch": "penalty", "penalties": truth},
            "call_types.other.transport_probability": 1,
            "call_types.other.handover": 25,
        }
    )
    outside = [Crew("S3", service="neighbour"), Crew("S4", service="other")]
    fleet = Fleet([Crew("S0"), Crew("S1"), Crew("S2"), *outside])
    log = simulate(region, fleet, days=20, replications=2, keep_proposals=True).proposals
    fit = fit_dispatch(log, max_penalty=8)
    assert fit.penalties["minutes"].dropna().to_dict() == truth
    assert fit.scores.loc["penalties", "weighted_f1"] == pytest.approx(1, abs=1e-12)
    # Nobody has a shift, so the log says nothing of that penalty, which keeps its value.
    assert fit.penalties.loc["shift_ending", "decisions"] == 0
    assert region.with_settings(fit.overrides).settings == region.settings


def test_weak_evidence_for_a_penalty_is_pointed_out():
    with pytest.warns(
        InputWarning,
    ) as caught:
        fit_dispatch(generated_log(300, 0), max_penalty=4)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "handing_over may lie beyond the 4 minutes" in messages
    assert "other_service rests on only" in messages


def test_the_command_writes_the_operations_table_and_the_tree(ambulab, tmp_path):
    log, out, tree = tmp_path / "log.csv", tmp_path / "operations.toml", tmp_path / "tree.png"
    frame = generated_log(300, 1, misjudgement=0, whims=0).drop(columns="shift_left")
    frame["status"] = frame["status"].str.replace("_", " ").str.title()
    frame.to_csv(log, index=False, sep=";", decimal=",")
    outcome = ambulab("fit-dispatch", log, "--max-penalty", 10, "--out", out, "--tree", tree)
    assert outcome.code == 0, outcome.err
    assert "closest-idle-own" in outcome.out
    assert "yes: " in outcome.out
    operations = random_region(0).with_settings(tomllib.loads(out.read_text())).settings.operations
    assert operations.dispatch == "penalty"
    assert operations.penalties.handing_over == pytest.approx(TRUTH["handing_over"], abs=1)
    assert tree.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("call,minutes,chosen\n1,2,1\n1,3,1", "row 2: call 1 has 2 chosen options"),
        ("call,minutes,chosen\n1,2,1\n2,3,0", "row 3: call 2 has 0 chosen options"),
        ("call,minutes,chosen,status\n1,2,1,handover", "Did you mean 'handing_over'?"),
        ("call,minutes,chosen,shift_lft\n1,2,1,5", "Did you mean 'shift_left'?"),
        ("call,minutes,chosen\n1,2,1", "1 decisions are too few"),
        ("call,minutes,chosen", "there are no rows"),
        ("call,drive,chosen\n1,2,1", "no column 'minutes'"),
    ],
)
def test_a_bad_log_names_its_cause(ambulab, tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text + "\n")
    outcome = ambulab("fit-dispatch", tmp_path / "log.csv")
    assert outcome.code == 2
    assert message in outcome.err
