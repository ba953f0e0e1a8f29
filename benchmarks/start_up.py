"""How long a user waits: whole commands, with the kernel already compiled."""

import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.common import best_times, report

LIMITS = {
    "--help": 0.5,
    "simulate demo-city --days 30": 3,
    "demo": 60,
}


def ambulab(arguments: str) -> None:
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "studies", *arguments.split()]
        subprocess.run(command, cwd=empty, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    seconds = best_times({arguments: partial(ambulab, arguments) for arguments in LIMITS}, rounds=2)
    met = [report(f"Seconds for {name}", seconds[name], at_most=LIMITS[name]) for name in LIMITS]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
