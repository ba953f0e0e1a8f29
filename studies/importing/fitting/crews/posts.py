"""Where crews wait, if the log does not say: near the demand, and as the drives bear out."""

import math
from collections.abc import Sequence

import numpy as np

from planning.erlang.formulas import erlang_b
from simulator.arrays import Bools, Floats, Ints, thinned
from simulator.regions.fleet import Crew
from simulator.regions.region import Region
from simulator.week import HOUR
from studies.importing.fitting.crews.shifts import hours_of
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES

_STATIONS_THAT_MATTER = 40
_MOST_STEPS = 500  # a larger fleet is placed several vehicles at a time
_PASSES, _SETTLING = 2, 3
_CONVINCING = 4.0  # the fall in chi-square that a move must bring
_LONGEST = 3.0  # times the mean drive
_WORTH_A_CREW = 0.1  # of the average crew's work, which one that joins others must get
_TO_OPEN = 10.0  # the fall in chi-square that a further crew must bring


class Posts:
    """Crews by shift and station, and the drives that they lead to.

    Each station is an Erlang loss system, which gets the calls that the nearer ones lose.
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
        self._load = load[:, None] * self._demand / self._demand.sum(axis=1, keepdims=True)
        self._offered = np.zeros((len(self._works), len(region.stations)))
        travel = region.mean_travel()[region.station_zone].T
        self._nearest = np.argsort(travel, axis=1, kind="stable")[:, :_STATIONS_THAT_MATTER]
        times = np.take_along_axis(travel, self._nearest, axis=1)
        self._shortest = times[:, 0]
        # What a call loses if no vehicle is free at this station or any nearer one.
        self._loss = np.diff(times, append=1.5 * times[:, -1:])
        self.counts = np.zeros((len(shifts), len(region.stations)), np.int64)

    def place_near_demand(self) -> None:
        """Add crews one by one where each shortens the expected drive most."""

        def best(shift: int) -> int:
            saved = self._demand[:, :, None] * _from_each_on(self._losses())
            gain = (self._by_station(saved) * self._helps(shift)).sum(axis=0)
            return int(np.where(self._room(shift) > 0, gain, -1).argmax())

        at_once = math.ceil(self._sizes.sum() / _MOST_STEPS)
        for shift, size in enumerate(self._sizes):
            while (left := size - self.counts[shift].sum()) and (room := self._room(shift)).any():
                station = best(shift)
                self.counts[shift, station] += min(at_once, left, room[station])
        # The first crews were placed for a fleet that is always busy, which gathers in the middle.
        for shift, origin in self._each_crew():
            self.counts[shift, origin] -= 1
            self.counts[shift, best(shift)] += 1

    def fit_drives(self, zone: Ints, hour: Ints, relative: Floats, *, may_add: bool) -> bool:
        """Move crews while the map of drives fits clearly better. Returns whether it was tried.

        `relative` is each drive over the mean of its type, so the roads' speed plays no part.
        With `may_add`, an empty station gets a further crew if the drives call for one.
        """
        if len(relative) < ENOUGH_DRIVES:
            return False
        relative = relative.clip(0, _LONGEST)
        cells, cell, calls = np.unique(
            self._stretch[hour] * len(self._nearest) + zone, return_inverse=True, return_counts=True
        )
        seen, (stretch, zone) = np.bincount(cell, relative), np.divmod(cells, len(self._nearest))
        rank = np.full((len(cells), self.counts.shape[1]), self._nearest.shape[1])
        np.put_along_axis(rank, self._nearest[zone], np.arange(self._nearest.shape[1]), axis=1)

        def misfits(shift: int) -> Floats:
            """The deviance of a gamma law with one more of this shift at each station, or none."""
            saved = np.pad(_from_each_on(self._losses()[stretch, zone]), ((0, 0), (0, 1)))
            helps = self._helps(shift)[stretch] * np.take_along_axis(saved, rank, axis=1)
            before = self._shortest[zone, None] + saved[:, :1] + 1e-3
            expected = before - np.pad(helps, ((0, 0), (0, 1)))
            expected *= seen.sum() / (calls @ expected)
            deviance: Floats = 2 * (calls @ np.log(expected) + seen @ (1 / expected))
            return deviance / max(float(relative.var()), 1e-6)

        def move() -> None:
            for shift, origin in self._each_crew():
                self.counts[shift, origin] -= 1
                found = misfits(shift)[:-1]
                stays = found[origin] - _CONVINCING
                found = np.where((self._room(shift) > 0) & self._has_work(shift), found, np.inf)
                self.counts[shift, found.argmin() if found.min() < stays else origin] += 1

        def empty() -> Bools:
            stations: Bools = (self._room(0) > 0) & ~self.counts.any(axis=0)
            return stations

        for _ in range(_PASSES):
            move()
            while may_add and empty().any():
                found = misfits(0)
                best = np.where(empty(), found[:-1], np.inf).argmin()
                if found[best] > found[-1] - _TO_OPEN:
                    break
                self.counts[0, best] += 1
        # One by one, further crews may explain nothing, although a crew at every station does.
        if may_add and (unused := empty()).any():
            misfit = misfits(0)[-1]
            self.counts[0] += unused
            if misfits(0)[-1] > misfit - _TO_OPEN:
                self.counts[0] -= unused
        return True

    def _each_crew(self) -> Ints:
        """(crews, 2): their shifts and stations."""
        crews = np.repeat(np.argwhere(self.counts), self.counts[self.counts > 0], axis=0)
        return thinned(crews, _MOST_STEPS)

    def _has_work(self, shift: int) -> Bools:
        """(S,): whether a service would put one more crew of this shift at each station.

        Without this, crews that the drives have no use for pile up where they matter least.
        """
        crews, works = self._works @ self.counts, self._works[:, shift]
        saved = erlang_b(crews, self._offered) - erlang_b(crews + 1, self._offered)
        work = works @ (self._offered * saved)
        usual = works @ (self._load.sum(axis=1) / (crews.sum(axis=1) + 1))
        has_work: Bools = (works @ crews == 0) | (work >= _WORTH_A_CREW * usual)
        return has_work

    def _losses(self) -> Floats:
        """(stretches, zones, stations by nearness): the expected minutes lost at each."""
        crews = self._works @ self.counts
        for _ in range(_SETTLING):  # The last loads are nearly right already.
            all_busy = erlang_b(crews, self._offered)[:, self._nearest].cumprod(axis=2)
            reaches = np.dstack([np.ones(self._load.shape), all_busy[:, :, :-1]])
            self._offered = self._by_station(self._load[:, :, None] * reaches) + 1e-9
        losses: Floats = self._loss * all_busy
        return losses

    def _helps(self, shift: int) -> Floats:
        """(stretches, S): the share of a station's losses that one more crew would prevent."""
        crews = self._works @ self.counts
        left = self._offered / (crews + 1 + self._offered * erlang_b(crews, self._offered))
        helps: Floats = self._works[:, shift, None] * (1 - left)
        return helps

    def _by_station(self, values: Floats) -> Floats:
        stations = self.counts.shape[1]
        return np.array(
            [np.bincount(self._nearest.ravel(), own.ravel(), stations) for own in values]
        )

    def _room(self, shift: int) -> Ints:
        return room_in(self._region, self._works, self.counts, shift)


def _from_each_on(losses: Floats) -> Floats:
    """What a vehicle at each station could save: the losses there and at all further ones."""
    return losses[..., ::-1].cumsum(axis=-1)[..., ::-1]


def room_in(region: Region, works: Ints, counts: Ints, shift: int) -> Ints:
    """(S,): the crews that a shift can add. `works` says which shifts work in each hour."""
    room: Ints = region.capacity - (works[works[:, shift] > 0] @ counts).max(axis=0)
    return room.clip(min=0)
