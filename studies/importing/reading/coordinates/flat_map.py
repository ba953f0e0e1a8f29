"""The flat map in metres that all files share."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints, thinned
from simulator.errors import InputError
from studies.importing.reading.coordinates.positions import Positions, middle, moved
from studies.importing.reading.coordinates.systems import (
    Conversion,
    System,
    fit_conversion,
    metres_per_degree,
)
from studies.importing.record import Record

_NEAR = 20_000.0
_ELSEWHERE = 500_000.0


class Map:
    """Metres east and north, around the first list of sites. Other files must agree with it."""

    def __init__(self, anchor: Positions, record: Record) -> None:
        self._anchor, self._record = anchor, record
        self._lists: list[Positions] = []
        self._system: System | None = None  # of an anchor in metres, if a later file shows it
        self.origin = np.round(middle(anchor.east_north), 2)  # in the anchor's own terms
        self._scale = metres_per_degree(self.origin)
        self._sites = KDTree(self._metres(anchor.east_north[~np.isnan(anchor.east_north[:, 0])]))

    def place(self, positions: Positions) -> tuple[Floats, np.ndarray | None]:
        """(n, 2) metres and any polygons, once it is clear that the file lies in the same area."""
        east_north, polygons = positions.east_north, positions.polygons
        if positions.in_degrees != self._anchor.in_degrees:
            east_north, polygons = self._like_the_anchor(positions)
        self._check_meets(positions, east_north)
        if positions.role != "calls":
            self._lists.append(positions)
        return self._metres(east_north), moved(polygons, self._metres)

    def _like_the_anchor(self, positions: Positions) -> tuple[Floats, np.ndarray | None]:
        absent = np.isnan(positions.east_north[:, 0])
        for spare in positions.in_other_columns():
            complete = (absent >= np.isnan(spare.east_north[:, 0])).all()
            if complete and spare.in_degrees == self._anchor.in_degrees:
                self._note(
                    positions, f"taken from {' and '.join(map(repr, spare.columns.values()))}"
                )
                return spare.east_north, None
        conversion = self._conversion(positions)
        return conversion(positions.east_north), moved(positions.polygons, conversion)

    def _conversion(self, positions: Positions) -> Conversion:
        to_degrees = self._anchor.in_degrees
        for file in (positions, *self._lists):
            name = file.table.path.name
            if file.system and to_degrees:
                self._note(positions, f"taken to be in {file.system.name!r}, like those in {name}")
                return file.system.to_degrees
            if file.system and file.system.is_in_metres(self.origin):
                if file.system is not self._system:
                    self._note(self._anchor, f"taken to be in {file.system.name!r}, as in {name}")
                self._system = file.system
                return file.system.from_degrees
            for spare in file.in_other_columns():
                if spare.in_degrees != file.in_degrees:
                    source, target = (
                        (spare, file) if file.in_degrees == to_degrees else (file, spare)
                    )
                    pairs = source.east_north, target.east_north
                    if conversion := fit_conversion(*pairs, not to_degrees, to_degrees):
                        self._note(
                            positions, f"converted by the rows of {name} that have both kinds"
                        )
                        return conversion
        in_metres, other = (positions, self._anchor) if to_degrees else (self._anchor, positions)
        problem = "one gives positions in degrees and the other in metres"
        if other.system:
            problem = f"one is in {other.system.name!r} and the other declares no coordinate system"
        raise InputError(
            f"{self._both(positions)}: {problem}. Give the EPSG code of {in_metres.table.path.name}"
            ", as in --crs 27700."
            + " If small numbers are metres too, pass --set metres=true."
            * ("x" in other.columns and not other.system)
        )

    def _note(self, positions: Positions, how: str) -> None:
        self._record.notes.append(f"The positions in {positions.table.path.name} are {how}.")

    def _both(self, positions: Positions) -> str:
        return f"{positions.table.path} and {self._anchor.table.path}"

    def _check_meets(self, positions: Positions, east_north: Floats) -> None:
        sample = east_north[thinned(np.flatnonzero(np.isfinite(east_north[:, 0])))]
        remedy = (
            "Check that they cover the same area and that no minus sign is lost. If their "
            f"coordinate systems differ, give their EPSG codes, as in --crs {positions.role}=27700."
        )
        if not len(sample):
            raise InputError(f"{self._both(positions)} lie far apart. {remedy}")
        apart, swapped = (
            float(np.quantile(self._sites.query(self._metres(points))[0], 0.25))
            for points in (sample, sample[:, ::-1])
        )
        problem = f"{self._both(positions)} lie {apart / 1000:,.0f} km apart"
        if apart > _NEAR and swapped < apart / 5:
            raise InputError(
                f"{problem}, but meet if one has latitude and longitude swapped. Pass --swap "
                f"{positions.role} or --swap {self._anchor.role}, whichever is the wrong way "
                "round; --lat and --lon name the log's columns."
            )
        if apart > _ELSEWHERE:
            raise InputError(f"{problem}. {remedy}")

    def distance_to_sites(self, xy: Floats) -> Floats:
        """To the nearest 500 m or so, which is quick for millions of points."""
        cell, centres = grid_cells(xy, 500.0)
        return np.asarray(self._sites.query(centres)[0], np.float64)[cell]

    def lat_lon(self, xy: Floats) -> Floats | None:
        if self._anchor.in_degrees:
            lon, lat = (xy / self._scale + self.origin).T
        elif self._system:
            lon, lat = self._system.to_degrees(xy).T
        else:
            return None
        return np.column_stack([lat, (lon + 180) % 360 - 180]).round(6)

    def _metres(self, east_north: Floats) -> Floats:
        if not self._anchor.in_degrees:
            return east_north
        offset = east_north - self.origin
        offset[:, 0] -= 360 * np.rint(offset[:, 0] / 360)  # across the date line
        offset *= self._scale
        return offset


def grid_cells(xy: Floats, size: float) -> tuple[Ints, Floats]:
    """Each point's square cell, and the cells' centres from south-west to north-east."""
    square = np.floor(xy / size).clip(-(2**24), 2**24)
    corner = np.array([axis.min() for axis in square.T])
    columns = square[:, 0].max() - corner[0] + 1
    numbers = (square[:, 1] - corner[1]) * columns + (square[:, 0] - corner[0])
    cell, distinct = pd.factorize(numbers.astype(np.int64), sort=True)
    return cell, (corner + np.column_stack([distinct % columns, distinct // columns]) + 0.5) * size
