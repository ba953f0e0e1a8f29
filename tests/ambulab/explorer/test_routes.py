import json
import signal
import socket
import subprocess
import sys
import threading

import httpx
import numpy as np
import pytest

from ambulab.explorer.app import create_app
from ambulab.explorer.guard import MOST_BYTES
from ambulab.explorer.server import serving
from simulator import read_fleet, simulate
from studies import open_run, predict
from studies.questions.tried_fleet import TriedFleet
from tests.town import BASELINE, FORMULA, MARKUP, SCRIPT

SPREAD = {MARKUP: 1, "Middle": 1, SCRIPT: 1, FORMULA: 1}


def client_of(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=120)


@pytest.fixture(scope="module")
def client(uncertain_town):
    with serving(create_app(uncertain_town)) as url, client_of(url) as client:
        yield client


def ask(client, route, **body):
    response = client.post(f"api/{route}", json=body)
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize("at", [{}, {"demand_scale": 1.4}])
def test_predictions_are_those_of_predict(client, uncertain_town, at):
    answer = ask(client, "predict", fleet=SPREAD, at=at)
    expected = predict(uncertain_town, [SPREAD, BASELINE], at=at)
    assert answer["warnings"] == []
    assert [metric["metric"] for metric in answer["metrics"]] == list(uncertain_town.outputs)
    for metric in answer["metrics"]:
        columns = [metric["metric"] + end for end in ("", "_low", "_high")]
        for row, part in enumerate(("fleet", "baseline")):
            given = [metric[part][end] for end in ("mean", "low", "high")]
            assert given == pytest.approx(list(expected.loc[row, columns]))
        assert metric["verdict"] == "better"


@pytest.mark.parametrize("route", ["predict", "confirm"])
def test_answers_keep_their_keys(client, route):
    answer = ask(client, route, fleet=SPREAD)
    assert list(answer) == ["metrics", "replications", "warnings"]
    late = answer["metrics"][0]
    assert list(late) == ["metric", "label", "fleet", "baseline", "change", "verdict"]
    for part in ("fleet", "baseline", "change"):
        assert list(late[part]) == ["mean", "low", "high", "text"]
    mean, low, high = (100 * late["change"][end] for end in ("mean", "low", "high"))
    text = {"mean": f"{mean:+.2f} points", "interval": f"{low:+.2f} to {high:+.2f}"}
    assert late["change"]["text"] == text


def test_the_interval_of_the_change_is_that_of_the_joint_posterior(client, uncertain_town):
    fleet, metric = {MARKUP: 2, "Middle": 2}, "late_fraction"
    change = ask(client, "predict", fleet=fleet, at={"demand_scale": 1})["metrics"][0]["change"]
    model, points = uncertain_town.surrogate, [[2, 2, 0, 0, 0, 1], [3, 1, 0, 0, 0, 1]]
    target, rng = model.target(metric), np.random.default_rng(0)
    draws = rng.multivariate_normal(
        model.latent(points, metric)[0], model.covariance(points, points, metric), 100_000
    )
    draws += rng.normal(0, target.spread * target.shared_variance**0.5, (len(draws), 1))
    low, high = np.quantile(target.scale.from_latent(draws) @ [1, -1], [0.025, 0.975])
    assert change["high"] - change["low"] == pytest.approx(high - low, rel=0.05)


@pytest.mark.parametrize("route", ["predict", "confirm"])
def test_the_baseline_does_not_differ_from_itself(client, route):
    late = ask(client, route, fleet=BASELINE)["metrics"][0]
    assert (late["change"]["low"], late["change"]["high"]) == pytest.approx((0, 0), abs=1e-6)
    assert late["verdict"] == "unclear"


def test_confirmation_agrees_with_a_long_independent_simulation(client, uncertain_town):
    late = ask(client, "confirm", fleet=SPREAD, at={"demand_scale": 1.5})["metrics"][0]
    busier = uncertain_town.region.with_settings({"uncertainty.demand_scale": 1.5})
    for part, fleet in (("fleet", SPREAD), ("baseline", BASELINE)):
        truth = simulate(busier, fleet, days=700, seed=5).metrics["late_fraction"].mean
        width = late[part]["high"] - late[part]["low"]
        assert abs(late[part]["mean"] - truth) < width < 0.04


def test_a_suggestion_keeps_the_size_the_closures_and_the_limit_on_moves(client):
    fleet = ask(client, "suggest", fleet=BASELINE, closed=[SCRIPT], max_moves=1)["fleet"]
    assert sum(fleet.values()) == 4
    assert SCRIPT not in fleet
    assert sum(max(0, n - fleet.get(station, 0)) for station, n in BASELINE.items()) == 1


def test_a_suggestion_is_the_report_s_fleet_or_says_why_not(client, uncertain_town):
    best = uncertain_town.results["candidates"][0]["fleet"]
    assert sum(best.values()) == 5
    start = BASELINE | {"Middle": 2}
    assert ask(client, "suggest", fleet=start)["fleet"] == best
    reasons = {
        "is what the report recommends": {},
        "which you closed": {"closed": list(best)[:1]},
        "another size than yours: the total is 5, not 4": {"crews": {MARKUP: [3], SCRIPT: [1]}},
        "more than you allow": {"max_moves": 0},
    }
    for words, changes in reasons.items():
        plan = {"crews": {station: [count] for station, count in start.items()}} | changes
        answer = client.post("page/suggest", json=plan).json()
        assert words in answer["note"]
        counts = dict(zip(uncertain_town.space.sites, answer["point"], strict=False))
        assert ({name: n for name, n in counts.items() if n} == best) == (not changes)


