"""The minutes that vehicles spend on calls and on duty, within the measured window."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.launch import Trace
from simulator.regions.fleet import Crew, on_duty_by_minute
from simulator.week import WEEK, accumulated


class Jobs(NamedTuple):
    """Spells of a vehicle's work on a call."""

    call: Ints
    vehicle: Ints
    start: Floats
    end: Floats


def side_jobs(trace: Trace, window: Floats) -> Jobs:
    """All but the work of each call's own ambulance: the drives that were given up."""
    given_up = trace.diversions
    return Jobs(
        given_up["call"],
        given_up["vehicle"].astype(np.int64),
        given_up["start"].clip(*window),
        given_up["end"].clip(*window),
    )


def all_jobs(trace: Trace, window: Floats) -> Jobs:
    calls = np.flatnonzero(trace.outcomes["vehicle"] >= 0)
    outcomes = trace.outcomes[calls]
    times = (outcomes[name].clip(*window) for name in ("dispatched", "finished"))
    main = Jobs(calls, outcomes["vehicle"], *times)
    return Jobs(*(np.append(*both) for both in zip(main, side_jobs(trace, window), strict=True)))


def busy_by_minute(jobs: Jobs) -> Floats:
    """Summed over the weeks, for each minute of the week."""
    return _minutes_before(jobs.end) - _minutes_before(jobs.start)


def duty_by_minute(line_up: Sequence[Crew], window: Floats) -> Floats:
    return on_duty_by_minute(line_up) * (_minutes_before(window[1:]) - _minutes_before(window[:1]))


def duty_by_vehicle(line_up: Sequence[Crew], window: Floats) -> Floats:
    rostered = {
        crew: float(np.ptp(accumulated(crew.on_duty().astype(float), window)))
        for crew in {crew for crew in line_up if crew.has_roster}
    }
    whole = window[1] - window[0]
    if not rostered:
        return np.full(len(line_up), whole)
    return np.array([rostered.get(crew, whole) for crew in line_up])


def _minutes_before(times: Floats) -> Floats:
    """For each minute of the week, how much of it lies between time 0 and `times`, summed."""
    weeks, within = np.divmod(times, WEEK)
    minute = np.minimum(within.astype(np.int64), WEEK - 1)
    passed = len(times) - np.cumsum(np.bincount(minute, minlength=WEEK))
    total: Floats = weeks.sum() + passed + np.bincount(minute, within - minute, WEEK)
    return total
