"""The travel times that an import starts from: the user's matrix, roads, or distances."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.regions.region import Region
from simulator.regions.roads.network import Progress
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.travel import curve
from studies.importing.fitting.travel.own_travel import read_own_travel
from studies.importing.fitting.travel.roads import ZoneRoads, read_roads

# The sd of a ten-minute entry, as a share, before any drive has been seen. These are judgements.
_ERROR_OF_DISTANCES, _ERROR_OF_ROADS, _ERROR_OF_A_MATRIX = 0.25, 0.15, 0.1
_MOST_TO_START_AND_STOP = 3.0  # minutes a drive, on top of the times on the roads


@dataclass(frozen=True)
class BaseTravel:
    matrices: Floats
    matrix_of_period: Ints
    error: float
    words: str  # what the times rest on
    is_own: bool = False
    metres: Floats | None = None
    roads: ZoneRoads | None = None

    def shapes(self, region: Region) -> Iterator[Floats]:
        """The matrices that drives between known places may choose among."""
        if self.metres is None:
            yield region.matrices
            return
        for cruising_from in curve.CRUISING_CHOICES:
            yield curve.drive_minutes(self.metres, cruising_from)[None]

    def flattened(self, share: float) -> Floats:
        """From 0, where time is in proportion to the way, to 1, where short drives are slowest."""
        if self.metres is None:
            return self.matrices + share * _MOST_TO_START_AND_STOP
        least, most = curve.CRUISING_CHOICES[[0, -1]]
        return curve.drive_minutes(self.metres, least * (most / least) ** share)[None]


def base_travel(draft: Draft, progress: Progress) -> BaseTravel:
    sources, periods = draft.sources, draft.settings.periods
    if sources.travel:
        own = read_own_travel(sources.travel, draft.zoning, draft.settings, draft.record)
        return BaseTravel(*own, _ERROR_OF_A_MATRIX, sources.travel.name, is_own=True)
    if any(period.travel for period in periods):
        raise InputError("periods: a period names a travel file, so pass --travel as well.")
    zoning, one_for_all = draft.zoning, np.zeros(len(periods), np.int64)
    if sources.roads:
        lat_lon = draft.places.map.lat_lon(curve.zone_origins(zoning, draft.places))
        roads = read_roads(
            sources.roads, zoning.names, lat_lon, zoning.width, draft.record, progress
        )
        return BaseTravel(
            roads.matrix[None], one_for_all, _ERROR_OF_ROADS, "the road map", roads=roads
        )
    metres = curve.zone_distances(zoning, draft.places)
    matrices = curve.drive_minutes(metres).round(3)[None]
    return BaseTravel(
        matrices, one_for_all, _ERROR_OF_DISTANCES, "straight-line distance", metres=metres
    )