def test_the_page_simulates_as_confirm_does_and_its_zones_add_up(client):
    crews = {station: [count] for station, count in SPREAD.items()}
    answer = client.post("page/simulate", json={"crews": crews}).json()
    assert answer["metrics"] == ask(client, "confirm", fleet=SPREAD)["metrics"]
    late, zones = answer["metrics"][0], answer["zones"]  # They have equal demand.
    assert np.mean(zones["late"]) == pytest.approx(late["fleet"]["mean"], abs=0.01)
    assert np.mean(zones["change"]) == pytest.approx(late["change"]["mean"], abs=0.01)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"crews": {"New": [1]}, "sites": {"New": "z9"}}, "no zone 'z9'"),
        ({"crews": {"Middle": [1]}, "shifts": [{"days": "someday"}]}, "'someday' is not a day"),
        ({"crews": {"Middle": [1]}, "shifts": [{"vehicle_class": "boat"}]}, "class 'boat'"),
        ({"crews": {"Middle": [10**30]}}, "at most 15"),
        ({"crews": {"Middle": [1]}, "day": 29}, "from 1 to 28"),
    ],
)
def test_a_bad_plan_is_refused_with_the_cause(client, body, words):
    response = client.post("page/replay", json=body)
    assert (response.status_code, words in response.json()["error"]) == (422, True)


def test_a_download_is_a_fleet_file_that_is_safe_in_a_spreadsheet(client, uncertain_town, tmp_path):
    content = client.post("api/download", json={"fleet": SPREAD}).content
    (tmp_path / "fleet.csv").write_bytes(content)
    assert b"\n=" not in content
    assert read_fleet(tmp_path / "fleet.csv", uncertain_town.region).counts == SPREAD


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"fleet": {}}, "The fleet is empty"),
        ({"fleet": {"Midle": 1}}, "Did you mean 'Middle'"),
        ({"fleet": {"Middle": -1}}, "Middle is -1"),
        ({"fleet": {"Middle": 1.5}}, "fleet.Middle"),
        ({"fleet": {"Middle": 4}}, "Middle"),
        ({"fleet": {"Middle": 10**30}}, "from 0 to 15"),
        ({"fleet": SPREAD, "at": {"demand_scale": 1e6}}, "from 0.5 to 1.5"),
        ({"fleet": SPREAD, "at": {"demand_scale": float("nan")}}, "finite"),
        ({"fleet": SPREAD, "at": {"rain": 1}}, "'rain'"),
        ({"fleet": SPREAD, "replications": 10**9}, "replications"),
    ],
)
def test_bad_and_costly_questions_are_refused_with_the_cause(client, body, words):
    headers = {"Content-Type": "application/json"}
    response = client.post("api/confirm", content=json.dumps(body), headers=headers)
    assert response.status_code == 422
    assert words in response.json()["error"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_only_its_own_page_is_answered(client, headers, status):
    assert client.post("api/predict", json={"fleet": SPREAD}, headers=headers).status_code == status
    assert client.get("", headers=headers).status_code == (403 if status == 403 else 200)


def test_a_body_must_be_small_and_say_so(client):
    headers = {"Content-Type": "application/json"}
    bodies = {413: b" " * (MOST_BYTES + 1), 411: iter([b"{}"]), 422: b"{"}
    for status, body in bodies.items():
        assert client.post("api/predict", content=body, headers=headers).status_code == status


def test_nothing_but_the_page_is_served(client):
    for path in ("docs", "openapi.json", "assets/explorer.html", "assets/..%2Fapp.py"):
        assert client.get(path).status_code == 404


def test_slow_work_does_not_pile_up_or_hold_up_predictions(client, monkeypatch):
    started, release = threading.Event(), threading.Event()

    def slow(what_if):
        started.set()
        release.wait()
        return what_if.predict(), 1

    monkeypatch.setattr(TriedFleet, "confirm", slow)
    first = threading.Thread(target=ask, args=(client, "confirm"), kwargs={"fleet": SPREAD})
    first.start()
    try:
        assert started.wait(60)
        assert client.post("api/suggest", json={"fleet": SPREAD}).status_code == 429
        assert ask(client, "predict", fleet=SPREAD)["metrics"]
    finally:
        release.set()
        first.join()
    assert ask(client, "confirm", fleet=SPREAD)["replications"]


def test_a_port_in_use_is_a_clear_error(ambulab, bowl):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = ambulab("explore", bowl.folder, "--port", taken.getsockname()[1])
    assert outcome.code == 2
    assert "Give another" in outcome.err


def test_a_trusted_oracle_confirms(bowl):
    what_if = TriedFleet(open_run(bowl.folder, trust_oracle=True), {}, {"x": 0.8})
    assert what_if.confirm()[0]["cost"].fleet.mean == pytest.approx(1.25)


def test_the_command_serves_on_loopback_runs_no_stored_code_and_stops_on_ctrl_c(bowl):
    command = [sys.executable, "-m", "ambulab", "explore", bowl.folder, "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        # A test run that was started in the background would pass on that it ignores Ctrl+C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            url = json.loads(process.stdout.readline())["url"]
            assert url.startswith("http://127.0.0.1:")
            with client_of(url) as client:
                best = ask(client, "suggest", at={"x": 0.9})
                assert best["at"]["x"] == pytest.approx(0.3, abs=0.05)
                assert "--trust-oracle" in client.post("api/confirm", json=best).json()["error"]
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
