"""What a simulation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from simulator.errors import InputError
from simulator.measures.intervals import Estimate
from simulator.measures.pooled.survey import Columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    calls: int
    metrics: Mapping[str, Estimate] = field(repr=False)
    call_log: "pd.DataFrame | None" = field(default=None, repr=False)
    proposals: "pd.DataFrame | None" = field(default=None, repr=False)
    _tables: Mapping[str, Columns] = field(default_factory=dict, repr=False)
    worlds: int = 0  # the plausible worlds that the intervals are over, if any

    def by(self, grouping: str) -> "pd.DataFrame":
        """A row for each member of a grouping: its calls, and each metric with its interval."""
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
