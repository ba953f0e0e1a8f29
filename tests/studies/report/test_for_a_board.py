"""A crowded synthetic city with districts, whose names are hostile, long and in several scripts."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from openpyxl import load_workbook

from ambulab.views.runs import show_run
from simulator import Fleet, load_region, read_fleet, simulate
from studies import open_run, write_report
from studies.presentation.pages import PageTable
from studies.presentation.wording import roughly
from studies.presentation.workbook import write_workbook
from studies.report.tables.rules import rules_table
from tests.pages import layout_faults, overlapping_labels, sideways_overflow
from tests.town import FORMULA, MARKUP, SCRIPT, run_settings

AWKWARD = [MARKUP, SCRIPT, FORMULA, "西消防署", "محطة الإسعاف", "दमकल केंद्र", "W" * 70, "@A1", "#N/A"]
STATIONS = [*AWKWARD, *(f"Fire Station number {n}" for n in range(21))]
DISTRICTS = ["1", "=2+2", "西区", "<i>East"]
ROSTER_RUN = Path(__file__).parents[1] / "runs" / "features-2-roster" / "run"


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Today every vehicle stands in district 1, which therefore has to lose."""
    folder = tmp_path_factory.mktemp("city")
    x, y = np.indices((6, 6)).reshape(2, -1)
    zones = [f"z{number}" for number in range(36)]
    homes = [0, 1, 7, 28, 10, 25, 14, 15, 20, *np.resize([14, 15, 20, 21, 28, 10, 25], 21)]
    district = np.array(DISTRICTS)[2 * (x > 2) + (y > 2)]
    minutes = 1 + 3 * (abs(x - x[:, None]) + abs(y - y[:, None]))
    tables = {
        "zones": {"zone": zones, "x": 900 * x, "y": 900 * y, "demand": 1, "district": district},
        "stations": {"station": STATIONS, "zone": [zones[home] for home in homes]},
        "travel": {"zone": zones, **dict(zip(zones, minutes, strict=True))},
        "today": {"station": STATIONS[:3], "vehicles": 3},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    calls = {"name": "3", "target": 8.0, "on_scene": 40.0, "life_threatening": True}
    region = {"demand": {"calls_per_hour": 4.0}, "call_types": [calls], "synthetic": True}
    (folder / "region.toml").write_text(tomli_w.dumps(region))
    study = {
        "region": ".",
        "baseline": "today.csv",
        "space": {"vehicles": 9},
        "simulation": {"days": 28, "replications": 3},
        "learning": {"initial": 8, "budget": 8, "confirmation": 6},
    }
    return run_settings(folder, study)


@pytest.fixture(scope="module")
def roster_report(tmp_path_factory):
    return write_report(open_run(ROSTER_RUN), tmp_path_factory.mktemp("roster"))


@pytest.fixture
def page(browser):
    """A script's error, or a request for anything but a report, fails the test."""
    faults = []
    with browser.new_page() as page:
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.endswith("/report.html") or faults.append(r.url))
        yield page
    assert not faults


def sheets_of(folder):
    return pd.read_excel(folder / "report.xlsx", sheet_name=None, keep_default_na=False)


def test_nothing_collides_or_overflows_and_the_first_page_fits_a_sheet(page, city, roster_report):
    for path in (roster_report, city.folder / "report.html"):
        page.goto(path.as_uri())
        assert layout_faults(page) == []
    labels = page.locator("svg text").all_text_contents()
    assert {"District 1", "西区", FORMULA} <= {*labels} and len(labels) > 60
    assert page.locator("main :is(script, i, b, img:not([src^='data:']))").count() == 0
    assert MARKUP in page.inner_text("main")


def test_those_checks_can_fail(page, city):
    page.goto((city.folder / "report.html").as_uri())
    page.locator("svg text").evaluate_all("all => all.map(t => t.removeAttribute('textLength'))")
    page.add_style_tag(content="svg text { font-size: 30px } td { min-width: 90rem !important }")
    assert any("covers" in fault for fault in overlapping_labels(page))
    assert sideways_overflow(page)


