"""From the trace of one replication to its metrics, overall or by group."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.compiling import compiled
from simulator.engine.core.state import REDISPATCH, REEVALUATION, Records
from simulator.engine.launch import Trace
from simulator.measures.metrics import CALL_METRICS, CREW_METRICS, OVERALL, check_metric, members
from simulator.regions.fleet import on_duty_by_minute
from simulator.regions.region import Region
from simulator.week import DAY, WEEK, accumulated

COLUMNS = ("calls", *CALL_METRICS)

# A drive of exactly the target is on time, however the clock's last digits round.
ON_TIME_SLACK = 1e-7

_CALLS, _SERVED, _RESPONSE, _LATE, _AT_RISK, _SURVIVAL, _QUEUED, _BUSY = range(_SUMS := 8)


class Measurement:
    def __init__(self, trace: Trace, region: Region) -> None:
        self._trace, self._region = trace, region
        self._tables: dict[tuple[str, bool], Floats] = {}
        self._start, self._end = trace.stream.window
        if self._end == math.inf:
            self._end = float(trace.outcomes["finished"].max(initial=self._start))

    def named(self, names: Sequence[str]) -> dict[str, float]:
        """Only the metrics asked for, which spares work."""
        metrics = {name: check_metric(name, self._region) for name in names}
        ranked = {m.grouping for m in metrics.values() if m.base == "p90_response"}
        tables = {g: self.table(g, g in ranked) for g in {m.grouping for m in metrics.values()}}
        return {
            name: float(
                self.crew_metrics()[CREW_METRICS.index(base)]
                if base in CREW_METRICS
                else tables[grouping][member, COLUMNS.index(base)]
            )
            for name, (base, grouping, member) in metrics.items()
        }

    def table(self, grouping: str, percentile: bool = True) -> Floats:
        """(members, COLUMNS). What cannot be measured, for want of calls, is NaN."""
        if grouping != "station" and len(members(self._region, grouping)) == 1:
            grouping = OVERALL
        if (grouping, percentile) not in self._tables:
            self._tables[grouping, percentile] = self._measure(grouping, percentile)
        return self._tables[grouping, percentile]

    def _measure(self, grouping: str, percentile: bool) -> Floats:
        trace, size = self._trace, len(members(self._region, grouping))
        calls, warmup = trace.stream.calls, trace.stream.warmup_calls
        groups = self._group_of(grouping, calls, trace.outcomes["vehicle"])
        sums = np.zeros((size, _SUMS))
        _add_up(calls, trace.outcomes, trace.types, groups, warmup, self._start, self._end, sums)
        p90 = self._percentiles(groups, sums[:, _SERVED]) if percentile else np.full(size, np.nan)
        count, served = sums[:, _CALLS], sums[:, _SERVED]
        busy, on_duty = self._busy_and_on_duty(grouping, sums[:, _BUSY])
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.column_stack(
                [
                    count,
                    sums[:, _RESPONSE] / served,
                    p90,
                    sums[:, _LATE] / count,
                    sums[:, _SURVIVAL] / sums[:, _AT_RISK],
                    np.where(on_duty > 0, busy / on_duty, np.nan),
                    sums[:, _QUEUED] / count,
                    (count - served) / count,
                ]
            )

    def crew_metrics(self) -> Floats:
        """In the order of `CREW_METRICS`."""
        tally, diversions = self._trace.tally, self._trace.diversions
        counted = (diversions["end"] >= self._start) & (diversions["end"] < self._end)
        causes = diversions["cause"][counted]
        totals = [
            np.count_nonzero(causes == REDISPATCH),
            np.count_nonzero(causes == REEVALUATION),
            tally["relocations"],
            tally["relocation_minutes"],
            tally["overtime_minutes"],
        ]
        return np.array(totals, dtype=float) / ((self._end - self._start) / DAY or np.nan)

    def _group_of(self, grouping: str, calls: Records, vehicles: Records) -> Ints:
        """A lost call has no station, and so the group -1."""
        if grouping == OVERALL:
            return np.zeros(len(calls), dtype=np.int64)
        if grouping == "station":
            return np.append(self._trace.vehicles["home"].astype(np.int64), -1)[vehicles]
        return calls[grouping].astype(np.int64)

    def _percentiles(self, groups: Ints, served: Floats) -> Floats:
        trace = self._trace
        edges = np.concatenate(([0], np.cumsum(served))).astype(np.int64)
        responses = np.empty(edges[-1])
        warmup = trace.stream.warmup_calls
        _gather(trace.stream.calls, trace.outcomes, groups, warmup, edges.copy(), responses)
        return np.array([_percentile_90(part) for part in np.split(responses, edges[1:-1])])

    def _busy_and_on_duty(self, grouping: str, on_calls: Floats) -> tuple[Floats, Floats]:
        """Minutes by group. Types and zones share the whole fleet's time on duty."""
        trace, window = self._trace, np.array([self._start, self._end])
        diversions = trace.diversions
        if grouping == "period":
            jobs = [trace.outcomes[trace.outcomes["vehicle"] >= 0], diversions]
            starts = np.concatenate([jobs[0]["dispatched"], jobs[1]["start"]]).clip(*window)
            ends = np.concatenate([jobs[0]["finished"], jobs[1]["end"]]).clip(*window)
            busy = _minutes_before(ends) - _minutes_before(starts)
            on_duty = on_duty_by_minute(trace.line_up) * (
                _minutes_before(window[1:]) - _minutes_before(window[:1])
            )
            period = self._region.period_of_minute
            return _total_by(period, busy), _total_by(period, on_duty)
        diverted = trace.stream.calls[diversions["call"]]
        groups = self._group_of(grouping, diverted, diversions["vehicle"])
        in_vain = diversions["end"].clip(*window) - diversions["start"].clip(*window)
        busy = on_calls + _total_by(groups, in_vain, len(on_calls))
        if grouping == "station":
            return busy, _total_by(trace.vehicles["home"], self._minutes_on_duty, len(busy))
        return busy, np.full(len(busy), self._minutes_on_duty.sum())

    @cached_property
    def _minutes_on_duty(self) -> Floats:
        """By vehicle."""
        window = np.array([self._start, self._end])
        minutes = np.full(len(self._trace.line_up), self._end - self._start)
        for number, crew in enumerate(self._trace.line_up):
            if crew.has_roster:
                minutes[number] = np.ptp(accumulated(crew.on_duty().astype(float), window))
        return minutes


