"""Each experiment once at its quick size, held to what theory or its design says must be so."""

import json
import warnings

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from active_learning import ThreadExecutor
from simulator import InputWarning, Scenario
from studies.reproductions import writing
from studies.reproductions.kit import cities
from studies.reproductions.kit.call_logs import call_log
from studies.reproductions.kit.lab import Lab
from studies.reproductions.kit.report import NOT_MEASURED
from studies.reproductions.kit.verdicts import NOT_TESTED, VERDICTS


@pytest.fixture(autouse=True)
def work_travels_as_on_ray(monkeypatch):
    plain = ThreadExecutor.map

    def sent_away(executor, function, items, **options):
        function, items = cloudpickle.loads(cloudpickle.dumps((function, list(items))))
        with warnings.catch_warnings(record=True):  # A worker's warnings stay in its process.
            results = plain(executor, function, items, **options)
        return cloudpickle.loads(cloudpickle.dumps(results))

    monkeypatch.setattr(ThreadExecutor, "map", sent_away)


def check_labels(figure, path):
    """In place of saving a figure, which is a third of a quick run's time."""
    for axes in figure.axes:
        if axes.axison and axes.get_label() != "<colorbar>":
            assert axes.has_data() and axes.get_xlabel(), path.name
    path.touch()


@pytest.fixture
def quick(ambulab, tmp_path, monkeypatch):
    def run(name, stand_in=True, drawn=False):
        if not drawn:
            monkeypatch.setattr(writing, "save_figure", check_labels)
        summary = ambulab("reproduce", name, "--quick", "--out", tmp_path, "--json").json
        assert summary == json.loads((tmp_path / "reproduction.json").read_text())
        assert {path.name for path in tmp_path.iterdir()} == {
            *summary["files"],
            "reproduction.json",
        }
        assert summary["warnings"] == []
        assert summary["seed"] == 0 and "numpy" in summary["versions"]
        figures = list(tmp_path.glob("*.png"))
        assert figures and all(path.with_suffix(".pdf").is_file() for path in figures)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert page.count("<img") == len(figures)
        assert ("synthetic" in page.partition("<h2>")[0]) == stand_in
        for claim in summary["claims"]:
            assert claim["verdict"] in VERDICTS
            assert bool(claim["reason"]) == (claim["verdict"] == NOT_TESTED)
            assert claim["mean"] is not None and claim["reason"] != NOT_MEASURED, claim["claim"]
            assert claim["low"] is None or claim["low"] <= claim["mean"] <= claim["high"]
        return {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}

    return run


def found(tables, claim):
    return tables["claims"].set_index("claim").loc[claim]


def test_a_workers_warning_comes_back():
    def double(number):
        warnings.warn(f"Doubt about {number}", InputWarning, stacklevel=1)
        return 2 * number

    lab = Lab(None, 0, ThreadExecutor(1), None, None, None, {})
    with pytest.warns(InputWarning, match="Doubt about 3"):
        assert lab.map("Doubling", double, [3]) == {3: 6}


def test_a_cancelled_call_is_not_a_death():
    city = cities.porto().with_settings({"call_types.urgent.cancel_probability": 0.5})
    log = call_log(city, Scenario(dict.fromkeys(city.stations, 1)), days=5, replications=1, seed=0)
    assert log["at_risk"].any() and log["response"].notna().all()


def test_metamodel(quick):
    tables = quick("metamodel")
    variance = tables["variance"].groupby(["output", "run"])["pool_variance_percent"]
    assert np.allclose(variance.first(), 100, rtol=1e-12)
    errors = tables["methods"].set_index(["method", "fit", "output"])["rrse"].sort_index()
    # The methods share their first points, and two of them their model.
    assert np.allclose(errors["thesis preset", "first"], errors["random sampling", "first"])
    assert (errors["our default model", "last"] < 0.7 * errors["thesis preset", "last"]).all()
    assert len(tables["predictions"]) == 2 * 2 * 80 and len(tables["validation"]) == 4
    assert found(tables, "traffic_response")["mean"] > 0 > found(tables, "traffic_survival")["mean"]


def test_integrated(quick):
    tables = quick("integrated")
    expected = tables["programs"].set_index("plan")["survival"]
    # Fixing stations or allowing fewer only restricts the program, which is solved to 2%.
    assert expected["two-stage"] <= expected["integrated"] * 1.02
    assert expected["6 stations, 14 vehicles"] < expected["8 stations, 14 vehicles"]
    middle = tables["performance"].query("uncertainty == 0.5").set_index("plan")
    predicted = middle["predicted_survival_percent"]
    assert all(predicted[f"{plan} with local search"] >= predicted[plan] for plan in expected.index)
    assert found(tables, "uncertainty_hurts")["verdict"] == "holds"


def test_stations(quick):
    tables = quick("stations")
    assert tables["count"]["mean_drive_minutes"].is_monotonic_decreasing
    assert tables["limit"]["stations_needed"].is_monotonic_decreasing
    assert (tables["solutions"]["stations"].str.count(",") == 6).all()
    assert (tables["performance"].query("condition == 'ample'")["queued_fraction"] == 0).all()
    assert found(tables, "scarcity_slows")["verdict"] == "holds"


