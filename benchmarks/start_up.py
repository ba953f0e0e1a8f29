"""How long a user waits: whole commands, with the kernel already compiled."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import best_times, find_reference_data, report, sized


def ambulab(*arguments: str | Path) -> None:
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "ambulab", *map(str, arguments)]
        subprocess.run(command, cwd=empty, check=True, stdout=subprocess.DEVNULL)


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
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
