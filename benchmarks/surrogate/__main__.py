"""Run all the parts, or those named. Results are printed as they come."""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.surrogate import accuracy, effort, quality, speed
from benchmarks.surrogate.trials import warm_up

# The longest job goes first, so that the workers finish together.
PARTS = {
    "long-evaluations": effort.long_part,
    "utrecht": partial(quality.part, "utrecht"),
    "demo-metro": partial(quality.part, "demo-metro"),
    "demo-city": partial(quality.part, "demo-city"),
    "accuracy": partial(accuracy.part, "utrecht"),
    "accuracy-city": partial(accuracy.part, "demo-city"),
    "accuracy-metro": partial(accuracy.part, "demo-metro"),
    "speed": speed.part,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.surrogate", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=10, help="how many (default 10)")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2, help="processes, each on one core")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    parts = [PARTS[name](seeds) for name in arguments.parts or PARTS]
    start = time.perf_counter()
    warm_up()
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(arguments.workers, spawn, initializer=warm_up) as pool:
        started = [[pool.submit(job) for job in part.jobs] for part in parts]
        met = [
            part.summarise([future.result() for future in futures])
            for part, futures in zip(parts, started, strict=True)
        ]
    print(f"\nFinished in {(time.perf_counter() - start) / 60:.1f} minutes.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
