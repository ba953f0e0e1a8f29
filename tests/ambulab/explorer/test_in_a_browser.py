import json
import math
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from simulator import read_fleet, simulate
from studies import predict
from tests.ambulab.explorer.browsing import exploring, middle_of, opened, press, use
from tests.pages import layout_faults, overlapping_labels, show_as, sideways_overflow
from tests.town import BASELINE, FORMULA, MARKUP, SCRIPT

MOVING = ["--set", "operations.redeployment=dmexclp", "--set", "uncertainty.demand_scale=1.8"]


def marker(page, station):
    return page.locator("#map").get_by_role("button", name=f"{station}:").locator(".disc")


def expect_prediction(page, run, fleet, **at):
    [row] = predict(run, fleet, at=at).to_dict("records")
    mean, low, high = (100 * row[f"late_fraction{end}"] for end in ("", "_low", "_high"))
    expect(page.locator("#summary")).to_contain_text(f"{mean:.2f}% ({low:.2f} to {high:.2f})")


def shading_at(page, x, y):
    """How much bluer than red the ground is."""
    fills = "([x, y]) => document.elementsFromPoint(x, y).map((e) => e.getAttribute('fill'))"
    [fill] = filter(None, page.evaluate(fills, [x, y]))
    return int(fill[5:], 16) - int(fill[1:3], 16)


def test_change_suggest_confirm_and_download(browser, town, tmp_path):
    with exploring(browser, town) as page:
        summary = page.locator("#summary")
        expect(summary).to_contain_text("This is today's plan")
        press(page, f"Remove a vehicle from {MARKUP}")
        expect(page.locator("#warnings")).to_contain_text("the total is 3, not 4")
        marker(page, "Next door").click()
        press(page, "Add a vehicle to Next door")
        expect_prediction(page, town, {MARKUP: 2, "Middle": 1, "Next door": 1})
        expect(page.locator("#warnings")).to_be_empty()
        expect(page.locator("#changes li")).to_have_text([f"{MARKUP}: \u22121", "Next door: +1"])
        expect(page.locator("#changes-title")).to_have_text("1 move from today")

        press(page, "Suggest from here")
        expect(page.locator("#outcome")).to_have_text("This is what the report recommends.")
        with page.expect_download() as download:
            press(page, "Download")
        download.value.save_as(file := tmp_path / "fleet.csv")
        best = read_fleet(town.folder / "best-fleet.csv", town.region)
        assert read_fleet(file, town.region) == best
        expect_prediction(page, town, best)

        press(page, "Confirm by simulation")
        expect(summary).to_contain_text(re.compile("simulated.*better than today's"))
        expect(page.locator("#simulated")).to_contain_text("Mean response")
        press(page, "Undo")
        expect(page.locator("#simulated")).to_be_empty()
        assert page.locator("h1").inner_text() == "What if: Town <i>of</i> tests"
        assert SCRIPT in page.locator("#station").text_content()


def test_a_new_site_is_simulated_shaded_kept_and_replayed(browser, town):
    with exploring(browser, town, refusals=1) as page:
        summary = page.locator("#summary")
        (west, y), (east, _) = (middle_of(marker(page, name)) for name in (MARKUP, FORMULA))
        zones = [west + (east - west) * number / 5 for number in range(6)]
        page.mouse.click(zones[3], y)
        expect(page.locator("#zone-facts")).to_contain_text("Zone z3: 6 calls a day")
        press(page, "Move Middle here")
        expect(summary).to_contain_text(re.compile("simulated: .* does not know the new site"))
        changes = {"add_station.New": "z3", "move_vehicle.Middle": "New"}
        truth = simulate(town.region, BASELINE, what_if=changes, days=700).metrics["late_fraction"]
        shown = float(summary.locator("strong").inner_text().rstrip("%"))
        assert shown == pytest.approx(100 * truth.mean, abs=1.5)

        # The vehicle that moved is nearer to zone 4, and no longer backs up zone 1.
        page.select_option("#shade", "change")
        assert shading_at(page, zones[4], y + 30) > 0 > shading_at(page, zones[1], y + 30)
        page.select_option("#shade", "late")
        assert shading_at(page, zones[5], y + 30) < shading_at(page, zones[0], y + 30)
        press(page, "Suggest from here")
        expect(page.locator("#outcome")).to_contain_text("does not know the new site")

        press(page, "Keep to compare")
        press(page, "Recommended")
        press(page, "Keep to compare")
        expect(page.locator("#kept article")).to_have_count(2)
        page.reload()
        expect(page.get_by_role("article", name="Plan A")).to_contain_text(f"{shown:.2f}%")
        press(page, "Show Plan A")
        expect(summary).to_contain_text(f"simulated: {shown:.2f}%")
        assert layout_faults(page) == []

        show_as(page, "desk")
        press(page, "Replay a day")
        expect(page.locator("#follow")).to_contain_text("new at z3, crew 1")
        press(page, "Day after")
        expect(page.locator("#clock")).to_have_text("Tuesday 00:00")
        expect(page.locator("#replay")).to_be_visible()
        page.locator("#time").press("End")
        expect(page.locator("#calls")).to_contain_text("<u>all")


