"""Advice from twelve weeks of a known world's log, scored in that world.

    python -m benchmarks.twin [--logs N] [--first SEED] [--keep DIR] [--parts better best roads]

With `--keep`, trials that are stored there are not run again.
"""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from benchmarks.common import report, sized
from benchmarks.twin.trial import BEST, Case, best_fleet, stored_trial

# Auckland's published fleet is within 0.2 points of the best, which leaves no gain to share out.
_TODAY = {"utrecht": ("published", "even", "drawn"), "auckland": ("even", "drawn")}
_REGIONS = tuple(_TODAY)
_PARTS = ("better", "best", "roads")


def cases(parts: list[str], seeds: range) -> list[Case]:
    """Logs take turns with and without noise, and among fleets that can be bettered."""
    found = []
    for seed in seeds:
        noisy, today = (
            seed % 2 == 0,
            {name: own[seed // 2 % len(own)] for name, own in _TODAY.items()},
        )
        found += [Case(name, noisy, today[name], seed) for name in _REGIONS if "better" in parts]
        found += [Case(name, noisy, BEST, seed) for name in _REGIONS if "best" in parts]
        found += [Case("auckland", noisy, today["auckland"], seed, roads=True)] * ("roads" in parts)
    return found


def judge(trials: pd.DataFrame) -> list[bool]:
    trials = trials.assign(
        won=100 * trials["true"] / trials["attainable"],
        # A claim that turns out to be a loss is the worst of boasts. Keeping the fleet is none.
        boast=(trials["claimed"] / trials["true"].clip(lower=1e-9)).where(trials["moves"] > 0),
        holds=100 * trials["true"].between(trials["low"], trials["high"]),
        width=trials["high"] - trials["low"],
    )
    print(trials.round(2).to_string(index=False))
    met, at_best = [], trials["today"] == BEST
    for (name, roads), own in trials[~at_best].groupby(["region", "roads"]):
        changed = own[own["moves"] > 0]
        print(f"{name}{' with roads' * roads}: {len(own)} logs, {len(changed)} with moves advised")
        met += [
            report("  won, median %", own["won"].median(), at_least=90 if roads else 75),
            report("  boast, median", own["boast"].median(), at_most=1.4),
            report("  intervals that hold the true gain, %", changed["holds"].mean(), at_least=80),
        ]
        report("  width of the interval, median points", changed["width"].median())
    widths = trials[~at_best & (trials["moves"] > 0) & (trials["region"] == "auckland")]
    if widths["roads"].nunique() == 2:
        without, with_roads = widths.groupby("roads")["width"].median()
        met.append(report("Width with roads over that without", with_roads / without, at_most=1))
    for name, own in trials[at_best].groupby("region"):
        print(
            f"{name}, from the best fleet: {len(own)} logs, {(own['moves'] > 0).sum()} with moves"
        )
        met += [
            report("  loss, median points", -own["true"].median(), at_most=0.2),
            report("  gains claimed beyond doubt, %", 100 * (own["low"] > 0).mean(), at_most=10),
        ]
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=int, default=sized(10, 1))
    parser.add_argument("--first", type=int, default=101, help="the first log's seed")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--parts", choices=_PARTS, nargs="+", default=sized(_PARTS, ["better"]))
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    wanted = cases(options.parts, range(options.first, options.first + options.logs))
    wanted = sized(wanted, wanted[:1])
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(options.workers, get_context("spawn")) as pool,
    ):
        keep = options.keep or Path(scratch)
        keep.mkdir(parents=True, exist_ok=True)
        worlds = sorted({(case.region, case.noisy) for case in wanted})
        list(pool.map(partial(best_fleet, keep=keep), *zip(*worlds, strict=True)))
        outcomes = list(pool.map(partial(stored_trial, keep), wanted))
    sys.exit(not all(judge(pd.DataFrame(wanted).join(pd.DataFrame(outcomes)))))


if __name__ == "__main__":
    main()