def test_road_safety(quick):
    tables = quick("road-safety")
    scenarios = tables["scenarios"].set_index("scenario")
    stations = scenarios["stations"].str.split(", ").map(set)
    for start in (1, 2):
        for upgrade in (start + 0.1, start + 0.2):
            assert len(stations[upgrade] - stations[start]) == 1
            assert stations[start] < stations[upgrade]
        assert scenarios["crash"][start + 0.1] >= scenarios["crash"][start + 0.2] - 1e-6
        assert scenarios["total"][start + 0.2] >= scenarios["total"][start + 0.1] - 1e-6
    assert scenarios["total"][2.0] >= scenarios["total"][1.0] - 1e-6
    # The stand-in's crashes grow as traffic to the power 2.271, so the fit is no test of that.
    traffic = tables["demand"].set_index(["model", "term"]).loc["calls: crash", "log_traffic"]
    assert traffic["estimate"] == pytest.approx(2.271, rel=0.2)
    assert found(tables, "roads")["verdict"] == NOT_TESTED


def test_dispatch_rules(quick):
    tables = quick("dispatch-rules")
    response = tables["rules"].set_index(["rule", "vehicles_a_station"])["mean_response"]
    assert (response["closest"] < response["random"]).all()
    assert response["closest", 2] < response["closest", 1]
    surge = tables["surge"].query("vehicles_a_station == 1 and rule == 'closest'")
    worst = surge.loc[surge["at_risk_response_minutes"].idxmax(), "hours_from_start"]
    assert 36 <= worst <= 48


def test_irtada(quick, tmp_path):
    tables = quick("irtada", drawn=True)
    assert (tmp_path / "gains.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "gains.pdf").read_bytes().startswith(b"%PDF")
    levels = tables["strategies"].set_index(["strategy", "fleet"]).sort_index()
    gains = tables["gains"].set_index(["strategy", "fleet"]).sort_index().loc["3 IRTADA"]
    change = levels.loc["3 IRTADA"] - levels.loc["1 closest, no traffic"]
    at_risk_a_year = 263 + 948 + 6_419
    wanted = change["survival"] * at_risk_a_year
    assert np.allclose(gains["added_survivors_a_year"], wanted, rtol=0.15)
    net = gains["calls_gained_a_year"] - gains["calls_lost_a_year"]
    assert np.allclose(net, change["at_risk_in_8_min_percent"] * at_risk_a_year / 100, atol=20)
    assert found(tables, "slower_overall")["verdict"] == "holds"


def test_dmexclp(quick):
    tables = quick("dmexclp")
    for _, ranking in tables["ranking"].groupby("time_between_calls_minutes"):
        assert len(ranking) == 1287 // 13 and ranking["late_fraction"].is_monotonic_increasing
    static = tables["small-region"].query("policy == 'static'")
    assert static.sort_values("time_between_calls_minutes")["late_fraction"].is_monotonic_decreasing
    usual = tables["large-region"].query("policy == 'DMEXCLP' and demand_factor == 1")
    same = tables["busy-fraction"].query("busy_fraction_q == 0.3")
    assert usual["late_fraction"].item() == pytest.approx(same["late_fraction"].item(), rel=1e-12)
    assert found(tables, "fewer_late")["verdict"] == "holds"


def test_redispatch(quick):
    tables = quick("redispatch")
    policies = tables["policies"].set_index("policy")
    assert (
        policies["reevaluations_per_day"]["base"] == 0 < policies["reevaluations_per_day"]["both"]
    )
    assert 0 < policies["redispatches_per_day"]["base"] < policies["redispatches_per_day"]["both"]
    assert tables["penalties"].set_index("penalty")["minutes"]["handing_over"] == pytest.approx(
        7, abs=2.5
    )
    assert tables["gains"]["worth_in_weekly_shifts"].iloc[-1] == pytest.approx(7)
    assert found(tables, "redispatch_helps_top")["verdict"] == "holds"


def test_a0_reservation(quick):
    tables = quick("a0-reservation", stand_in=False)
    rows = tables["baseline"]
    erlang = poisson.pmf(rows["vehicles"], rows["load"]) / poisson.cdf(
        rows["vehicles"], rows["load"]
    )
    assert np.allclose(rows["loss_percent"], 100 * erlang)
    assert rows.query("base == 'Groningen'")["load"].mean() == pytest.approx(43.7 * 70 / 1440)
    assert tables["allocation"]["best_vehicles"].sum() == 30
    assert found(tables, "groningen_loss")["verdict"] == "does not hold"


def test_call_centre(quick, tmp_path):
    tables = quick("call-centre", stand_in=False)
    assert (len(tables["table-9"]), len(tables["table-10"])) == (40, 15)
    smallest = tables["search"].query("calls_per_day == 100 and model == 'generalists'")
    assert smallest["staffing"].item() == smallest["published"].item() == "0, 0, 2"
    assert found(tables, "table_9")["mean"] < 10 < found(tables, "printed_inputs")["mean"]
    assert "10.5 hours for 2,676 runs" in (tmp_path / "report.html").read_text(encoding="utf-8")
