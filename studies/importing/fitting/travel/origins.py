"""Where vehicles set out from: the stations that the log names, or that its drives point to."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Bools, Floats, Ints, known
from simulator.regions.time_covered import under_way
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES, UNKNOWN
from studies.importing.fitting.travel.home_stations import Answers, contradiction, find_homes
from studies.importing.reading.log import Jobs, Log

_BACK_AT_STATION = 30.0  # minutes after its last job
# Minutes from arriving, in a log that does not say when jobs end: few end sooner, and few later.
_STILL_BUSY, _FREE_AGAIN = 10.0, 60.0
_ROUNDING = 0.02  # minutes
_MOST_SET_ASIDE = 0.5  # In a large service some call is always overdue, which then says nothing.


@dataclass(frozen=True)
class Origins:
    """Stations, with UNKNOWN for some."""

    of_drive: Ints  # for `draft.calls_with("drive")`, where the vehicle stood there
    jobs: Jobs | None  # the recent ones, each with its crew's own station if that is believed
    basis: str = ""
    doubt: float = 0.0  # the share of those jobs whose station may be another


def find_origins(draft: Draft) -> Origins:
    log, calls, sites = draft.log, draft.calls_with("drive"), draft.places.stations.xy
    unknown = np.full(len(calls), UNKNOWN)
    if log.station is None and log.unit is None:
        return Origins(unknown, draft.recent_jobs)
    recent = np.arange(np.searchsorted(log.time, draft.recent.starts[0]), draft.fitted.stop)
    jobs = draft.recent_jobs or _jobs_of_calls(log, recent, _STILL_BUSY)
    rested = _rested(log, calls)
    minutes = draft.spells.minutes.get("drive", np.full(len(log.time), np.nan))
    if log.station is not None and jobs.station is not None and (jobs.station >= 0).any():
        placed = rested & (log.station[calls] >= 0)
        judged = calls[placed]
        if len(judged) < ENOUGH_DRIVES:
            judged = recent[log.station[recent] >= 0]
        answers = Answers(log.xy[judged], minutes[judged], log.station[judged], sites)
        reason = contradiction(answers, None if log.unit is None else log.unit[judged])
        if reason is None:
            of_drive = np.where(placed, log.station[calls], UNKNOWN)
            return Origins(of_drive, jobs, "at the stations that the log names")
        draft.record.notes.append(
            f"{reason}. So the logged station is not where vehicles wait, and it is not used."
        )
    if log.unit is not None and jobs.unit is not None:
        judged = calls[rested & (log.unit[calls] >= 0)]
        homes = find_homes(log.unit[judged], log.xy[judged], minutes[judged], sites, len(log.units))
        if homes is not None:
            of_unit = np.append(homes.station, UNKNOWN)
            return Origins(
                np.where(rested, of_unit[log.unit[calls]], UNKNOWN),
                replace(jobs, station=of_unit[jobs.unit]),
                "at the station that best explains each unit's calls and drives",
                homes.doubt,
            )
    return Origins(unknown, replace(jobs, station=None))


def _rested(log: Log, calls: Ints) -> Bools:
    """Whether each call's vehicle had had the time to get back to its station."""
    if len(calls) and not (log.jobs and len(log.jobs.start)):
        log = replace(log, jobs=_jobs_of_calls(log, np.arange(calls[0], calls[-1] + 1), 0.0))
        rested = free_before(log, calls) >= _FREE_AGAIN + _BACK_AT_STATION
    else:
        rested = free_before(log, calls) >= _BACK_AT_STATION
    diverted = _may_be_diverted(log, calls)
    if diverted[rested].sum() <= _MOST_SET_ASIDE * rested.sum():
        rested &= ~diverted
    return rested


def _jobs_of_calls(log: Log, calls: Ints, stay: float) -> Jobs:
    """For a log without the ends of jobs: each call's first unit, until `stay` after it arrived."""
    untimed = np.full(len(log.time), np.nan)
    arrived = log.stages.get("arrived", untimed)[calls]
    sent = log.stages.get("dispatched", log.stages.get("en_route", untimed))[calls]
    usual = float(np.median(known(arrived))) if len(known(arrived)) else 0.0
    # A call that was reached late may have waited for its vehicle.
    sent = np.nan_to_num(np.where(np.isnan(sent), arrived - usual, sent)).clip(min=0)
    return Jobs(
        start=log.time[calls] + sent,
        end=log.time[calls] + np.fmax(arrived, sent + 1) + stay,
        unit=None if log.unit is None else log.unit[calls],
        station=None if log.station is None else log.station[calls],
        call=calls,
    )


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
    order, last = (
        np.argsort(moments),
        np.empty(len(moments)),
    )  # In order, the search is far quicker.
    last[order] = ends[np.searchsorted(ends, moments[order] + _ROUNDING) - 1]
    return np.where(own >= 0, (moments - last).clip(min=0), np.nan)
