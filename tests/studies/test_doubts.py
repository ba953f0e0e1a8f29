"""Failures and an unfit model are never kept quiet."""

import json

import pandas as pd

from tests.studies.runs.test_hosted_functions import write_study


def test_failures_in_confirmation_are_counted_and_announced_everywhere(ambulab, tmp_path):
    model = (
        "from numpy.random import default_rng\n"
        "def cost(point, seed):\n"
        "    y = 10 + (point['x'] - 0.5) ** 2 + default_rng(seed).normal(0, 2)\n"
        "    if y > 11.5: raise TimeoutError('congested')\n"
        "    return {'cost': y}"
    )
    study, out = write_study(tmp_path, confirmation=400, model=model), tmp_path / "run"
    ended = ambulab("run", study, "--out", out, "--serial", "--json")
    best = ended.json["candidates"][0]
    assert best["replications"] + best["failed"] == 100
    assert 10 < best["failed"] < 36  # The chance of 0.75 sds above the mean is 23%.
    said = f"{best['failed']} of the 100 that measure number 1"
    status = ambulab("status", out, "--json").json
    assert status["failed_in_confirmation"] == ended.json["failed"] > best["failed"]
    page = (out / "report.html").read_text("utf-8")
    for text in (ended.err, json.dumps(ended.json["warnings"]), ambulab("status", out).out, page):
        assert said in text and "may be biased" in text
    asked = ambulab("suggest", out, "--trust-oracle", "--budget", 100, "--json")
    assert "may be biased" in asked.err and "may be biased" in asked.json["warnings"][0]


def test_an_unfit_model_is_announced_with_the_answer(ambulab, tmp_path):
    model = "import random\ndef cost(at, seed): return {'cost': random.Random(at['x']).random()}"
    study, out = write_study(tmp_path, model=model), tmp_path / "run"
    ended = ambulab("run", study, "--out", out, "--serial", "--json")
    assert "not fit to use" in ended.err and "not fit to use" in ended.json["warnings"][0]
    least = pd.read_csv(out / "evaluations.csv")["cost"].min()
    assert ended.json["candidates"][0]["simulated"]["cost"]["mean"] <= least + 1e-9
    assert "not fit to use" in ambulab("suggest", out, "--trust-oracle").err


def test_a_study_that_gives_up_writes_what_it_has(ambulab, tmp_path):
    model = (
        "import itertools, os\ncalls = itertools.count()\n"
        "def cost(point, seed):\n"
        "    assert next(calls) < 8 or os.path.exists(__file__ + '.licence'), 'no licence'\n"
        "    return {'cost': (point['x'] - 0.3) ** 2}"
    )
    study, out = write_study(tmp_path, model=model), tmp_path / "run"
    command = ["run", study, "--out", out, "--serial", "--set", "learning.budget=32"]
    ended = ambulab(*command)
    assert (ended.code, str(out / "evaluations.csv") in ended.err) == (2, True)
    table = pd.read_csv(out / "evaluations.csv")
    assert table.status[:8].eq("done").all() and table.error[8:].str.contains("no licence").all()
    assert "So far" in (out / "report.html").read_text("utf-8")

    (tmp_path / "model.py.licence").touch()
    assert ambulab(*command).code == 0
    assert pd.read_csv(out / "evaluations.csv").status.tolist() == ["done"] * 32
    assert "So far" not in (out / "report.html").read_text("utf-8")
