"""`ambulab status` and `ambulab report`: what a run has found."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab.options.questions import RunArgument
from ambulab.terminal import JsonOption, print_json, print_table, progress_bar, say


def status(folder: RunArgument, as_json: JsonOption = False) -> None:
    """Show how far a run or a sweep has come, also while it runs."""
    from ambulab.views.runs import print_status, status_document
    from studies.running.sweeps import SWEEP
    from studies.runs.run import open_run

    if (folder / SWEEP).exists():
        _sweep_status(folder, as_json)
    elif as_json:
        print_json(status_document(open_run(folder)))
    else:
        print_status(open_run(folder))


def _sweep_status(folder: Path, as_json: bool) -> None:
    from ambulab.views.runs import status_document
    from studies.running.sweeps import read_sweep
    from studies.runs.folder import STORE
    from studies.runs.run import open_run

    runs = {
        name: status_document(open_run(folder / name))
        if (folder / name / STORE).exists()
        else {"evaluations": 0, "finished": False}
        for name in read_sweep(folder)
    }
    if as_json:
        evaluations = sum(run["evaluations"] for run in runs.values())
        finished = all(run["finished"] for run in runs.values())
        print_json({"evaluations": evaluations, "finished": finished, "runs": runs})
    else:
        rows = [[n, r["evaluations"], "yes" if r["finished"] else "no"] for n, r in runs.items()]
        print_table(["run", "evaluations", "finished"], rows)


def report(
    folder: RunArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write here, and not into the run.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write a run's report.html, with its workbook and its results by zone and by station."""
    from studies.report import write_report
    from studies.runs.run import open_run

    with progress_bar() as progress:
        page = write_report(open_run(folder), out, progress=progress)
    if as_json:
        print_json({"report": str(page)})
    else:
        say(f"The report is in {page}")
