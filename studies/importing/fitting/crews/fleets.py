"""The fleet that served a log: as the user states it, or else as the log shows it."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Bools, Floats, Ints, thinned
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute
from simulator.regions.fleet_files import read_fleet
from simulator.regions.line_up import check_fleet
from simulator.regions.region import Region
from simulator.regions.settings.worlds import Worlds
from simulator.regions.time_covered import minute_of_week, under_way
from simulator.week import HOUR
from studies.importing.fitting.crews.classes import class_of_jobs, is_modelled
from studies.importing.fitting.crews.duty import hours_on_duty
from studies.importing.fitting.crews.posts import Posts, room_in
from studies.importing.fitting.crews.shifts import ALWAYS, apportion, fit_shifts, hours_of
from studies.importing.fitting.crews.station_sizes import answering, crews_by_station
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.travel.origins import Origins
from studies.importing.reading.log import Jobs
from studies.importing.record import Record

_SPARE_DEVIATIONS = 3
_ROUNDING = 0.02  # minutes
# A peak load under this share of the stations is that of a service whose crews are mostly idle.
_QUIET = 0.75
_JOBS_FOR_A_ROSTER = 200
_NAMED, _OVERLAPPING = 0.6, 0.2  # of the jobs: with a unit, and begun before its last one ended
_IN_ITS_HOURS = 2 / 3  # of a station's jobs, that its only crew must be on duty for
# The shares of crews that such a guess puts at a wrong station, in logs whose fleet is known.
_WRONG_BY_DRIVES, _WRONG_BY_DEMAND = 0.3, 0.4


@dataclass(frozen=True)
class Served:
    fleet: Fleet
    basis: str  # how it is known
    is_stated: bool = False
    misplaced: float = 0.0  # how many of its crews are likely to stand elsewhere in truth

    def recorded_in(self, worlds: Worlds) -> Worlds:
        """With what is in doubt about this fleet, for the intervals of any gain over it."""
        if not (misplaced := round(min(self.misplaced, self.fleet.size), 2)):
            return worlds
        stations = tuple(Counter(self.fleet.counts).elements())
        return worlds.model_copy(update={"guessed_fleet": stations, "misplaced_crews": misplaced})


@dataclass(frozen=True)
class _Crews:
    """Not yet whole numbers."""

    shifts: list[Crew]
    counts: Floats  # (shifts, S), or one column if nothing shows the stations
    basis: str
    is_counted: bool = True  # Otherwise there may be more, which were seldom needed.
    doubt: float = 0.0  # crews that may be too many or too few at their stations


def fleet_of_log(draft: Draft, region: Region, origins: Origins) -> Served:
    if stated := _stated(draft, region):
        return stated
    jobs, staffed = origins.jobs, np.zeros(len(region.stations), bool)
    if jobs and jobs.station is not None:
        own = jobs.take(is_modelled(draft, jobs, region.class_names))
        staffed = answering(own, draft.log.xy[own.call], draft.places.stations.xy, draft.recent)
        staffed &= region.capacity > 0
    crews = _crews(draft, region, jobs, staffed)
    totals = crews.counts.sum(axis=1)
    sizes = apportion(totals, round(totals.sum()), np.full(len(totals), MOST_VEHICLES))
    if jobs and staffed.any():
        counts, placed = _as_seen(region, crews, sizes, jobs, staffed), origins.basis
        if draft.settings.vehicles:
            counts = _cut_to(draft.settings.vehicles, counts, crews, draft.record)
        hours = np.array([hours_of(shift).mean() for shift in crews.shifts])
        # At worst, whether a station has a crew more or less is a toss-up.
        rounding = float(np.square((hours @ (counts - crews.counts)).clip(-0.5, 0.5)).sum())
        # A crew that stands elsewhere makes two stations wrong.
        misplaced = max(crews.doubt, rounding) / 2 + origins.doubt * counts.sum()
    else:
        counts, placed, share = _by_drives(draft, region, crews, sizes)
        misplaced = share * counts.sum()
    fleet = Fleet(
        replace(shift, station=station, vehicles=count)
        for shift, row in zip(crews.shifts, counts.tolist(), strict=True)
        for station, count in zip(region.stations, row, strict=True)
    )
    served = Served(fleet, f"{crews.basis}, and placed {placed}", misplaced=float(misplaced))
    draft.record.notes.append(
        f"The fleet of {describe_size(fleet)} is {served.basis}. State the real one with --fleet."
    )
    return served


def describe_size(fleet: Fleet) -> str:
    on_duty = on_duty_by_minute(fleet.crews)
    fewest, most = int(on_duty.min()), int(on_duty.max())
    return (
        f"{most} vehicle{'s' * (most != 1)}"
        if fewest == most
        else f"{fewest} to {most} crews on duty"
    )


def _stated(draft: Draft, region: Region) -> Served | None:
    file, stations, size = draft.sources.fleet, draft.places.stations, draft.settings.vehicles
    if file:
        if size:
            raise InputError("--fleet and --vehicles both state the fleet. Pass one of them.")
        return Served(read_fleet(file, region), f"as in {file.name}", is_stated=True)
    if "vehicles" in stations.columns and not size:
        listed = Fleet(dict(zip(stations.names, stations.counts("vehicles", 0), strict=True)))
        check_fleet(listed, region, stations.table.path)
        return Served(listed, f"as in {stations.table.path.name}", is_stated=True)
    if size and size > region.capacity.sum():
        raise InputError(
            f"--vehicles {size} is more than the {region.capacity.sum()} that the stations hold. "
            "Use fewer, or raise the stations' capacity."
        )
    return None


def _crews(draft: Draft, region: Region, jobs: Jobs | None, staffed: Bools) -> _Crews:
    """By the units if the log tells them apart, or else by the stations, or else by the load."""
    size, counts, doubt = draft.settings.vehicles, np.ones(1), 0.0
    if jobs and jobs.unit is not None and (named := _of_crews(draft, region, jobs)).any():
        unit = np.unique(jobs.unit[named], return_inverse=True)[1]
        duty = hours_on_duty(unit, jobs.start[named], jobs.end[named], draft.recent)
        at = _stations_of_units(unit, jobs.take(named), staffed)
        if not size and 1 <= duty.sum(axis=0).mean() <= MOST_VEHICLES / 4:
            of_unit = np.zeros(len(duty), np.int64)
            of_unit[unit] = class_of_jobs(draft, region, jobs)[named]
            shifts, crews = _roster(region.class_names, duty, of_unit, at)
            if np.rint(crews.sum(axis=1)).any():
                basis = "estimated from the hours in which each unit was on duty"
                return _Crews(shifts, crews, basis)
        counts = duty.mean(axis=1) @ at
    elif jobs and staffed.any():
        own = jobs.take(is_modelled(draft, jobs))
        sites = draft.places.stations.xy
        counts, doubt = crews_by_station(own, draft.log.xy[own.call], sites, staffed)
        if not size:
            basis = "estimated from how often each station answered while its crews were out"
            return _Crews([ALWAYS], counts[None], basis, doubt=doubt)
    basis = "as large as stated"
    if not size:
        size, how = _size_around_the_clock(draft, region)
        basis = f"estimated as {how}"
    counts = size * (counts + 1e-9) / (counts + 1e-9).sum()
    return _Crews([ALWAYS], counts[None], basis, bool(draft.settings.vehicles), doubt)


def _of_crews(draft: Draft, region: Region, jobs: Jobs) -> Bools:
    """The jobs to read a roster from. None, if the column of units does not tell crews apart."""
    assert jobs.unit is not None
    own = is_modelled(draft, jobs, region.class_names)
    named = np.flatnonzero(own & (jobs.unit >= 0))
    named = named[np.lexsort((jobs.start[named], jobs.unit[named]))]
    before, after = named[:-1], named[1:]
    overlaps = (jobs.unit[before] == jobs.unit[after]) & (jobs.start[after] < jobs.end[before] - 1)
    is_usable = len(named) >= max(_JOBS_FOR_A_ROSTER, _NAMED * own.sum())
    is_usable = is_usable and overlaps.mean() <= _OVERLAPPING
    return np.isin(np.arange(len(own)), named if is_usable else [])


def _roster(
    classes: tuple[str, ...], duty: Floats, class_of_unit: Ints, at: Floats
) -> tuple[list[Crew], Floats]:
    """The classes share their shifts. Each pair of the two is a row of crews by station."""
    on_duty = [duty[class_of_unit == n].T @ at[class_of_unit == n] for n in range(len(classes))]
    shifts, crews = fit_shifts(np.hstack(on_duty))
    names = classes if len(classes) > 1 else [None]
    kinds = [replace(shift, vehicle_class=name) for shift in shifts for name in names]
    return kinds, crews.reshape(len(kinds), -1)


def _stations_of_units(unit: Ints, jobs: Jobs, staffed: Bools) -> Floats:
    """(units, S): each unit's share of jobs from each station. One column if none is known."""
    if jobs.station is None or not staffed.any():
        return np.ones((unit.max() + 1, 1))
    counts = np.zeros((unit.max() + 1, len(staffed) + 1))
    np.add.at(counts, (unit, jobs.station + 1), 1)
    counts = counts[:, 1:] * staffed
    usual = counts.sum(axis=0) + staffed
    shares: Floats = counts + 1e-6 * usual / usual.sum()
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _size_around_the_clock(draft: Draft, region: Region) -> tuple[int, str]:
    if jobs := draft.recent_jobs:
        jobs = jobs.take(is_modelled(draft, jobs))
        # A unit that is sent the moment that it comes free is not busy twice.
        busy = under_way(jobs.start, jobs.end, thinned(jobs.start, 200_000) + _ROUNDING)
        size = math.ceil(np.quantile(busy, 0.999))
        basis = "the most that were busy at once, rare peaks aside"
    else:
        load = float(region.load().max())
        size = math.ceil(load + _SPARE_DEVIATIONS * math.sqrt(load))
        basis = "the number at which calls seldom wait in the busiest period"
    return int(np.clip(size, 1, min(MOST_VEHICLES, region.capacity.sum()))), basis


