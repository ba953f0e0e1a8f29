"""The time that a log covers, which is what its counts of calls are divided by."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, thinned
from simulator.week import DAY, HOUR, WEEK, accumulated

# Shorter silences may be a service's long weekend off; longer ones are holes in the export.
_SHORTEST_HOLE = 4 * DAY
_UNLIKELY_GAPS = 25  # mean gaps in a row without a call: one chance in 70 billion


@dataclass(frozen=True)
class Coverage:
    """Stretches of time, in minutes from a Monday 00:00."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, time: Floats) -> "Coverage":
        """From the first call to the last, and half a usual gap on either side, less any holes."""
        usual = _usual_gap(np.diff(time))
        first, last = _between_holes(time, usual)
        return cls(first - usual / 2, last + usual / 2)

    @classmethod
    def in_whole(cls, unit: int, time: Floats) -> "Coverage":
        """The hours or days from that of the first call to that of the last, less any holes."""
        time = np.sort(time)
        first, last = _between_holes(time, _usual_gap(np.diff(time)))
        return cls(first // unit * unit, (last // unit + 1) * unit)

    @property
    def days(self) -> float:
        return float((self.ends - self.starts).sum()) / DAY

    def hours_in(self, slot_of_minute: np.ndarray) -> Floats:
        """The hours covered in each slot of the week, such as a period."""
        slots = np.arange(slot_of_minute.max() + 1)
        masks = ((slot_of_minute == slot).astype(float) for slot in slots)
        covered = [accumulated(mask, self.ends) - accumulated(mask, self.starts) for mask in masks]
        return np.array([minutes.sum() / HOUR for minutes in covered])

    def instants(self, most: int = 50_000) -> Floats:
        """Evenly spread moments, at which to count what is going on."""
        return self.every(max(5.0, self.days * DAY / most))

    def every(self, step: float) -> Floats:
        """Moments `step` minutes apart, from the start of each stretch."""
        stretches = zip(self.starts, self.ends, strict=True)
        return np.concatenate([np.arange(start, end, step) for start, end in stretches])


def _between_holes(time: Floats, usual_gap: float) -> tuple[Floats, Floats]:
    """The times of each stretch's first and last call."""
    holes = np.flatnonzero(np.diff(time) > max(_SHORTEST_HOLE, _UNLIKELY_GAPS * usual_gap))
    return time[np.append(0, holes + 1)], time[np.append(holes, -1)]


def _usual_gap(gaps: Floats) -> float:
    """The mean gap between calls, were the few longest not there."""
    if not gaps.any():
        return DAY
    longest = _UNLIKELY_GAPS * np.quantile(thinned(gaps[gaps > 0]), 0.75, method="lower")
    return float(gaps.mean(where=gaps <= longest))


def long_silences(time: Floats) -> list[tuple[float, float]]:
    """Spells without a call that chance does not explain."""
    gaps = np.diff(time)
    found = np.flatnonzero(gaps > max(DAY, _UNLIKELY_GAPS * _usual_gap(gaps)))
    return [(time[index], time[index + 1]) for index in found]


def minute_of_week(time: Floats) -> np.ndarray:
    return np.floor(time).astype(np.int64) % WEEK


def under_way(starts: Floats, ends: Floats, instants: Floats) -> Floats:
    """How many of the spells hold each instant."""
    begun = np.searchsorted(np.sort(starts), instants, side="right")
    return (begun - np.searchsorted(np.sort(ends), instants, side="right")).astype(float)