def responses_of(trace: Trace) -> tuple[Floats, Bools]:
    """For the calls after the warm-up: the response, NaN if lost, and whether it is late."""
    calls = trace.stream.calls[trace.stream.warmup_calls :]
    outcomes = trace.outcomes[trace.stream.warmup_calls :]
    response = np.where(outcomes["vehicle"] >= 0, outcomes["arrived"] - calls["time"], np.nan)
    return response, ~(response <= trace.types["target"][calls["type"]] + ON_TIME_SLACK)


def _total_by(groups: Ints, values: Floats, size: int = 0) -> Floats:
    return np.bincount(groups, values, size).astype(float)


def _minutes_before(times: Floats) -> Floats:
    """For each minute of the week, how much of it lies between time 0 and `times`, summed."""
    weeks, within = np.divmod(times, WEEK)
    minute = np.minimum(within.astype(np.int64), WEEK - 1)
    passed = len(times) - np.cumsum(np.bincount(minute, minlength=WEEK))
    total: Floats = weeks.sum() + passed + np.bincount(minute, within - minute, WEEK)
    return total


def _percentile_90(values: Floats) -> float:
    """As `numpy.percentile` gives it, without that function's overhead. Reorders `values`."""
    if not len(values):
        return math.nan
    below, weight = divmod(0.9 * (len(values) - 1), 1)
    values.partition(int(below))
    lower = values[int(below)]
    return float(lower + weight * (values[int(below) + 1 :].min() - lower) if weight else lower)


@compiled
def _add_up(
    calls: Records,
    outcomes: Records,
    types: Records,
    groups: Ints,
    warmup: int,
    start: float,
    end: float,
    sums: Floats,
) -> None:
    for index in range(len(calls)):
        call, outcome, group = calls[index], outcomes[index], groups[index]
        served = outcome.vehicle >= 0
        if served:
            sums[group, _BUSY] += max(
                0, min(outcome.finished, end) - max(outcome.dispatched, start)
            )
        if index < warmup or group < 0:
            continue
        kind, response = types[call.type], outcome.arrived - call.time
        sums[group, _CALLS] += 1
        sums[group, _AT_RISK] += kind.life_threatening
        sums[group, _QUEUED] += outcome.queued
        sums[group, _LATE] += (not served) | (response > kind.target + ON_TIME_SLACK)
        if served:
            sums[group, _SERVED] += 1
            sums[group, _RESPONSE] += response
            if kind.life_threatening:
                sums[group, _SURVIVAL] += 1 / (1 + np.exp(kind.intercept + kind.slope * response))


@compiled
def _gather(
    calls: Records, outcomes: Records, groups: Ints, warmup: int, slots: Ints, responses: Floats
) -> None:
    """Write the served calls' responses group by group, each from its slot onward."""
    for index in range(warmup, len(calls)):
        if outcomes[index].vehicle >= 0:
            responses[slots[groups[index]]] = outcomes[index].arrived - calls[index].time
            slots[groups[index]] += 1
