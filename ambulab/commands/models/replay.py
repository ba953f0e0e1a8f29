"""`ambulab replay`: a simulated day as one offline page."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab import terminal
from ambulab.options import simulation as shared


def replay(
    region: terminal.RegionArgument,
    fleet: shared.FleetOption = None,
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("replay.html"),
    day: Annotated[
        int, typer.Option(min=1, help="1 is a Monday, or the first day of a history.")
    ] = 1,
    seed: shared.SeedOption = 0,
    replication: Annotated[
        int, typer.Option(min=0, help="Each has other calls, and another plausible world.")
    ] = 0,
    days: shared.DaysOption = None,
    warmup_days: shared.WarmupOption = 1.0,
    history: Annotated[
        Path | None,
        typer.Option("--replay", metavar="CALLS", help="Use this history instead of making calls."),
    ] = None,
    what_if: shared.WhatIfOption = None,
    scenario: shared.ScenarioOption = None,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Write a page that plays a simulated day on the map."""
    from ambulab.explorer.replay import write_replay
    from simulator.files.atomic import check_output
    from simulator.regions.region_files import files_of
    from simulator.scenario import set_up_scenario
    from simulator.setup_warnings import warn_if_overloaded
    from studies.replayed_day import simulate_day

    overrides = terminal.parse_overrides(assignments)
    run = shared.take_run_settings(overrides, days=days, seed=seed, warmup_days=warmup_days)
    loaded = shared.load(region, overrides, history, run["warmup_days"])
    asked, fleet = shared.one_scenario(loaded, fleet, what_if, scenario)
    check_output(out, fleet, history, scenario, *files_of(region, loaded))
    simulation, vehicles = set_up_scenario(
        asked, loaded, days=run["days"], warmup_days=run["warmup_days"], replay=history
    )
    if simulation.history is None:
        warn_if_overloaded(simulation.region, vehicles)
    shown = simulate_day(simulation, vehicles, day=day, seed=run["seed"], replication=replication)
    write_replay(out, simulation.region, shown)
    if as_json:
        terminal.print_json({"replay": str(out)})
    else:
        terminal.say(f"Day {day}, a {shown['weekday']}, is in {out}. Open it in a browser.")
