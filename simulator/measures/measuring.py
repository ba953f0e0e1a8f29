"""From the trace of one replication to its metrics, each a ratio of two totals."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.engine.core.state import OWN, REDISPATCH, REEVALUATION
from simulator.engine.launch import Trace
from simulator.measures import call_sums, crew_time
from simulator.measures.groupings import OF_TIME, OF_VEHICLES, OVERALL, member_by_minute, members
from simulator.measures.metrics import WORST_DISTRICT, check_metric, percentile_of
from simulator.measures.percentiles import percentile
from simulator.regions.region import Region
from simulator.week import DAY, HOUR, WEEK

_Ratio = tuple[Floats | float, Floats | float]

_OF_SUMS = {
    "mean_response": (call_sums.RESPONSE, call_sums.SERVED),
    "late_fraction": (call_sums.LATE, call_sums.CALLS),
    "survival": (call_sums.SURVIVAL, call_sums.AT_RISK),
    "queued_fraction": (call_sums.QUEUED, call_sums.CALLS),
}


class Totals(NamedTuple):
    """One replication's, for the members of a grouping."""

    calls: Floats
    served: Floats
    ratios: Floats  # (2, members, metrics): numerators, then denominators
    responses: Floats  # of the served calls, member by member, if a percentile is asked for


class Measurement:
    def __init__(self, trace: Trace, region: Region) -> None:
        self._trace, self._region = trace, region
        self._breakdowns: dict[str, _Breakdown] = {}
        start, end = trace.stream.window
        if end == math.inf:
            end = float(trace.outcomes["finished"].max(initial=start))
        self._window = np.array([start, end])

    def named(self, names: Sequence[str]) -> dict[str, float]:
        """Only the metrics asked for, which spares work. One with nothing to count is NaN."""
        values = {}
        for name in names:
            base, grouping, member = check_metric(name, self._region)
            above, below = (
                float(part[member] if isinstance(part, np.ndarray) else part)
                for part in self._ratio(base, grouping)
            )
            values[name] = above / below if below else math.nan
        return values

    def totals(self, grouping: str, bases: Sequence[str]) -> Totals:
        breakdown = self._by(grouping)
        ratios = np.empty((2, breakdown.size, len(bases)))
        for column, base in enumerate(bases):
            ratios[0, :, column], ratios[1, :, column] = self._ratio(base, grouping)
        ranked = any(map(percentile_of, bases))
        return Totals(
            breakdown.sums[call_sums.CALLS],
            breakdown.sums[call_sums.SERVED],
            ratios,
            breakdown.responses if ranked else np.zeros(0),
        )

    def _ratio(self, base: str, grouping: str) -> _Ratio:
        if base != WORST_DISTRICT:
            return self._by(grouping).ratio(base)
        late, calls = self._by("district").sums[[call_sums.LATE, call_sums.CALLS]]
        return (late / np.maximum(calls, 1)).max(initial=0), float(calls.any())

    def _by(self, grouping: str) -> "_Breakdown":
        if grouping in ("type", "period") and len(members(self._region, grouping)) == 1:
            grouping = OVERALL
        if grouping not in self._breakdowns:
            breakdown = _Breakdown(self._trace, self._region, grouping, self._window)
            self._breakdowns[grouping] = breakdown
        return self._breakdowns[grouping]


