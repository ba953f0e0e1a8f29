"""Run all the parts, or those named. With --results, what is done is kept and not run again."""

import argparse
import json
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.common import TINY, sized
from benchmarks.surrogate import accuracy, effort, functions, quality, speed
from benchmarks.surrogate.methods import METHODS
from benchmarks.surrogate.trials import PROBLEMS, keep, warm_up

PARTS = {
    **{name: partial(quality.part, name) for name in PROBLEMS},
    "effort": partial(effort.part, "utrecht"),
    "effort-long": partial(effort.part, "utrecht", long=True),
    "effort-roster": partial(effort.part, "roster"),
    "functions": functions.part,
    "accuracy": partial(accuracy.part, "utrecht"),
    "accuracy-city": partial(accuracy.part, "demo-city"),
    "accuracy-metro": partial(accuracy.part, "demo-metro"),
    "speed": speed.part,
}
_ONE_OF_EACH_KIND = ["utrecht", "roster", "effort", "functions", "accuracy", "speed"]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.surrogate", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=sized(10, 1), help="how many (default 10)")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument(
        "--methods", nargs="+", choices=METHODS, help="only these, where there is a choice"
    )
    parser.add_argument("--workers", type=int, default=2, help="processes, each on one core")
    parser.add_argument("--results", type=Path, help="a folder in which to keep each result")
    parser.add_argument("--minutes", type=float, default=1e9, help="start nothing after this long")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    parts = {name: PARTS[name](seeds) for name in options.parts or sized(PARTS, _ONE_OF_EACH_KIND)}
    start, met = time.time(), []
    with tempfile.TemporaryDirectory() as scratch:
        (folder := options.results or Path(scratch)).mkdir(parents=True, exist_ok=True)
        paths = {n: {key: folder / f"{n} {key}.json" for key in p.jobs} for n, p in parts.items()}
        wanted = [
            partial(keep, job, paths[name][key], start + 60 * options.minutes)
            for name, part in parts.items()
            for key, job in part.jobs.items()
            if not paths[name][key].exists()
            and key.split()[0] not in set(METHODS) - set(options.methods or METHODS)
        ]
        _run(wanted, 0 if TINY else options.workers)
        for name, part in parts.items():
            rows = [json.loads(path.read_text()) for path in paths[name].values() if path.exists()]
            print(f"\n{name}: {len(rows)} of {len(part.jobs)} results")
            met.append(bool(rows) and part.summarise(rows))
    print(f"\nFinished in {(time.time() - start) / 60:.1f} minutes.")
    return 0 if all(met) else 1


def _run(jobs: list[partial[None]], workers: int) -> None:
    if not workers:
        for job in jobs:
            job()
        return
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, spawn, initializer=warm_up) as pool:
        for future in [pool.submit(job) for job in jobs]:
            future.result()


if __name__ == "__main__":
    sys.exit(main())
