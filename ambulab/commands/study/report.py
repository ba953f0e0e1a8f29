"""`ambulab report`: a run's answer as one offline page."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab.options.questions import RunArgument
from ambulab.terminal import JsonOption, print_json, progress_bar, say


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


COMMANDS = {"report": report}
