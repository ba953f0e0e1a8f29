"""How long the explorer takes to answer, over HTTP, beside a confirmation by simulation.

python -m benchmarks.explorer [RUN ...]

Without a run it makes two: the demo, and the demo with all four uncertainty parameters, where a
prediction averages over eight scenarios.
"""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from ambulab.explorer.app import create_app
from ambulab.explorer.server import serving
from benchmarks.common import report, sized
from studies import Run, open_run, run_study

DEMO = Path(__file__).parents[1] / "studies" / "definition" / "demo.toml"
FLEETS = sized(100, 1)
TINY_STUDY = {"simulation.days": 7, "simulation.replications": 2, "learning.budget": 2}
UNCERTAIN = {
    "space.parameters.demand_scale": [0.8, 1.3],
    "space.parameters.location_change": [0.0, 0.5],
    "space.parameters.traffic_error": [0.0, 0.5],
    "space.parameters.travel_noise": [0.0, 0.3],
}


def milliseconds(connection: HTTPConnection, route: str, fleet: dict[str, int]) -> float:
    start = time.perf_counter()
    body, headers = json.dumps({"fleet": fleet}), {"Content-Type": "application/json"}
    connection.request("POST", f"/api/{route}", body, headers)
    response = connection.getresponse()
    answer = response.read()
    if response.status != 200:
        raise RuntimeError(answer)
    return 1000 * (time.perf_counter() - start)


def measure(run: Run) -> bool:
    points = run.space.sample(FLEETS, np.random.default_rng(0)).astype(int).tolist()
    fleets = [dict(zip(run.space.sites, point, strict=False)) for point in points]
    with serving(create_app(run)) as url, closing(HTTPConnection(urlsplit(url).netloc)) as server:
        server.request("GET", "/")  # A browser loads the page before it asks anything.
        server.getresponse().read()
        predictions = [milliseconds(server, "predict", fleet) for fleet in fleets]
        suggestion, confirmation = (
            statistics.median(milliseconds(server, route, fleet) for fleet in fleets[:3])
            for route in ("suggest", "confirm")
        )
    print(f"\n{run.folder.name}: {len(run.space.sites)} stations, {len(run.outputs)} metrics")
    report("prediction, median ms", statistics.median(predictions))
    met = report(f"prediction, slowest of {FLEETS}, ms", max(predictions), at_most=100)
    report("suggestion, ms", suggestion)
    report("confirmation, ms", confirmation)
    report("confirmation over prediction", confirmation / statistics.median(predictions))
    return met


def demo_runs() -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as folder:
        studies = sized({"demo": {}, "uncertain demo": UNCERTAIN}, {"tiny demo": TINY_STUDY})
        for name, overrides in studies.items():
            run = run_study(DEMO, Path(folder) / name, overrides=overrides, serial=True)
            yield open_run(run.folder)


def main() -> None:
    runs = map(open_run, sys.argv[1:]) if sys.argv[1:] else demo_runs()
    verdicts = [measure(run) for run in runs]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