def _as_seen(region: Region, crews: _Crews, sizes: Ints, jobs: Jobs, staffed: Bools) -> Ints:
    """Whole crews, and one at each station in the hours in which it answers calls."""
    works = np.array([hours_of(shift) for shift in crews.shifts], np.int64).T
    counts = np.zeros(crews.counts.shape, np.int64)
    for shift, size in enumerate(sizes):
        counts[shift] = apportion(crews.counts[shift], size, room_in(region, works, counts, shift))
    # A crew that is seldom sent seems to be off duty, so it comes on top of those counted.
    for station in np.flatnonzero(staffed & (counts.sum(axis=0) <= 1)):
        hour = minute_of_week(jobs.start[jobs.station == station]) // HOUR
        covers = works[hour].mean(axis=0)
        if covers @ counts[:, station] < _IN_ITS_HOURS:
            # The shift that holds its jobs in the fewest hours; of equals, the class seen there.
            fit = covers - works.mean(axis=0) / 2 + 1e-6 * crews.counts[:, station]
            counts[:, station] = np.arange(len(counts)) == fit.argmax()
    return counts


def _cut_to(size: int, counts: Ints, crews: _Crews, record: Record) -> Ints:
    """Down to a stated size. No station loses its last crew while another has two."""
    [whole], [seen] = counts.copy(), crews.counts
    if (stations := np.count_nonzero(whole)) > size:
        record.warn(
            f"--vehicles {size} is fewer than the {stations} stations that answer calls in the "
            "log, so some of those have no crew. Leave it out, or state the fleet with --fleet."
        )
    while whole.sum() > size:
        can_spare = whole > 1 if whole.max() > 1 else whole > 0
        whole[np.where(can_spare, whole - seen, -np.inf).argmax()] -= 1
    return np.array([whole])


def _by_drives(draft: Draft, region: Region, crews: _Crews, sizes: Ints) -> tuple[Ints, str, float]:
    """The crews by shift and station, how they were placed, and the share that is likely wrong."""
    posts = Posts(region, crews.shifts, sizes)
    posts.place_near_demand()
    calls = draft.calls_with("drive")
    minutes, kind = (
        draft.spells.minutes.get("drive", np.empty(0))[calls],
        draft.typing.of_call[calls],
    )
    usual = np.bincount(kind, minutes) / np.bincount(kind).clip(min=1)
    hour = minute_of_week(draft.log.time[calls]) // HOUR
    zone, relative = draft.zoning.of_call[calls], minutes / usual[kind].clip(min=0.1)
    may_add = not crews.is_counted and sizes.sum() < _QUIET * np.count_nonzero(region.capacity)
    if posts.fit_drives(zone, hour, relative, may_add=bool(may_add)):
        placed = "where they best explain how long the drives to each zone took"
        if posts.counts.sum() > sizes.sum():
            placed += ", with a further crew at each station that those drives call for"
        return posts.counts, placed, _WRONG_BY_DRIVES
    return posts.counts, "near the demand", _WRONG_BY_DEMAND
