"""Opening the pages in a browser. A console error, or a request to anywhere else, is a failure."""

from contextlib import contextmanager

from playwright.sync_api import expect

from ambulab.explorer.app import create_app
from ambulab.explorer.server import serving

expect.set_options(timeout=60_000)


@contextmanager
def opened(browser, url, width=1280, refusals=0, **options):
    """The browser logs each of the server's `refusals` as an error."""
    faults = []
    with browser.new_page(viewport={"width": width, "height": 900}, **options) as page:
        own = (url, "data:")
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.goto(url)
        yield page
        assert page.locator("main :is(img, b, i, u)").count() == 0
        assert page.evaluate("window.injected") is None
    assert ["status of 422" in fault for fault in faults] == [True] * refusals, faults


@contextmanager
def exploring(browser, run, **options):
    with serving(create_app(run)) as url, opened(browser, url, **options) as page:
        expect(page.locator("#summary")).to_contain_text("predicted")
        yield page


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def use(page, selector, *keys):
    """By keyboard. The control must be one that Tab reaches."""
    focus = "(node) => node.focus() ?? (node.tabIndex >= 0 && node === document.activeElement)"
    assert page.locator(selector).evaluate(focus), selector
    for key in keys or ["Enter"]:
        page.keyboard.press(key)


def middle_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
