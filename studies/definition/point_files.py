"""Points of a study's space in files: a row each, with a column for each site and parameter."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.files.tables import Table, read_table
from simulator.files.tables.headers import header_key, match_columns
from simulator.regions.fleet_files import read_fleet
from simulator.regions.region import Region
from studies.definition.crews.rosters import counts_of
from surrogate.spaces.space import Points, Space

_LABEL_COLUMNS = ("name", "label", "fleet", "rank", "evaluation")


def read_points(
    path: Path, space: Space, region: Region | None, usual: Mapping[str, float]
) -> Points:
    """Parameters that the file lacks are as `usual`."""
    return complete(read_given(path, space, region), space, usual, path)


def read_given(
    path: Path, space: Space, region: Region | None, passed_over: Collection[str] = ()
) -> pd.DataFrame:
    """The columns of the space that a file has. It may also be one fleet: `station, vehicles`."""
    table = read_table(path, expect=("station", "vehicles", *space.columns))
    if not table.has("station") or "station" in space.columns:
        _check_not_empty(table)
        headers = match_columns(
            table, list(dict.fromkeys([*space.columns, "station"])), passed_over
        )
        columns = {
            name: table.counts(header)
            if name in space.sites
            else _values(table, header, space, name)
            for name, header in headers.items()
        }
        return pd.DataFrame(columns, index=_row_labels(table, headers.values()))
    if region is not None:
        counts = counts_of(space, read_fleet(path, region), region, path)
        return pd.DataFrame([counts], columns=list(space.sites))
    sites = table.positions("station", space.sites, what="station")
    summed = np.bincount(sites, table.integers("vehicles", minimum=0), len(space.sites))
    return pd.DataFrame([summed], columns=list(space.sites))


def _row_labels(table: Table, taken: Collection[str]) -> "pd.Index":
    """The rows' names, if the file gives any. A run's own tables name them by rank or number."""
    free = {header_key(header): header for header in table.columns if header not in taken}
    for key in filter(free.__contains__, _LABEL_COLUMNS):
        labels = table.ids(free[key], allow_missing=True)
        if key == "rank" and "baseline" in free:
            labels = [label or "baseline" for label in labels]
        return pd.Index(labels, name="fleet")
    return pd.RangeIndex(len(table))


def complete(
    fleets: pd.DataFrame, space: Space, usual: Mapping[str, float], source: object
) -> Points:
    for name in space.parameters:
        if name not in fleets and name not in usual:
            raise InputError(f"{source}: the parameter {name!r} has no value. Add its column.")
    frame = fleets.assign(**{name: usual[name] for name in usual if name not in fleets})
    return space.as_points(frame.reindex(columns=list(space.columns), fill_value=0))


def points_in(table: Table, space: Space, others: Sequence[str] = ()) -> Points:
    """A site without a column gets nothing. Columns besides the space's must be in `others`."""
    _check_not_empty(table)
    headers = match_columns(table, [*space.columns, *others])
    counts = [
        table.integers(headers[site], minimum=0) if site in headers else np.zeros(len(table))
        for site in space.sites
    ]
    values = [_values(table, headers.get(name, name), space, name) for name in space.parameters]
    return space.as_points(np.column_stack([*counts, *values]))


def _values(table: Table, header: str, space: Space, name: str) -> Floats:
    spacing = space.spacing.get(name)
    if spacing is None or not spacing.has_labels:
        return table.numbers(header)
    numbers = list(map(spacing.number, table.ids(header)))
    if None in numbers:
        table.fail(numbers.index(None), header, f"is unknown. Give {spacing.in_words()}.")
    return np.array(numbers, np.float64)


def _check_not_empty(table: Table) -> None:
    if not len(table):
        raise InputError(f"{table.path}: there are no rows. Add one for each fleet or point.")


def check_inside(points: Points, space: Space, source: object, rows: Sequence[int] = ()) -> None:
    for index in np.flatnonzero(~space.contains(points))[:1]:
        where = f"row {rows[index]}" if len(rows) else f"fleet {index + 1}"
        raise InputError(
            f"{source}, {where}: lies outside the study's space, as "
            f"{space.why_outside(points[index])}. Change it, or leave it out."
        )


def points_frame(points: Points, space: Space) -> pd.DataFrame:
    return pd.DataFrame(space.table(points))
