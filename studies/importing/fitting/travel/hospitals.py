"""Which hospital each patient went to: as logged, or else as the length of the drive suggests."""

from dataclasses import replace

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from simulator.arrays import Floats, Ints, known, thinned
from simulator.regions.region import Region
from simulator.regions.settings.hospital_rules import HospitalRules
from simulator.regions.time_covered import minute_of_week
from studies.importing.fitting.call_types import ENOUGH_CALLS
from studies.importing.fitting.draft import Draft, changed
from studies.importing.fitting.durations import fit_duration
from studies.importing.fitting.travel.drives import UNKNOWN, Drives
from studies.importing.reading.stage_durations import Spells

_FREEDOM = 5.0
_PAD = 1.0  # minutes, which keep the logarithms of short drives tame
_ABOUT_AS_NEAR = 1.3
_MOSTLY, _SURE, _RARE = 0.85, 0.9, 0.0005
_OWN_HANDOVER = 0.03  # of the mean
_CALLS_FOR_A_ZONE = 10  # The choice by size and distance counts as much as this many of its own.
_DOUBT_OF_PULL, _DOUBT_OF_PACE = 3.0, 0.5


def minutes_to_hospital(region: Region, period: int | None = None) -> Floats:
    """(Z,): the mean drive as the simulator takes it, in one period or over the week."""
    travel = region.mean_travel() if period is None else region.travel(period)
    minutes: Floats = (travel[:, region.hospital_zone] * region.destinations(period or 0, 0)).sum(1)
    return minutes


def expected_minutes(region: Region, transports: Drives) -> Floats:
    minutes = np.full(len(transports), 1e-3)
    for period in np.unique(transports.period):
        during = transports.period == period
        minutes[during] += minutes_to_hospital(region, period)[transports.origin[during]]
    return minutes


def with_own_handovers(draft: Draft, region: Region, spells: Spells) -> Region:
    """For the hospitals that the log names often enough, and that clearly differ from the rest."""
    if draft.log.hospital is None or "handover" not in spells.minutes:
        return region
    minutes, named = spells.minutes["handover"][draft.fitted], draft.log.hospital[draft.fitted]
    rules, usual = {}, known(minutes)
    for index, name in enumerate(region.hospitals):
        if len(own := known(minutes[named == index])) >= ENOUGH_CALLS:
            chance = 2 * usual.std() / np.sqrt(len(own))
            if abs(own.mean() - usual.mean()) > max(chance, _OWN_HANDOVER * usual.mean()):
                rules[name] = HospitalRules(handover=fit_duration(own))
    return changed(region, hospitals=rules)


def find_transports(draft: Draft, region: Region) -> tuple[Region, Drives]:
    """The region with any shares of its hospitals, and the timed drives to them.

    A destination that is in doubt is UNKNOWN. Too few drives to go by count as none.
    """
    log, timed = draft.log, draft.calls_with("to_hospital")
    named = np.full(len(log.time[draft.fitted]), UNKNOWN) if log.hospital is None else log.hospital
    if len(timed) < ENOUGH_CALLS or not region.hospitals:
        timed = timed[:0]
    calls = np.append(
        timed, thinned(np.setdiff1d(np.flatnonzero(named[draft.fitted] >= 0), timed), 50_000)
    )
    minutes = np.full(len(calls), np.nan)
    minutes[: len(timed)] = draft.spells.minutes.get("to_hospital", minutes)[timed]
    zone, destination, shares = draft.zoning.of_call[calls], np.full(len(calls), UNKNOWN), None
    if len(calls) >= ENOUGH_CALLS:
        away = region.mean_travel()[:, region.hospital_zone]
        chances, shares = _find_destinations(away, zone, minutes, named[calls])
        # A drive that has itself picked one of many hospitals cannot also measure the road there.
        sure = (named[calls] >= 0) | ((chances.max(axis=1) > _SURE) & (shares is None))
        destination = np.where(sure, region.hospital_zone[chances.argmax(axis=1)], UNKNOWN)
    kind = np.full(len(calls), len(region.call_types))
    drives = Drives(
        zone, destination, minutes, kind, region.period_of_minute[minute_of_week(log.time[calls])]
    )
    if shares is not None:
        basis = (
            "its column of hospitals" if log.hospital is not None else "the length of the drives"
        )
        draft.record.notes.append(
            "Patients do not always go to the nearest hospital. Each zone's shares, in "
            f"hospital_shares.csv, are estimated from the log by {basis}."
        )
        region = replace(region, hospital_shares=np.where(shares > _RARE, shares.round(4), 0))
    return region, drives.take(np.arange(len(timed)))


