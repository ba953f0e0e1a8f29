"""Run every benchmark at a tiny size, to see that none is broken. The figures mean nothing."""

import os
import pkgutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_NO_BENCHMARKS = ("__main__", "common")


def runs(name: str) -> bool:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", f"benchmarks.{name}"],
        env=os.environ | {"AMBULAB_BENCHMARK_TINY": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    verdict = f"FAILED\n{done.stdout}{done.stderr}" if done.returncode else "ran"
    print(f"{name}, {time.perf_counter() - start:.0f} s: {verdict}", flush=True)
    return not done.returncode


if __name__ == "__main__":
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = sys.argv[1:] or [each.name for each in modules if each.name not in _NO_BENCHMARKS]
    with ThreadPoolExecutor(2) as pool:
        sys.exit(not all(list(pool.map(runs, names))))
