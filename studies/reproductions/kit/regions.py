"""Fitting a paper's design to a region, and refusing a region that it cannot fit."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planning import InfeasibleError, Location, locate
from simulator import InputError, Region
from simulator.errors import warn
from simulator.regions.region import UNLIMITED
from studies.reproductions.kit import plots
from studies.reproductions.kit.report import Report


def need_survival(region: Region) -> None:
    if not _has_calls(region, life_threatening=True):
        raise InputError(
            f"{region.source}: this experiment measures survival, but no calls are "
            f"life-threatening. Mark a type, as in "
            f"--set call_types.{region.type_names[0]}.life_threatening=true."
        )


def need_both_kinds(region: Region) -> None:
    need_survival(region)
    if not _has_calls(region, life_threatening=False):
        raise InputError(
            f"{region.source}: the rules compared differ only on calls that are not "
            "life-threatening, and there are none. Add a call type with life_threatening = false."
        )


def _has_calls(region: Region, *, life_threatening: bool) -> bool:
    kinds = zip(region.call_types, region.demand.sum(axis=(0, 2)), strict=True)
    return any(rate > 0 and kind.life_threatening == life_threatening for kind, rate in kinds)


def usable_stations(region: Region, at_least: int = 1) -> list[str]:
    names = list(itertools.compress(region.stations, region.capacity > 0))
    if len(names) < at_least:
        raise InputError(
            f"{region.source}: this experiment chooses among {at_least} stations or more, but "
            f"there are {len(names)} with room. Add candidates to stations.csv."
        )
    return names


def uncapped(region: Region, report: Report) -> Region:
    """For designs that prescribe the vehicles at each station."""
    if ((region.capacity > 0) & (region.capacity < UNLIMITED)).any():
        report.assume("The design sets the vehicles at each station, whatever its capacity.")
    return replace(region, capacity=np.where(region.capacity > 0, UNLIMITED, 0))


def stations_needed(region: Region, limit: float) -> float:
    """To reach every zone within `limit` minutes in every period; infinite if none do."""
    try:
        return locate(region, "lscp", threshold=limit).objective
    except InfeasibleError:
        return np.inf


def reachable_limit(region: Region, stations: int, published: float, report: Report) -> float:
    """The paper's longest drive, raised by whole minutes until `stations` can keep to it."""
    limit = published
    while stations_needed(region, limit) > stations:
        limit += 1
    if limit > published:
        report.assume(
            f"{stations} stations cannot reach every zone within the paper's {published:g} "
            f"minutes, so the limit is {limit:g}."
        )
    return limit


def show_stations_needed(region: Region, limits: Iterable[float], report: Report) -> None:
    rows = [(limit, stations_needed(region, limit)) for limit in limits]
    curve = pd.DataFrame(rows, columns=["longest_drive_minutes", "stations_needed"])
    figure = plots.curves(curve, *curve.columns)
    report.figure("limit", "The fewest stations that reach every zone in every period.", figure)
    report.table("limit", "The same numbers.", curve)


def warn_of_time_limits(solutions: Mapping[Any, Location]) -> None:
    for name, found in solutions.items():
        if found.status != "optimal":
            warn(
                f"The program for {name} stopped at its time limit, within {found.gap:.1%} of the "
                "best, so another run may differ. Use a region with fewer zones or stations."
            )


def spelt_out(counts: Mapping[str, int]) -> str:
    return ", ".join(name if n == 1 else f"{name} ({n})" for name, n in counts.items())
