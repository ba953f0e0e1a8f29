"""`ambulab compare`: fleets, policies, what-ifs and regions on the same calls."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ambulab import terminal
from ambulab.options import simulation as shared
from ambulab.options.flags import names

if TYPE_CHECKING:
    from simulator import Fleet, Region, Scenario


def compare(
    region: terminal.RegionArgument,
    other: Annotated[
        str | None, typer.Argument(help="A second region, to set against the first.")
    ] = None,
    fleet: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A fleet file; by default the region's fleet.csv. "
            "Repeat it to compare fleets, or for a second region.",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORDS",
            help="A way of working, set beside the region's own: dmexclp, "
            "'penalty redispatch' or 'dispatch=random max_response=10'. Repeat it for more.",
        ),
    ] = None,
    what_if: Annotated[
        list[str] | None,
        typer.Option(metavar="CHANGES", help=f"{shared.WHAT_IF_HELP} Repeat it for more."),
    ] = None,
    scenario: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A stored scenario. Repeat it for more."),
    ] = None,
    metric: Annotated[
        str, typer.Option(help="The metric that is judged, broken down and weighed in vehicles.")
    ] = "late_fraction",
    by: shared.ByOption = None,
    percentile: shared.PercentileOption = None,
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
    """Compare fleets, policies, what-ifs or two regions on the same calls."""
    import simulator
    from ambulab.views import comparison as views
    from ambulab.views.simulation import note_verdicts
    from simulator.files.atomic import check_output
    from simulator.scenario_words import read_policy

    overrides = terminal.parse_overrides(assignments)
    run = shared.take_run_settings(
        overrides, days=days, replications=replications, seed=seed, warmup_days=warmup_days
    )
    sources = filter(None, (region, other))
    regions = {name: shared.load(name, overrides, replay, run["warmup_days"]) for name in sources}
    loaded = regions[region]
    if plot is not None:
        check_output(plot)
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise simulator.InputError(f"--plot {plot} should end in .png, .pdf or .svg.")
    ways = [
        *map(read_policy, policy or ()),
        *(shared.changes_in(text, loaded) for text in what_if or ()),
        *map(simulator.read_scenario, scenario or ()),
    ]
    scenarios = _scenarios(_starting_points(regions, fleet or []), ways)
    with terminal.progress_bar() as progress:
        comparison = simulator.compare(
            loaded,
            scenarios,
            metric=metric,
            worth=worth,
            **run,
            replay=replay,
            by=names(by),
            percentiles=percentile or (),
            workers=workers,
            progress=progress,
        )
    if plot is not None:
        from ambulab.views.comparison_figure import comparison_figure
        from studies.presentation.figures import save_figure

        save_figure(comparison_figure(comparison, loaded), plot)
    note_verdicts(regions.values())
    if as_json:
        terminal.print_json(views.comparison_json(comparison, names(by)))
    else:
        views.print_comparison(comparison, loaded, names(by))


def _starting_points(
    regions: "dict[str, Region]", files: list[Path]
) -> "dict[str, tuple[Region, Fleet]]":
    """Each fleet in the one region, or each of two regions with its fleet."""
    from simulator import InputError

    if len(regions) > 1:
        if len(files) > len(regions):
            raise InputError("Two regions take one --fleet for both, or one each. Give fewer.")
        given: list[Path | None] = [*files, *files] or [None, None]
        return {
            name: (region, shared.find_fleet(file, region)[0])
            for (name, region), file in zip(regions.items(), given, strict=False)
        }
    [region] = regions.values()
    stems_differ = len({file.stem for file in files}) == len(files)
    return {
        file.stem if stems_differ else str(file): (region, shared.find_fleet(file, region)[0])
        for file in files
    } or {"fleet": (region, shared.find_fleet(None, region)[0])}


def _scenarios(
    starts: "dict[str, tuple[Region, Fleet]]", ways: "list[Scenario]"
) -> "dict[str, Scenario]":
    """Every start as it is, and then in each of the ways."""
    from simulator import InputError, Scenario

    if len(starts) == 1 and not ways:
        raise InputError(
            "There is nothing to compare. Give a second --fleet, a --policy, a --what-if, a "
            "--scenario or a second region."
        )
    scenarios: dict[str, Scenario] = {}
    for way in [Scenario(), *ways]:
        for start, (region, fleet) in starts.items():
            parts = [start] if len(starts) > 1 else []
            name = ", ".join([*parts, way.name or "as it is"] if ways else parts)
            own = fleet if way.fleet is None else way.fleet
            scenario = replace(way, fleet=own, region=region, name=name)
            if scenarios.setdefault(name, scenario) != scenario:
                raise InputError(f"Two scenarios have the name {name!r}. Rename one.")
    return scenarios
