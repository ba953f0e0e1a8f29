"""What every command shares: common options, tables, progress bars and JSON output."""

import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ambulab import ctrl_c

if TYPE_CHECKING:
    from rich.console import Console

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting by its dotted path."),
]
RegionArgument = Annotated[
    str,
    typer.Argument(help="A region's folder or TOML file, demo-city, demo-service or demo-metro."),
]

# Names from users' files must neither move the cursor nor recolour the terminal.
_CONTROL_CHARACTERS = {code: "?" for code in (*range(32), *range(127, 160)) if code != ord("\n")}
_WIDTH_WHEN_PIPED = 200


def write_any_name() -> None:
    """Windows redirects output in a code page that lacks most letters. Ours is then UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def _console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    interactive = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr,
        force_terminal=interactive,
        width=None if interactive else _WIDTH_WHEN_PIPED,
        markup=False,
        emoji=False,
        highlight=False,
    )


def say(text: str = "") -> None:
    """Print part of the result, for people."""
    _console().print(text.translate(_CONTROL_CHARACTERS), soft_wrap=True)


def note(text: str) -> None:
    """Print a remark that is no part of the result, so that `--json` output stays clean."""
    _console(stderr=True).print(text.translate(_CONTROL_CHARACTERS), soft_wrap=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print a table whose first column is set to the left and the others to the right."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, header in enumerate(headers):
        heading = header.translate(_CONTROL_CHARACTERS)
        table.add_column(heading, justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*(str(cell).translate(_CONTROL_CHARACTERS) for cell in row))
    if title:
        say(title)
    _console().print(table)


def print_json(document: object) -> None:
    """Print strict JSON: a number that is not finite becomes null."""
    sys.stdout.write(json.dumps(_plain(document), allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yields `update(label, done, total)`. The bar shows only on a terminal.

    What Ray or a user's oracle prints meanwhile goes to standard error, and so not into the JSON.
    """
    from rich import progress

    console = _console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with redirect_stdout(sys.stderr), bar:
        task = bar.add_task("Starting", total=None)

        def update(label: str, done: int, total: int) -> None:
            ctrl_c.stop_if_pressed()
            bar.update(task, description=label, completed=done, total=total)

        yield update


def parse_overrides(assignments: Iterable[str] | None, flag: str = "--set") -> dict[str, Any]:
    """The values of `--set key=value`, read as TOML where they are TOML and else as text."""
    from simulator.files.quoting import key_and_value, split, unquoted, value_of

    overrides = {}
    for assignment in assignments or ():
        key, text = key_and_value(assignment)
        if not (key and "=" in assignment):
            raise typer.BadParameter(f"{assignment!r} should read key=value.", param_hint=flag)
        if flag == "--at":  # It takes a parameter's whole name, which is no path.
            key = ".".join(map(unquoted, split(key, ".")))
        overrides[key] = value_of(text)
    return overrides
