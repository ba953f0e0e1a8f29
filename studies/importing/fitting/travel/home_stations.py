"""Whether crews wait at the stations that a log gives them, and which those are if it gives none.

Whole minutes and arrivals that were keyed in late blur single drives. So the signs used here are
who answered which calls, and the middle half of many drives.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints, thinned
from simulator.regions.travel_error import distances
from studies.importing.fitting.travel.curve import drive_minutes
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES, UNKNOWN

# How much more often than by chance the nearest station answers, from 0 (no more) to 1 (always).
# Crews that go home give 0.3 to 0.7 in a busy service, and posted ones about 0.
_ABOVE_CHANCE, _USUAL = 0.15, 0.5
_ERRORS = 2.0  # standard errors by which a sign must be clear
# Of the usual growth of drives with distance: so little that it speaks against a station, enough
# to confirm one, and enough to prove one alone.
_FLAT, _RISING, _IN_PROPORTION = 0.3, 0.5, 0.8
_FEWEST_CALLS = 50
_FEWEST_UNITS, _STATIONS_A_UNIT = 4, 3  # A column with fewer values names agencies or kinds.
_FEWEST_OF_A_UNIT, _MOST_OF_A_UNIT = 6, 400
_LESS_LIKELY = 1.5  # A station that is n-th nearest answers n to this power times less often.
_USUAL_GAP = 0.25  # the mean gap between the logarithms of a drive and of its expected time


@dataclass(frozen=True)
class Answers:
    """Calls in order of time, each with the station of the crew that answered it."""

    xy: Floats
    minutes: Floats  # of the drive; NaN where it is not timed
    station: Ints
    sites: Floats  # (S, 2)

    def nearness(self) -> tuple[float, float]:
        """Bounds on how far beyond chance the nearest staffed station answers (Cohen's kappa).

        It is judged against all stations and against the second nearest alone, and the lower
        counts: crews that are posted within their own town pass the first test only.
        """
        staffed, own = np.unique(self.station, return_inverse=True)
        if len(staffed) < 2 or len(own) < _FEWEST_CALLS:
            return -np.inf, np.inf
        first, second = np.transpose(KDTree(self.sites[staffed]).query(self.xy, 2)[1])
        share, hit = np.bincount(own) / len(own), own == first
        either = hit | (own == second)
        of_two = share[first] / (share[first] + share[second])
        bounds = _beyond(hit.sum(), share[first]), _beyond(hit.sum(), of_two[either])
        low, high = np.min(bounds, axis=0).tolist()
        return low, high

    def growth(self) -> float:
        """How drives grow from the nearest quarter of calls to the furthest; 1 is as usual."""
        timed = ~np.isnan(self.minutes)
        if timed.sum() < ENOUGH_DRIVES:
            return np.nan
        usual = drive_minutes(np.hypot(*(self.xy - self.sites[self.station]).T))[timed]
        near, *_, far = np.array_split(np.argsort(usual, kind="stable"), 4)
        seen, due = (
            np.log((_middle(times[far]) + 1) / (_middle(times[near]) + 1))
            for times in (self.minutes[timed].clip(min=0), usual)
        )
        return float(seen / due) if due > 0 else np.nan


def _beyond(hits: int, chances: Floats) -> tuple[float, float]:
    if not len(chances):
        return 0.0, 0.0
    error = _ERRORS * np.sqrt(chances @ (1 - chances))
    excess, most = hits - chances.sum(), (1 - chances).sum()
    return (excess - error) / most, (excess + error) / most


def _middle(values: Floats) -> float:
    """The mean of the middle half, which unlike a median moves smoothly with whole minutes."""
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())


def contradiction(answers: Answers, unit: Ints | None) -> str | None:
    """What clearly shows that crews do not wait at their logged stations, if anything does."""
    if unit is not None and _roam(unit[unit >= 0], answers.station[unit >= 0]):
        return (
            "A unit's station changes from one call to the next, so the column gives the call's "
            "area or a passing post"
        )
    nearness, growth = answers.nearness()[1], answers.growth()
    if nearness < _ABOVE_CHANCE and not growth >= _IN_PROPORTION:
        return (
            "Calls are answered from the nearest station hardly more often than by chance, as "
            "happens where crews are posted"
        )
    if nearness < _USUAL and growth < _FLAT:
        return (
            "Calls are often answered from a distant station and reached just as soon, as happens "
            "where crews are posted"
        )
    return None


def _roam(unit: Ints, station: Ints) -> bool:
    fewest = max(_FEWEST_UNITS, len(np.unique(station)) / _STATIONS_A_UNIT)
    if len(np.unique(unit)) < fewest:
        return False
    order = np.argsort(unit, kind="stable")
    changes = (np.diff(station[order]) != 0)[np.diff(unit[order]) == 0]
    return len(changes) >= _FEWEST_CALLS and bool(changes.mean() > 0.5)


@dataclass(frozen=True)
class Homes:
    station: Ints  # of each unit, or UNKNOWN
    doubt: float  # the share of calls whose unit gets another station from half of the log


def find_homes(unit: Ints, xy: Floats, minutes: Floats, sites: Floats, units: int) -> Homes | None:
    """For each unit, the station that explains its calls best. None if crews have no fixed one.

    That is judged on every other call, with stations that were chosen on the rest.
    """
    half = np.arange(len(unit)) % 2 == 0
    trial = _best_stations(unit[half], xy[half], minutes[half], sites, units)
    judged = ~half & (trial[unit] != UNKNOWN)
    answers = Answers(xy[judged], minutes[judged], trial[unit[judged]], sites)
    if len(np.unique(answers.station)) == 1:
        is_borne_out = answers.growth() >= _IN_PROPORTION
    else:
        is_borne_out = answers.nearness()[0] >= _ABOVE_CHANCE and answers.growth() >= _RISING
    if not is_borne_out:
        return None
    homes = _best_stations(unit, xy, minutes, sites, units)
    return Homes(homes, float((homes[unit] != trial[unit]).mean()))


def _best_stations(unit: Ints, xy: Floats, minutes: Floats, sites: Floats, units: int) -> Ints:
    """By likelihood: a unit answers calls near its station, and reaches those soonest."""
    excess = {}  # (calls, stations): the log of the time taken over that expected
    remote = {}  # (stations,): the cost of the calls that other stations are nearer to
    for number in np.flatnonzero(np.bincount(unit) >= _FEWEST_OF_A_UNIT):
        own = thinned(np.flatnonzero(unit == number), _MOST_OF_A_UNIT)
        metres = distances(xy[own], sites)
        excess[number] = np.log((minutes[own, None].clip(min=0) + 1) / (drive_minutes(metres) + 1))
        remote[number] = _LESS_LIKELY * np.log1p(metres.argsort().argsort()).sum(axis=0)
    homes = np.full(units, UNKNOWN)
    homes[list(remote)] = [cost.argmin() for cost in remote.values()]
    for _ in range(2 if excess else 0):
        pace = np.median(np.concatenate([logs[:, homes[n]] for n, logs in excess.items()]))
        homes[list(excess)] = [
            (np.abs(logs - pace).sum(axis=0) / _USUAL_GAP + remote[n]).argmin()
            for n, logs in excess.items()
        ]
    return homes
