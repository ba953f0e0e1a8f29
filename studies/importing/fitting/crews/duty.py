"""When each unit was on duty, going by when it was sent and when it could have been."""

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.regions.time_covered import Coverage, minute_of_week, under_way
from simulator.week import DAY, HOUR, WEEK

HOURS = WEEK // HOUR
_STEP = 20.0  # minutes between the moments at which units are counted
_SHORTEST_TIME_OFF = 4 * HOUR
# By chance, one wait in 250 is this many times the unit's median.
_USUAL_WAITS = 8
# The jobs that a unit would have had in hours without any, before those count as its time off.
_MISSED_DAILY, _MISSED_WEEKLY = 8, 12
_JOBS_TO_TRUST = 20  # With so many, a unit's own waits count as much as the fleet's.
# Of its working hours. The second is for a unit that is sent at all hours, and so is no one crew:
# at night, a station's spare unit can wait for hours although it is on duty.
_NEARLY_ALWAYS, _NEARLY_ALWAYS_ALL_DAY = 0.8, 0.7
_OCCASIONAL = 0.1  # of the jobs of the unit that does the median job


def hours_on_duty(unit: Ints, start: Floats, end: Floats, covered: Coverage) -> Floats:
    """(units, 168): the share of each hour of the week for which each unit was on duty."""
    moments = covered.every(_STEP)
    hour = minute_of_week(moments) // HOUR
    counted = np.bincount(hour, minlength=HOURS)
    demand = np.bincount(minute_of_week(start) // HOUR, minlength=HOURS) / len(start)
    jobs = np.bincount(unit)
    usual_jobs = np.median(jobs[unit])
    order = np.lexsort((start, unit))
    start, end, everyone = start[order], end[order], np.sort(start)
    # A wait between two jobs is measured in minutes, and in the calls that went to others.
    passed_over = np.searchsorted(everyone, start[1:]) - np.searchsorted(everyone, end[:-1])
    waits = np.log1p(np.column_stack([start[1:] - end[:-1], passed_over]).clip(min=0))
    of_fleet = np.median(waits, axis=0)
    shares = np.zeros((len(jobs), HOURS))
    for number, last in zip(np.flatnonzero(jobs), np.cumsum(jobs[jobs > 0]), strict=True):
        count = jobs[number]
        spells = start[last - count : last], end[last - count : last]
        works = _working_hours(spells[0], demand)
        if is_regular := count >= max(2, _OCCASIONAL * usual_jobs):
            own, trust = waits[last - count : last - 1], count / (count + _JOBS_TO_TRUST)
            usual = trust * np.median(own, axis=0) + (1 - trust) * of_fleet
            spells = _with_waits(*spells, (own > usual + np.log(_USUAL_WAITS)).any(axis=1))
        present = np.bincount(hour, under_way(*spells, moments) > 0, HOURS).astype(float)
        parts_of_day = np.unique(start[last - count : last] % DAY // (2 * HOUR))
        is_sent_all_day = len(parts_of_day) == DAY // (2 * HOUR)
        enough = _NEARLY_ALWAYS_ALL_DAY if is_sent_all_day else _NEARLY_ALWAYS
        if is_regular and present[works].sum() >= enough * counted[works].sum():
            present = counted.astype(float)  # Its few long waits were chance.
        shares[number] = works * _by_hour(present, counted)
    return shares


def _by_hour(present: Floats, counted: Ints) -> Floats:
    """An hour that a short log lacks is like the same hour of its other days."""
    daily = present.reshape(7, -1).sum(axis=0), counted.reshape(7, -1).sum(axis=0)
    usual = np.where(daily[1] > 0, daily[0] / daily[1].clip(min=1), present.sum() / counted.sum())
    return np.where(counted > 0, present / counted.clip(min=1), np.tile(usual, 7))


def _with_waits(start: Floats, end: Floats, is_unusual: Bools) -> tuple[Floats, Floats]:
    """Each job with the wait before it. A shift opens with a usual wait, and ends within one."""
    waits = (start[1:] - end[:-1]).clip(min=0)
    off = is_unusual & (waits > _SHORTEST_TIME_OFF)
    usual = waits[~off].mean() if not off.all() else 0.0
    idle_share = usual / (usual + (end - start).mean() + 1e-9)
    before = np.append(usual, np.where(off, usual, waits))
    return start - before, end + usual * idle_share * np.append(off, True)


def _working_hours(start: Floats, demand: Floats) -> Bools:
    """(168,): all but the hours that the unit regularly has off, every day or every week."""
    jobs = np.bincount(minute_of_week(start) // HOUR, minlength=HOURS)
    daily = (values.reshape(7, DAY // HOUR).sum(axis=0) for values in (jobs, len(start) * demand))
    works = ~np.tile(_silent(*daily, least=_MISSED_DAILY), 7)
    expected = len(start) * demand * works / (demand @ works)
    return works & ~_silent(jobs, expected, least=_MISSED_WEEKLY)


def _silent(jobs: Ints, expected: Floats, *, least: float) -> Bools:
    """The unbroken runs without a job, around the clock, in which at least so many were due."""
    run = np.cumsum(jobs > 0) % np.count_nonzero(jobs)
    silent: Bools = (jobs == 0) & (np.bincount(run, expected * (jobs == 0))[run] >= least)
    return silent
