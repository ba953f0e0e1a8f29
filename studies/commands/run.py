"""`ambulab run` and `ambulab demo`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from studies import ctrl_c
from studies.question_options import TrustOption
from studies.terminal import JsonOption, SetOption, note, parse_overrides, print_json, progress_bar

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

_DEMO = Path(__file__).parents[1] / "runs" / "demo.toml"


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
    from studies.runs import display
    from studies.runs.combinations import combinations
    from studies.runs.run import open_run
    from studies.runs.running import run_study
    from studies.runs.sweeps import read_sweep, run_sweep

    changes = parse_overrides(overrides)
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
        print_json({"runs": runs})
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


@contextmanager
def _working() -> Iterator[Callable[[str, int, int], None]]:
    try:
        with progress_bar() as progress:
            yield progress
    except BaseException:
        if ctrl_c.pressed.is_set():
            note("Stopped. What was finished is stored: run the same command to go on.")
        raise


COMMANDS = {"run": run, "demo": demo}
