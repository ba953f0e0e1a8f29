"""What a simulation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.measures.intervals import Estimate
from simulator.measures.measuring import COLUMNS
from simulator.measures.metrics import CREW_METRICS, OVERALL, bounds, members, metric_name
from simulator.regions.region import Region

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Result:
    calls: int
    metrics: Mapping[str, Estimate] = field(repr=False)
    call_log: "pd.DataFrame | None" = field(default=None, repr=False)
    proposals: "pd.DataFrame | None" = field(default=None, repr=False)
    _tables: Mapping[str, Columns] = field(default_factory=dict, repr=False)

    def by(self, grouping: str) -> "pd.DataFrame":
        """A row per type, period, zone or station: its calls, and each metric with its interval."""
        import pandas as pd

        return pd.DataFrame(breakdown(self, grouping))


def breakdown(result: Result, grouping: str) -> Columns:
    """The columns of `result.by(grouping)`, for those who can do without pandas."""
    if grouping not in result._tables:
        raise InputError(
            f"This result has no breakdown by {grouping!r}. "
            f"Ask for it with simulate(..., by=[{grouping!r}])."
        )
    return result._tables[grouping]


def summarise(
    region: Region, intervals: Mapping[str, Floats], crews: Floats, replications: int
) -> tuple[dict[str, Estimate], dict[str, Columns]]:
    """Metrics by name, and tables by grouping, from (members, COLUMNS, 3) arrays of intervals."""
    metrics = {}
    tables: dict[str, Columns] = {}
    for grouping, values in intervals.items():
        names = members(region, grouping)
        columns = {grouping: names, "calls": np.rint(values[:, 0, 0] * replications).astype(int)}
        for position, base in enumerate(COLUMNS[1:], start=1):
            ends = values[:, position].clip(*bounds(base))
            columns |= {base: ends[:, 0], f"{base}_low": ends[:, 1], f"{base}_high": ends[:, 2]}
            for name, row in zip(names, ends.tolist(), strict=True):
                if not np.isnan(row[0]) or (grouping == OVERALL and base != "survival"):
                    metrics[metric_name(base, grouping, name)] = Estimate(*row)
        tables[grouping] = columns
    for name, row in zip(CREW_METRICS, crews.clip(min=0).tolist(), strict=True):
        metrics[name] = Estimate(*row)
    return metrics, tables
