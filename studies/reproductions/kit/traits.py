"""What a region must have for a claim to be about it. A claim lists them under `needs`."""

import numpy as np

from simulator import Region
from simulator.arrays import Floats
from studies.reproductions.catalogue import Trait

WITHOUT: dict[Trait, str] = {
    "uneven traffic": (
        "Traffic here changes all drives alike or not at all, so knowing it changes no choice."
    ),
    "a changing map": "Neither calls nor jams move between the periods here.",
    "replayed calls": "Calls are generated here, and moving those changes nothing on average.",
}
_ROUNDING = 0.01


def traits_of(region: Region) -> set[Trait]:
    found: set[Trait] = set()
    matrices = region.matrices[np.unique(region.matrix_of_period)]
    if _differ_in_shape(matrices[:, region.station_zone]):
        found |= {"uneven traffic", "a changing map"}
    if _differ_in_shape(region.demand):
        found.add("a changing map")
    return found


def _differ_in_shape(tables: Floats) -> bool:
    """Whether they are more than multiples of each other, by over a hundredth of the whole."""
    shapes = np.array([table.ravel() / table.sum() for table in tables if table.any()])
    return len(shapes) > 1 and bool(np.abs(shapes - shapes[0]).sum(axis=1).max() > _ROUNDING)
