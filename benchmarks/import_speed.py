"""`ambulab import` on a large synthetic log, beside pandas reading it and parsing its dates.

    python -m benchmarks.import_speed [--rows N] [--form plain|units|us-dates ...] [--keep DIR]

Each side runs in a process of its own, start-up included.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.common import TINY, report, sized

_STAGES = ("dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "available")
_STAGE_MINUTES = (2, 1, 7, 20, 10, 25)
_ISO, _US = "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"
# The form's date format, and whether it has a row per unit with all its timestamps.
_FORMS = {"plain": (_ISO, False), "units": (_ISO, True), "us-dates": (_US, True)}
_ROWS_A_DAY = 2_500
_BATCH = 250_000
_PANDAS = """
import sys, pandas
log = pandas.read_csv(sys.argv[1])
for column in log.columns[log.columns.str.endswith("time")]:
    log[column] = pandas.to_datetime(log[column], format=sys.argv[2])
"""


def _batch(rng: np.random.Generator, first: int, rows: int, form: str) -> pa.Table:
    pattern, by_unit = _FORMS[form]
    call = np.sort(rng.integers(rows, size=rows)) if by_unit else np.arange(rows)
    seconds = 1.5e9 + (first + np.sort(rng.random(rows)) * rows)[call] * 86_400 / _ROWS_A_DAY

    def stamps(absent: np.ndarray | None = None) -> pa.Array:
        return pc.strftime(pa.array(seconds.astype("datetime64[s]"), mask=absent), pattern)

    columns = {
        "id": first + call,
        "time": stamps(),
        "lat": rng.normal(45.5, 0.05, rows).round(6)[call],
        "lon": rng.normal(9.2, 0.07, rows).round(6)[call],
        "type": np.array(["Cardiac", "Fall", "Road crash", "Other"])[call % 4],
    }
    if by_unit:
        columns["unit"] = rng.integers(150, size=rows)
        columns["address"] = np.char.add(rng.integers(999, size=rows).astype(str), " Long Street")
        stays = rng.random(rows) < 0.35
        for stage, minutes in zip(_STAGES, _STAGE_MINUTES, strict=True):
            skipped = stays & (stage in ("left_scene", "at_hospital"))
            seconds = seconds + rng.gamma(4, minutes * 15, rows) * ~skipped
            columns[f"{stage}_time"] = stamps(skipped)
    return pa.table(columns)


def write_inputs(folder: Path, form: str, rows: int) -> Path:
    rng = np.random.default_rng(0)
    for kind, count in (("station", 60), ("hospital", 10)):
        sites = {"lat": rng.normal(45.5, 0.05, count), "lon": rng.normal(9.2, 0.07, count)}
        csv.write_csv(pa.table({kind: np.arange(count), **sites}), folder / f"{kind}s.csv")
    log = folder / f"{form}-{rows}.csv"
    if not log.exists():
        with log.open("wb") as file:
            for first in range(0, rows, _BATCH):
                options = csv.WriteOptions(include_header=not first, quoting_style="none")
                csv.write_csv(_batch(rng, first, min(_BATCH, rows - first), form), file, options)
    return log


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak gigabytes of one Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e9


def measure_import(log: Path) -> tuple[float, float]:
    sites = [f"--{name}={log.with_name(name)}.csv" for name in ("stations", "hospitals")]
    with tempfile.TemporaryDirectory() as out:
        return measure("-m", "ambulab", "import", log, *sites, "--out", out)


def run(folder: Path, form: str, rows: int) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    small, large = (write_inputs(folder, form, count) for count in (max(rows // 10, 200), rows))
    if not TINY:
        measure_import(write_inputs(folder, form, 2_000))  # compiles the simulator, if need be
    pandas_seconds, pandas_memory = measure("-c", _PANDAS, large, _FORMS[form][0])
    seconds, memory = measure_import(large)
    print(
        f"{form}: {rows:,} rows, {large.stat().st_size / 1e6:,.0f} MB; import {seconds:.1f} s, "
        f"pandas {pandas_seconds:.1f} s and {pandas_memory:.1f} GB"
    )
    verdicts = [
        report("  time over that of pandas", seconds / pandas_seconds, at_most=3),
        report("  peak memory, GB", memory, at_most=4),
        report("  time over that of a tenth", seconds / measure_import(small)[0], at_most=12),
    ]
    return all(verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=sized(5_000_000, 300))
    parser.add_argument(
        "--form", choices=_FORMS, nargs="+", default=sized(["plain", "units"], ["plain"])
    )
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the logs for reuse")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [run(options.keep or Path(scratch), form, options.rows) for form in options.form]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
