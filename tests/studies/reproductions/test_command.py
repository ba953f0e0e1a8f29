import json
import sys

import pandas as pd
import pytest

from scripts.verdict_table import results
from studies.reproductions import running, writing
from studies.reproductions.catalogue import NAMES

REGION = """
name = "<b>Three</b> villages"
[demand]
calls_per_hour = 1.5
[[call_types]]
name = "all"
target = 8
on_scene = { distribution = "exponential", mean = 30 }
[operations]
redeployment = "mclp"
"""


@pytest.fixture
def villages(tmp_path):
    """One period and one type, with no history, covariates or fleet."""
    folder = tmp_path / "villages"
    folder.mkdir()
    files = {
        "region.toml": REGION,
        "zones.csv": "zone,x,y,demand\na,0,0,3\nb,7000,0,1\nc,14000,500,2\n",
        "stations.csv": "station,zone\nA,a\nB,b\nC,c\n",
        "travel.csv": "zone,a,b,c\na,1,9,17\nb,9,1,9\nc,17,9,1\n",
        "fleet.csv": "station,vehicles\nA,2\nC,1\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def undrawn(monkeypatch):
    """Saving figures is most of a small run's time, and the quick runs check it."""
    monkeypatch.setattr(writing, "save_figure", lambda _, path: path.write_bytes(b""))


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_what_ray_prints_of_a_lost_worker_stays_out_of_the_json(ambulab, monkeypatch):
    def noisy(name, *_, **__):
        sys.stdout.write("A worker died\n")
        return {"experiment": name}

    monkeypatch.setattr(running, "reproduce", noisy)
    ended = ambulab("reproduce", "dmexclp", "--json")
    assert (ended.json, ended.err) == ({"experiment": "dmexclp"}, "A worker died\n")


def test_without_a_name_it_lists_the_experiments(ambulab):
    assert ambulab("reproduce", "--json").json == {"experiments": list(NAMES)}
    assert all(name in ambulab("reproduce").out for name in NAMES)


def test_the_seed_alone_decides_the_tables(ambulab, villages, tmp_path, undrawn):
    def run(out, *more):
        words = ("dmexclp", "--quick", "--region", villages, "--out", tmp_path / out, *more)
        assert ambulab("reproduce", *words).code == 0
        return tables(tmp_path / out)

    first = run("first")
    assert run("again") == first
    assert run("first", "--seed", 1)["large-region.csv"] != first["large-region.csv"]
    page = (tmp_path / "first" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Three&lt;/b&gt; villages" in page and "<b>" not in page
    assert "the fleet is taken to have 4" in page and "in place of the region" in page
    with pytest.raises(SystemExit, match="--quick"):
        results([tmp_path / "first"], {})


def test_a_users_fleet_is_used_and_other_claims_are_left_open(ambulab, villages, tmp_path, undrawn):
    out = tmp_path / "out"
    own = ("--region", villages, "--fleet", villages / "fleet.csv")
    summary = ambulab("reproduce", "a0-reservation", *own, "--out", out, "--json").json
    assert pd.read_csv(out / "baseline.csv")["vehicles"].tolist() == [2, 1]
    claim = next(claim for claim in summary["claims"] if claim["claim"] == "groningen_loss")
    assert (claim["mean"], claim["verdict"]) == (None, "not tested here")
    assert "Groningen" in claim["reason"]
    assert "of its calls. (5.2.2) | n/t | untested |" in results([out], {})
    claim["verdict"] = "does not hold"
    (out / "reproduction.json").write_text(json.dumps(summary))
    causes = {"a0-reservation": {"groningen_loss": "The region."}}
    assert "of its calls. (5.2.2) | **no** | none | The region. |" in results([out], causes)
    with pytest.raises(SystemExit, match="Say why"):
        results([out], {})
    with pytest.raises(SystemExit, match="twice"):
        results([out, out], causes)

    (out / "notes.txt").write_text("mine")
    assert ambulab("reproduce", "dmexclp", "--quick", *own, "--out", out).code == 0
    assert (out / "notes.txt").exists() and not (out / "baseline.csv").exists()


def test_plans_that_coincide_decide_nothing(ambulab, villages, tmp_path, undrawn):
    at_risk = ("--set", "call_types.all.life_threatening=true")
    words = ("stations", "--quick", "--region", villages, *at_risk, "--out", tmp_path / "out")
    claims = {each["claim"]: each for each in ambulab("reproduce", *words, "--json").json["claims"]}
    plans = pd.read_csv(tmp_path / "out" / "solutions.csv").set_index("solution")["stations"]
    assert plans.drop("response coverage").nunique() == 1
    for name in ("periods_faster", "robust_survival_best", "survival_when_scarce"):
        assert claims[name]["verdict"] == "not tested here"
        assert claims[name]["reason"] in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert claims["scarcity_slows"]["verdict"] == "holds"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["dmexlcp"], "dmexclp"),
        (["metamodel", "--region", "VILLAGES"], "call_types.all.life_threatening=true"),
        (
            ["irtada", "--region", "VILLAGES", "--set", "call_types.all.life_threatening=true"],
            "life_threatening = false",
        ),
        (["redispatch", "--region", "VILLAGES"], "one priority"),
        (["road-safety", "--region", "VILLAGES"], "--set crash=TYPE"),
        (["road-safety", "--set", "crash=cars"], "'cars' is no call type"),
        (["stations", "--fleet", "fleet.csv"], "takes no --fleet"),
        (["dmexclp", "--fleet", "fleet.csv"], "Give --region"),
        (["dmexclp", "--set", "replications=1"], "replications = 1"),
        (["dmexclp", "--set", "replicatons=5"], "replications"),
        (["dmexclp", "--seed", "-1"], "seed = -1"),
        (["call-centre", "--set", "operations.return_speed=1"], "Give --region"),
    ],
)
def test_what_cannot_work_is_refused_with_a_remedy(ambulab, villages, tmp_path, words, message):
    words = [villages if word == "VILLAGES" else word for word in words]
    outcome = ambulab("reproduce", *words, "--quick", "--out", tmp_path / "out")
    assert outcome.code == 2 and message in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("out", "message"), [(".", "other files"), ("zones.csv/x", "not a folder")]
)
def test_other_files_are_never_written_over(ambulab, villages, out, message):
    before = tables(villages)
    outcome = ambulab("reproduce", "a0-reservation", "--out", villages / out)
    assert outcome.code == 2 and message in outcome.err
    assert tables(villages) == before
