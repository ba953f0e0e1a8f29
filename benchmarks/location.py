"""The location programs beside spopt on Utrecht, and `stim` on the synthetic city.

Run as `python -m benchmarks.location`.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import pulp
from spopt.locate import LSCP, MCLP, PMedian

from benchmarks.common import best_times, reference_data, report, sized
from planning import locate
from simulator import Region, load_region

THRESHOLD, STATIONS = 12.0, 8
PORTO = {"vehicles": 14, "stations": 7, "max_response": 12}
STIM_CASES = {
    "the city's own service time": PORTO,
    # Porto's 120 minutes a call fill 10.8 vehicles in the busiest period, before any peak.
    "120 minutes a call, peak factor 1.25": PORTO | {"busy_minutes": 120, "peak_factor": 1.25},
    "120 minutes a call, 18 vehicles": PORTO | {"busy_minutes": 120, "vehicles": 18},
}


def beside_spopt(region: Region) -> list[bool]:
    """Both sides build and solve their program. spopt uses PuLP and its CBC."""
    cost = region.mean_travel()[region.station_zone].T
    share = region.demand.sum(axis=(0, 1)) / region.demand.sum()
    cases = {
        "lscp": ({"threshold": THRESHOLD}, partial(LSCP.from_cost_matrix, cost, THRESHOLD)),
        "mclp": (
            {"threshold": THRESHOLD, "vehicles": STATIONS},
            partial(MCLP.from_cost_matrix, cost, share, THRESHOLD, STATIONS),
        ),
        "p-median": (
            {"vehicles": STATIONS},
            partial(PMedian.from_cost_matrix, cost, share, STATIONS),
        ),
    }
    verdicts = []
    for model, (options, build) in cases.items():
        ours, theirs = partial(locate, region, model, **options), partial(_solve_in_spopt, build)
        seconds = best_times({"ambulab": ours, "spopt": theirs}, rounds=5)
        objective = ours().objective
        times = ", ".join(f"{name} {1000 * time:.0f} ms" for name, time in seconds.items())
        print(f"{model}: objective {objective:.6f}; {times}")
        verdicts += [
            report("  difference from spopt", abs(objective - theirs()), at_most=1e-7),
            report("  time over spopt's", seconds["ambulab"] / seconds["spopt"], at_most=1),
        ]
    return verdicts


def _solve_in_spopt(build: Callable[[], Any]) -> float:
    solved = build().solve(pulp.PULP_CBC_CMD(msg=False), results=False)
    return float(solved.problem.objective.value())


def stim_on_the_city() -> list[bool]:
    city, verdicts = load_region("demo-city"), []
    for name, options in list(STIM_CASES.items())[: sized(None, 1)]:
        start = time.perf_counter()
        found = locate(city, "stim", **options)
        print(f"stim, {name}: survival {found.objective:.5f}")
        verdicts += [
            report("  seconds", time.perf_counter() - start, at_most=60),
            report("  gap", found.gap, at_most=0.001),
        ]
    return verdicts


if __name__ == "__main__":
    utrecht = load_region(reference_data() / "regions/utrecht")
    sys.exit(not all(beside_spopt(utrecht) + stim_on_the_city()))
