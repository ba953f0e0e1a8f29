"""How long a user waits: whole commands, with the kernel already compiled.

python -m benchmarks.start_up [CHECKOUT_OF_A_RELEASE]
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import best_times, find_reference_data, report, sized

_HERE = Path(__file__).parents[1]


def ambulab(*arguments: str | Path, checkout: Path = _HERE) -> None:
    package = "ambulab" if (checkout / "ambulab").is_dir() else "studies"
    command = [sys.executable, "-m", package, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as empty:
        subprocess.run(command, cwd=empty, env=environment, check=True, stdout=subprocess.DEVNULL)


def is_no_slower(release: Path, *arguments: str) -> bool:
    jobs = {str(at): partial(ambulab, *arguments, checkout=at) for at in (_HERE, release)}
    now, before = best_times(jobs, rounds=9).values()
    return report(f"{' '.join(arguments)}, over the release's time", now / before, at_most=1)


def meets(name: str, limit: float, *arguments: str | Path, rounds: int = 3) -> bool:
    seconds = best_times({name: partial(ambulab, *arguments)}, rounds)[name]
    return report(f"Seconds for {name}", seconds, at_most=limit)


def main() -> None:
    month = ("simulate", "--days", "30")
    met = [
        meets("--help", 0.5, "--help"),
        meets("simulate demo-city --days 30", 3, *month, "demo-city"),
        meets("demo", 60, "demo", *sized((), ["--help"]), rounds=2),
    ]
    if data := find_reference_data():
        utrecht = data / "regions" / "utrecht"
        from_files = (utrecht, "--fleet", utrecht / "fleets" / "published-20.csv")
        met.append(meets("simulate --days 30 on Utrecht's files", 3, *month, *from_files))
    for release in map(Path, sys.argv[1:]):
        met += [is_no_slower(release, "--help"), is_no_slower(release, *month, "demo-city")]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