def test_the_keyboard_alone_on_a_narrow_screen(browser, uncertain_town):
    with exploring(browser, uncertain_town, width=360) as page:
        use(page, "#map", "Tab", "-")
        for _ in range(3):
            if page.locator("#station option:checked").inner_text() != SCRIPT:
                page.keyboard.press("ArrowRight")
        page.keyboard.press("+")
        expect_prediction(page, uncertain_town, {MARKUP: 2, "Middle": 1, SCRIPT: 1})
        page.keyboard.type("c+")
        expect(page.locator("#notice")).to_have_text(f"{SCRIPT} is closed.")
        nearest = {MARKUP: 2, "Middle": 1, FORMULA: 1}
        expect_prediction(page, uncertain_town, nearest)
        use(page, "#slider-0", "End")
        expect_prediction(page, uncertain_town, nearest, demand_scale=1.5)
        use(page, "#keep")
        expect(page.locator("#kept")).to_contain_text("4 vehicles; demand_scale = 1.5")
        use(page, "#kept button + button")
        expect(page.locator("#kept-section")).to_be_hidden()

        use(page, "#shade", "ArrowDown")
        expect(page.locator("#ramp-title")).to_contain_text("Late calls")
        use(page, "#map", "+", "0", "ArrowRight", "Enter")
        expect(page.locator("#zone-facts")).to_contain_text(re.compile("z3.*% are late"))
        use(page, "#no-site")
        expect(page.locator("#zone-panel")).to_be_hidden()
        use(page, "#map", "Enter")
        use(page, "#add-site")
        expect(page.locator("#size")).to_have_text("5 vehicles")
        use(page, "#show-replay")
        expect(page.locator("#source")).to_contain_text("replication 0")
        use(page, "#other-calls")
        expect(page.locator("#source")).to_contain_text("replication 1")
        for button, day in (("#day-after", "Tuesday"), ("#day-before", "Monday")):
            use(page, button)
            expect(page.locator("#clock")).to_have_text(f"{day} 00:00")
        assert sideways_overflow(page) == []
        use(page, "#show-plan")
        use(page, "#use-today")
        expect(page.locator("#size")).to_have_text("4 vehicles")


def test_slow_answers_about_an_earlier_fleet_are_never_shown(browser, town):
    with exploring(browser, town) as page:
        held = []
        page.route("**/page/*", lambda route: held.append(route))
        press(page, "Confirm by simulation")
        press(page, f"Remove a vehicle from {MARKUP}")
        expect(page.locator("#outcome")).to_contain_text("that answer was dropped")
        press(page, f"Remove a vehicle from {MARKUP}")
        marker(page, "Middle").click()
        page.keyboard.type("++")
        expect(page.locator("#summary")).to_have_attribute("aria-busy", "true")
        assert [route.request.url.rpartition("/")[2] for route in held] == ["simulate", "predict"]

        page.unroute("**/page/*")  # which lets the held requests go on
        expect_prediction(page, town, BASELINE | {MARKUP: 1, "Middle": 3})
        expect(page.locator("#confirm")).to_have_text("Confirm by simulation")
        expect(page.locator("#simulated")).to_be_empty()


def test_another_oracle_has_sliders_and_no_map(browser, bowl):
    with exploring(browser, bowl) as page:
        page.get_by_role("slider").press("End")
        expected = predict(bowl, {"x": 1.0})["cost"].item()
        expect(page.locator("#summary")).to_contain_text(f"cost, predicted: {expected:.4g}")
        press(page, "Suggest from here")
        expect(page.locator("#outcome")).to_contain_text("This is what the report recommends")
        assert float(page.locator("output").inner_text()) == pytest.approx(0.3, abs=0.05)


