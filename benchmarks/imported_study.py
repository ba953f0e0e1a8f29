"""An import of twelve weeks and its starter study, beside an earlier checkout's of the same log.

    python -m benchmarks.imported_study [--release CHECKOUT]

Each command is a process of its own, as a user runs it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ambulab
from benchmarks.common import reference_data, report, sized
from benchmarks.twin.export import dispatch_log, write_sites

_HERE = Path(__file__).parents[1]
_TINY = (
    "--serial",
    "--set=learning.budget=4",
    "--set=worlds.count=0",
    "--set=simulation.replications=2",
)


def seconds(checkout: Path, folder: Path, *arguments: str) -> float:
    began, command = time.perf_counter(), [sys.executable, "-m", "studies", *arguments]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def import_and_study(checkout: Path, folder: Path, out: str) -> tuple[float, float]:
    seconds(checkout, folder, "simulate", "demo-city", "--days=7")  # compiles, if need be
    files = ("calls.csv", "--stations=stations.csv", "--hospitals=hospitals.csv")
    return (
        seconds(checkout, folder, "import", *files, f"--out={out}"),
        seconds(
            checkout, folder, "run", f"{out}/study.toml", f"--out={out}/run", *sized((), _TINY)
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path)
    release, utrecht = parser.parse_args().release, reference_data() / "regions" / "utrecht"
    region = ambulab.load_region(utrecht)
    fleet = ambulab.read_fleet(utrecht / "fleets" / "published-20.csv", region)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dispatch_log(region, fleet, sized(12, 1), seed=1).to_csv(folder / "calls.csv", index=False)
        write_sites(folder, region)
        importing, studying = import_and_study(_HERE, folder, "now")
        met = [
            report("Seconds to import", importing, at_most=60),
            report("Seconds to study", studying),
        ]
        if release:
            before = import_and_study(release, folder, "before")[1]
            met.append(report("The study's time over the release's", studying / before, at_most=2))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
