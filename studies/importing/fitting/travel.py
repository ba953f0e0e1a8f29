"""Travel times: a model of time against straight-line distance."""

import numpy as np
from scipy.spatial.distance import cdist

from simulator.arrays import Floats, Ints
from simulator.regions.region import Region
from studies.importing.reading.zoning import Zoning

# A vehicle speeds up, cruises and slows down, so time grows as the root of distance at first and
# then in a straight line (Kolesar, Walker and Hausman, "Determining the relation between fire
# engine travel times and travel distances in New York City"). The two figures are round values
# for an ambulance under siren, in straight-line distance; observed drives replace them.
CRUISING_FROM = 3_000.0  # metres
_MINUTES_PER_METRE = 0.8 / 1000
_CRUISING_CHOICES = np.geomspace(100, 20_000, 24)
_ACROSS_A_SQUARE = 0.5214  # the mean distance between two points in a square of side 1


def drive_minutes(metres: Floats, cruising_from: float) -> Floats:
    far = metres >= cruising_from
    return _MINUTES_PER_METRE * np.where(
        far, metres + cruising_from, 2 * np.sqrt(metres * cruising_from)
    )


def zone_distances(zoning: Zoning) -> Floats:
    """(Z, Z) metres; never less than the usual distance between two points of one zone."""
    distances: Floats = np.maximum(
        cdist(zoning.xy, zoning.xy), _ACROSS_A_SQUARE * zoning.width[:, None]
    )
    return distances


def minutes_to_hospital(region: Region) -> Floats:
    """(Z,): to the nearest one, as the simulator drives it."""
    minutes: Floats = region.mean_travel()[:, region.hospital_zone].min(axis=1)
    return minutes


def fit_cruising_distance(metres: Floats, minutes: Floats, kind: Ints) -> float:
    """The curve that fits drives of known length best, whatever each call type's speed.

    Absolute errors, because some vehicles were not at their station when they were sent.
    """
    members = [kind == value for value in np.unique(kind)]

    def misfit(cruising_from: float) -> float:
        error = np.log(np.maximum(minutes, 0.1) / drive_minutes(metres, cruising_from))
        return float(sum(np.abs(error[own] - np.median(error[own])).sum() for own in members))

    return float(min(_CRUISING_CHOICES, key=misfit))
