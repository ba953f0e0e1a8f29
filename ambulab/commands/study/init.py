"""`ambulab init`."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab.terminal import JsonOption, print_json, say


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them.", metavar="DIR")],
    as_json: JsonOption = False,
) -> None:
    """Write a commented study and a small region to edit."""
    from studies.definition.starter import write_starter

    study = write_starter(folder)
    if as_json:
        print_json({"study": str(study)})
    else:
        say(f"Wrote {study}, a baseline fleet and a synthetic region. Edit them, then:")
        say(f"  ambulab run {study} --out {folder / 'runs' / 'first'}")


COMMANDS = {"init": init}
