"""A synthetic capital's year of calls: the time to import it, and to compare two fleets on it.

    python -m benchmarks.capital

The city has 1,600 km², 110 stations and 100,000 calls a year. Each command is a process of its own
with default settings. The fleets differ so much that the worth in vehicles takes all its steps.
"""

import sys
import tempfile
from pathlib import Path

import ambulab
from benchmarks.closures.cities import known_city
from benchmarks.common import TINY, report, sized
from benchmarks.import_speed import measure
from benchmarks.twin.export import dispatch_log, write_sites

_CLOSED = sized(15, 1)  # stations


def main() -> None:
    region, fleet = known_city("capital", seed=11)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calls, out = folder / "calls.csv", folder / "region"
        dispatch_log(region, fleet, sized(52, 1), seed=11).to_csv(calls, index=False)
        write_sites(folder, region)
        ambulab.write_fleet(folder / "fewer.csv", ambulab.Fleet(fleet.crews[_CLOSED:]))
        if not TINY:
            measure("-m", "ambulab", "simulate", "demo-service", "--days=1")  # compiles, if need be
        sites = [f"--{kind}={folder / kind}.csv" for kind in ("stations", "hospitals")]
        importing = measure("-m", "ambulab", "import", calls, *sites, "--target=8", f"--out={out}")
        fleets = [f"--fleet={file}" for file in (out / "fleet.csv", folder / "fewer.csv")]
        comparing = measure("-m", "ambulab", "compare", out, *fleets, *sized((), ["--days=0.2"]))
    met = [
        report("Seconds to import", importing[0], at_most=60),
        report("  peak memory, GB", importing[1]),
        report("Seconds to compare", comparing[0], at_most=30),
        report("  peak memory, GB", comparing[1], at_most=2),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
