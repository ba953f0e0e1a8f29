from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from ambulab.explorer.app import create_app
from ambulab.explorer.server import serving
from simulator import read_fleet
from studies import predict
from tests.town import BASELINE, MARKUP, SCRIPT

expect.set_options(timeout=60_000)


@pytest.fixture
def explore(browser):
    """Opens a run's explorer. A script error or a request to anywhere else fails the test."""
    faults = []
    with ExitStack() as stack:

        def open_page(run, width=1200):
            url = stack.enter_context(serving(create_app(run)))
            page = stack.enter_context(browser.new_page(viewport={"width": width, "height": 900}))
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda request: url in request.url or faults.append(request.url))
            page.goto(url)
            expect(page.locator("#summary")).to_contain_text("predicted")
            return page

        yield open_page
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def pick(page, station):
    page.locator("#map").get_by_role("button", name=f"{station}:").locator(".disc").click()


def expect_prediction(page, run, fleet, **at):
    [row] = predict(run, fleet, at=at).to_dict("records")
    mean, low, high = (100 * row[f"late_fraction{end}"] for end in ("", "_low", "_high"))
    expect(page.locator("#summary")).to_contain_text(f"{mean:.2f}% ({low:.2f} to {high:.2f})")


def test_change_suggest_confirm_and_download(explore, town, ambulab, tmp_path):
    page = explore(town)
    summary = page.locator("#summary")
    expect(summary).to_contain_text("This is the baseline")
    press(page, f"Remove a vehicle from {MARKUP}")
    expect(page.locator("#warnings")).to_contain_text("the total is 3, not 4")
    pick(page, "Next door")
    press(page, "Add a vehicle to Next door")
    expect_prediction(page, town, {MARKUP: 2, "Middle": 1, "Next door": 1})
    expect(page.locator("#warnings")).to_be_empty()

    press(page, "Suggest from here")
    expect(page.locator("#outcome")).to_contain_text("The suggestion moves")
    with page.expect_download() as download:
        press(page, "Download")
    download.value.save_as(file := tmp_path / "fleet.csv")
    assert read_fleet(file, town.region).size == 4
    [predicted] = ambulab("predict", town.folder, "--fleet", file, "--json").json["predictions"]
    expect(summary).to_contain_text(f"predicted: {predicted['late_fraction']['mean']:.2%}")

    press(page, "Confirm by simulation")
    expect(summary).to_contain_text("simulated")
    expect(summary).to_contain_text("better than the baseline")
    expect(page.locator("#confirmed")).to_contain_text("Mean response")
    press(page, "Undo")
    expect(page.locator("#confirmed")).to_be_empty()

    assert page.locator("h1").inner_text() == "What if: Town <i>of</i> tests"
    assert SCRIPT in page.locator("#stations").text_content()
    assert page.locator("img, b, i").count() == 0
    assert page.evaluate("window.injected") is None


def test_the_keyboard_alone_on_a_narrow_screen(explore, uncertain_town):
    page = explore(uncertain_town, width=360)
    keys = page.keyboard
    for key in ("Tab", "Tab", "Tab", "Tab", "-", "ArrowRight", "ArrowRight", "ArrowRight"):
        keys.press(key)
    expect(page.locator("#selected")).to_contain_text(SCRIPT)
    keys.press("+")
    expect_prediction(page, uncertain_town, {MARKUP: 2, "Middle": 1, SCRIPT: 1})
    keys.press("c")
    keys.press("+")
    expect(page.locator("#notice")).to_have_text(f"{SCRIPT} is closed.")
    nearest = {MARKUP: 2, "Middle": 1, "=1+1": 1}
    expect_prediction(page, uncertain_town, nearest)
    for key in ("Tab", "Tab", "Tab", "Tab", "Tab", "End"):
        keys.press(key)
    expect_prediction(page, uncertain_town, nearest, demand_scale=1.5)
    keys.press("Tab")
    keys.press("Space")
    expect_prediction(page, uncertain_town, nearest)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_slow_answers_about_an_earlier_fleet_are_never_shown(explore, town):
    page, held = explore(town), []
    page.route("**/api/*", lambda route: held.append(route))
    press(page, "Confirm by simulation")
    press(page, f"Remove a vehicle from {MARKUP}")
    press(page, f"Remove a vehicle from {MARKUP}")
    pick(page, "Middle")
    page.keyboard.type("++")
    expect(page.locator("#summary")).to_have_attribute("aria-busy", "true")
    assert [route.request.url.rpartition("/")[2] for route in held] == ["confirm", "predict"]

    page.unroute("**/api/*")  # which lets the held requests go on
    expect(page.locator("#outcome")).to_contain_text("that answer was dropped")
    expect_prediction(page, town, BASELINE | {MARKUP: 1, "Middle": 3})
    expect(page.locator("#confirmed")).to_be_empty()


def test_another_oracle_has_sliders_and_no_map(explore, bowl):
    page = explore(bowl)
    page.get_by_role("slider").press("End")
    expected = predict(bowl, {"x": 1.0})["cost"].item()
    expect(page.locator("#summary")).to_contain_text(f"cost, predicted: {expected:.4g}")
    press(page, "Suggest from here")
    expect(page.locator("#outcome")).to_contain_text("The suggestion")
    assert float(page.locator("output").inner_text()) == pytest.approx(0.3, abs=0.05)


def test_the_report_fits_a_narrow_screen_and_shows_its_pictures(browser, town):
    with browser.new_page(viewport={"width": 360, "height": 800}) as page:
        page.goto((town.folder / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate("[...document.images].map((i) => i.naturalWidth > 0)") == [True] * 6
