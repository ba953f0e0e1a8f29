"""Fleets, metrics and parameter values as users give them, checked against a run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simulator.errors import InputError, did_you_mean
from simulator.measures import metrics
from simulator.regions.fleet import Fleet
from simulator.what_ifs.what_if import check_conditions
from studies.definition.columns import ABOUT_EVALUATIONS, result_columns
from studies.definition.crews.rosters import counts_of, fleet_in_rows, has_duties, stations_of
from studies.definition.point_files import read_given
from surrogate.spaces.space import Space

if TYPE_CHECKING:
    from studies.runs.run import Run

OneFleet = Fleet | Mapping[str, float]
Fleets = str | Path | pd.DataFrame | OneFleet | Iterable[OneFleet]


def fleet_table(run: Run, fleets: Fleets) -> pd.DataFrame:
    """A row per fleet: a column for every station, then for each parameter that is given.

    The figures in the run's own tables are passed over, so those can be given as they are.
    """
    space, source = run.space, "The fleets"
    results = result_columns(_recorded_outputs(run))
    if isinstance(fleets, str | Path):
        table, source = read_given(Path(fleets), space, run.region, results), str(fleets)
    elif isinstance(fleets, pd.DataFrame):
        table = _from_frame(run, fleets)
    else:
        several = [fleets] if isinstance(fleets, Fleet | Mapping) else fleets
        table = pd.DataFrame([_as_mapping(run, fleet) for fleet in several])
    table = table.rename(columns=str)
    if not len(table):
        raise InputError(f"{source}: there are none. Give at least one.")
    for column in table.columns.difference([*space.columns, *results]):
        if column in stations_of(space):
            raise InputError(
                f"{source}: {column!r} is a station, but the study has shifts or classes. Give a "
                f"fleet with its crews, or counts by names such as {space.sites[0]!r}."
            )
        raise InputError(
            f"{source}: {column!r} is neither a station nor a parameter of the study. "
            f"{did_you_mean(column, space.columns)}"
        )
    given = [name for name in space.parameters if name in table]
    table = table.reindex(columns=[*space.sites, *given]).fillna(dict.fromkeys(space.sites, 0))
    if not isinstance(fleets, str | Path):  # A file's labels have been read already.
        for name in space.spacing.keys() & given:
            table[name] = [space.number(name, value) for value in table[name]]
    numbers: pd.DataFrame = table.apply(pd.to_numeric, errors="coerce").astype(np.float64)
    _check_numbers(table, numbers, space, source)
    if is_simulated(run) and not (sizes := numbers[list(space.sites)].sum(axis=1)).all():
        raise InputError(f"{source}: fleet {sizes.argmin() + 1} is empty. Give it a vehicle.")
    for ends in (numbers[given].min(), numbers[given].max()):
        check_parameters(run, {name: space.shown(name, ends[name]) for name in given}, source)
    return numbers.copy()  # in one block


def is_simulated(run: Run) -> bool:
    """Whether the run's oracle is ambulab's simulator, whose metrics and parameters are known."""
    return run.study.oracle is None


def as_list(texts: Sequence[str]) -> Sequence[str]:
    """A single text is one item, not a sequence of letters."""
    return [texts] if isinstance(texts, str) else texts


def known_station(space: Space, station: str) -> int:
    if (name := str(station)) not in (stations := stations_of(space)):
        raise InputError(f"There is no station {name!r}. {did_you_mean(name, stations)}")
    return stations.index(name)


def check_metric(run: Run, metric: str) -> None:
    """Refuse a metric that the run has no values of, and so can have no model of."""
    if metric in run.outputs:
        return
    if run.region is not None and is_simulated(run):
        metrics.check_metric(metric, run.region)
    if metric not in (recorded := _recorded_outputs(run)):
        raise InputError(
            f"The run did not record {metric!r}. It has {', '.join(recorded)}. For another, run "
            f"the study into a new folder with --set objective.metric={metric}, or name it in "
            "learning.outputs."
        )


def check_parameters(run: Run, values: Mapping[Any, Any], source: str = "--at") -> None:
    """Refuse values that mean nothing. Those that are merely outside the study's range pass."""
    known = run.space.parameters
    for name, value in values.items():
        if name not in known:
            hint = did_you_mean(name, known) if known else "It varied none."
            raise InputError(
                f"{source}: the study did not vary a parameter {name!r}. {hint} "
                "To add one, give it a range under [space.parameters] and run the study again."
            )
        value = run.space.number(name, value)
        if not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise InputError(f"{source}: {name} is {value!r}. Give a number, with a decimal point.")
    if is_simulated(run):
        check_conditions(values, source)


def _recorded_outputs(run: Run) -> list[str]:
    others = {*ABOUT_EVALUATIONS, *run.space.columns}
    return [name for name in run.evaluations.columns if name not in others]


def _from_frame(run: Run, frame: pd.DataFrame) -> pd.DataFrame:
    """Takes the two layouts of a fleet file, and the answers of `suggest`."""
    if {"station", "vehicles"} <= set(frame.columns) and has_duties(run.space):
        records = frame.astype({"station": str}).to_dict("records")
        crews = [{str(key): cell for key, cell in row.items() if pd.notna(cell)} for row in records]
        return pd.DataFrame([_as_mapping(run, fleet_in_rows(crews))])
    if set(frame.columns) == {"station", "vehicles"}:
        return frame.groupby("station").sum().T.reset_index(drop=True)
    if "fleet" in frame and all(isinstance(fleet, Mapping) for fleet in frame["fleet"]):
        parameters: Any = frame.get("parameters", [{}] * len(frame))
        rows = [{**fleet, **given} for fleet, given in zip(frame["fleet"], parameters, strict=True)]
        return pd.DataFrame(rows, index=frame.index)
    return frame


def _as_mapping(run: Run, fleet: OneFleet) -> Mapping[str, float]:
    if not isinstance(fleet, Fleet):
        return fleet
    return dict(zip(run.space.sites, counts_of(run.space, fleet, run.region), strict=True))


def _check_numbers(given: pd.DataFrame, numbers: pd.DataFrame, space: Space, source: str) -> None:
    values, is_count = numbers.to_numpy(), numbers.columns.isin(space.sites)
    bad = ~np.isfinite(values) | (is_count & ((values < 0) | (values != np.floor(values))))
    for row, column in np.argwhere(bad)[:1]:
        wanted = "a whole number, 0 or more" if is_count[column] else "a number"
        raise InputError(
            f"{source}: fleet {row + 1} has {given.iloc[row, column]} for "
            f"{given.columns[column]}. Give {wanted}."
        )
