"""Fit the speeds so that simulated drives last as long as the observed ones.

A log seldom says where a vehicle was when it was sent. Measuring from the nearest station would
make the roads look slow, because that station's vehicle is often out. So the distances come from
simulating the fleet itself, and only their pace is fitted (indirect inference).
"""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from simulator.arrays import Floats, Ints
from simulator.errors import InputWarning
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.settings.durations import Duration
from simulator.regions.time_covered import minute_of_week
from simulator.simulate_fleet import simulate
from studies.importing.fitting.durations import rounded

_ROUNDS = 4
_CALLS_SIMULATED = 30_000
MOST_CALLS_A_WEEK = 150_000  # to simulate; several times the busiest real service
# A factor counts as much as this many calls that show no difference.
_CALLS_FOR_A_TYPE, _CALLS_FOR_A_PERIOD = 10, 50
_NOISE_CHOICES = np.linspace(0, 2, 41)


@dataclass(frozen=True)
class Drives:
    """Minutes to the scene, with each drive's call type and period."""

    minutes: Floats
    kind: Ints
    period: Ints


@dataclass(frozen=True)
class Pace:
    """What the travel times are multiplied by."""

    overall: float
    by_type: Floats
    by_period: Floats

    def of(self, drives: Drives) -> Floats:
        return self.overall * self.by_type[drives.kind] * self.by_period[drives.period]


def simulate_calls(region: Region, fleet: Fleet, seed: int) -> pd.DataFrame:
    """Whole weeks of generated calls, enough for a mean to about half a percent."""
    weeks = min(math.ceil(_CALLS_SIMULATED / (region.calls_per_hour * 168)), 10_000)
    calls = simulate(
        region, fleet, days=7 * weeks, replications=1, seed=seed, replay=False, keep_calls=True
    ).call_log
    assert calls is not None
    return calls.assign(kind=pd.Index(region.type_names).get_indexer(pd.Index(calls["type"])))


def calibrate(region: Region, fleet: Fleet, observed: Drives, *, scale: bool) -> Region:
    """Without `scale` the matrices stay as they are, and hold for the most urgent calls."""
    pace = Pace(1.0, np.ones(len(region.call_types)), np.ones(len(region.periods)))
    for _ in range(_ROUNDS):  # slower vehicles are busy more often, and so drive further
        simulated = _simulated_drives(_at_pace(region, pace), fleet)
        simulated = replace(simulated, minutes=simulated.minutes / pace.of(simulated))
        pace = _fit_pace(observed, simulated, region)
        if not scale:
            pace = Pace(1.0, pace.by_type, np.ones(len(region.periods)))
    noise = _fit_noise(observed.minutes, simulated.minutes * pace.of(simulated))
    if scale:  # noise that is floored at zero adds a little to the mean
        pace = replace(pace, overall=pace.overall / _noise_factors(noise, 10_000).mean())
    return _at_pace(region, pace).with_settings({"uncertainty.travel_noise": noise})


def _at_pace(region: Region, pace: Pace) -> Region:
    settings = region.settings
    types = tuple(
        kind.model_copy(update={"speed": rounded(1 / factor)})
        for kind, factor in zip(settings.call_types, pace.by_type, strict=True)
    )
    periods = tuple(
        period.model_copy(update={"speed_factor": rounded(period.speed_factor / factor)})
        for period, factor in zip(settings.periods, pace.by_period, strict=True)
    )
    matrices = region.matrices if pace.overall == 1 else (region.matrices * pace.overall).round(3)
    settings = settings.model_copy(update={"call_types": types, "periods": periods})
    return replace(region, settings=settings, matrices=matrices)


def _simulated_drives(region: Region, fleet: Fleet) -> Drives:
    # With a fixed turnout, the drive can be told from the response.
    turnout = np.array([kind.turnout.expected() for kind in region.call_types])
    types = tuple(
        kind.model_copy(update={"turnout": Duration(distribution="constant", value=minutes)})
        for kind, minutes in zip(region.call_types, turnout.tolist(), strict=True)
    )
    region = replace(region, settings=region.settings.model_copy(update={"call_types": types}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the final comparison gives them once
        calls = simulate_calls(region, fleet, seed=1)
    time, kind = calls["time"].to_numpy(), calls["kind"].to_numpy()
    minutes = (calls["time"] + calls["response"] - calls["dispatched"]).to_numpy() - turnout[kind]
    return Drives(minutes.clip(min=0), kind, region.period_of_minute[minute_of_week(time)])


def _fit_pace(observed: Drives, unpaced: Drives, region: Region) -> Pace:
    types, periods = len(region.call_types), len(region.periods)
    shape = (types, periods)

    def total(drives: Drives, weights: Floats | None) -> Floats:
        cells = drives.kind * periods + drives.period
        return np.bincount(cells, weights, types * periods).astype(float).reshape(shape)

    usual = (total(unpaced, unpaced.minutes) + unpaced.minutes.mean()) / (total(unpaced, None) + 1)
    calls, seen = total(observed, None), total(observed, observed.minutes)
    expected = calls * usual
    expected *= (overall := seen.sum() / expected.sum())
    mean = observed.minutes.mean()
    by_type, by_period = np.ones(types), np.ones(periods)
    for _ in range(10):
        by_type = _ratio(seen.sum(axis=1), expected @ by_period, _CALLS_FOR_A_TYPE * mean)
        by_period = _ratio(seen.sum(axis=0), by_type @ expected, _CALLS_FOR_A_PERIOD * mean)
    overall *= seen.sum() / (by_type @ expected @ by_period)

    priority = np.array([kind.priority for kind in region.call_types])
    urgent = np.average(by_type, weights=(priority == priority.min()) * (calls.sum(axis=1) + 1))
    return Pace(float(overall * urgent), by_type / urgent, by_period)


def _ratio(seen: Floats, expected: Floats, imaginary: float) -> Floats:
    return (seen + imaginary) / (expected + imaginary)


def _noise_factors(noise: float, count: int) -> Floats:
    factors: Floats = 1 + special.ndtri((np.arange(count) + 0.5) / count) * noise / 2
    return factors.clip(min=0)


def _fit_noise(observed: Floats, simulated: Floats) -> float:
    """The `travel_noise` at which the slow drives are as much slower than the mean as observed."""
    shuffled = np.random.default_rng(0).permutation(simulated)

    def tail(minutes: Floats) -> float:
        return float(np.quantile(minutes, 0.9) / minutes.mean())

    wanted = tail(observed)
    misses = [
        abs(tail(shuffled * _noise_factors(noise, len(shuffled))) - wanted)
        for noise in _NOISE_CHOICES
    ]
    return round(float(_NOISE_CHOICES[np.argmin(misses)]), 2)