def test_the_headline_names_the_district_that_loses(page, city):
    districts = sheets_of(city.folder)["By district"].set_index("District")
    fleets = {"Today": "baseline.csv", "Plan": "best-fleet.csv"}
    truth = {}
    for name, file in fleets.items():
        fleet = read_fleet(city.folder / file, city.region)
        found = simulate(city.region, fleet, by=["district"], days=700, seed=5).by("district")
        truth[name] = found.set_index("district")["late_fraction"].rename({"1": "District 1"})
        assert np.abs(districts[name] - truth[name]).max(skipna=False) < 0.03
    width = districts["Change, points, 95% high"] - districts["Change, points, 95% low"]
    error = districts["Change, points"] - 100 * (truth["Plan"] - truth["Today"])
    assert (error.abs() - width).max(skipna=False) < 0
    assert list(districts["Verdict"]) == ["worse", "better", "better", "better"]
    page.goto((city.folder / "report.html").as_uri())
    before, after = districts.loc["District 1", list(fleets)]
    loss = f"But district 1 gets worse: late calls go from {before:.1%} to {after:.1%}."
    assert page.inner_text(".headline").endswith(loss)
    assert "The share of priority 3 calls" in page.inner_text("main")
    fewer = city.results["gain"]["mean"] * 4 * 24 * 365.25
    assert f"{roughly(fewer)} fewer" in page.inner_text("#first-page")


def test_the_terminal_names_it_too(city, capsys):
    show_run(city, as_json=False)
    before, after = sheets_of(city.folder)["By district"].loc[0, ["Today", "Plan"]]
    loss = f"But district 1 gets worse: late calls go from {before:.1%} to {after:.1%}."
    printed = capsys.readouterr()
    assert loss in printed.out and "sheet" not in printed.out + printed.err


def test_the_workbook_has_the_pages_tables_with_names_as_text(page, city):
    workbook = load_workbook(city.folder / "report.xlsx")
    rows = [row for sheet in workbook for row in sheet.iter_rows()]
    assert {cell.data_type for row in rows for cell in row} <= {"s", "n"}
    headers = [[cell.value for cell in sheet[1]] for sheet in workbook]
    page.goto((city.folder / "report.html").as_uri())
    for table in page.locator("section:not(#first-page) table").all():
        assert any({*table.locator("th").all_text_contents()} <= {*own} for own in headers)
    stations = sheets_of(city.folder)["Stations"]
    assert {MARKUP, SCRIPT, FORMULA} <= {*stations["Station"]}
    changes = list(stations["Plan"] != stations["Today"])
    assert changes == sorted(changes, reverse=True)


def test_no_text_breaks_a_workbook(tmp_path):
    names = ["=cmd|' /C calc'!A0", "+1", "#REF!", "bell\x07\ufffe", "_x0041_", "0421"]
    write_workbook(
        tmp_path / "book.xlsx", {"Names": PageTable(["=A1"], [[name] for name in names])}
    )
    cells = load_workbook(tmp_path / "book.xlsx")["Names"]["A"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:5]] == ["=A1", *names[:3], "bell\ufffd\ufffd"]
    source = zipfile.ZipFile(tmp_path / "book.xlsx").read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in source and b"_x005F_x0041_" in source


def test_a_roster_has_its_shifts_and_its_crews_against_demand(roster_report):
    sheets, region = sheets_of(roster_report.parent), load_region(ROSTER_RUN / "region")
    result = simulate(region, read_fleet(ROSTER_RUN / "best-fleet.csv", region), days=700)
    hours, busy = (result.metrics[m].mean for m in ("vehicle_hours_per_week", "utilisation"))
    assert sheets["Shifts"]["Vehicle-hours a week"].sum() == hours
    by_hour = sheets["Crews by hour"]
    assert by_hour.iloc[:, -2].sum() == hours
    assert by_hour["Busy with calls"].sum() == pytest.approx(busy * hours, rel=0.1)


def test_assumptions_have_the_defaults_that_count_and_no_others(city):
    def listed(changes):
        table = rules_table(city.region.with_settings(changes), Fleet({MARKUP: 3}))
        return {row[-1]: row[1:3] for row in table.rows}

    plain = listed({})
    curve = "1 / (1 + exp(0 + 0.2 t)), so 31% at 4 min and 17% at 8 min"
    assert plain["call_types.survival"] == [curve, "default"]
    assert plain["operations.return_speed"] == ["1", "default"]
    assert plain["call_types.on_scene"] == ["40.0 min", "region"]
    more = listed({"operations.redeployment": "dmexclp", "breaks.length": 30})
    assert {"operations.busy_fraction", "breaks.window"} <= more.keys() - plain.keys()
    priced = listed({"vehicle_classes.0.cost_per_hour": 100, "costs.opening": {FORMULA: 4000}})
    assert priced["costs.opening"] == ["=1+1 4,000", "region"]
