"""A user's own travel matrix, as an import takes it."""

from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.travel_files import read_travel
from studies.importing.fitting.travel import _ACROSS_A_SQUARE, CRUISING_FROM, drive_minutes
from studies.importing.reading.zoning import Zoning
from studies.importing.record import Record
from studies.importing.settings import ImportSettings


def read_own_travel(
    path: Path, zoning: Zoning, settings: ImportSettings, record: Record
) -> tuple[Floats, Ints]:
    matrices, matrix_of_period = read_travel(path, zoning.names, settings.periods, within_zone=0.0)
    instant = 0
    for matrix in matrices:
        zones = np.flatnonzero(matrix.diagonal() == 0)
        nearest = np.min(matrix[zones], axis=1, where=matrix[zones] > 0, initial=np.inf)
        across = drive_minutes(_ACROSS_A_SQUARE * zoning.width[zones], CRUISING_FROM)
        matrix[zones, zones] = np.where(np.isfinite(nearest), nearest / 2, across)
        instant = max(instant, len(zones))
    record.notes.append(f"Travel times are those of {path.name}.")
    if instant:
        record.notes.append(
            f"It gives no time within {instant:,} zone(s); there, half the time to the nearest "
            "other zone is used."
        )
    return matrices, matrix_of_period
