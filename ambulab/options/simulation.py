"""The options that `simulate`, `compare` and `replay` share."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ambulab.terminal import note

if TYPE_CHECKING:
    from simulator import Fleet, Region, Scenario

FleetOption = Annotated[
    Path | None, typer.Option(help="A fleet file; by default the region's fleet.csv.")
]
DaysOption = Annotated[
    float | None, typer.Option(help="Days in a replication. [default: 30, or a whole replay]")
]
ReplicationsOption = Annotated[
    int | None,
    typer.Option(
        help="Independent runs. [default: 10, 4 in each plausible world, or 1 for a whole replay]"
    ),
]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same calls.")]
WarmupOption = Annotated[float, typer.Option(help="Days that are simulated first and discarded.")]
ReplayOption = Annotated[
    Path | None, typer.Option(metavar="CALLS", help="Replay this history instead of making calls.")
]
ThreadsOption = Annotated[int, typer.Option(help="Threads. They do not change the result.")]
ByOption = Annotated[
    list[str] | None,
    typer.Option(
        help="Also give results by period, hour, zone, district, station, class or hospital."
    ),
]
PercentileOption = Annotated[
    list[float] | None, typer.Option(help="Also give this percentile of response, such as 95.")
]
WHAT_IF_HELP = (
    "close_hospital=NAME, add_hospital.NAME=ZONE, extra_handover[.NAME]=MINUTES, "
    "close_station=NAME, add_station.NAME=ZONE, add_vehicle[.CLASS]=STATION, add_car=STATION, "
    "move_vehicle.FROM=TO, district_demand.NAME=FACTOR, type_demand[.NAME]=FACTOR, or a setting "
    "such as breaks.length=30. Join several with ';'."
)
WhatIfOption = Annotated[list[str] | None, typer.Option(metavar="CHANGES", help=WHAT_IF_HELP)]
ScenarioOption = Annotated[Path | None, typer.Option(metavar="FILE", help="A stored scenario.")]

_RUN_SETTINGS = {"days": float, "replications": int, "warmup_days": float}


def take_run_settings(overrides: dict[str, Any], **flags: Any) -> dict[str, Any]:
    """The flags, with a study's keys such as `simulation.days` moved over from `overrides`."""
    keys = {f"simulation.{name}": (name, kind) for name, kind in _RUN_SETTINGS.items()}
    for key, (name, kind) in {**keys, "seed": ("seed", int)}.items():
        if key in overrides:
            flags[name] = overrides.pop(key)
            if not isinstance(flags[name], kind | int):
                wanted = "a whole number" if kind is int else "a number"
                raise typer.BadParameter(f"{key} = {flags[name]!r} should be {wanted}.")
    return flags


def load(source: str, overrides: dict[str, Any], replay: Path | None, warmup: float) -> "Region":
    """The region, with a warning of each setting, flag or price that will not count."""
    from simulator import load_region
    from simulator.simulation import find_history
    from simulator.what_ifs.replays import check_replayed

    region = load_region(source, overrides)
    if overrides:
        check_replayed(overrides, region, find_history(region, replay))
    if warmup not in (0, 1) and (replay or region.settings.demand.replay):
        note("--warmup-days is not used, as a replay counts every call.")
    folder = Path(region.source).absolute().parent
    if folder.name == "region" and (folder.parent / "run.json").exists():
        from studies.runs.folder import warn_of_missing_prices

        warn_of_missing_prices(folder.parent)
    return region


def find_fleet(file: Path | None, region: "Region") -> tuple["Fleet", Path | None]:
    """The given fleet or else the region's, and its file, which a built-in region has not."""
    from simulator import InputError, read_fleet

    if file is None:
        if region.fleet is not None:
            return region.fleet, None
        if not (file := Path(region.source).with_name("fleet.csv")).is_file():
            raise InputError("There is no fleet. Give --fleet FILE, with station and vehicles.")
        note(f"The fleet is that of {file}.")
    return read_fleet(file, region), file


def changes_in(text: str, region: "Region") -> "Scenario":
    from simulator.scenario_words import read_changes

    scenario = read_changes(text, region)
    has_bays = any(rules.bays for rules in region.hospital_rules)
    if "close_hospital" in text and not (has_bays or "extra_handover" in text or "bays" in text):
        note(
            "No hospital has a limit of bays, so closing one changes only the drives. If the "
            "others would get slower, add '; extra_handover=MINUTES' or hospitals.NAME.bays."
        )
    return scenario


def one_scenario(
    region: "Region", fleet: Path | None, what_ifs: list[str] | None, file: Path | None
) -> tuple["Scenario", Path | None]:
    """What `simulate` and `replay` run, and the file of its fleet if it has one."""
    from simulator import InputError, Scenario, read_scenario

    if file and what_ifs:
        raise InputError("Give --scenario or --what-if, not both. Add the change to the file.")
    scenario = read_scenario(file) if file else Scenario()
    if what_ifs:
        scenario = changes_in(";".join(what_ifs), region)
    if scenario.fleet is None:
        vehicles, fleet = find_fleet(fleet, region)
        return replace(scenario, fleet=vehicles), fleet
    if fleet:
        raise InputError(f"{file} has a fleet of its own. Leave out --fleet.")
    return scenario, None
