"""One table holds every fact about a metric."""

from pathlib import Path

import pytest

from simulator import InputError, MetricDefinition, compare, metric_definition, simulate
from simulator.measures import call_sums
from simulator.measures.metric_table import METRICS
from studies import suggest
from tests.town import BASELINE, run_town

PAGE = Path(__file__).parents[3] / "docs" / "reference" / "metrics.md"


def test_the_reference_page_lists_the_table():
    units = {"%": "fraction", "min": "minutes"}
    wanted = [
        f"| `{its.name}` | {units.get(its.unit, its.unit)} "
        f"| {'higher' if its.maximised else 'lower'} | {its.meaning} |"
        for its in METRICS.values()
    ]
    table = PAGE.read_text(encoding="utf-8").split("\n\n")[2]
    assert table.splitlines()[2:] == wanted


def test_a_name_may_have_a_group_and_any_percentile():
    assert metric_definition("survival.district.St. Anne").maximised
    assert metric_definition("p99.5_response.A1").percentile == pytest.approx(0.995)
    assert metric_definition("p51_response").label == "51st-percentile response"
    with pytest.raises(InputError, match="Did you mean 'late_fraction'"):
        metric_definition("late_fracton")


def test_a_new_row_is_measured_labelled_and_maximised_everywhere(monkeypatch, tmp_path):
    def on_time(by):
        return by.sums[call_sums.CALLS] - by.sums[call_sums.LATE], by.sums[call_sums.CALLS]

    row = MetricDefinition("on_time", "Prompt calls", "%", "", on_time, True, is_share=True)
    monkeypatch.setitem(METRICS, row.name, row)
    run = run_town(tmp_path, objective={"metric": "on_time"})
    best = run.results["candidates"][0]["fleet"]

    before, after = (simulate(run.region, fleet, days=28).metrics for fleet in (BASELINE, best))
    assert after["on_time"].mean == pytest.approx(1 - after["late_fraction"].mean)
    assert after["late_fraction"].high < before["late_fraction"].low
    assert run.results["gain"]["low"] > 0
    assert suggest(run, top=1)["on_time"][0] > before["on_time"].high
    comparison = compare(run.region, {"today": BASELINE, "best": best}, metric="on_time", days=28)
    assert comparison.worth["best"].vehicles > 0
    assert "to take prompt calls from" in (run.folder / "report.html").read_text(encoding="utf-8")
