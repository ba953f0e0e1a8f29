"""The files that a finished run leaves for people: tables, the best fleet and the report."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from active_learning.errors import StudyError
from active_learning.executors.base import Progress
from simulator.errors import InputError, warn
from simulator.files.tables import write_table
from simulator.regions.fleet import Fleet
from simulator.regions.fleet_files import write_fleet
from studies.advice.answer import advice_on
from studies.advice.finalists import measure_finalists
from studies.advice.proposal import Proposal
from studies.advice.trial import Trial
from studies.definition.columns import GAIN
from studies.definition.crews.rosters import fleet_at
from studies.definition.setups import Setup
from studies.runs.candidates import parameters_of
from studies.runs.manifest import BEST_FLEET, REPORT, Extent, file_digest, read_manifest
from studies.runs.outcome import OverWorlds
from studies.runs.run import Run, raced
from surrogate.errors import SurrogateError
from surrogate.search.best_points import Search

_EVALUATIONS = "evaluations.csv"


def write_results(folder: Path, setup: Setup, progress: Progress | None = None) -> Run:
    """Bring the files up to date, if the run has ended. Current ones are left alone."""
    run, manifest = Run(folder, setup, trust_oracle=True), read_manifest(folder)
    appraisal = None
    if run.simulation and not run.finished and (finalists := raced(run)):
        search = Search(run.surrogate, run.objective, run.space)
        trial = Trial(run, progress=progress)
        run.confirmation, appraisal = measure_finalists(finalists, search, trial)
    if run.confirmation is None:
        return run
    if not run.finished:
        (folder / REPORT).unlink(missing_ok=True)
    for name, table in _tables(run).items():
        path = folder / name
        if not (run.finished and path.exists()):
            if isinstance(table, Fleet):
                write_fleet(path, table)
            else:
                write_table(path, table)
            manifest.results[name] = file_digest(path)
        elif file_digest(path) != manifest.results.get(name):
            warn(
                f"{path} was cut short or changed after the run wrote it, and was left as it is. "
                "Delete it to have it written again."
            )
    if not run.finished:
        manifest.results_of = Extent(
            evaluations=len(run.evaluations), budget=run.study.learning.budget
        )
        if isinstance(run.confirmation, OverWorlds):
            manifest.over_worlds = json.loads(run.confirmation.model_dump_json())
        elif appraisal:
            manifest.measured = run.confirmation
        manifest.advice = advice_on(Proposal(run, run.confirmation, appraisal))
        manifest.write(folder)
        run = Run(folder, setup, trust_oracle=True)
    if not (folder / REPORT).exists():
        from studies.report import write_report  # Matplotlib is slow to load.

        write_report(run, progress=progress)
    return run


def write_what_there_is(folder: Path, setup: Setup) -> list[str]:
    """For a study that cannot go on. Returns the files; a fault here must not hide its cause."""
    written = []
    with suppress(StudyError, SurrogateError, InputError, OSError):
        run = Run(folder, setup, trust_oracle=True)
        if len(run.evaluations) and not run.finished:
            write_table(folder / _EVALUATIONS, run.evaluations)
            written.append(str(folder / _EVALUATIONS))
            if run.rounds:
                from studies.report import write_report

                write_report(run)
                written.append(str(folder / REPORT))
    return written


def _tables(run: Run) -> dict[str, pd.DataFrame | Fleet]:
    assert run.confirmation is not None
    rounds = pd.DataFrame([asdict(past) for past in run.rounds])
    tables: dict[str, pd.DataFrame | Fleet] = {
        _EVALUATIONS: run.evaluations,
        "rounds.csv": rounds.rename_axis("round").reset_index(),
        "candidates.csv": finalists_table(run),
    }
    if run.space.sites:
        tables[BEST_FLEET] = fleet_at(run.space, run.confirmation.candidates[0].point)
    return tables


def finalists_table(run: Run) -> pd.DataFrame:
    """A row for each finalist, best first, and one for the baseline if it is none of them."""
    found = run.confirmation
    assert found is not None
    rows = []
    for rank, candidate in found.ranking():
        row: dict[str, object] = {"rank": rank, "baseline": found.is_baseline(candidate)}
        for output in run.outputs:
            if simulated := candidate.simulated.get(output):
                row |= {output: simulated.mean}
                row |= {f"{output}_low": simulated.low, f"{output}_high": simulated.high}
            if predicted := candidate.predicted.get(output):
                row |= {f"{output}_predicted": predicted.mean, f"{output}_sd": predicted.sd}
        if found.gain and rank == 1:
            row |= zip(GAIN, (found.gain.mean, found.gain.low, found.gain.high), strict=True)
        row |= {"replications": candidate.replications, "tied": candidate.tied}
        row |= zip(run.space.sites, map(int, candidate.point), strict=False)
        rows.append(row | parameters_of(run.space, candidate, found))
    return pd.DataFrame(rows).astype({"rank": "Int64"})
