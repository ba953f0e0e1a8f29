"""How quickly the explorer answers, and how smoothly the replay plays in Chromium.

python -m benchmarks.explorer [RUN ...]

Without a run it makes three: the demo; the demo with all four uncertainty parameters, where a
prediction averages over scenarios; and the reference data's synthetic metropolis.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import Page, sync_playwright

from ambulab.explorer.app import create_app
from ambulab.explorer.server import serving
from benchmarks.common import TINY, find_reference_data, report, sized
from studies import Run, open_run, run_study

DEMO = Path(__file__).parents[1] / "studies" / "definition" / "demo.toml"
FLEETS, CLICKS, SECONDS_PLAYED = sized((100, 20, 5), (1, 2, 0.2))
TINY_STUDY = {"simulation.days": 7, "simulation.replications": 2, "learning.budget": 2}
UNCERTAIN = {
    "space.parameters.demand_scale": [0.8, 1.3],
    "space.parameters.location_change": [0.0, 0.5],
    "space.parameters.traffic_error": [0.0, 0.5],
    "space.parameters.travel_noise": [0.0, 0.3],
}
BROWSER = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]

# Milliseconds from a click on a station's button until the answer has been drawn.
CLICK = """async (sign) => {
  const [summary, start] = [document.getElementById("summary"), performance.now()];
  const frame = () => new Promise(requestAnimationFrame);
  const buttons = document.querySelectorAll("#crews-here tr:not([hidden]) button");
  buttons[sign > 0 ? 1 : 0].click();
  while (summary.getAttribute("aria-busy") === "true") await frame();
  await frame();
  return performance.now() - start;
}"""
FRAME_TIMES = """async (seconds) => {
  const times = [await new Promise(requestAnimationFrame)];
  while (times.at(-1) - times[0] < 1000 * seconds) {
    times.push(await new Promise(requestAnimationFrame));
  }
  return times;
}"""


def milliseconds(connection: HTTPConnection, route: str, fleet: dict[str, int]) -> float:
    start = time.perf_counter()
    body, headers = json.dumps({"fleet": fleet}), {"Content-Type": "application/json"}
    connection.request("POST", f"/api/{route}", body, headers)
    response = connection.getresponse()
    answer = response.read()
    if response.status != 200:
        raise RuntimeError(answer)
    return 1000 * (time.perf_counter() - start)


def measure_routes(run: Run, url: str) -> bool:
    points = run.space.sample(FLEETS, np.random.default_rng(0)).astype(int).tolist()
    fleets = [dict(zip(run.space.sites, point, strict=False)) for point in points]
    with closing(HTTPConnection(urlsplit(url).netloc)) as server:
        server.request("GET", "/")  # A browser loads the page before it asks anything.
        server.getresponse().read()
        predictions = [milliseconds(server, "predict", fleet) for fleet in fleets]
        suggestion, confirmation = (
            statistics.median(milliseconds(server, route, fleet) for fleet in fleets[:3])
            for route in ("suggest", "confirm")
        )
    report("prediction, median ms", statistics.median(predictions))
    met = report(f"prediction, slowest of {FLEETS}, ms", max(predictions), at_most=100)
    report("suggestion, ms", suggestion)
    report("confirmation, ms", confirmation)
    report("confirmation over prediction", confirmation / statistics.median(predictions))
    return met


def measure_page(page: Page, url: str) -> bool:
    page.goto(url)
    page.wait_for_selector("#summary[aria-busy=false]")
    clicks = [page.evaluate(CLICK, sign) for sign in [-1, 1] * (CLICKS // 2)]
    met = report(
        f"click to prediction on screen, slowest of {CLICKS}, ms", max(clicks), at_most=200
    )
    page.click("#show-replay")
    page.wait_for_selector("#follow option:nth-child(2)", state="attached")
    slider = page.locator("#time")
    slider.fill(str(int(slider.get_attribute("max") or 0) - 120))  # Most calls are on the map.
    page.click("#play")
    gaps = np.diff(page.evaluate(FRAME_TIMES, SECONDS_PLAYED))
    assert page.inner_text("#play") == "Pause"
    report("replay, longest frame, ms", gaps.max())
    return report("replay, frames a second", 1000 / gaps.mean(), at_least=30) and met


def measure(run: Run) -> bool:
    print(f"\n{run.folder.name}: {len(run.space.sites)} sites, {len(run.outputs)} metrics")
    with serving(create_app(run)) as url:
        met = measure_routes(run, url)
        if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
            print("The page is not measured: there is no chromium on the PATH.")
            return met
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=program, args=BROWSER)
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            return measure_page(page, url) and met


def own_runs() -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        studies = sized(
            {"demo": (DEMO, {}), "uncertain demo": (DEMO, UNCERTAIN)}, {"tiny": (DEMO, TINY_STUDY)}
        )
        if not TINY and (data := find_reference_data()):
            subprocess.run([sys.executable, data / "tools/metropolis.py", folder], check=True)
            studies["metropolis"] = folder / "study.toml", {}
        for title, (study, overrides) in studies.items():
            yield open_run(
                run_study(study, folder / title, overrides=overrides, serial=True).folder
            )


def main() -> None:
    runs = map(open_run, sys.argv[1:]) if sys.argv[1:] else own_runs()
    verdicts = [measure(run) for run in runs]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
