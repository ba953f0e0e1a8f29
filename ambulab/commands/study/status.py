"""`ambulab status`."""

from pathlib import Path

from ambulab.options.questions import RunArgument
from ambulab.terminal import JsonOption, print_json, print_table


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


COMMANDS = {"status": status}
