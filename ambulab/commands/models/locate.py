"""`ambulab locate`: location programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ambulab import terminal
from ambulab.options import flags

if TYPE_CHECKING:
    from planning import Location

# What each model's objective is, and how to show it.
_OBJECTIVES = {
    "lscp": "{objective:.0f} stations reach every zone within {threshold:.4g} minutes",
    "mclp": "{objective:.2%} of the demand is within {threshold:.4g} minutes",
    "p-median": "the mean drive is {objective:.3f} minutes",
    "mexclp": "{objective:.4%} of the demand is expected to have a free vehicle within "
    "{threshold:.4g} minutes, with each busy {busy_fraction:.0%} of the time",
    "dsdcm": "{objective:.2%} of the weighted demand meets its standard",
    "survival": "the weighted mean survival is {objective:.2%}",
    "stim": "the weighted mean survival is {objective:.2%}, at {busy_minutes:.0f} minutes a call",
}
_OWN_PREFIX = "locate."


def locate(
    region: terminal.RegionArgument,
    model: Annotated[str, Option(help=f"One of {', '.join(_OBJECTIVES)}.")],
    vehicles: Annotated[int | None, Option(help="The size of the fleet.")] = None,
    stations: Annotated[int | None, Option(help="The most stations to open.")] = None,
    max_per_station: Annotated[int | None, Option(help="The most vehicles at one.")] = None,
    fixed: Annotated[list[str] | None, Option(help="Stations that must be open.")] = None,
    closed: Annotated[list[str] | None, Option(help="Stations that must stay shut.")] = None,
    by_period: Annotated[
        bool, Option("--by-period/--averaged", help="Which demand and travel times to use.")
    ] = True,
    threshold: Annotated[float | None, Option(help="The drive that counts as covered.")] = None,
    max_response: Annotated[float | None, Option(help="The longest drive to any zone.")] = None,
    busy_fraction: Annotated[float | None, Option(help="mexclp: a vehicle's q.")] = None,
    weight: Annotated[list[str] | None, Option(metavar="TYPE=W", help="A type's weight.")] = None,
    busy_minutes: Annotated[float | None, Option(help="stim: the time a call takes.")] = None,
    max_busy: Annotated[float | None, Option(help="stim: the highest busy fraction.")] = None,
    peak_factor: Annotated[float | None, Option(help="stim: peak over mean demand.")] = None,
    time_limit: Annotated[float | None, Option(help="In minutes.  [default: 5]")] = None,
    gap: Annotated[float | None, Option(help="Stop this close to the best, as 0.001.")] = None,
    out: Annotated[Path | None, Option(help="Write the fleet to this CSV.")] = None,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Choose stations and place vehicles with an integer program.

    --set changes the region, or, as in locate.cardiac_threshold=6, any option of the program.
    """
    import planning
    import simulator
    from simulator.files.atomic import check_output
    from simulator.files.toml_files import with_overrides
    from simulator.regions.region_files import files_of

    overrides = terminal.parse_overrides(assignments)
    own = {key: overrides.pop(key) for key in list(overrides) if key.startswith(_OWN_PREFIX)}
    loaded = simulator.load_region(region, overrides)
    if out:
        check_output(out, *files_of(region, loaded))
    options = {
        "model": model.casefold(),
        "vehicles": vehicles,
        "stations": stations,
        "max_per_station": max_per_station,
        "fixed": flags.names(fixed, loaded.stations),
        "closed": flags.names(closed, loaded.stations),
        "by_period": by_period,
        "threshold": threshold,
        "max_response": max_response,
        "busy_fraction": busy_fraction,
        "weights": flags.pairs(weight, "--weight", "cardiac=2"),
        "busy_minutes": busy_minutes,
        "max_busy": max_busy,
        "peak_factor": peak_factor,
        "time_limit": time_limit,
        "gap": gap,
    }
    options = with_overrides({"locate": flags.those_given(options)}, own)["locate"]
    found = planning.locate(loaded, **options)
    if out:
        simulator.write_fleet(out, found.fleet)
    if as_json:
        figures = ("objective", "status", "gap", "mean_travel", "details")
        document = {name: getattr(found, name) for name in figures}
        settings = found.settings.model_dump(mode="json")
        terminal.print_json(document | {"fleet": found.fleet.counts, "settings": settings})
    else:
        _print(found, loaded.name)
    if found.status == "time-limit":
        terminal.note("The time ran out, so a better fleet may exist. Raise --time-limit.")


def _print(found: "Location", region: str) -> None:
    settings = found.settings
    summary = _OBJECTIVES[settings.model].format(objective=found.objective, **dict(settings))
    terminal.say(f"{region}, {settings.model}: {summary}.")
    terminal.say(f"Status: {found.status}, gap {found.gap:.3%}.")
    served = found.served_by.groupby("station")
    zones, longest = served["zone"].nunique(), served["travel"].max()
    terminal.print_table(
        ["Station", "Vehicles", "Zones served", "Longest drive (min)"],
        [
            (name, count, zones.get(name, 0), f"{longest[name]:.1f}" if name in longest else "")
            for name, count in found.fleet.counts.items()
        ],
    )
    if found.details:
        rows = [(name, f"{value:.3f}") for name, value in found.details.items()]
        terminal.print_table(["Detail", "Value"], rows)
    terminal.say(
        f"{found.fleet.size} vehicles at {len(found.fleet.counts)} stations. The mean drive would "
        f"be {found.mean_travel:.2f} minutes if no vehicle were ever busy; simulate the fleet to "
        "see what it does."
    )