def _find_destinations(
    away: Floats, zone: Ints, minutes: Floats, logged: Ints
) -> tuple[Floats, Floats | None]:
    """Each transport's chances by hospital, and (Z, H) shares, or None for the nearest.

    `away` is (Z, H) minutes, up to a common pace. `minutes` may be NaN and `logged` UNKNOWN.
    A hospital draws patients by a pull of its own that falls with the drive, after Huff,
    "Defining and estimating a trading area". Where the log names none, all are weighed.
    """
    from scipy.optimize import minimize

    hospitals = away.shape[1]
    further = away - away.min(axis=1, keepdims=True)
    possible = np.where(
        (logged[:, None] < 0) | (logged[:, None] == np.arange(hospitals)), 0, -np.inf
    )
    excess = np.log((minutes[:, None] + _PAD) / (away[zone] + _PAD))
    timed = ~np.isnan(excess)
    excess = np.nan_to_num(excess)

    def weigh(values: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The log chances of each choice, without and with its time; and that time's score."""
        decay, pace, scale = np.exp(values[0]), values[1], np.exp(values[2])
        choice = log_softmax(values[3:] - decay * further[zone[rows]], axis=1)
        score = (excess[rows] - pace) / scale * timed[rows]
        of_time = -(_FREEDOM + 1) / 2 * np.log1p(score**2 / _FREEDOM) - values[2] * timed[rows]
        return choice, choice + of_time + possible[rows], score

    sample = thinned(np.arange(len(zone)))
    start = np.array([np.log(0.3), 0, np.log(0.3), *[0] * hospitals])
    doubt = np.array([_DOUBT_OF_PULL, _DOUBT_OF_PACE, 1, *[_DOUBT_OF_PULL] * hospitals])

    def misfit(values: Floats) -> tuple[float, Floats]:
        choice, joint, score = weigh(values, sample)
        chances = softmax(joint, axis=1)
        surprise = chances - np.exp(choice)
        pull = chances * (_FREEDOM + 1) * score / (_FREEDOM + score**2)
        slopes = [
            -np.exp(values[0]) * np.vdot(surprise, further[zone[sample]]),
            pull.sum() / np.exp(values[2]),
            np.vdot(pull, score) - np.vdot(chances, timed[sample]),
            *surprise.sum(axis=0),
        ]
        prior = (values - start) / doubt
        return prior @ prior / 2 - logsumexp(joint, axis=1).sum(), prior / doubt - slopes

    limits = [(-5, 2), (-2, 2), (-3, 1), *[(-10, 10)] * hospitals]
    values = minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=limits).x
    chances = softmax(weigh(values, np.arange(len(zone)))[1], axis=1)
    nearest = away + _PAD <= _ABOUT_AS_NEAR * (away.min(axis=1, keepdims=True) + _PAD)
    if (logged < 0).all() and (chances * nearest[zone]).sum() >= _MOSTLY * len(zone):
        return chances, None
    counts = _CALLS_FOR_A_ZONE * softmax(values[3:] - np.exp(values[0]) * further, axis=1)
    np.add.at(counts, zone, chances)
    return chances, counts / counts.sum(axis=1, keepdims=True)
