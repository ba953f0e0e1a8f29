"""Which stations have crews, and how many each has where the log does not tell units apart."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit, logit

from simulator.arrays import Bools, Floats, Ints
from simulator.regions.time_covered import Coverage, under_way
from simulator.week import DAY, WEEK
from studies.importing.reading.log import Jobs

# Fewer jobs, or under one a week, may be typing slips, unless they are much of its area's calls.
_FEWEST_JOBS, _OF_ITS_AREA = 3, 0.25
_MISSED = 12  # the jobs that a station would have had since its last, before it counts as closed
# How often a station with crews out answers a call in its area, against when all are in: with a
# further crew, and without one, as jobs are closed late.
_WITH_A_CREW, _WITHOUT = 0.8, 0.15
_ROUNDING = 1.0  # minutes by which two jobs of one crew may seem to overlap
_ROUNDS = 20


def answering(jobs: Jobs, xy: Floats, sites: Floats, covered: Coverage) -> Bools:
    """(S,): the stations that answer calls. `xy` is where each job was."""
    assert jobs.station is not None
    named = jobs.station >= 0
    station, start = jobs.station[named], jobs.start[named]
    count = np.bincount(station, minlength=len(sites))
    area = np.bincount(_nearest(xy[named], sites, count > 0), minlength=len(sites))
    weeks = max(covered.days * DAY / WEEK, 1)
    is_used = (count >= max(_FEWEST_JOBS, weeks)) | (count >= np.maximum(_OF_ITS_AREA * area, 1))
    # Time is counted in the service's jobs, so that holes in the log close no station.
    last = np.zeros(len(sites))
    np.maximum.at(last, station, start.argsort().argsort() + 1)
    since = len(station) - last
    has_closed = (since > len(station) / weeks) & (count * since > _MISSED * last)
    answers: Bools = is_used & ~has_closed
    return answers


def crews_by_station(jobs: Jobs, xy: Floats, sites: Floats, staffed: Bools) -> tuple[Floats, float]:
    """(S,) expected crews, and how many of those are in doubt.

    A station has more than n crews if it still answers calls in its area while n are out. Where
    that has seldom been put to the test, it is taken to be like the other stations.
    """
    assert jobs.station is not None
    area = np.where(jobs.station >= 0, _nearest(xy, sites, staffed), -1)
    out = np.zeros(len(area), np.int64)  # of the crews of each job's area, when it began
    ends = np.maximum(jobs.end - _ROUNDING, jobs.start + 1e-3)
    for station in np.flatnonzero(staffed):
        own, here = jobs.station == station, area == station
        out[here] = under_way(jobs.start[own], ends[own], jobs.start[here]) - own[here]

    def tally(busy: int) -> tuple[Floats, Floats]:
        tried = (area >= 0) & (out == busy)
        is_own = area[tried] == np.asarray(jobs.station)[tried]
        answered, passed = (np.bincount(area[tried], w, len(sites)) for w in (is_own, ~is_own))
        return answered.astype(float), passed.astype(float)

    answered, passed = tally(0)
    usual = (answered + 1) / (answered + passed + 2)
    chance, crews, doubt = staffed.astype(float), staffed.astype(float), 0.0
    for busy in range(1, out.max() + 1):
        answered, passed = tally(busy)
        evidence = answered * np.log(_WITH_A_CREW / _WITHOUT)
        evidence += passed * np.log((1 - _WITH_A_CREW * usual) / (1 - _WITHOUT * usual))
        chance = chance * _further_crew(evidence, chance)
        crews += chance
        doubt += float(np.minimum(chance, 1 - chance).sum())
    return crews, doubt


def _further_crew(evidence: Floats, among: Floats) -> Floats:
    """Each station's chance, with a prior that all of them share (empirical Bayes, by EM)."""
    prior = 0.5
    for _ in range(_ROUNDS):
        chance: Floats = expit(evidence + logit(prior))
        # As if three more stations had been seen, one of them with a further crew.
        prior = (among @ chance + 1) / (among.sum() + 3)
    return chance


def _nearest(xy: Floats, sites: Floats, among: Bools) -> Ints:
    return np.flatnonzero(among)[KDTree(sites[among]).query(xy)[1]]
