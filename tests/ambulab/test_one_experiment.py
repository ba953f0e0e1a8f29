"""Every way of asking about the same two fleets gives the same figures and the same losers."""

import httpx
import numpy as np
import pandas as pd
import pytest
import tomli_w

from ambulab.explorer.app import create_app
from ambulab.explorer.server import serving
from ambulab.views.runs import show_run
from simulator import compare, read_fleet, simulate
from studies import advise, next_shifts, open_run, suggest
from tests.town import run_settings

METRIC, ENDS = "late_fraction", ("mean", "low", "high")
DOUBT = {"travel_error": 0.05, "calls_seen": 20_000, "model_error": 0.08, "count": 8}


@pytest.fixture(scope="module", params=[None, DOUBT], ids=["certain", "over worlds"])
def run(request, tmp_path_factory):
    """Three districts along a road. Today every vehicle stands in the west, which has to lose."""
    folder, east = tmp_path_factory.mktemp("road"), np.arange(9)
    zones = [f"z{number}" for number in east]
    districts = np.repeat(["West", "Middle", "East"], 3)
    tables = {
        "zones": {"zone": zones, "x": 2000 * east, "y": 0, "demand": 1, "district": districts},
        "stations": {"station": ["A", "B", "C"], "zone": zones[1::3]},
        "travel": {
            "zone": zones,
            **dict(zip(zones, 1 + 3 * abs(east - east[:, None]), strict=True)),
        },
        "today": {"station": ["A"], "vehicles": 6},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    calls = {"name": "all", "target": 8.0, "on_scene": 30.0}
    region = {"demand": {"calls_per_hour": 2.0}, "call_types": [calls], "synthetic": True}
    (folder / "region.toml").write_text(tomli_w.dumps(region))
    study = {
        "region": ".",
        "baseline": "today.csv",
        "worlds": request.param,
        "space": {"vehicles": 6},
        "simulation": {"days": 28, "replications": 4},
        "learning": {"initial": 12, "budget": 12},
    }
    return open_run(run_settings(folder, study).folder)


def ends(figure):
    return pytest.approx([figure[end] for end in ENDS], abs=1e-12)


def test_simulate_compare_the_report_suggest_and_the_explorer_agree(run, ambulab):
    advice, results = advise(run), run.results
    files = [run.folder / name for name in ("baseline.csv", "best-fleet.csv")]
    today, plan = (read_fleet(file, run.region) for file in files)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in advice.simulation.items()]
    fleets = [f"--fleet={file}" for file in files]
    before, after = ambulab(
        "compare", run.folder / "region", *fleets, *flags, "--by=district", "--no-worth", "--json"
    ).json["scenarios"]
    change = after["differences"][METRIC]
    gain = [-change[end] for end in ("mean", "high", "low")]
    assert after["losers"] == advice.losers == ["West"]
    assert change["low"] < change["mean"] < change["high"] < 0

    alone = simulate(run.region, plan, **advice.simulation).metrics
    for name in (METRIC, "queued_fraction", "p90_response"):
        assert list(alone[name]) == ends(after["metrics"][name])

    suggested = ambulab("suggest", run.folder, "--json").json
    for answer in (results, suggested):
        assert answer["candidates"][0]["fleet"] == plan.counts
        assert ends(answer["candidates"][0]["simulated"][METRIC]) == list(alone[METRIC])
        assert ends(answer["baseline"]["simulated"][METRIC]) == [
            *before["metrics"][METRIC].values()
        ]
        assert ends(answer["gain"]) == gain
        assert answer.get("chance") == pytest.approx(after.get("chance_better"))
        # The runners-up come from each search's own race, and so does the sentence on ties.
        assert answer["advice"] | {"sentences": []} == advice.model_dump() | {"sentences": []}
    assert suggest(run).attrs["advice"]["losers"] == ["West"]

    sheets = pd.read_excel(run.folder / "report.xlsx", sheet_name=None)
    listed = sheets["By district"].set_index("District")
    assert list(listed.index[listed["Verdict"] == "worse"]) == ["West"]
    for sheet in ("By district", "By area"):  # Each has three places with a third of the calls.
        assert list(sheets[sheet]["Calls a year"]) == pytest.approx([2 * 8766 / 3] * 3, rel=0.05)
    queued = sheets["Measures"].set_index("Measure").loc["Calls that wait"]
    assert list(queued.iloc[-3:] / 100) == ends(after["differences"]["queued_fraction"])
    assert advice.headline in list(sheets["Summary"]["Finding"])
    assert advice.headline in ambulab("suggest", run.folder).out

    crews = {station: [count] for station, count in plan.counts.items()}
    with serving(create_app(run)) as url:
        client = httpx.Client(base_url=url, trust_env=False, timeout=120)
        assert advice.headline in client.get("").text
        shown = client.post("page/simulate", json={"crews": crews}).json()
        confirmed = client.post("api/confirm", json={"fleet": plan.counts}).json()
    for row in (shown["metrics"][0], confirmed["metrics"][0]):
        assert ends(row["fleet"]) == list(alone[METRIC])
        assert ends(row["change"]) == [change[end] for end in ENDS]
    assert [row["label"] for row in shown["districts"] if row["verdict"] == "worse"] == ["West"]
    assert shown["moves"] == advice.moves == results["candidates"][0]["moves"]
    for row in shown["districts"]:
        wanted = after["differences"][f"{METRIC}.district.{row['label']}"]
        assert [row["change"][end] for end in ENDS] == ends(wanted)
        in_report = listed.loc[row["label"]].iloc[-3:] / 100
        assert list(in_report) == ends(wanted)

    best = next_shifts(run, top=1).iloc[0]
    more = today.counts | {best["station"]: 1}
    table = compare(run.region, {"a": today, "b": more}, worth=False, **advice.simulation)
    [row] = table.differences.query("metric == @METRIC").itertuples()
    assert [best["gain"], best["gain_low"]] == pytest.approx([-row.mean, -row.high], abs=1e-12)


def test_the_terminal_needs_no_workbook_and_no_simulation_to_name_the_losers(
    run, capsys, monkeypatch
):
    monkeypatch.delattr("studies.advice.trial.run_experiment")
    monkeypatch.delattr("pandas.read_excel")
    show_run(open_run(run.folder), as_json=False)
    assert "But West gets worse: late calls go from" in capsys.readouterr().out
