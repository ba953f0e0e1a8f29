"""The fleet that served a log: as the user states it, or else as the log shows it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Bools, Floats, Ints, thinned
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute
from simulator.regions.fleet_files import read_fleet
from simulator.regions.line_up import check_fleet
from simulator.regions.region import Region
from simulator.regions.time_covered import minute_of_week, under_way
from simulator.week import HOUR
from studies.importing.fitting.crews.classes import class_of_jobs, is_modelled
from studies.importing.fitting.crews.duty import hours_on_duty
from studies.importing.fitting.crews.posts import Posts, room_in
from studies.importing.fitting.crews.shifts import ALWAYS, apportion, fit_shifts, hours_of
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.travel.origins import Origins
from studies.importing.reading.log import Jobs

_SPARE_DEVIATIONS = 3
_JOBS_FOR_A_ROSTER = 200
_NAMED, _OVERLAPPING = 0.6, 0.2  # of the jobs: with a unit, and begun before its last one ended


@dataclass(frozen=True)
class Served:
    fleet: Fleet
    basis: str  # how it is known
    is_stated: bool = False


def fleet_of_log(draft: Draft, region: Region, origins: Origins) -> Served:
    if stated := _stated(draft, region):
        return stated
    shifts, crews, basis = _crews(draft, region, origins)
    totals = crews.sum(axis=1)
    sizes = apportion(totals, round(totals.sum()), np.full(len(totals), MOST_VEHICLES))
    if origins.of_job is not None:
        counts, placed = _as_seen(region, shifts, crews, sizes), origins.basis
    else:
        counts, placed = _by_drives(draft, region, shifts, sizes)
    fleet = Fleet(
        replace(shift, station=station, vehicles=count)
        for shift, row in zip(shifts, counts.tolist(), strict=True)
        for station, count in zip(region.stations, row, strict=True)
    )
    served = Served(fleet, f"{basis}, and placed {placed}")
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


def _crews(draft: Draft, region: Region, origins: Origins) -> tuple[list[Crew], Floats, str]:
    """The shifts, their crews by station (or in one column), and how they were found."""
    jobs, size = draft.recent_jobs, draft.settings.vehicles
    shifts, crews, basis = [ALWAYS], np.ones((1, 1)), "as large as stated"
    if origins.of_job is not None:
        crews = np.bincount(origins.of_job + 1, minlength=len(region.stations) + 1)[None, 1:] / 1
    if jobs and jobs.unit is not None and (named := _of_crews(draft, region, jobs)).any():
        unit = np.unique(jobs.unit[named], return_inverse=True)[1]
        duty = hours_on_duty(unit, jobs.start[named], jobs.end[named], draft.recent)
        at = _stations_of_units(unit, origins, named, crews)
        if not size and 1 <= duty.sum(axis=0).mean() <= MOST_VEHICLES / 4:
            of_unit = np.zeros(len(duty), np.int64)
            of_unit[unit] = class_of_jobs(draft, region, jobs)[named]
            shifts, crews = _roster(region.class_names, duty, of_unit, at)
            if np.rint(crews.sum(axis=1)).any():
                return shifts, crews, "estimated from the hours in which each unit was on duty"
        shifts, crews = [ALWAYS], (duty.mean(axis=1) @ at)[None]
    if not size:
        size, how = _size_around_the_clock(draft, region)
        basis = f"estimated as {how}"
    return shifts, size * (crews + 1e-9) / (crews + 1e-9).sum(), basis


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


def _stations_of_units(unit: Ints, origins: Origins, named: Bools, usual: Floats) -> Floats:
    """(units, S): each unit's share of jobs from each station."""
    jobs = np.zeros((unit.max() + 1, usual.shape[1] + 1))
    if origins.of_job is not None:
        np.add.at(jobs, (unit, origins.of_job[named] + 1), 1)
    shares: Floats = jobs[:, 1:] + 1e-6 * usual / usual.sum()
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _size_around_the_clock(draft: Draft, region: Region) -> tuple[int, str]:
    if jobs := draft.recent_jobs:
        jobs = jobs.take(is_modelled(draft, jobs))
        busy = under_way(jobs.start, jobs.end, thinned(jobs.start, 200_000))
        size = math.ceil(np.quantile(busy, 0.999))
        basis = "the most that were busy at once, rare peaks aside"
    else:
        load = float(region.load().max())
        size = math.ceil(load + _SPARE_DEVIATIONS * math.sqrt(load))
        basis = "the number at which calls seldom wait in the busiest period"
    return int(np.clip(size, 1, min(MOST_VEHICLES, region.capacity.sum()))), basis


def _as_seen(region: Region, shifts: list[Crew], crews: Floats, sizes: Ints) -> Ints:
    works = np.array([hours_of(shift) for shift in shifts], np.int64).T
    counts = np.zeros(crews.shape, np.int64)
    for shift, size in enumerate(sizes):
        counts[shift] = apportion(crews[shift], size, room_in(region, works, counts, shift))
    return counts


def _by_drives(draft: Draft, region: Region, shifts: list[Crew], sizes: Ints) -> tuple[Ints, str]:
    posts = Posts(region, shifts, sizes)
    posts.place_near_demand()
    calls = draft.calls_with("drive")
    minutes, kind = (
        draft.spells.minutes.get("drive", np.empty(0))[calls],
        draft.typing.of_call[calls],
    )
    usual = np.bincount(kind, minutes) / np.bincount(kind).clip(min=1)
    hour = minute_of_week(draft.log.time[calls]) // HOUR
    if posts.fit_drives(draft.zoning.of_call[calls], hour, minutes / usual[kind].clip(min=0.1)):
        return posts.counts, "where they best explain how long the drives to each zone took"
    return posts.counts, "near the demand"
