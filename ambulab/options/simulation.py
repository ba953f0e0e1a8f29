"""The options that `simulate`, `compare` and `replay` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from simulator import Fleet, Region

FleetOption = Annotated[
    Path | None, typer.Option(help="A fleet file. A built-in region has its own.")
]
DaysOption = Annotated[
    float | None, typer.Option(help="Days in a replication. [default: 30, or a whole replay]")
]
ReplicationsOption = Annotated[
    int | None, typer.Option(help="Independent runs. [default: 10, or 1 for a whole replay]")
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
    "close_hospital=NAME, add_hospital.NAME=ZONE, extra_handover.NAME=MINUTES, close_station=NAME, "
    "add_station.NAME=ZONE, add_vehicle[.CLASS]=STATION, move_vehicle.FROM=TO, "
    "district_demand.NAME=FACTOR, type_demand.NAME=FACTOR, or a setting. Join several with ';'."
)
WhatIfOption = Annotated[list[str] | None, typer.Option(metavar="CHANGES", help=WHAT_IF_HELP)]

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


def fleet_or_built_in(path: Path | None, region: "Region") -> "Fleet":
    from simulator import InputError, read_fleet

    if path is not None:
        return read_fleet(path, region)
    if region.fleet is None:
        beside = Path(region.source).with_name("fleet.csv")
        raise InputError(
            "There is no fleet. Give --fleet FILE, a table of station and vehicles"
            + (f", such as {beside}." if beside.is_file() else ".")
        )
    return region.fleet
