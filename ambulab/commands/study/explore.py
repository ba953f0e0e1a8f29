"""`ambulab explore`: a local page for trying fleets."""

import sys
import time
from contextlib import redirect_stdout, suppress
from typing import Annotated

import typer

from ambulab.options.questions import RunArgument, TrustOption
from ambulab.terminal import JsonOption, print_json, say


def explore(
    folder: RunArgument,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page, if this is a terminal.")] = True,
    trust_oracle: TrustOption = False,
    as_json: JsonOption = False,
) -> None:
    """Try fleets on a map, in a page that only this computer can reach."""
    from ambulab.explorer.app import create_app
    from ambulab.explorer.server import serving
    from studies.runs.run import open_run

    run = open_run(folder, trust_oracle=trust_oracle)
    can_confirm = run.study.oracle is None or (trust_oracle and run.study.runs_foreign_code)
    with (
        serving(create_app(run, can_confirm=can_confirm), port) as url,
        suppress(KeyboardInterrupt),
    ):
        if as_json:
            print_json({"url": url})
        else:
            say(f"The explorer is at {url}\nPress Ctrl+C to stop it.")
        sys.stdout.flush()
        if browser and sys.stdout.isatty():
            typer.launch(url)
        with redirect_stdout(sys.stderr):  # A user's own oracle may print.
            while True:
                time.sleep(60)