def test_a_crowded_map_zooms_and_pans_and_no_labels_ever_collide(browser, ambulab, tmp_path):
    names = ["東京消防庁 第一方面本部", "محطة الإسعاف المركزية", "W" * 60, SCRIPT, MARKUP]
    sites = [f"add_station.{n} {names[n % 5].replace('=', '')}=Z{n // 2 + 30}" for n in range(30)]
    staff = [f"add_vehicle={site.partition('.')[2].rpartition('=')[0]}" for site in sites]
    what_if = ";".join(sites + staff)
    out = tmp_path / "day.html"
    assert ambulab("replay", "demo-city", "--what-if", what_if, "--out", out, "--json").json
    with opened(browser, out.as_uri(), has_touch=True) as page:
        surface, ground = page.locator("#replay-map"), page.locator(".ground")
        expect(ground).to_have_attribute("viewBox", re.compile("."))
        x, y = middle_of(surface)

        def view():
            assert overlapping_labels(page) == []
            west, north, width, height = map(float, ground.get_attribute("viewBox").split())
            return west + width / 2, north + height / 2, width

        whole = view()
        km = whole[2] / surface.evaluate("map => map.clientWidth")
        assert page.locator(".name:not(.away)").count() > 10
        page.mouse.move(x + 100, y)
        page.mouse.wheel(0, -300)
        expect(surface).to_have_class(re.compile("zoomed"))
        assert view() == pytest.approx((whole[0] + 50 * km, whole[1], whole[2] / 2), abs=km)
        page.mouse.down()
        page.mouse.move(x + 200, y + 60, steps=2)
        page.mouse.up()
        assert view()[:2] == pytest.approx((whole[0], whole[1] - 30 * km), abs=km)

        touch = page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", [-30, 30]), ("touchMove", [-60, 60]), ("touchEnd", [])):
            points = [{"x": x + dx, "y": y, "id": n} for n, dx in enumerate(apart)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        assert view()[2] == pytest.approx(whole[2] / 4)

        use(page, "#replay-map", "0", "+", "ArrowLeft")
        assert view() == pytest.approx((whole[0] - 25 * km, whole[1], whole[2] / 1.6), abs=km)
        use(page, "[title='Zoom in']")
        assert view()[2] == pytest.approx(whole[2] / 1.6**2)
        use(page, "[title='Zoom out']")
        assert view()[2] == pytest.approx(whole[2] / 1.6)
        press(page, "Show the whole region")
        assert view() == pytest.approx(whole)
        assert layout_faults(page) == []


def test_the_replay_plays_pauses_and_scrubs_to_the_logged_calls(browser, ambulab, tmp_path):
    out, log = tmp_path / "day.html", tmp_path / "calls.csv"
    same = ["demo-service", *MOVING, "--days", 7, "--seed", 4]
    ambulab("replay", *same, "--day", 2, "--out", out)
    ambulab("simulate", *same, "--replications", 1, "--calls-out", log)
    calls = pd.read_csv(log).query("time >= 1440")
    with opened(browser, out.as_uri()) as page:
        clock, slider = page.locator("#clock"), page.locator("#time")
        expect(clock).to_have_text("Tuesday 00:00")
        use(page, "#speed", "End")
        use(page, "#play", "Space")
        expect(clock).not_to_contain_text("00:0")
        page.keyboard.press("Space")
        paused = clock.inner_text()
        page.evaluate("new Promise((r) => requestAnimationFrame(() => requestAnimationFrame(r)))")
        assert clock.inner_text() == paused

        use(page, "#time", "Home", "ArrowRight")
        expect(clock).to_have_text("Tuesday 00:01")
        slider.click()
        expect(clock).to_have_text(re.compile("11:5|12:0"))
        slider.fill(str(now := 1440 + 17 * 60))
        so_far = calls.query(f"time <= {now}")
        reached = so_far.query(f"time + response <= {now}")
        expect(page.locator("#so-far")).to_have_text(str(len(so_far)))
        expect(page.locator("#mean")).to_have_text(f"{reached['response'].mean():.1f}")
        waiting = pd.read_csv(log).query(f"time + 1 <= {now} < dispatched")
        assert len(waiting)
        expect(page.locator("#waiting")).to_have_text(str(len(waiting)))

        # A vehicle is drawn where the day's data has it, and a click there follows it.
        data = json.loads(page.locator("#data").text_content())
        day, xy = data["day"], data["map"]["zones"]["xy"]
        legs = pd.DataFrame(day["legs"]).query(f"start <= {now} < end and origin != destination")
        legs = legs[[day["vehicles"][number]["transports"] for number in legs["vehicle"]]]
        leg = legs[legs["activity"] == day["activities"].index("to_scene")].iloc[-1]
        share = (now - leg["departs"]) / (leg["arrives"] - leg["departs"])
        ends = zip(xy[int(leg["origin"])], xy[int(leg["destination"])], strict=True)
        to_pixel = (
            "(ground, [x, y]) => new DOMPoint(x, y).matrixTransform(ground.getScreenCTM()).toJSON()"
        )
        at = page.locator(".ground").evaluate(to_pixel, [a + share * (b - a) for a, b in ends])
        colour = """(canvas, { x, y }) => {
          const { left, top } = canvas.getBoundingClientRect();
          return [...canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
        }"""
        assert page.locator("canvas").last.evaluate(colour, at) == [0xE6, 0x9F, 0, 255]
        page.mouse.click(at["x"], at["y"])
        expect(page.locator("#follow")).to_have_value(str(int(leg["vehicle"])))
        expect(page.locator("#doing")).to_contain_text("Driving to the call of")
        use(page, "#follow", "Home")
        expect(page.locator("#doing")).to_be_empty()

        use(page, "#next-late")
        targets = calls["type"].map({kind["label"]: kind["target"] for kind in day["types"]})
        late = calls[(calls["response"] > targets) & (calls["time"] > now)]
        assert int(slider.input_value()) == math.floor(late["time"].min())
        assert layout_faults(page) == []
