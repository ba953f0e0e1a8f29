"""One replication's totals by the members of a grouping. Every metric is a ratio of two."""

import math
from functools import cached_property

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.core.state import OWN
from simulator.engine.launch import Trace
from simulator.measures import call_sums, crew_time
from simulator.measures.groupings import OF_TIME, OF_VEHICLES, OVERALL, member_by_minute, members
from simulator.measures.percentiles import percentile
from simulator.regions.region import Region
from simulator.week import DAY, HOUR, WEEK

Ratio = tuple[Floats | float, Floats | float]


class Breakdown:
    """Arrays are by member."""

    def __init__(self, trace: Trace, region: Region, grouping: str) -> None:
        self.trace, self.region, self.grouping = trace, region, grouping
        self.size = len(members(region, grouping))
        start, end = trace.stream.window
        if end == math.inf:
            end = float(trace.outcomes["finished"].max(initial=start))
        self._window = np.array([start, end])
        self.days = float(end - start) / DAY
        self.weeks = self.days * DAY / WEEK

    @cached_property
    def sums(self) -> Floats:
        """(SUMS, members)."""
        trace, stream = self.trace, self.trace.stream
        sums = np.zeros((self.size, call_sums.SUMS))
        start, end = self._window
        groups, warmup = self._of_call, stream.warmup_calls
        call_sums.add_up(
            stream.calls, trace.outcomes, trace.types, groups, warmup, start, end, sums
        )
        return sums.T

    @cached_property
    def responses(self) -> Floats:
        stream, responses = self.trace.stream, np.empty(self._edges[-1])
        outcomes, slots = self.trace.outcomes, self._edges.copy()
        call_sums.gather(
            stream.calls, outcomes, self._of_call, stream.warmup_calls, slots, responses
        )
        return responses

    @cached_property
    def _edges(self) -> Ints:
        return np.concatenate(([0], np.cumsum(self.sums[call_sums.SERVED]))).astype(np.int64)

    def percentiles(self, level: float) -> Ratio:
        values, edges, present = np.zeros(self.size), self._edges, self.sums[call_sums.SERVED] > 0
        for member in np.flatnonzero(present):
            values[member] = percentile(self.responses[edges[member] : edges[member + 1]], level)
        return values, present.astype(float)

    @cached_property
    def _of_call(self) -> Ints:
        """Each call's member, or -1: a lost call has no station, and not all have a hospital."""
        trace, calls = self.trace, self.trace.stream.calls
        match self.grouping:
            case "type" | "period" | "zone":
                return calls[self.grouping].astype(np.int64)
            case "hour":
                return (calls["time"] % DAY // HOUR).astype(np.int64) % self.size
            case "district" if self.region.zone_district is not None:
                return np.asarray(self.region.zone_district[calls["zone"]], np.int64)
            case "station" | "class":
                return np.append(self._of_vehicle, -1)[crew_time.first_vehicles(trace)]
            case "hospital":
                served = trace.outcomes["vehicle"] >= 0
                return np.where(served, trace.outcomes["hospital"], -1).astype(np.int64)
        return np.full(len(calls), self.size - 1)  # Overall, or in a region without districts.

    @cached_property
    def _of_vehicle(self) -> Ints:
        vehicles = self.trace.vehicles
        if self.grouping == OVERALL:
            return np.zeros(len(vehicles), dtype=np.int64)
        return vehicles["vehicle_class" if self.grouping == "class" else "home"].astype(np.int64)

    def utilisation(self) -> Ratio:
        """Groups of calls share the whole fleet's time on duty."""
        trace, window = self.trace, self._window
        if self.grouping in OF_TIME:
            member = member_by_minute(self.region, self.grouping)
            busy = crew_time.busy_by_minute(crew_time.all_jobs(trace, window))
            on_duty = crew_time.duty_by_minute(trace.line_up, window)
            return self._total(member, busy), self._total(member, on_duty)
        on_duty = crew_time.duty_by_vehicle(trace.line_up, window)
        if self.grouping in OF_VEHICLES:
            jobs = crew_time.all_jobs(trace, window)
            busy = self._total(self._of_vehicle[jobs.vehicle], jobs.end - jobs.start)
            return busy, self.over_vehicles(on_duty)
        jobs = crew_time.side_jobs(trace, window)
        beside = self._total(self._of_call[jobs.call], jobs.end - jobs.start)
        return self.sums[call_sums.BUSY] + beside, float(on_duty.sum())

    def dispatches(self) -> Floats:
        jobs = crew_time.all_jobs(self.trace, self._window)
        counted = jobs.call >= self.trace.stream.warmup_calls
        return self._total(self._of_vehicle[jobs.vehicle], counted.astype(float))

    def diverted(self) -> Ratio:
        """By hospital, a patient counts at the one that was asked first."""
        went, visits = self.trace.outcomes["hospital"], self.trace.visits
        first = went if visits is None else visits["first_choice"]
        is_patient = ~np.isnan(self.trace.at_hospital)
        member = first.astype(np.int64) if self.grouping == "hospital" else None
        return self.over_calls(np.where(is_patient, went != first, np.nan), member)

    def recalls(self, cause: int) -> float:
        recalls, (start, end) = self.trace.recalls, self._window
        counted = (recalls["end"] >= start) & (recalls["end"] < end)
        return float(np.count_nonzero(recalls["cause"][counted] == cause))

    @property
    def hours_a_week(self) -> Floats:
        """By vehicle. Other services pay for their own."""
        minutes = crew_time.duty_by_vehicle(self.trace.line_up, np.array([0.0, WEEK]))
        return np.where(self.trace.vehicles["service"] == OWN, minutes / HOUR, 0)

    def over_calls(self, values: Floats, member: Ints | None = None) -> tuple[Floats, Floats]:
        """The total and the count over the served calls after the warm-up, passing over NaN."""
        counted = (self.trace.outcomes["vehicle"] >= 0) & ~np.isnan(values)
        counted[: self.trace.stream.warmup_calls] = False
        member = (self._of_call if member is None else member)[counted]
        return self._total(member, values[counted]), self._total(member, np.ones(len(member)))

    def over_vehicles(self, values: Floats) -> Floats:
        return self._total(self._of_vehicle, values)

    def _total(self, member: Ints, values: Floats) -> Floats:
        """What belongs to the member -1 is left out."""
        return np.bincount(member + 1, values, self.size + 1)[1:].astype(float)
