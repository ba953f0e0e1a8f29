"""What the benchmarks share: the reference data, timing, and the verdict on a target."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Size = TypeVar("Size")

TINY = os.environ.get("AMBULAB_BENCHMARK_TINY") == "1"
"""Set by `python -m benchmarks`, which only checks that they all run. No target then counts."""


def sized(full: Size, tiny: Size) -> Size:
    return tiny if TINY else full


def find_reference_data() -> Path | None:
    """None if there is none, except in CI, where that is a failure."""
    default = Path(__file__).parents[2] / "shared"
    folder = Path(os.environ.get("AMBULAB_REFERENCE_DATA", default)).resolve()
    if (folder / "regions").is_dir():
        return folder
    print(f"Skipped: no reference data in {folder}; set AMBULAB_REFERENCE_DATA.")
    if os.environ.get("CI") == "true":
        sys.exit(1)
    return None


def reference_data() -> Path:
    """For a benchmark that can do nothing without it."""
    return find_reference_data() or sys.exit(0)


def best_times(jobs: dict[str, Callable[[], object]], rounds: int = 3) -> dict[str, float]:
    """Each job's least seconds. The jobs take turns, so that drift in speed hits all alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(sized(rounds, 1)):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def report(
    what: str, value: float, *, at_least: float | None = None, at_most: float | None = None
) -> bool:
    """Print a figure beside its target, and return whether it meets it."""
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    limits = {"at least": at_least, "at most": at_most}
    target = ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)
    verdict = f"  ({target}: {'met' if met else 'MISSED'})" if target else ""
    print(f"{what}: {value:,.4g}{verdict}", flush=True)
    return met or TINY
