"""`ambulab reproduce`: a published experiment, with verdicts on its claims."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ambulab import terminal
from ambulab.commands.study.run import AddressOption, SerialOption, WorkersOption


def reproduce(
    name: Annotated[str | None, Argument(help="The experiment; without one, list them.")] = None,
    quick: Annotated[bool, Option("--quick", help="A small run, in seconds.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default runs/reproduce-NAME.")
    ] = None,
    region: Annotated[str | None, Option(help="Your own region, in place of the paper's.")] = None,
    fleet: Annotated[
        Path | None, Option(help="Your fleet, for dmexclp, redispatch and a0-reservation.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same tables.")] = 0,
    workers: WorkersOption = None,
    serial: SerialOption = False,
    address: AddressOption = None,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Repeat a published experiment, and test its claims."""
    if name is None:
        _list_experiments(as_json)
        return
    from studies.reproductions import running

    folder = out or Path("runs", f"reproduce-{name}")
    with terminal.progress_bar() as progress:
        summary = running.reproduce(
            name,
            folder,
            quick=quick,
            region=region,
            fleet=fleet,
            seed=seed,
            overrides=terminal.parse_overrides(assignments),
            workers=workers,
            serial=serial,
            address=address,
            progress=progress,
        )
    if as_json:
        terminal.print_json(summary)
    else:
        _show(summary, folder)


def _list_experiments(as_json: bool) -> None:
    from studies.reproductions.catalogue import NAMES, read_paper

    if as_json:
        terminal.print_json({"experiments": NAMES})
        return
    for name in NAMES:
        paper = read_paper(name)
        terminal.say(f"{name:<16}{paper.title} ({paper.source.partition(',')[0]})")
    terminal.say("\nRun one with: ambulab reproduce NAME --quick")


def _show(summary: dict[str, Any], folder: Path) -> None:
    from studies.reproductions.kit.verdicts import describe_estimate
    from studies.reproductions.writing import PAGE

    size = "a quick run" if summary["quick"] else "full size"
    terminal.say(f"{summary['experiment']} on {summary['region']}, {size}\n")
    for claim in summary["claims"]:
        terminal.say(f"{claim['verdict']:<17}{claim['statement']}")
        found = f"{claim['measure']}: {describe_estimate(claim)}; test: {claim['test']}"
        for line in filter(None, (claim["reason"], found)):
            terminal.say(f"{'':<17}  {line}")
    for remark in summary["remarks"]:
        terminal.say(f"\n{remark}")
    terminal.say(f"\nAssumptions, tables and figures: {folder / PAGE}")
