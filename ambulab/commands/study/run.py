"""`ambulab run`, `ambulab demo` and `ambulab init`: the ways to start a study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import studies
from ambulab import ctrl_c, terminal
from ambulab.options.questions import TrustOption
from ambulab.terminal import JsonOption, SetOption

OutOption = Annotated[Path, typer.Option("--out", metavar="RUN", help="The run's folder.")]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", min=1, help="The cores to use; by default all.")
]
SerialOption = Annotated[bool, typer.Option("--serial", help="Work in this process, without Ray.")]
AddressOption = Annotated[
    str | None, typer.Option("--address", help="Join the Ray cluster at HOST:PORT, or auto.")
]
AcceptOption = Annotated[
    bool,
    typer.Option(
        "--accept-oracle-change", help="Keep the stored results though the oracle was edited."
    ),
]

_DEMO = Path(studies.__file__).with_name("definition") / "demo.toml"


def run(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: OutOption,
    workers: WorkersOption = None,
    serial: SerialOption = False,
    address: AddressOption = None,
    trust_oracle: TrustOption = False,
    accept_oracle_change: AcceptOption = False,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a study, or resume or extend it."""
    from ambulab.views import runs as display
    from studies.definition.combinations import combinations
    from studies.running.launch import run_study
    from studies.running.sweeps import read_sweep, run_sweep
    from studies.runs.run import open_run

    changes = terminal.parse_overrides(overrides)
    how: dict[str, Any] = {
        "overrides": changes,
        "workers": workers,
        "serial": serial,
        "address": address,
        "trust_oracle": trust_oracle,
        "accept_oracle_change": accept_oracle_change,
    }
    if not combinations(study, changes):
        with _working() as progress:
            result = run_study(study, out, progress=progress, **how)
        display.show_run(result, as_json=as_json)
        return
    with _working() as progress:
        comparison = run_sweep(study, out, progress=progress, **how)
    if as_json:
        runs = [
            {"run": name, "settings": swept, **display.run_document(open_run(out / name))}
            for name, swept in read_sweep(out).items()
        ]
        terminal.print_json({"runs": runs})
    else:
        display.show_sweep(out, comparison)


def demo(
    out: OutOption = Path("runs/demo"),
    workers: WorkersOption = None,
    serial: SerialOption = False,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a whole study on a synthetic city."""
    run(_DEMO, out, workers=workers, serial=serial, overrides=overrides, as_json=as_json)


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them.", metavar="DIR")],
    as_json: JsonOption = False,
) -> None:
    """Write a commented study and a small region to edit."""
    from studies.definition.starter import write_starter

    study = write_starter(folder)
    if as_json:
        terminal.print_json({"study": str(study)})
    else:
        terminal.say(f"Wrote {study}, a baseline fleet and a synthetic region. Edit them, then:")
        terminal.say(f"  ambulab run {study} --out {folder / 'runs' / 'first'}")


@contextmanager
def _working() -> Iterator[Callable[[str, int, int], None]]:
    try:
        with terminal.progress_bar() as progress:
            yield progress
    except BaseException:
        if ctrl_c.pressed.is_set():
            terminal.note("Stopped. What was finished is stored: run the same command to go on.")
        raise