class _Breakdown:
    """Arrays are by member."""

    def __init__(self, trace: Trace, region: Region, grouping: str, window: Floats) -> None:
        self._trace, self._region, self._grouping, self._window = trace, region, grouping, window
        self.size = len(members(region, grouping))
        self._ratios: dict[str, _Ratio] = {}

    def ratio(self, base: str) -> _Ratio:
        if base not in self._ratios:
            self._ratios[base] = self._measure(base)
        return self._ratios[base]

    def _measure(self, base: str) -> _Ratio:
        if base in _OF_SUMS:
            above, below = _OF_SUMS[base]
            return self.sums[above], self.sums[below]
        if level := percentile_of(base):
            return self._percentiles(level)
        trace, vehicles = self._trace, self._trace.vehicles
        days = float(self._window[1] - self._window[0]) / DAY
        weeks = days * DAY / WEEK
        match base:
            case "utilisation":
                return self._utilisation()
            case "lost_fraction":
                calls, served = self.sums[[call_sums.CALLS, call_sums.SERVED]]
                return calls - served, calls
            case "redispatches_per_day":
                return self._diversions(REDISPATCH), days
            case "reevaluations_per_day":
                return self._diversions(REEVALUATION), days
            case "dispatches_per_day":
                jobs = crew_time.all_jobs(trace, self._window)
                counted = jobs.call >= trace.stream.warmup_calls
                return self._total(self._of_vehicle[jobs.vehicle], counted.astype(float)), days
            case "cancelled_fraction":
                calls, cancelled = self.sums[[call_sums.CALLS, call_sums.CANCELLED]]
                return cancelled, calls + cancelled
            case "mean_ambulance_response":
                return self._over_calls(trace.ambulance_arrived - trace.stream.calls["time"])
            case "mean_drive_to_hospital":
                leaves = trace.ambulance_arrived + trace.stream.calls["on_scene"]
                return self._over_calls(trace.at_hospital - leaves)
            case "mean_time_at_hospital":
                return self._over_calls(trace.outcomes["finished"] - trace.at_hospital)
            case "hospital_hours_per_week":
                return self.ratio("mean_time_at_hospital")[0] / HOUR, weeks
            case "bay_wait_hours_per_week":
                return self._over_calls(trace.bay_wait)[0] / HOUR, weeks
            case "missed_break_fraction":
                missed = self._over_vehicles(vehicles["breaks_missed"])
                return missed, missed + self._over_vehicles(vehicles["breaks_taken"])
            case "missed_breaks_per_week":
                return self._over_vehicles(vehicles["breaks_missed"]), weeks
            case "interrupted_breaks_per_week":
                return self._over_vehicles(vehicles["breaks_interrupted"]), weeks
            case "vehicle_hours_per_week":
                return self._over_vehicles(self._hours_a_week), 1.0
            case "cost_per_week":
                rates = np.array([entry.cost_per_hour for entry in self._region.vehicle_classes])
                costs = rates[vehicles["vehicle_class"]] * self._hours_a_week
                return self._over_vehicles(costs), 1.0
        return float(trace.tally[base.removesuffix("_per_day")]), days

    @cached_property
    def sums(self) -> Floats:
        """(SUMS, members)."""
        trace, stream = self._trace, self._trace.stream
        sums = np.zeros((self.size, call_sums.SUMS))
        start, end = self._window
        groups, warmup = self._of_call, stream.warmup_calls
        call_sums.add_up(
            stream.calls, trace.outcomes, trace.types, groups, warmup, start, end, sums
        )
        return sums.T

    @cached_property
    def responses(self) -> Floats:
        stream, responses = self._trace.stream, np.empty(self._edges[-1])
        outcomes, slots = self._trace.outcomes, self._edges.copy()
        call_sums.gather(
            stream.calls, outcomes, self._of_call, stream.warmup_calls, slots, responses
        )
        return responses

    @cached_property
    def _edges(self) -> Ints:
        return np.concatenate(([0], np.cumsum(self.sums[call_sums.SERVED]))).astype(np.int64)

    def _percentiles(self, level: float) -> _Ratio:
        values, edges, present = np.zeros(self.size), self._edges, self.sums[call_sums.SERVED] > 0
        for member in np.flatnonzero(present):
            values[member] = percentile(self.responses[edges[member] : edges[member + 1]], level)
        return values, present.astype(float)

    @cached_property
    def _of_call(self) -> Ints:
        """Each call's member, or -1: a lost call has no station, and not all have a hospital."""
        trace, calls = self._trace, self._trace.stream.calls
        match self._grouping:
            case "type" | "period" | "zone":
                return calls[self._grouping].astype(np.int64)
            case "hour":
                return (calls["time"] % DAY // HOUR).astype(np.int64) % self.size
            case "district" if self._region.zone_district is not None:
                return np.asarray(self._region.zone_district[calls["zone"]], np.int64)
            case "station" | "class":
                return np.append(self._of_vehicle, -1)[crew_time.first_vehicles(trace)]
            case "hospital":
                served = trace.outcomes["vehicle"] >= 0
                return np.where(served, trace.outcomes["hospital"], -1).astype(np.int64)
        return np.full(len(calls), self.size - 1)  # Overall, or in a region without districts.

    @cached_property
    def _of_vehicle(self) -> Ints:
        vehicles = self._trace.vehicles
        if self._grouping == OVERALL:
            return np.zeros(len(vehicles), dtype=np.int64)
        return vehicles["vehicle_class" if self._grouping == "class" else "home"].astype(np.int64)

    def _utilisation(self) -> _Ratio:
        """Groups of calls share the whole fleet's time on duty."""
        trace, window = self._trace, self._window
        if self._grouping in OF_TIME:
            member = member_by_minute(self._region, self._grouping)
            busy = crew_time.busy_by_minute(crew_time.all_jobs(trace, window))
            on_duty = crew_time.duty_by_minute(trace.line_up, window)
            return self._total(member, busy), self._total(member, on_duty)
        on_duty = crew_time.duty_by_vehicle(trace.line_up, window)
        if self._grouping in OF_VEHICLES:
            jobs = crew_time.all_jobs(trace, window)
            busy = self._total(self._of_vehicle[jobs.vehicle], jobs.end - jobs.start)
            return busy, self._over_vehicles(on_duty)
        jobs = crew_time.side_jobs(trace, window)
        beside = self._total(self._of_call[jobs.call], jobs.end - jobs.start)
        return self.sums[call_sums.BUSY] + beside, float(on_duty.sum())

    def _diversions(self, cause: int) -> float:
        diversions, (start, end) = self._trace.diversions, self._window
        counted = (diversions["end"] >= start) & (diversions["end"] < end)
        return float(np.count_nonzero(diversions["cause"][counted] == cause))

    @property
    def _hours_a_week(self) -> Floats:
        """By vehicle. Other services pay for their own."""
        minutes = crew_time.duty_by_vehicle(self._trace.line_up, np.array([0.0, WEEK]))
        return np.where(self._trace.vehicles["service"] == OWN, minutes / HOUR, 0)

    def _over_calls(self, values: Floats) -> tuple[Floats, Floats]:
        """The total and the count over the served calls after the warm-up, passing over NaN."""
        counted = (self._trace.outcomes["vehicle"] >= 0) & ~np.isnan(values)
        counted[: self._trace.stream.warmup_calls] = False
        member = self._of_call[counted]
        return self._total(member, values[counted]), self._total(member, np.ones(len(member)))

    def _over_vehicles(self, values: Floats) -> Floats:
        return self._total(self._of_vehicle, values)

    def _total(self, member: Ints, values: Floats) -> Floats:
        """What belongs to the member -1 is left out."""
        return np.bincount(member + 1, values, self.size + 1)[1:].astype(float)


def responses_of(trace: Trace) -> tuple[Floats, Bools]:
    """For the calls after the warm-up: the response, and whether it is late.

    A lost call has no response and is late. A cancelled one has none either, and is not late.
    """
    calls = trace.stream.calls[trace.stream.warmup_calls :]
    outcomes = trace.outcomes[trace.stream.warmup_calls :]
    response = np.where(outcomes["vehicle"] >= 0, outcomes["arrived"] - calls["time"], np.nan)
    on_time = response <= trace.types["target"][calls["type"]] + call_sums.ON_TIME_SLACK
    return response, ~(on_time | calls["cancelled"])
