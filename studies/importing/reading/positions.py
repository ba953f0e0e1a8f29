"""Coordinates from a file's columns, and the flat map in metres that all files share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints, thinned
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.numbers import matches
from simulator.regions.geography import METRES_PER_DEGREE
from studies.importing.settings import FileRole, ImportSettings

_PAIR = (
    r"(?:^|[\s(\[:])(?P<first>[-+]?\d+(?:\.\d+)?)(?:\s*[,;]\s*|\s+)(?P<second>[-+]?\d+(?:\.\d+)?)"
    r"\s*(?:[)\]][^\d]*)?$"
)
_EAST_FIRST = r"(?i)point\s*\(|^c\(|coordinates"  # WKT, R and GeoJSON
_NEAR = 20_000.0
_ELSEWHERE = 500_000.0


@dataclass(frozen=True)
class Positions:
    """A file's coordinates as (east, north); NaN where it gives none that can be used."""

    table: Table
    role: FileRole
    east_north: Floats
    in_degrees: bool


def read_positions(
    table: Table, columns: Mapping[str, str], role: FileRole, settings: ImportSettings
) -> Positions:
    if "location" in columns:
        east_north = _from_text(table, columns["location"], settings.metres)
    elif "lat" in columns or "x" in columns:
        axes, most = (("lon", "lat"), 180) if "lat" in columns else (("x", "y"), None)
        # Stored a column at a time, which makes arithmetic on millions of points much quicker.
        east_north = np.array([table.numbers_or_nan(columns[axis], most) for axis in axes]).T
    else:
        raise InputError(_no_position(table, role))
    if role in settings.swap:
        east_north = east_north[:, ::-1]
    east, north = east_north.T
    # Geocoders that fail write 0, 0.
    east_north[np.isnan(east + north) | ((east == 0) & (north == 0) & (not settings.metres))] = (
        np.nan
    )
    column = columns.get("location") or columns.get("lat") or columns["y"]
    known = np.flatnonzero(~np.isnan(east))
    if not len(known):
        table.fail(0, column, f"gives no position, nor does any other row. {_remedy(role)}")
    size = np.median(np.abs(east_north[thinned(known)]), axis=0)
    in_degrees = "lat" in columns or (size.max() <= 180 and not settings.metres)
    if in_degrees:
        _check_degrees(table, column, role, size, east_north)
    return Positions(table, role, east_north, in_degrees)


def _from_text(table: Table, column: str, metres: bool) -> Floats:
    encoded = table.text(column).dictionary_encode().combine_chunks()
    pairs = pc.extract_regex(encoded.dictionary, _PAIR)
    values = np.column_stack(
        [np.asarray(pc.struct_field(pairs, at).cast(pa.float64())) for at in (0, 1)]
    )
    north_first = ~matches(encoded.dictionary, _EAST_FIRST) & (np.abs(values) <= 180).all(axis=1)
    if not metres:
        values[north_first] = values[north_first, ::-1]
    east_north: Floats = values[np.asarray(encoded.indices)]
    return east_north


def _check_degrees(
    table: Table, column: str, role: FileRole, size: Floats, east_north: Floats
) -> None:
    outside = (np.abs(east_north[:, 0]) > 180) | (np.abs(east_north[:, 1]) > 90)
    if size.max() > 180:
        table.fail(
            int(outside.argmax()),
            column,
            "is not a position in degrees: a latitude lies within 90 and a longitude within 180. "
            "If the decimal point was lost, export the file again. If these are metres, name the "
            f"columns with {_flags(role, 'x', 'y')}.",
        )
    if size[1] > 90:
        table.fail(
            int(outside.argmax()),
            column,
            f"has a latitude beyond 90, so latitude and longitude look swapped. Pass --swap {role}"
            f", or name the columns with {_flags(role, 'lat', 'lon')}.",
        )
    east_north[outside] = np.nan


def _flags(role: FileRole, *names: str) -> str:
    form = "--{}" if role == "calls" else f"--set {role[:-1]}_columns.{{}}=COLUMN"
    return " and ".join(form.format(name) for name in names)


def _remedy(role: FileRole) -> str:
    return (
        f"Name the coordinates with {_flags(role, 'lat', 'lon')} (x and y for metres, location for "
        "both in one column), or give a column of zones and list the zones with --zones."
    )


def _no_position(table: Table, role: FileRole) -> str:
    columns = ", ".join(map(repr, table.columns[:40]))
    return f"{table.path}: found no latitude and longitude among {columns}. {_remedy(role)}"


class Map:
    """Metres east and north, around the first list of sites. Other files must agree with it."""

    def __init__(self, anchor: Positions) -> None:
        self._anchor = anchor
        known = anchor.east_north[~np.isnan(anchor.east_north[:, 0])]
        self._origin = np.round(np.quantile(known, 0.5, axis=0, method="lower"), 2)
        self._scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(self._origin[1])), 1])
        self._sites = KDTree(self._metres(known))

    def place(self, positions: Positions) -> Floats:
        """(n, 2) metres, once it is clear that the file lies in the same part of the world."""
        both = f"{positions.table.path} and {self._anchor.table.path}"
        if positions.in_degrees != self._anchor.in_degrees:
            raise InputError(
                f"{both}: one gives positions in degrees and the other in metres. Give both in the "
                "same way; if small numbers are metres too, pass --set metres=true."
            )
        sample = positions.east_north[
            thinned(np.flatnonzero(~np.isnan(positions.east_north[:, 0])))
        ]
        apart, swapped = (
            float(np.quantile(self._sites.query(self._metres(points))[0], 0.25))
            for points in (sample, sample[:, ::-1])
        )
        if apart > _NEAR and swapped < apart / 5:
            raise InputError(
                f"{both} lie {apart / 1000:,.0f} km apart, but meet if one has latitude and "
                f"longitude swapped. Pass --swap {positions.role} or --swap {self._anchor.role}, "
                "whichever is the wrong way round; --lat and --lon name the log's columns."
            )
        if apart > _ELSEWHERE:
            raise InputError(
                f"{both} lie {apart / 1000:,.0f} km apart. Check that they cover the same area, in "
                "the same coordinate system, and that no minus sign is lost."
            )
        return self._metres(positions.east_north)

    def distance_to_sites(self, xy: Floats) -> Floats:
        """To the nearest 500 m or so, which is quick for millions of points."""
        cell, centres = grid_cells(xy, 500.0)
        return np.asarray(self._sites.query(centres)[0], np.float64)[cell]

    def lat_lon(self, xy: Floats) -> Floats | None:
        if not self._anchor.in_degrees:
            return None
        lon, lat = (xy / self._scale + self._origin).T
        return np.column_stack([lat, (lon + 180) % 360 - 180]).round(6)

    def _metres(self, east_north: Floats) -> Floats:
        if not self._anchor.in_degrees:
            return east_north
        offset = east_north - self._origin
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
