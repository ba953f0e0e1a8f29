"""Where crews wait, if the log does not say: near the demand, and as the drives bear out."""

import math
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.fleet import Crew
from simulator.regions.region import Region
from simulator.week import HOUR
from studies.importing.fitting.crews.shifts import hours_of
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES

_STATIONS_THAT_MATTER = 40
_MOST_STEPS = 500  # a larger fleet is placed several vehicles at a time
_MOST_WORK = 3e8  # cells of the tables below, over all the moves that are tried
_CONVINCING = 4.0  # the fall in chi-square that a move must bring
_LONGEST = 3.0  # times the mean drive


class Posts:
    """Crews by shift and station, and the drives that they lead to.

    A station answers if no nearer vehicle is free, and each is busy independently.
    """

    def __init__(self, region: Region, shifts: Sequence[Crew], sizes: Ints) -> None:
        self._region, self._sizes = region, sizes
        # A stretch is all the hours in which the same shifts work.
        self._works, self._stretch = np.unique(
            np.array([hours_of(shift) for shift in shifts], np.int64).T, axis=0, return_inverse=True
        )
        period = region.period_of_minute[HOUR // 2 :: HOUR]
        hours = np.zeros((len(self._works), len(region.periods)))
        np.add.at(hours, (self._stretch, period), 1)
        self._demand: Floats = hours @ region.demand.sum(axis=1)
        load = hours @ region.load() / hours.sum(axis=1)
        self._busy = np.clip(load / (self._works @ sizes).clip(min=1), 0.05, 0.95)[:, None]
        travel = region.mean_travel()[region.station_zone].T
        self._nearest = np.argsort(travel, axis=1, kind="stable")[:, :_STATIONS_THAT_MATTER]
        times = np.take_along_axis(travel, self._nearest, axis=1)
        self._shortest = times[:, 0]
        # What a call loses if no vehicle is free at this station or any nearer one.
        self._loss = np.diff(times, append=1.5 * times[:, -1:])
        self.counts = np.zeros((len(shifts), len(region.stations)), np.int64)

    def place_near_demand(self) -> None:
        """Add crews one by one where each shortens the expected drive most."""
        at_once = math.ceil(self._sizes.sum() / _MOST_STEPS)
        for shift, size in enumerate(self._sizes):
            while (left := size - self.counts[shift].sum()) and (room := self._room(shift)).any():
                weights = self._demand * self._works[:, shift, None]
                expected_loss = (weights[:, :, None] * self._losses()).sum(axis=0)
                saved = expected_loss[:, ::-1].cumsum(axis=1)[:, ::-1]
                gain = np.bincount(self._nearest.ravel(), saved.ravel(), minlength=len(room))
                best = np.where(room > 0, gain, -1).argmax()
                self.counts[shift, best] += min(at_once, left, room[best])

    def fit_drives(self, zone: Ints, hour: Ints, relative: Floats) -> bool:
        """Move crews while the map of drives fits clearly better. Returns whether it was tried.

        `relative` is each drive over the mean of its type, so the roads' speed plays no part.
        """
        if len(relative) < ENOUGH_DRIVES:
            return False
        relative = relative.clip(0, _LONGEST)
        cell = self._stretch[hour] * len(self._nearest) + zone
        cells = self._demand.size
        calls, seen = np.bincount(cell, minlength=cells), np.bincount(cell, relative, cells)

        def misfit() -> float:
            expected = (self._shortest + self._losses().sum(axis=2)).ravel() + 1e-3
            expected *= seen.sum() / (calls @ expected)
            deviance = calls @ np.log(expected) + (seen / expected).sum()  # of a gamma law
            return float(2 * deviance / max(relative.var(), 1e-6))

        tries, least = int(_MOST_WORK / (self._loss.size * len(self._works))), misfit()
        for shift, origin in np.repeat(np.argwhere(self.counts), self.counts[self.counts > 0], 0):
            self.counts[shift, origin] -= 1
            best, to_beat = origin, least - _CONVINCING
            for station in np.flatnonzero(self._room(shift))[: max(tries, 0)]:
                self.counts[shift, station] += 1
                if (found := misfit()) < to_beat:
                    best, least, to_beat = station, found, found
                self.counts[shift, station] -= 1
                tries -= 1
            self.counts[shift, best] += 1
        return True

    def _losses(self) -> Floats:
        """(stretches, zones, stations by nearness): the expected minutes lost at each."""
        all_busy = self._busy ** (self._works @ self.counts)
        losses: Floats = self._loss * all_busy[:, self._nearest].cumprod(axis=2)
        return losses

    def _room(self, shift: int) -> Ints:
        return room_in(self._region, self._works, self.counts, shift)


def room_in(region: Region, works: Ints, counts: Ints, shift: int) -> Ints:
    """(S,): the crews that a shift can add. `works` says which shifts work in each hour."""
    room: Ints = region.capacity - (works[works[:, shift] > 0] @ counts).max(axis=0)
    return room.clip(min=0)
