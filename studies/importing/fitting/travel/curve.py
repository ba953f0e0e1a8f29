"""Travel time against straight-line distance, for an import that has neither roads nor matrix."""

import numpy as np

from simulator.arrays import Floats
from simulator.regions.travel_error import distances
from studies.importing.reading.sites import Places
from studies.importing.reading.zoning import Zoning

# A vehicle speeds up, cruises and slows down, so time grows as the root of distance at first and
# then in a straight line (Kolesar, Walker and Hausman, "Determining the relation between fire
# engine travel times and travel distances in New York City"). The two figures are round values
# for an ambulance under siren, in straight-line distance; observed drives replace them.
CRUISING_FROM = 3_000.0  # metres
_MINUTES_PER_METRE = 0.8 / 1000
CRUISING_CHOICES = np.geomspace(100, 20_000, 16)
ACROSS_A_SQUARE = 0.5214  # the mean distance between two points in a square of side 1


def drive_minutes(metres: Floats, cruising_from: float = CRUISING_FROM) -> Floats:
    far = metres >= cruising_from
    return _MINUTES_PER_METRE * np.where(
        far, metres + cruising_from, 2 * np.sqrt(metres * cruising_from)
    )


def zone_origins(zoning: Zoning, places: Places) -> Floats:
    """(Z, 2): a zone's station if it has one, or else the middle of its calls."""
    origins = zoning.call_xy.copy()
    origins[zoning.of_station] = places.stations.xy
    return origins


def zone_distances(zoning: Zoning, places: Places) -> Floats:
    """(Z, Z) metres; never less than the usual distance between two points of one zone."""
    metres = distances(zone_origins(zoning, places), zoning.call_xy)
    return np.maximum(metres, ACROSS_A_SQUARE * zoning.width[:, None])
