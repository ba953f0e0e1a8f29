"""A whole study of a capital, with its report, beside the same study under an earlier release.

Run `python -m benchmarks.large_study [CHECKOUT] [SCALE]`, where CHECKOUT holds that release.
Without one, only this checkout is measured. The region is the synthetic one of the reference data's
`tools/metropolis.py`. It needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import reference_data, report, sized
from simulator import compare, load_region, read_fleet

_SCALE = sized("1", "0.05")
_SMALLER = sized([], ["--set", "learning.budget=6", "--set", "learning.initial=6"])
_FRESH_SEED = 1_000_003
_AS_GOOD = 0.1  # points of late calls
_BYTES = 1 if sys.platform == "darwin" else 1024  # in a unit of `ru_maxrss`


class Usage(NamedTuple):
    seconds: float  # of CPU
    gigabytes: float
    errors: str


def run(checkout: Path, folder: Path, *arguments: str) -> Usage:
    """One command in a process of its own, with one thread for linear algebra."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "studies", *arguments],
            cwd=folder,
            env={**os.environ, **threads, "PYTHONPATH": str(checkout)},
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )
        if sys.platform == "win32":
            raise SystemExit("This benchmark cannot measure a process on Windows.")
        _, process.returncode, used = os.wait4(process.pid, 0)
        errors.seek(0)
        usage = Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * _BYTES / 1e9, errors.read())
    if process.returncode:
        raise SystemExit(usage.errors)
    return usage


def main(release: str = "", scale: str = _SCALE) -> bool:
    tool = reference_data() / "tools" / "metropolis.py"
    checkouts = {"release": Path(release).resolve()} if release else {}
    checkouts["now"] = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as name:
        folder, usage = Path(name), {}
        subprocess.run([sys.executable, tool, folder, scale], check=True)
        for side, checkout in checkouts.items():
            run(checkout, folder, "simulate", "demo-city", "--days", "7")  # compiles
            usage[side] = run(
                checkout, folder, "run", "study.toml", "--out", side, "--serial", *_SMALLER
            )
            report(f"{side}: CPU seconds", usage[side].seconds)
            report(f"{side}: peak GB", usage[side].gigabytes)
        megabytes = (folder / "now" / "report.html").stat().st_size / 1e6
        region = load_region(folder)
        files = {side: folder / side / "best-fleet.csv" for side in checkouts}
        files["baseline"] = folder / "today.csv"
        fleets = {side: read_fleet(file, region) for side, file in files.items()}
    found = compare(region, fleets, days=14, replications=30, seed=_FRESH_SEED, worth=False)
    for side, _, mean, _, _ in found.metrics.query("metric == 'late_fraction'").to_numpy():
        report(f"{side}: % late on fresh calls", 100 * mean)
    now = usage["now"]
    met = report("peak GB", now.gigabytes, at_most=1.5)
    met &= report("the report, MB", megabytes, at_most=5)
    met &= report("warnings of fragmentation", now.errors.count("fragmented"), at_most=0)
    if release:
        change = 100 * found.differences.query("metric == 'late_fraction'").iloc[0, 2:]
        met &= report("points later than the release's fleet", change["mean"], at_most=_AS_GOOD)
        report("  give or take", change["high"] - change["mean"])
        share = now.seconds / usage["release"].seconds
        met &= report("CPU time over the release's", share, at_most=1 / 3)
    return met


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:]) else 1)
