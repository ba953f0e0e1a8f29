"""Take the README's picture, docs/images/demo.png, from the report of a finished demo.

ambulab demo --out runs/demo && python scripts/make_demo_picture.py runs/demo

It needs Playwright, and `chromium` on the PATH.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "demo.png"
_ONLY_THE_TOP = "#first-page > .muted { display: none } #first-page { padding: 1rem }"

if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.goto((Path(sys.argv[1]) / "report.html").resolve().as_uri())
        page.locator("#first-page").screenshot(path=PICTURE, style=_ONLY_THE_TOP)
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} KB")
