"""How often `compare`'s intervals over plausible worlds hold the change in one more such world.

The region is the synthetic demo-city. Its travel error rises, and with it the ratio of the worlds'
standard deviation to that of one replication. Each true world gets a long run of its own.
Run `python -m benchmarks.world_coverage`.
"""

import sys

import numpy as np

from benchmarks.common import report, sized
from simulator import Fleet, Region, Simulation, compare, load_region

METRIC, DAYS, TARGET = "mean_response", 28, 92
_TRAVEL_ERRORS = sized((1e-6, 0.002, 0.005, 0.01, 0.02, 0.05, 0.15), (0.01,))
_SEEDS, _TRUE_WORLDS, _TRUE_DAYS = sized((40, 60, 7_000), (2, 2, 70))
_FIRST_TRUE_SEED = 1_000_000


def change(simulation: Simulation, fleets: dict[str, Fleet], seed: int, number: int = 0) -> float:
    before, after = (
        simulation.replicate(fleet, seed, number, [METRIC])[METRIC] for fleet in fleets.values()
    )
    return after - before


def judge(region: Region, fleets: dict[str, Fleet]) -> bool:
    long, short = (Simulation(region, days=days) for days in (_TRUE_DAYS, DAYS))
    truths = np.array([change(long, fleets, _FIRST_TRUE_SEED + n) for n in range(_TRUE_WORLDS)])
    worlds = region.settings.worlds.count
    noise = np.std([change(short, fleets, 0, worlds * n) for n in range(100)], ddof=1)
    spread = np.sqrt(max(0, truths.var(ddof=1) - noise**2 * DAYS / _TRUE_DAYS))
    held = []
    for seed in range(_SEEDS):
        table = compare(region, fleets, days=DAYS, seed=seed, worth=False).differences
        [row] = table.query("metric == @METRIC").itertuples()
        held.append(np.mean((row.low <= truths) & (truths <= row.high)))
    label = f"Coverage at a ratio of {spread / noise:.2f}, %"
    return report(label, 100 * float(np.mean(held)), at_least=TARGET)


def main() -> bool:
    city = load_region("demo-city")
    fleets = {"today": city.fleet, "spread out": Fleet(dict.fromkeys(city.stations[:14], 1))}
    regions = (city.with_settings({"worlds.travel_error": error}) for error in _TRAVEL_ERRORS)
    return all([judge(region, fleets) for region in regions])  # noqa: C419  Each is printed.


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
