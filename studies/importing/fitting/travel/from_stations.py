"""Travel times from drives whose both ends are known. The fleet plays no part in these."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from simulator.arrays import Floats, thinned
from simulator.regions.region import Region
from studies.importing.fitting.draft import changed
from studies.importing.fitting.travel.by_place import corrected, mean_by_trip
from studies.importing.fitting.travel.drives import UNKNOWN, Drives
from studies.importing.fitting.travel.hospitals import expected_minutes
from studies.importing.fitting.travel.pace import (
    at_pace,
    fit_line,
    fit_pace,
    in_matrix_terms,
    urgent_pace,
    written_minutes,
)
from studies.importing.fitting.travel.roads import ZoneRoads
from studies.importing.fitting.travel.spread import spread_of_all, spread_of_repeats


def on_roads(region: Region, drives: Drives, roads: ZoneRoads) -> Region:
    """With speeds fitted by class of road. The overall level is still to be set."""
    pace = fit_pace(region, drives, written_minutes(region, drives) + 1e-3)
    minutes = drives.minutes / pace.by_kind[drives.kind] * urgent_pace(region, pace.by_kind)
    ends, periods = (drives.origin, drives.destination), len(region.periods)
    fit = roads.refit(*ends, minutes, np.ones(len(drives)), drives.period, periods)
    return replace(region, matrices=fit.matrices, matrix_of_period=fit.matrix_of_period)


def best_line(
    region: Region, drives: Drives, choices: Iterable[Floats], delay: float
) -> tuple[Region, float]:
    """The matrices that a line fits best, on that line; and how much of `delay` the drives allow.

    `delay` was taken off every drive for a step that the log does not time.
    """
    sample = drives.take(thinned(np.arange(len(drives))))
    minutes, least = sample.minutes + delay, np.inf
    for matrices in choices:
        lengths = written_minutes(replace(region, matrices=matrices), sample) + 1e-3
        fixed, slope, misfit = fit_line(lengths, minutes)
        if misfit < least:
            least, kept, best = misfit, min(delay, round(fixed, 2)), (fixed, slope, matrices)
    fixed, slope, matrices = best
    return replace(region, matrices=(max(fixed - kept, 0) + slope * matrices).round(3)), kept


def learn(region: Region, drives: Drives, transports: Drives) -> Region:
    """The pace, the spread of single drives, and then what differs by place."""
    region = _paced(region, drives, transports)
    legs = [drives, transports.take(transports.destination != UNKNOWN)]
    legs = [leg.lasting(in_matrix_terms(region, leg)) for leg in legs if len(leg)]
    written = [
        region.matrices[region.matrix_of_period[leg.period], leg.origin, leg.destination]
        for leg in legs
    ]
    trip = np.unique(drives.origin * len(region.zones) + drives.destination, return_inverse=True)[1]
    spread = spread_of_repeats(trip, legs[0].minutes) or spread_of_all(legs[0].minutes, written[0])
    region = changed(region, drive_spread=spread)
    trips = (mean_by_trip(*pair, spread) for pair in zip(legs, written, strict=True))
    # Outlying drives were clipped, so the means are set right once more.
    return _paced(corrected(region, *trips, were_chosen=True), drives, transports)


def _paced(region: Region, drives: Drives, transports: Drives) -> Region:
    speeds = np.array([kind.speed for kind in region.call_types])
    to_scene = written_minutes(region, drives) / speeds[drives.kind] + 1e-3
    expected = np.append(to_scene, expected_minutes(region, transports))
    return at_pace(region, fit_pace(region, drives.joined(transports), expected))
