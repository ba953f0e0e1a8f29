"""`ambulab simulate`: one fleet."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab import terminal
from ambulab.options import simulation as shared
from ambulab.options.flags import names


def simulate(
    region: terminal.RegionArgument,
    fleet: shared.FleetOption = None,
    days: shared.DaysOption = None,
    replications: shared.ReplicationsOption = None,
    seed: shared.SeedOption = 0,
    warmup_days: shared.WarmupOption = 1.0,
    replay: shared.ReplayOption = None,
    by: shared.ByOption = None,
    percentile: shared.PercentileOption = None,
    what_if: shared.WhatIfOption = None,
    scenario: shared.ScenarioOption = None,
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
    from ambulab.views import simulation as views
    from simulator.files.atomic import check_output
    from simulator.files.tables import write_table
    from simulator.regions.region_files import files_of
    from simulator.scenario import apply_scenario

    overrides = terminal.parse_overrides(assignments)
    run = shared.take_run_settings(
        overrides, days=days, replications=replications, seed=seed, warmup_days=warmup_days
    )
    loaded = shared.load(region, overrides, replay, run["warmup_days"])
    asked, fleet = shared.one_scenario(loaded, fleet, what_if, scenario)
    for path in filter(None, (calls_out, proposals_out)):
        check_output(path, fleet, replay, scenario, *files_of(region, loaded))
    if calls_out and proposals_out and calls_out.resolve() == proposals_out.resolve():
        raise simulator.InputError(
            f"--calls-out and --proposals-out both name {calls_out}. Give each a file of its own."
        )
    groupings = names(by)
    with terminal.progress_bar() as progress:
        result = simulator.simulate(
            loaded,
            asked,
            **run,
            replay=replay,
            by=groupings,
            percentiles=percentile or (),
            keep_calls=calls_out is not None,
            keep_proposals=proposals_out is not None,
            workers=workers,
            progress=progress,
        )
    for output, frame in ((calls_out, result.call_log), (proposals_out, result.proposals)):
        if output is not None and frame is not None:
            write_table(output, frame)
    views.note_verdicts([loaded])
    if as_json:
        terminal.print_json(views.result_json(result))
    else:
        changed, vehicles = apply_scenario(asked, loaded, days=1, replay=False)
        terminal.say(f"{loaded.name}: {vehicles.size} vehicles, {result.calls:,} calls")
        views.print_result(result, changed.region, vehicles, groupings)
