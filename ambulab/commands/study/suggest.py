"""`ambulab suggest`: the best fleets under constraints, confirmed by simulation."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ambulab.options import flags
from ambulab.options.questions import (
    AtOption,
    RunArgument,
    TrustOption,
    parse_budget,
    parse_fixed,
    parse_sizes,
)
from ambulab.terminal import JsonOption, note, parse_overrides, print_json, progress_bar


def _option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text)


def suggest(
    folder: RunArgument,
    top: Annotated[
        int | None, _option("K", "How many fleets to list: 5, or 10 for a trade-off.")
    ] = None,
    vehicles: Annotated[str | None, _option("N", "The fleet's size, or a range: 17-23.")] = None,
    hours: Annotated[
        str | None, _option("N", "At most this many vehicle-hours a week, or a range.")
    ] = None,
    cost: Annotated[str | None, _option("N", "At most this cost a week, or a range.")] = None,
    max_stations: Annotated[int | None, _option("K", "Use at most this many stations.")] = None,
    fix: Annotated[
        list[str] | None, _option("STATION[=N]", "Exactly N vehicles here, or the baseline's.")
    ] = None,
    keep_open: Annotated[list[str] | None, _option("STATION", "At least one vehicle here.")] = None,
    close: Annotated[list[str] | None, _option("STATION", "No vehicle here.")] = None,
    max_moves: Annotated[
        int | None, _option("M", "Move at most this many of the baseline's vehicles or crews.")
    ] = None,
    baseline: Annotated[Path | None, _option("FILE", "Today's fleet, if not the study's.")] = None,
    limit: Annotated[
        list[str] | None, _option("LIMIT", "A limit on a metric: 'mean_response<=7.5'.")
    ] = None,
    at: AtOption = None,
    worst_case: Annotated[
        bool, typer.Option("--worst-case", help="Judge at the worst of the uncertainty ranges.")
    ] = False,
    metric: Annotated[str | None, _option("NAME", "Optimise this metric instead.")] = None,
    target: Annotated[
        str | None, _option("LIMIT", "Find the cheapest fleet for 'late_fraction<=0.05'.")
    ] = None,
    trade_off: Annotated[
        str | None, _option("A,B", "List the front of two metrics, or of one and the objective.")
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="List the best fleet of each size, hours or cost.")
    ] = False,
    next_shift: Annotated[
        bool, typer.Option("--next-shift", help="List the best single crews to add and to drop.")
    ] = False,
    budget: Annotated[
        int | None, _option("N", "Replications for confirmation; by default as in the study.")
    ] = None,
    seed: Annotated[int, _option("S", "Another seed gives an independent answer.")] = 0,
    out: Annotated[Path | None, _option("FILE", "Save the first fleet as a fleet file.")] = None,
    trust_oracle: TrustOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find the best fleets under constraints, and confirm them by simulation."""
    from ambulab.views.suggestions import reply, save_best
    from simulator.files.atomic import check_output
    from studies.definition.crews.rosters import stations_of
    from studies.questions.question import Question
    from studies.runs.run import open_run

    if out and (curve or next_shift):
        raise typer.BadParameter("This question has no one fleet to save.", param_hint="--out")
    if out:
        check_output(out, baseline, folder)
    run = open_run(folder, trust_oracle=trust_oracle)
    stations = stations_of(run.space)
    question = Question(
        run,
        vehicles=parse_sizes(vehicles),
        max_stations=max_stations,
        fixed=parse_fixed(fix, stations),
        keep_open=flags.names(keep_open, stations),
        closed=flags.names(close, stations),
        max_moves=max_moves,
        limits=limit or (),
        at=parse_overrides(at, "--at"),
        worst_case=worst_case,
        baseline=baseline,
        budget=budget,
        seed=seed,
        hours=parse_budget(hours, "--hours"),
        cost=parse_budget(cost, "--cost"),
    )
    with progress_bar() as progress:
        answer = reply(
            question, top, metric, target, trade_off, progress, curve=curve, next_shift=next_shift
        )
    if as_json:
        print_json({"evaluations": len(run.evaluations), **answer.document})
    else:
        answer.show()
    if out:
        note(save_best(run, answer, out))
