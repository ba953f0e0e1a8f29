"""A few rows long before or after the others, which would stretch the time that a log covers."""

import numpy as np

from simulator.arrays import Floats
from simulator.regions.time_covered import minute_of_week
from simulator.week import DAY, HOUR, WEEK, accumulated

_THINNER_BY = 5  # than the log is at those hours of the week
_SHORTEST_STRETCH = 6 * HOUR  # and thrice that in a log too short to show its quiet hours
_EVIDENCE = 12  # as a log likelihood ratio


def dense_span(minutes: Floats) -> tuple[float, float]:
    """The times of the first and the last row that are no strays."""
    time = np.unique(minutes)  # the rows of one call count once
    most = int(min(len(time) / 5, max(10, len(time) / 50)))
    if not most:
        return time[0], time[-1]
    expected = _calls_expected(time[most:-most], np.append(time[: most + 1], time[-most - 1 :]))
    shortest = _SHORTEST_STRETCH * (1 if time[-most - 1] - time[most] >= DAY else 3)
    early = _strays(time[: most + 1], expected[: most + 1], shortest)
    late = _strays(time[: -most - 2 : -1], expected[:most:-1], shortest)
    return time[early], time[-1 - late]


def _calls_expected(body: Floats, times: Floats) -> Floats:
    """Up to each of `times`, at the rhythm of the week or day, so that a quiet night is no gap."""
    span = body[-1] - body[0]
    cycle = next((length for length in (WEEK, DAY) if span >= length), HOUR)
    cycles = span // cycle
    if not cycles:
        return times * len(body) / float(span)
    whole = body[body < body[0] + cycles * cycle]
    calls = np.bincount(minute_of_week(whole) % cycle // HOUR, minlength=cycle // HOUR)
    return accumulated(np.resize(np.repeat(calls / cycles / HOUR, HOUR), WEEK), times)


def _strays(time: Floats, expected: Floats, shortest: float) -> int:
    """How many rows, from the outermost inwards, come at a far lower rate (a Poisson test)."""
    rows = np.arange(1, len(time))
    due = np.abs(expected[1:] - expected[0]).clip(min=1e-9)
    thin = (due > _THINNER_BY * rows) & (np.abs(time[1:] - time[0]) >= shortest)
    evidence = np.where(thin, due - rows - rows * np.log(due / rows), 0)
    return int(rows[evidence.argmax()]) if evidence.max() > _EVIDENCE else 0
