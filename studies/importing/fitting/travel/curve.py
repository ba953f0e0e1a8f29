"""Travel time against straight-line distance, for an import that has neither roads nor matrix."""

import numpy as np

from simulator.arrays import Floats
from simulator.regions.travel_error import distances
from studies.importing.reading.sites import Places
from studies.importing.reading.zoning import WIDTH_OVER_RADIUS, Zoning

# A vehicle speeds up, cruises and slows down, so time grows as the root of distance at first and
# then in a straight line (Kolesar, Walker and Hausman, "Determining the relation between fire
# engine travel times and travel distances in New York City"). The two figures are round values
# for an ambulance under siren, in straight-line distance; observed drives replace them.
CRUISING_FROM = 3_000.0  # metres
_MINUTES_PER_METRE = 0.8 / 1000
CRUISING_CHOICES = np.geomspace(100, 20_000, 16)
_ACROSS_A_SITE = 30.0  # metres, so that no drive is instant
_MEAN_OVER_RADIUS = 0.92  # the mean distance over its root mean square, within a zone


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
    """(Z, Z): the mean metres to a zone's calls, from another's station or else from its calls.

    Calls lie scattered about their centre, which makes the mean longer than the way to that centre.
    """
    to_calls = (zoning.width / WIDTH_OVER_RADIUS) ** 2
    from_calls = to_calls.copy()
    from_calls[zoning.of_station] = 0
    scatter = from_calls[:, None] + to_calls
    # Seen from afar, only the half of the scatter that lies across the way adds to it.
    squares = distances(zone_origins(zoning, places), zoning.call_xy) ** 2 + scatter / 2
    return np.sqrt(np.maximum(squares, _MEAN_OVER_RADIUS**2 * scatter)).clip(min=_ACROSS_A_SITE)
