"""`ambulab compare`: fleets and policies on the same calls."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ambulab import terminal
from ambulab.options import simulation as shared

if TYPE_CHECKING:
    from simulator import Region, Scenario


def compare(
    region: terminal.RegionArgument,
    fleet: Annotated[
        list[Path] | None, typer.Option(help="A fleet file. Repeat it to compare fleets.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORDS",
            help="A way of working, set beside the region's own: dmexclp, "
            "'penalty redispatch' or 'dispatch=random max_response=10'. Repeat it for more.",
        ),
    ] = None,
    metric: Annotated[
        str, typer.Option(help="The metric whose gain is weighed in vehicles.")
    ] = "late_fraction",
    worth: Annotated[bool, typer.Option(help="Weigh each gain in extra vehicles.")] = True,
    plot: Annotated[
        Path | None, typer.Option(help="Draw responses and gains to this PNG, PDF or SVG file.")
    ] = None,
    days: shared.DaysOption = None,
    replications: shared.ReplicationsOption = None,
    seed: shared.SeedOption = 0,
    warmup_days: shared.WarmupOption = 1.0,
    replay: shared.ReplayOption = None,
    workers: shared.ThreadsOption = 1,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Compare fleets and policies on the same calls."""
    import simulator
    from ambulab.views import comparison as views
    from simulator.files.atomic import check_output

    overrides = terminal.parse_overrides(assignments)
    run = shared.take_run_settings(
        overrides, days=days, replications=replications, seed=seed, warmup_days=warmup_days
    )
    loaded = simulator.load_region(region, overrides)
    if plot is not None:
        check_output(plot)
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise simulator.InputError(f"--plot {plot} should end in .png, .pdf or .svg.")
    scenarios = _scenarios(loaded, fleet or [], policy or [])
    with terminal.progress_bar() as progress:
        comparison = simulator.compare(
            loaded,
            scenarios,
            metric=metric,
            worth=worth,
            **run,
            replay=replay,
            workers=workers,
            progress=progress,
        )
    if plot is not None:
        from ambulab.views.comparison_figure import comparison_figure
        from studies.presentation.figures import save_figure

        save_figure(comparison_figure(comparison, loaded), plot)
    if as_json:
        terminal.print_json(views.comparison_json(comparison))
    else:
        views.print_comparison(comparison, loaded)


def _scenarios(region: "Region", files: list[Path], policies: list[str]) -> "dict[str, Scenario]":
    """Every fleet under the region's own rules, and then under each policy."""
    from ambulab.options.policy_words import settings_for
    from simulator import InputError, Scenario

    stems_differ = len({file.stem for file in files}) == len(files)
    fleets = {
        file.stem if stems_differ else str(file): shared.fleet_or_built_in(file, region)
        for file in files
    } or {"fleet": shared.fleet_or_built_in(None, region)}
    if len(fleets) == 1 and not policies:
        raise InputError("There is nothing to compare. Give a second --fleet, or a --policy.")
    ways = {words or "as it is": settings_for(words) for words in ["", *policies]}
    return {
        ", ".join([name] * (len(fleets) > 1) + [way] * (len(ways) > 1)): Scenario(fleet, settings)
        for way, settings in ways.items()
        for name, fleet in fleets.items()
    }


COMMANDS = {"compare": compare}
