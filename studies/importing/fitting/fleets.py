"""The fleet that served a log, where the user does not state it."""

import math

import numpy as np
import pandas as pd

from simulator.arrays import Floats, Ints, thinned
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.time_covered import under_way
from simulator.week import HOUR
from studies.importing.reading.log import Jobs

_SHORTEST_TIME_OFF = 4 * HOUR
_USUAL_WAITS = 5  # of a unit's median waits between jobs, before it counts as off duty
_SPARE_DEVIATIONS = 3
_STATIONS_THAT_MATTER = 40
_MOST_STEPS = 500  # a larger fleet is placed several vehicles at a time


def estimate_size(region: Region, jobs: Jobs | None) -> tuple[int, str]:
    """The number of vehicles on duty around the clock, and how it was found."""
    if jobs is None or not len(jobs.start):
        load = float(region.load().max())
        size = math.ceil(load + _SPARE_DEVIATIONS * math.sqrt(load))
        basis = "the number at which calls seldom wait in the busiest period"
    else:
        calls = thinned(jobs.start, 200_000)
        size = math.ceil(np.quantile(under_way(jobs.start, jobs.end, calls), 0.999))
        basis = "the most that were busy at once, rare peaks aside"
        if jobs.unit is not None and (jobs.unit >= 0).any():
            duty = _spells_on_duty(jobs, jobs.unit)
            on_duty = round(under_way(duty.start.to_numpy(), duty.end.to_numpy(), calls).mean())
            if on_duty >= size:
                size, basis = on_duty, "the units that were on duty at the average call"
    return int(np.clip(size, 1, min(MOST_VEHICLES, region.capacity.sum()))), basis


def _spells_on_duty(jobs: Jobs, unit: Ints) -> pd.DataFrame:
    """Each job with the wait that follows it; after the last job of a shift, with a usual wait."""
    order = np.lexsort((jobs.start, unit))
    duty = pd.DataFrame({"unit": unit, "start": jobs.start, "end": jobs.end}).iloc[order]
    duty = duty[duty.unit >= 0]
    wait = duty.groupby("unit").start.shift(-1) - duty.end
    usual = wait.groupby(duty.unit).transform("median").fillna(0).clip(lower=0)
    same_shift = wait <= np.maximum(_SHORTEST_TIME_OFF, _USUAL_WAITS * usual)
    return duty.assign(end=duty.end + wait.where(same_shift, usual))


def place_as_logged(region: Region, size: int, jobs: Jobs) -> Fleet | None:
    """Vehicles in proportion to each station's time on duty, or failing that its jobs."""
    if jobs.station is None:
        return None
    station, weight = jobs.station, np.ones(len(jobs.start))
    if jobs.unit is not None and (jobs.unit >= 0).any():
        duty = _spells_on_duty(jobs, jobs.unit)
        station, weight = station[duty.index], (duty.end - duty.start).to_numpy()
    shares = np.bincount(station + 1, weight, minlength=len(region.stations) + 1)[1:]
    counts = np.zeros(len(shares), np.int64)
    for _ in range(_fitting(size, region)):  # Sainte-Laguë's rule
        counts[np.where(counts < region.capacity, shares / (counts + 0.5), -1).argmax()] += 1
    return _as_fleet(region, counts)


def place_near_demand(region: Region, size: int) -> Fleet:
    """Add vehicles one by one where each shortens the expected drive most."""
    demand: Floats = region.period_share @ region.demand.sum(axis=1)
    travel = region.mean_travel()[region.station_zone].T
    nearest = np.argsort(travel, axis=1, kind="stable")[:, :_STATIONS_THAT_MATTER]
    times = np.take_along_axis(travel, nearest, axis=1)
    # What a call loses if no vehicle is free at this station or any nearer one.
    loss = demand[:, None] * np.diff(times, append=1.5 * times[:, -1:])
    busy = float(np.clip(region.mean_load() / size, 0.05, 0.95))
    counts = np.zeros(len(region.stations), np.int64)
    at_once = math.ceil(_fitting(size, region) / _MOST_STEPS)
    while left := size - counts.sum():
        expected_loss = loss * np.exp(math.log(busy) * counts[nearest].cumsum(axis=1))
        saved = expected_loss[:, ::-1].cumsum(axis=1)[:, ::-1]
        gain = np.bincount(nearest.ravel(), saved.ravel(), minlength=len(counts))
        best = np.where(counts < region.capacity, gain, -1).argmax()
        counts[best] += min(at_once, left, region.capacity[best] - counts[best])
    return _as_fleet(region, counts)


def _fitting(size: int, region: Region) -> int:
    if size > region.capacity.sum():
        raise InputError(
            f"--vehicles {size} is more than the {region.capacity.sum()} that the stations hold. "
            "Use fewer, or raise the stations' capacity."
        )
    return size


def _as_fleet(region: Region, counts: Ints) -> Fleet:
    return Fleet(dict(zip(region.stations, counts.tolist(), strict=True)))
