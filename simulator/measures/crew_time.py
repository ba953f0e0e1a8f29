"""The minutes that vehicles spend on calls and on duty, within the measured window."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.launch import Trace
from simulator.regions.fleet import Crew, on_duty_by_minute
from simulator.week import HOUR, WEEK, accumulated


class CrewJobs(NamedTuple):
    """Spells of a vehicle's work on a call."""

    call: Ints
    vehicle: Ints
    start: Floats
    end: Floats


def side_jobs(trace: Trace, window: Floats) -> CrewJobs:
    """All but the work of each call's own ambulance: assisting, and drives that were given up."""
    assists, given_up = trace.assists, trace.recalls
    return CrewJobs(
        np.append(assists["call"], given_up["call"]),
        np.append(assists["vehicle"], given_up["vehicle"]).astype(np.int64),
        np.append(assists["dispatched"], given_up["start"]).clip(*window),
        np.append(assists["finished"], given_up["end"]).clip(*window),
    )


def first_vehicles(trace: Trace) -> Ints:
    """For each call, the vehicle that reached it first. If none did, its ambulance or else -1."""
    first = trace.outcomes["vehicle"].astype(np.int64)
    if len(assists := trace.assists):
        calls = assists["call"]
        is_first = assists["arrived"] == trace.outcomes["arrived"][calls]
        is_first &= assists["arrived"] < trace.ambulance_arrived[calls]
        first[calls[is_first]] = assists["vehicle"][is_first]
    return first


def all_jobs(trace: Trace, window: Floats) -> CrewJobs:
    calls = np.flatnonzero(trace.outcomes["vehicle"] >= 0)
    outcomes = trace.outcomes[calls]
    times = (outcomes[name].clip(*window) for name in ("dispatched", "finished"))
    main = CrewJobs(calls, outcomes["vehicle"], *times)
    return CrewJobs(
        *(np.append(*both) for both in zip(main, side_jobs(trace, window), strict=True))
    )


def busy_by_minute(jobs: CrewJobs) -> Floats:
    """Summed over the weeks, for each minute of the week."""
    return _minutes_before(jobs.end) - _minutes_before(jobs.start)


def busy_by_hour(trace: Trace) -> Floats:
    """(2, 168): for each hour of the week, the crews' minutes on calls and the minutes measured."""
    start, end = trace.stream.window
    window = np.array([start, min(end, trace.outcomes["finished"].max(initial=start))])
    by_minute = [busy_by_minute(all_jobs(trace, window)), duty_by_minute([Crew("")], window)]
    return np.asarray(np.reshape(by_minute, (2, -1, HOUR)).sum(axis=2))


def duty_by_minute(line_up: Sequence[Crew], window: Floats) -> Floats:
    return on_duty_by_minute(line_up) * (_minutes_before(window[1:]) - _minutes_before(window[:1]))


def duty_by_vehicle(line_up: Sequence[Crew], window: Floats) -> Floats:
    first, last = window.tolist()
    return np.array([_duty(crew.days, crew.start, crew.end, first, last) for crew in line_up])


@lru_cache(maxsize=1024)
def _duty(days: str, start: str, end: str, first: float, last: float) -> float:
    if not (crew := Crew("", days=days, start=start, end=end)).has_roster:
        return last - first
    return float(np.ptp(accumulated(crew.on_duty().astype(float), np.array([first, last]))))


def _minutes_before(times: Floats) -> Floats:
    """For each minute of the week, how much of it lies between time 0 and `times`, summed."""
    weeks, within = np.divmod(times, WEEK)
    minute = np.minimum(within.astype(np.int64), WEEK - 1)
    passed = len(times) - np.cumsum(np.bincount(minute, minlength=WEEK))
    total: Floats = weeks.sum() + passed + np.bincount(minute, within - minute, WEEK)
    return total
