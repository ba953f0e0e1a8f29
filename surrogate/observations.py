"""What an oracle answered: every replication of every output at every point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogate.errors import SurrogateError
from surrogate.spaces.space import Points

Floats = NDArray[np.float64]


@dataclass(frozen=True, init=False, eq=False)
class Observations:
    """Points (n, columns), and for each output its values (n, replications), or just (n,).

    NaN marks a replication that was not run or gave no value. Rows with the same seed met the
    same random numbers, replication by replication. Without `seeds`, all rows are independent.
    """

    points: Points
    values: Mapping[str, Floats]
    seeds: NDArray[np.uint64]

    def __init__(
        self, points: ArrayLike, values: Mapping[str, ArrayLike], seeds: ArrayLike | None = None
    ) -> None:
        rows = np.array(points, np.float64, order="C")
        if rows.ndim != 2 or not np.isfinite(rows).all():
            raise SurrogateError(
                f"The observed points must be a table of finite numbers, one point to a row, but "
                f"they have shape {rows.shape} and {np.sum(~np.isfinite(rows))} other values."
            )
        keys = np.arange(len(rows)) if seeds is None else np.asarray(seeds)
        if keys.shape != (len(rows),):
            raise SurrogateError(f"Give one seed for each of {len(rows)} points, not {keys.shape}.")
        tables = {name: _by_replication(name, given, len(rows)) for name, given in values.items()}
        object.__setattr__(self, "points", rows)
        object.__setattr__(self, "values", tables)
        object.__setattr__(self, "seeds", keys.astype(np.uint64))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.values)

    def means(self, output: str) -> Floats:
        """Each row's mean over its replications; NaN where it has none."""
        return mean_of_known(self.values[output], axis=1)

    def select(
        self, rows: ArrayLike | None = None, outputs: Iterable[str] | None = None
    ) -> "Observations":
        """Some of the rows (by position or mask), or some of the outputs."""
        kept = slice(None) if rows is None else np.asarray(rows)
        names = self.outputs if outputs is None else outputs
        values = {name: self.values[name][kept] for name in names}
        return Observations(self.points[kept], values, self.seeds[kept])


def mean_of_known(values: Floats, axis: int) -> Floats:
    """`np.nanmean` without its warning about empty rows."""
    known = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(known, known, np.nan))


def _by_replication(output: str, given: ArrayLike, rows: int) -> Floats:
    try:
        table = np.array(given, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise SurrogateError(
            f"The values of {output} must be numbers, in rows of one length, but they are "
            f"{given!r:.200}. Give NaN where one is missing."
        ) from error
    if table.ndim not in (1, 2) or len(table) != rows:
        raise SurrogateError(
            f"The values of {output} have shape {table.shape}, but there are {rows} points. "
            "Give one row for each point, and one column for each replication."
        )
    if np.isinf(table).any():
        raise SurrogateError(
            f"{output} is infinite in row {np.argwhere(np.isinf(table))[0, 0]}. Give a finite "
            "value, or NaN to leave it out."
        )
    return table[:, None] if table.ndim == 1 else table
