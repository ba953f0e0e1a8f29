"""Travel times from drives that began nobody knows where.

Measuring from the nearest station would make the roads look slow, because that station's vehicle
is often out. So the distances come from simulating the fleet itself, and only their pace is fitted
(indirect inference).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.time_covered import minute_of_week
from simulator.regions.travel_error import Measured, TravelError, error_scale
from studies.importing.fitting.draft import changed
from studies.importing.fitting.simulated import pooled, simulate_calls, weeks_for
from studies.importing.fitting.travel.by_place import Trips, corrected
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES, Drives
from studies.importing.fitting.travel.hospitals import expected_minutes
from studies.importing.fitting.travel.pace import (
    Pace,
    at_pace,
    fit_pace,
    in_matrix_terms,
    urgent_pace,
)
from studies.importing.fitting.travel.spread import spread_of_all

_ROUNDS = 3
_CALLS, _CALLS_BY_ZONE = 30_000, 100_000
_WORLDS = 8
_DOUBT_OF_CURVE = 0.3  # the sd of its flatness, from 0 to 1, before any drive is seen
_LONGEST = 6.0  # times the mean drive
_PAD = 2.0  # minutes, so that a drive of none does not outweigh the others


def calibrate(
    region: Region,
    fleet: Fleet,
    observed: Drives,
    transports: Drives,
    *,
    by_place: bool,
    flattened: Callable[[float], Floats] | None = None,
) -> Region:
    """The overall speed, each type's and each period's, the spread, and what differs by zone.

    `flattened` is `BaseTravel.flattened`. Give it only if it is known where the fleet stands.
    """
    # Drives to hospital count too. They show the traffic whatever the fleet, and so keep slow
    # roads from standing in for too few crews.
    region = at_pace(region, _pace(region, fleet, observed, transports, None))
    if flattened and len(observed) >= ENOUGH_DRIVES:
        region = _on_the_best_curve(region, fleet, observed, flattened)
        region = at_pace(region, _pace(region, fleet, observed, transports, None))
    if by_place and len(observed) >= ENOUGH_DRIVES:
        region = _by_zone(_with_spread(region, fleet, observed), fleet, observed)
        even = Pace.even(region).by_period
        region = at_pace(region, _pace(region, fleet, observed, transports, even, _WORLDS))
    return _with_spread(region, fleet, observed)


def calibrate_types(region: Region, fleet: Fleet, observed: Drives) -> Region:
    """The matrices stay as they are, and hold for the most urgent calls."""
    pace = Pace.even(region)
    for _ in range(_ROUNDS):
        expected = _usual(observed, _simulated(at_pace(region, pace), fleet), region)
        by_kind = fit_pace(region, observed, expected / pace.of(observed)).by_kind
        pace = replace(pace, by_kind=np.append(by_kind[:-1] / urgent_pace(region, by_kind), 1))
    return _with_spread(at_pace(region, pace), fleet, observed)


def _pace(
    region: Region,
    fleet: Fleet,
    observed: Drives,
    transports: Drives,
    periods: Floats | None,
    worlds: int = 0,
) -> Pace:
    pace, drives = Pace.even(region), observed.joined(transports)
    to_hospital = expected_minutes(region, transports)
    for _ in range(_ROUNDS):  # slower vehicles are busy more often, and so drive further
        simulated = _simulated(at_pace(region, pace), fleet, worlds=worlds)
        expected = np.append(_usual(observed, simulated, region) / pace.of(observed), to_hospital)
        pace = fit_pace(region, drives, expected, periods)
    return pace


def _simulated(region: Region, fleet: Fleet, calls: int = _CALLS, worlds: int = 0) -> Drives:
    count = max(worlds, 1)
    weeks = weeks_for(region, calls / count)
    done = pooled(simulate_calls(region, fleet, weeks, seed=1, replications=count, worlds=worlds))
    period = region.period_of_minute[minute_of_week(done.time)]
    drives = Drives(done.zone, done.zone, done.drive, done.kind, period)
    return drives.take(~np.isnan(done.drive))


def _usual(observed: Drives, simulated: Drives, region: Region) -> Floats:
    """For each observed drive, the simulated mean of its type and period."""
    cells = (drives.kind * len(region.periods) + drives.period for drives in (observed, simulated))
    return _mean_of_group(next(cells), next(cells), simulated.minutes) + 1e-3


def _mean_of_group(asked: Ints, group: Ints, values: Floats) -> Floats:
    size = max(asked.max(), group.max()) + 1
    totals = np.bincount(group, values, size) + values.mean()
    means: Floats = totals / (np.bincount(group, minlength=size) + 1)
    return means[asked]


def _on_the_best_curve(
    region: Region, fleet: Fleet, observed: Drives, flattened: Callable[[float], Floats]
) -> Region:
    """How steeply time grows with distance, as the zones near and far from the crews show it.

    The pace alone matches today's mean on any curve, but a closure costs more on a steeper one.
    """
    from scipy.optimize import minimize_scalar

    staffed = region.station_zone[[region.stations.index(station) for station in fleet.counts]]
    seen = _relative(observed, region)
    # Each station's area has a pace of its own, or a slow centre would pass for a flat curve.
    area = region.matrices[0, staffed].argmin(axis=0)[observed.destination]

    def shortest(matrices: Floats) -> float:
        return float(matrices[0, staffed].min(axis=0)[observed.destination].mean())

    def on_curve(share: float) -> Region:
        matrices = flattened(share)
        matrices = matrices * (shortest(region.matrices) / shortest(matrices))
        return replace(region, matrices=matrices.round(3))

    def misfit(share: float) -> float:
        """The deviance of a gamma law, and a weak pull towards the middle."""
        simulated = _simulated(on_curve(share), fleet, _CALLS_BY_ZONE)
        expected = _relative(simulated, region)
        expected = _mean_of_group(observed.destination, simulated.destination, expected) + 1e-3
        pace = _mean_of_group(area, area, seen / expected) + 1e-3
        deviance = 2 * (np.log(pace * expected) + seen / (pace * expected)).sum()
        return float(deviance / max(seen.var(), 1e-6) + ((share - 0.5) / _DOUBT_OF_CURVE) ** 2)

    return on_curve(minimize_scalar(misfit, bounds=(0, 1), options={"xatol": 0.05}).x)


def _relative(drives: Drives, region: Region) -> Floats:
    minutes = in_matrix_terms(region, drives)
    usual = _mean_of_group(drives.kind, drives.kind, minutes).clip(min=0.1)
    relative: Floats = (minutes / usual).clip(0, _LONGEST)
    return relative


def _by_zone(region: Region, fleet: Fleet, observed: Drives) -> Region:
    """The drives to a zone stand for a drive within it, and so speak for the roads around.

    Logarithms are compared, as a few very long drives would otherwise decide a zone.
    """
    zones, zone = np.unique(observed.destination, return_inverse=True)
    seen, fitted, applied = _relative_logs(region, observed), region, np.zeros(len(zones))
    # A drive from afar feels only a part of a change near its end, so the gap is closed in steps.
    for _ in range(_ROUNDS):
        simulated = _simulated(fitted, fleet, _CALLS_BY_ZONE)
        expected = _relative_logs(region, simulated)
        gaps = seen - _mean_of_group(observed.destination, simulated.destination, expected)
        precision = 1 / (_mean_of_group(observed.kind, observed.kind, gaps**2) + 1e-4)
        weight = np.bincount(zone, precision)
        usual = _mean_of_group(zones, simulated.destination, in_matrix_terms(region, simulated))
        scale = (usual + _PAD) / error_scale(usual + 1e-3)
        measured = Measured(zones, zones, (scale / np.sqrt(weight)).round(4))
        residuals = applied + scale * np.bincount(zone, gaps * precision) / weight
        fitted = corrected(region, Trips(measured, residuals, np.zeros(len(zones))))
        applied = TravelError(region.xy, fitted.settings.worlds, measured).mean(residuals)[
            zones, zones
        ]
    return fitted


def _relative_logs(region: Region, drives: Drives) -> Floats:
    logs = np.log(in_matrix_terms(region, drives).clip(min=0) + _PAD)
    return logs - _mean_of_group(drives.kind, drives.kind, logs)


def _with_spread(region: Region, fleet: Fleet, observed: Drives) -> Region:
    """That of the most urgent calls, if there are enough: it is they that come near a target."""
    steady = region.with_settings({"drive_spread": {}})
    sides = [observed, _simulated(steady, fleet, worlds=_WORLDS)]
    urgent = np.array(
        [kind.priority == region.settings.priorities[0] for kind in region.call_types]
    )
    if min(urgent[side.kind].sum() for side in sides) >= ENOUGH_DRIVES:
        sides = [side.take(urgent[side.kind]) for side in sides]
    spread = spread_of_all(*(in_matrix_terms(region, side) for side in sides))
    return changed(region, drive_spread=spread)
