"""The log of every call, and of every dispatch's nearest options, as DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from simulator.engine.core.state import OPTION_STATUSES
from simulator.engine.launch import Trace
from simulator.measures.crew_time import first_vehicles
from simulator.measures.measuring import responses_of
from simulator.measures.metric_table import has_cancellations, has_hospital_rules
from simulator.regions.fleet import SERVICES
from simulator.regions.region import Region


class Logs:
    """Gathers the logs that are asked for, a replication at a time. The other is None."""

    def __init__(self, region: Region, *, keep_calls: bool, keep_proposals: bool) -> None:
        self._region, self._keep_calls, self._keep_proposals = region, keep_calls, keep_proposals
        self._calls: list[pd.DataFrame] = []
        self._proposals: list[pd.DataFrame] = []

    def add(self, trace: Trace, replication: int) -> None:
        if self._keep_calls:
            self._calls.append(_call_frame(trace, self._region, replication))
        if self._keep_proposals:
            self._proposals.append(_proposal_frame(trace, self._region, replication))

    def calls(self) -> pd.DataFrame | None:
        return pd.concat(self._calls, ignore_index=True) if self._keep_calls else None

    def proposals(self) -> pd.DataFrame | None:
        if not self._keep_proposals:
            return None
        joined = pd.concat(self._proposals, ignore_index=True)
        joined.insert(0, "proposal", np.cumsum(joined["rank"] == 1) - 1)
        return joined


def call_numbers(trace: Trace) -> np.ndarray:
    stream = trace.stream
    if stream.numbers is not None:
        return stream.numbers
    return np.arange(len(stream.calls)) - stream.warmup_calls


def _call_frame(trace: Trace, region: Region, replication: int) -> pd.DataFrame:
    """One row per call after the warm-up. A lost call has no vehicle, station or times."""
    measured = slice(trace.stream.warmup_calls, None)
    calls, outcomes = trace.stream.calls[measured], trace.outcomes[measured]
    served = outcomes["vehicle"] >= 0
    homes = np.append(trace.vehicles["home"].astype(int), -1)
    frame = pd.DataFrame(
        {
            "replication": replication,
            "call": call_numbers(trace)[measured],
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
    more = {name: column[measured] for name, column in _under_rules(trace, region).items()}
    return frame.assign(**more).sort_values("call", ignore_index=True)


def _under_rules(trace: Trace, region: Region) -> dict[str, Any]:
    """The columns of the rules that the region has, with a value for every call."""
    calls, outcomes = trace.stream.calls, trace.outcomes
    served, columns = outcomes["vehicle"] >= 0, dict[str, Any]()
    classes = np.append(trace.vehicles["vehicle_class"].astype(int), -1)
    if len(region.class_names) > 1:
        columns["class"] = _labels(classes[outcomes["vehicle"]], region.class_names).array
    if region.sends_several:
        first = np.where(calls["cancelled"], -1, first_vehicles(trace))
        columns["first_vehicle"] = pd.Series(first, dtype="Int64").where(first >= 0).array
        columns["first_class"] = _labels(classes[first], region.class_names).array
        columns["ambulance_response"] = trace.ambulance_arrived - calls["time"]
        columns["vehicles_sent"] = served + np.bincount(trace.assists["call"], None, len(calls))
    if has_hospital_rules(region):
        hospital = np.where(served, outcomes["hospital"], -1)
        columns["hospital"] = _labels(hospital, region.hospitals).array
        columns["at_hospital"] = np.where(hospital >= 0, trace.at_hospital, np.nan)
        columns["bay_wait"] = np.where(hospital >= 0, trace.bay_wait, np.nan)
    if has_cancellations(region):
        columns["cancelled"] = calls["cancelled"].astype(int)
    return columns


def _proposal_frame(trace: Trace, region: Region, replication: int) -> pd.DataFrame:
    """One row per option shown, nearest first within each proposal."""
    rows = trace.proposals[trace.proposals["call"] >= trace.stream.warmup_calls]
    kinds = trace.stream.calls["type"][rows["call"]]
    return pd.DataFrame(
        {
            "replication": replication,
            "call": call_numbers(trace)[rows["call"]],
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
