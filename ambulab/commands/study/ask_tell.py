"""`ambulab ask` and `ambulab tell`."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab.options.questions import RunArgument
from ambulab.terminal import JsonOption, print_json, print_table, say


def ask(
    folder: RunArgument,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write a CSV file to fill in.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the points that a run wants evaluated next."""
    from ambulab.views.runs import show_run
    from studies.presentation.wording import counted
    from studies.running import ask_tell
    from studies.runs.run import open_run

    form = ask_tell.ask(folder, out)
    points = form.dropna(axis="columns")
    if as_json:
        print_json({"points": points.to_dict("records")})
    elif form.empty:
        say("There is nothing left to evaluate.")
        show_run(open_run(folder), as_json=False)
    elif out:
        say(f"Fill in the results of the {counted(len(form), 'point')} in {out}, then:")
        say(f"  ambulab tell {folder} {out}")
    else:
        print_table(list(points.columns), points.itertuples(index=False))


def tell(
    folder: RunArgument,
    file: Annotated[Path, typer.Argument(help="Points with their results, or fleets to try.")],
    as_json: JsonOption = False,
) -> None:
    """Give a run results made by hand, or fleets of your own to evaluate."""
    from studies.presentation.wording import counted
    from studies.running import ask_tell

    told = ask_tell.tell(folder, file)
    if as_json:
        print_json(told._asdict())
    else:
        stored = f"{counted(told.done, 'new result')} and {counted(told.failed, 'failure')}"
        say(f"Stored {stored}; waiting for {told.waiting:,} more.")
        say("Go on with `ambulab ask`, or with `ambulab run` if the study has an oracle.")
