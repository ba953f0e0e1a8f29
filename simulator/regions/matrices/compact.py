"""A large travel matrix as a NumPy archive, which is exact and far quicker to read than text."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.files.atomic import replacing

COMPACT_SUFFIX = ".npz"
MOST_ZONES_AS_TEXT = 1_000
_STEPS_PER_MINUTE = (100, 1_000, 10_000)
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, LookupError, EOFError, TypeError)


def write_compact(path: Path, matrix: Floats, zones: Sequence[str]) -> None:
    """The same matrix gives the same bytes on every system."""
    times, per_minute = _in_whole_steps(matrix)
    arrays = {"zones": np.array(zones), "times": times, "per_minute": np.array(per_minute, "<i8")}
    with replacing(path) as unfinished, zipfile.ZipFile(unfinished, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.create_system = 0
            with archive.open(member, "w") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def _in_whole_steps(matrix: Floats) -> tuple[np.ndarray, int]:
    """Rounded minutes fit in a half or a quarter of the space."""
    for per_minute in _STEPS_PER_MINUTE:
        steps = np.rint(matrix * per_minute)
        if 0 <= steps.min() <= steps.max() < 2**32 and np.array_equal(steps / per_minute, matrix):
            return steps.astype(np.min_scalar_type(int(steps.max())), order="C"), per_minute
    return np.ascontiguousarray(matrix), 1


def read_compact(path: Path, zones: Sequence[str]) -> Floats:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            names = archive["zones"].tolist()
            matrix: Floats = archive["times"].astype(np.float64)
            matrix /= int(archive["per_minute"])
        place = {name: index for index, name in enumerate(names)}
        if matrix.shape != (len(place),) * 2 or not (np.isfinite(matrix) & (matrix >= 0)).all():
            raise ValueError("not a matrix of times")
    except _DAMAGE as error:
        raise InputError(
            f"{path}: is cut short or damaged, or is no travel matrix of ambulab's. Restore it, or "
            "make it again."
        ) from error
    if absent := [zone for zone in zones if zone not in place]:
        raise InputError(
            f"{path}: has no travel times for zone {absent[0]!r}. Remove that zone, or make the "
            "matrix again."
        )
    order = [place[zone] for zone in zones]
    return matrix if names == list(zones) else matrix[np.ix_(order, order)]
