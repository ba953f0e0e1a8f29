"""What a simulation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.engine.launch import Trace
from simulator.engine.state import OPTION_STATUSES
from simulator.errors import InputError
from simulator.fleet import SERVICES
from simulator.measuring import COLUMNS, ON_TIME_SLACK
from simulator.metrics import CREW_METRICS, OVERALL, Estimate, bounds, members, metric_name
from simulator.region import Region


@dataclass(frozen=True, eq=False)
class Result:
    calls: int
    metrics: Mapping[str, Estimate] = field(repr=False)
    call_log: pd.DataFrame | None = field(default=None, repr=False)
    proposals: pd.DataFrame | None = field(default=None, repr=False)
    _tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)

    def by(self, grouping: str) -> pd.DataFrame:
        """A row per type, period, zone or station: its calls, and each metric with its interval."""
        if grouping not in self._tables:
            raise InputError(
                f"This result has no breakdown by {grouping!r}. "
                f"Ask for it with simulate(..., by=[{grouping!r}])."
            )
        return self._tables[grouping].copy()


def summarise(
    region: Region, intervals: Mapping[str, Floats], crews: Floats, replications: int
) -> tuple[dict[str, Estimate], dict[str, pd.DataFrame]]:
    """Metrics by name, and tables by grouping, from (members, COLUMNS, 3) arrays of intervals."""
    metrics, tables = {}, {}
    for grouping, values in intervals.items():
        names = members(region, grouping)
        columns = {grouping: names, "calls": np.rint(values[:, 0, 0] * replications).astype(int)}
        for position, base in enumerate(COLUMNS[1:], start=1):
            ends = values[:, position].clip(*bounds(base))
            columns |= {base: ends[:, 0], f"{base}_low": ends[:, 1], f"{base}_high": ends[:, 2]}
            for name, row in zip(names, ends.tolist(), strict=True):
                if not np.isnan(row[0]) or (grouping == OVERALL and base != "survival"):
                    metrics[metric_name(base, grouping, name)] = Estimate(*row)
        tables[grouping] = pd.DataFrame(columns)
    for name, row in zip(CREW_METRICS, crews.clip(min=0).tolist(), strict=True):
        metrics[name] = Estimate(*row)
    return metrics, tables


def _call_numbers(trace: Trace) -> np.ndarray:
    stream = trace.stream
    if stream.numbers is not None:
        return stream.numbers
    return np.arange(len(stream.calls)) - stream.warmup_calls


def responses_of(trace: Trace) -> tuple[Floats, np.ndarray]:
    """For the calls after the warm-up: the response, NaN if lost, and whether it is late."""
    calls = trace.stream.calls[trace.stream.warmup_calls :]
    outcomes = trace.outcomes[trace.stream.warmup_calls :]
    response = np.where(outcomes["vehicle"] >= 0, outcomes["arrived"] - calls["time"], np.nan)
    return response, ~(response <= trace.types["target"][calls["type"]] + ON_TIME_SLACK)


def call_frame(trace: Trace, region: Region, replication: int) -> pd.DataFrame:
    """One row per call after the warm-up. A lost call has no vehicle, station or times."""
    measured = slice(trace.stream.warmup_calls, None)
    calls, outcomes = trace.stream.calls[measured], trace.outcomes[measured]
    served = outcomes["vehicle"] >= 0
    homes = np.append(trace.vehicles["home"].astype(int), -1)
    frame = pd.DataFrame(
        {
            "replication": replication,
            "call": _call_numbers(trace)[measured],
            "time": calls["time"],
            "zone": _labels(calls["zone"], region.zones),
            "type": _labels(calls["type"], region.type_names),
            "vehicle": pd.Series(outcomes["vehicle"], dtype="Int64").where(served),
            "station": _labels(homes[outcomes["vehicle"]], region.stations),
            "dispatched": np.where(served, outcomes["dispatched"], np.nan),
            "response": responses_of(trace)[0],
            "finished": np.where(served, outcomes["finished"], np.nan),
        }
    )
    return frame.sort_values("call", ignore_index=True)


def proposal_frame(trace: Trace, region: Region, replication: int) -> pd.DataFrame:
    """One row per option shown, nearest first within each proposal."""
    rows = trace.proposals[trace.proposals["call"] >= trace.stream.warmup_calls]
    kinds = trace.stream.calls["type"][rows["call"]]
    return pd.DataFrame(
        {
            "replication": replication,
            "call": _call_numbers(trace)[rows["call"]],
            "type": _labels(kinds, region.type_names),
            "priority": np.array([kind.priority for kind in region.call_types])[kinds],
            "rank": rows["rank"].astype(int),
            "minutes": rows["minutes"],
            "status": _labels(rows["status"], OPTION_STATUSES),
            "service": _labels(rows["service"], SERVICES),
            "shift_left": np.where(np.isinf(rows["shift_left"]), np.nan, rows["shift_left"]),
            "coverage_lost": rows["coverage_lost"],
            "chosen": rows["chosen"].astype(int),
        }
    )


def _labels(codes: np.ndarray, names: tuple[str, ...]) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(codes.astype(int), pd.Index(names))).astype("str")
