"""`ambulab simulate`: one fleet."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ambulab import terminal
from ambulab.options import simulation as shared
from studies.presentation.numbers import format_interval, format_metric, metric_label

if TYPE_CHECKING:
    from simulator import Region, Result

_BREAKDOWN = ("mean_response", "p90_response", "late_fraction", "survival", "utilisation")


def simulate(
    region: terminal.RegionArgument,
    fleet: Annotated[
        Path | None, typer.Option(help="A fleet file. A built-in region has its own.")
    ] = None,
    days: shared.DaysOption = None,
    replications: shared.ReplicationsOption = None,
    seed: shared.SeedOption = 0,
    warmup_days: shared.WarmupOption = 1.0,
    replay: shared.ReplayOption = None,
    by: Annotated[
        list[str] | None, typer.Option(help="Also give results by period, zone or station.")
    ] = None,
    calls_out: Annotated[Path | None, typer.Option(help="Write every call to this CSV.")] = None,
    proposals_out: Annotated[
        Path | None, typer.Option(help="Write each dispatch's nearest options to this CSV.")
    ] = None,
    workers: shared.ThreadsOption = 1,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Simulate one fleet."""
    import simulator
    from simulator.files.atomic import check_output
    from simulator.files.tables import write_table
    from simulator.regions.region_files import files_of

    overrides = terminal.parse_overrides(assignments)
    run = shared.take_run_settings(
        overrides, days=days, replications=replications, seed=seed, warmup_days=warmup_days
    )
    loaded = simulator.load_region(region, overrides)
    vehicles = shared.fleet_or_built_in(fleet, loaded)
    for path in filter(None, (calls_out, proposals_out)):
        check_output(path, fleet, replay, *files_of(region, loaded))
    if calls_out and proposals_out and calls_out.resolve() == proposals_out.resolve():
        raise simulator.InputError(
            f"--calls-out and --proposals-out both name {calls_out}. Give each a file of its own."
        )
    groupings = [name.strip() for names in by or () for name in names.split(",")]
    with terminal.progress_bar() as progress:
        result = simulator.simulate(
            loaded,
            vehicles,
            **run,
            replay=replay,
            by=groupings,
            keep_calls=calls_out is not None,
            keep_proposals=proposals_out is not None,
            workers=workers,
            progress=progress,
        )
    for output, frame in ((calls_out, result.call_log), (proposals_out, result.proposals)):
        if output is not None and frame is not None:
            write_table(output, frame)
    if as_json:
        metrics = {name: estimate._asdict() for name, estimate in result.metrics.items()}
        terminal.print_json({"calls": result.calls, "metrics": metrics})
    else:
        terminal.say(f"{loaded.name}: {vehicles.size} vehicles, {result.calls:,} calls")
        _print_result(result, loaded, groupings)


def _print_result(result: "Result", region: "Region", groupings: list[str]) -> None:
    from simulator.measures.results import breakdown

    terminal.print_table(
        ["Metric", "Mean", "95% interval"],
        [
            (metric_label(name), format_metric(name, value.mean), format_interval(name, value))
            for name, value in result.metrics.items()
            if "." not in name and (value.mean or name in _BREAKDOWN)
        ],
    )
    for grouping in dict.fromkeys(["type"] * (len(region.call_types) > 1) + groupings):
        table = breakdown(result, grouping)
        terminal.print_table(
            [grouping.title(), "Calls", *map(metric_label, _BREAKDOWN)],
            [
                (name, f"{calls:,}", *(format_metric(m, table[m][row]) for m in _BREAKDOWN))
                for row, (name, calls) in enumerate(
                    zip(table[grouping], table["calls"], strict=True)
                )
                if calls
            ],
        )


COMMANDS = {"simulate": simulate}
