"""A study for every combination of some settings, and a table that compares them."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from active_learning.executors.base import Progress
from simulator.errors import InputError
from simulator.files.atomic import write_whole
from simulator.files.tables import write_table
from studies.definition.columns import ABOUT_FINALISTS
from studies.definition.combinations import Combinations, as_cell, combinations
from studies.running.launch import carry_out, open_executor, prepare
from studies.running.results import finalists_table
from studies.runs.folder import settle_in, writing_to
from studies.runs.manifest import LEFT_ALONE, MANIFEST, read_json
from studies.runs.run import Run

SWEEP = "sweep.json"
COMPARISON = "comparison.csv"

_SWEEP_FORMAT = 1


def run_sweep(
    study: str | Path,
    out: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    trust_oracle: bool = False,
    accept_oracle_change: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Like `run_study`, with a run inside `out` for each combination. Returns the comparison."""
    path, folder, overrides = Path(study), Path(out), dict(overrides or {})
    executor = open_executor(workers=workers, serial=serial, address=address)
    if not (wanted := combinations(path, overrides)):
        raise InputError(f"{path}: has no [sweep]. Add one, or use run_study.")
    setups = {
        name: prepare(path, overrides | swept, trust_oracle=trust_oracle)
        for name, swept in wanted.items()
    }
    if any(setup.oracle is None for setup in setups.values()):
        raise InputError(f"{path}: a study made by hand cannot be swept. Remove [sweep].")
    with executor, writing_to(folder, SWEEP):
        for name in read_sweep(folder) if (folder / SWEEP).exists() else ():
            if name in setups and (folder / name / MANIFEST).exists():
                with writing_to(folder / name):
                    settle_in(
                        folder / name, setups[name], accept_oracle_change=accept_oracle_change
                    )
        record = json.dumps({"format": _SWEEP_FORMAT, "runs": wanted}, indent=2, default=str)
        write_whole(folder / SWEEP, record.encode())
        rows = []
        for number, (name, swept) in enumerate(wanted.items(), 1):
            report = progress and partial(_numbered, progress, f"Run {number} of {len(wanted)}")
            run = carry_out(
                setups.pop(name),
                folder / name,
                executor,
                report,
                accept_oracle_change=accept_oracle_change,
            )
            rows.append({"run": name, **{k: as_cell(v) for k, v in swept.items()}, **_summary(run)})
        comparison = pd.DataFrame(rows)
        write_table(folder / COMPARISON, comparison)
    return comparison


def read_sweep(folder: Path) -> Combinations:
    runs = read_json(folder / SWEEP, _SWEEP_FORMAT).get("runs")
    if not isinstance(runs, dict):
        raise InputError(f"{folder / SWEEP}: is not the record of a sweep. {LEFT_ALONE}")
    return runs


def _summary(run: Run) -> dict[str, Any]:
    best = finalists_table(run).drop(columns=list(ABOUT_FINALISTS)).head(1)
    row = {str(column): value for column, value in best.to_dict("records")[0].items()}
    return {"evaluations": len(run.evaluations), **row}


def _numbered(progress: Progress, which: str, label: str, done: int, total: int) -> None:
    progress(f"{which}: {label}", done, total)
