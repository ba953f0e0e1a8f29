"""Where vehicles set out from: the stations that the log names, or that its drives point to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, Ints, known, thinned
from simulator.regions.time_covered import under_way
from simulator.regions.travel_error import distances
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.travel.curve import drive_minutes
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES, UNKNOWN
from studies.importing.reading.log import Jobs, Log

_BACK_AT_STATION = 30.0  # minutes after its last job
_ROUNDING = 0.02  # minutes
_MOST_SET_ASIDE = 0.5  # In a large service some call is always overdue, which then says nothing.
_FEWEST_OF_A_UNIT = 6
# The rank correlation of a drive's minutes with its distance, at which an origin is believed.
_TELLING_CORRELATION = 0.55
_MOST_DRIVES_OF_A_UNIT = 400


@dataclass(frozen=True)
class Origins:
    """Stations, with UNKNOWN for some."""

    of_drive: Ints  # for `draft.calls_with("drive")`, where the vehicle stood there
    of_job: Ints | None = None  # for `draft.recent_jobs`, the vehicle's own
    basis: str = ""


def find_origins(draft: Draft) -> Origins:
    log, jobs, calls = draft.log, draft.recent_jobs, draft.calls_with("drive")
    minutes = draft.spells.minutes.get("drive", np.empty(0))[calls]
    stations, rested = draft.places.stations.xy, free_before(log, calls) >= _BACK_AT_STATION
    unknown, diverted = np.full(len(calls), UNKNOWN), _may_be_diverted(log, calls)
    if diverted[rested].sum() <= _MOST_SET_ASIDE * rested.sum():
        rested &= ~diverted
    if log.station is not None:
        placed, logged = rested & (log.station[calls] >= 0), log.station[calls]
        of_job = jobs.station if jobs else logged if len(calls) else log.station[draft.fitted]
        metres = np.hypot(*(log.xy[calls] - stations[logged]).T)
        if of_job is not None and not (of_job >= 0).any():
            return Origins(np.where(placed, logged, UNKNOWN))
        if placed.sum() < ENOUGH_DRIVES or _explains(metres[placed], minutes[placed]):
            basis = "at the stations that the log names"
            return Origins(np.where(placed, logged, UNKNOWN), of_job, basis)
        draft.record.notes.append(
            "Drives do not take longer the further their logged station is, so that is not where "
            "vehicles wait, and it is not used."
        )
    if log.unit is not None and jobs and jobs.unit is not None:
        unit = log.unit[calls]
        rested &= unit >= 0
        homes = _homes(
            unit[rested], log.xy[calls[rested]], minutes[rested], stations, len(log.units)
        )
        if homes is not None:
            of_job = np.where(jobs.unit >= 0, homes[jobs.unit], UNKNOWN)
            basis = "at the station that best explains each unit's drives"
            return Origins(np.where(rested, homes[unit], UNKNOWN), of_job, basis)
    return Origins(unknown)


def _may_be_diverted(log: Log, calls: Ints) -> Bools:
    """Whether another call was overdue for a vehicle, so that this one may have been on its way.

    A log that lists only the unit that arrived hides such diversions.
    """
    delay = log.stages.get("dispatched", log.stages.get("en_route"))
    if delay is None or not len(calls) or not len(delays := known(delay[calls])):
        return np.zeros(len(calls), bool)
    usual, time, delay = np.median(delays) + _ROUNDING, log.time[calls], np.nan_to_num(delay[calls])
    overdue = delay > usual
    waiting = under_way(time[overdue] + usual, (time + delay)[overdue] + _ROUNDING, time + delay)
    diverted: Bools = waiting > overdue
    return diverted


def free_before(log: Log, calls: Ints) -> Floats:
    """For how long each call's unit had been free when it was sent. NaN where that is unknown.

    In a log without units, it is the time since any unit of its station came free.
    """
    jobs = log.jobs
    if jobs and len(jobs.start) and len(calls):
        sent = log.time[calls]
        if (delay := log.stages.get("dispatched", log.stages.get("en_route"))) is not None:
            sent = sent + np.nan_to_num(delay[calls]).clip(min=0)
        for own, of_job in ((log.unit, jobs.unit), (log.station, jobs.station)):
            if own is not None and of_job is not None:
                return _since_last_job(jobs, of_job, own[calls], sent)
    return np.full(len(calls), np.nan)


def _since_last_job(jobs: Jobs, of_job: Ints, own: Ints, sent: Floats) -> Floats:
    # Each unit gets a stretch of one long time line, so that one search serves them all.
    span = 2 * (max(jobs.end.max(), sent.max()) + 1)
    recent = jobs.end >= sent.min() - _BACK_AT_STATION
    ends = np.sort(np.append(of_job[recent].astype(float) * span + jobs.end[recent], -2 * span))
    moments = own.astype(float) * span + sent
    # Logs round, so a unit may be sent in the second before it is marked as free.
    last = ends[np.searchsorted(ends, moments + _ROUNDING) - 1]
    return np.where(own >= 0, (moments - last).clip(min=0), np.nan)


def _explains(metres: Floats, minutes: Floats) -> bool:
    """Whether drives of these lengths took these times, as they would from the true origin."""
    if len(metres) < ENOUGH_DRIVES or not (np.ptp(metres) and np.ptp(minutes)):
        return False
    ranks = pd.DataFrame({"metres": thinned(metres), "minutes": thinned(minutes)})
    return bool(ranks.corr("spearman").to_numpy()[0, 1] >= _TELLING_CORRELATION)


def _homes(unit: Ints, xy: Floats, minutes: Floats, stations: Floats, units: int) -> Ints | None:
    """For each unit, the station that explains its drives best. None if crews have no fixed one.

    That is judged on every other drive, with stations that were chosen on the rest.
    """
    half = np.arange(len(unit)) % 2 == 0
    trial = _best_stations(unit[half], xy[half], minutes[half], stations, units)
    judged = ~half & (trial[unit] != UNKNOWN)
    if not _explains(np.hypot(*(xy[judged] - stations[trial[unit[judged]]]).T), minutes[judged]):
        return None
    return _best_stations(unit, xy, minutes, stations, units)


def _best_stations(unit: Ints, xy: Floats, minutes: Floats, stations: Floats, units: int) -> Ints:
    excess = {}  # (drives, stations): the log of the time taken over that expected
    for number in np.flatnonzero(np.bincount(unit) >= _FEWEST_OF_A_UNIT):
        own = thinned(np.flatnonzero(unit == number), _MOST_DRIVES_OF_A_UNIT)
        expected = drive_minutes(distances(xy[own], stations))
        excess[number] = np.log((minutes[own, None].clip(min=0) + 1) / (expected + 1))
    homes = np.full(units, UNKNOWN)
    # A first guess at the pace: each unit waits amid its calls, where they seem slowest.
    homes[list(excess)] = [np.median(logs, axis=0).argmax() for logs in excess.values()]
    for _ in range(2 if excess else 0):
        pace = np.median(np.concatenate([logs[:, homes[n]] for n, logs in excess.items()]))
        homes[list(excess)] = [np.abs(logs - pace).sum(axis=0).argmin() for logs in excess.values()]
    return homes
