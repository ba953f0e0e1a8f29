"""Coordinates from a file's columns: in degrees wherever its coordinate system is known."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Floats, thinned
from simulator.errors import InputError
from simulator.files.formats.gis.features import centres_and_polygons
from simulator.files.tables import Table
from simulator.files.values.numbers import matches
from studies.importing.reading.coordinates.position_columns import PAIR, POLYGON, Columns
from studies.importing.reading.coordinates.systems import Conversion, System, fit_conversion
from studies.importing.record import Record, listed
from studies.importing.settings import FileRole, ImportSettings

_EAST_FIRST = r"(?i)point[ zm]*\(|^c\(|coordinates"  # WKT, R and GeoJSON
_HEIGHT = r"(?i)((?:point[ zm]*\(|^c\(|\[) *[-\d.]+[ ,]+[-\d.]+)(?:[ ,]+[-\d.]+)+"


@dataclass(frozen=True)
class Positions:
    """A file's coordinates as (east, north); NaN where it gives none that can be used."""

    table: Table
    role: FileRole
    columns: Columns
    east_north: Floats
    in_degrees: bool
    system: System | None = None  # that they were converted from
    polygons: np.ndarray | None = None  # in the terms of `east_north`
    spares: Sequence[Columns] = ()  # other columns that give positions

    @property
    def column(self) -> str:
        """The one to name in a message."""
        return self.columns.get("location") or self.columns.get("lat") or self.columns["y"]

    def in_other_columns(self) -> Iterator["Positions"]:
        for columns in self.spares:
            with suppress(InputError):
                yield _as_written(self.table, columns, self.role)


def read_positions(
    table: Table, found: Sequence[Columns], role: FileRole, settings: ImportSettings, record: Record
) -> Positions:
    """From the first of `found`, with its gaps filled from the others."""
    if not found:
        raise InputError(
            f"{table.path}: found no latitude and longitude among {listed(table.columns, 40)}. "
            + _remedy(role)
        )
    as_written = _as_written(table, found[0], role, role in settings.swap, settings.metres)
    positions = _converted(as_written, settings, record)
    if positions.in_degrees:
        _check_degrees(positions)
    if positions.polygons is None:
        positions = replace(positions, spares=found[1:])
        _fill_gaps(positions, record)
    return positions


def _as_written(
    table: Table, columns: Columns, role: FileRole, swap: bool = False, metres: bool = False
) -> Positions:
    polygons = None
    if "location" not in columns:
        axes, most = (("lon", "lat"), 180) if "lat" in columns else (("x", "y"), None)
        # Stored a column at a time, which makes arithmetic on millions of points much quicker.
        east_north = np.array([table.numbers_or_nan(columns[axis], most) for axis in axes]).T
        if table.geometry and _is_geometry(table, columns) and role != "calls":
            polygons = table.geometry.polygons
    elif matches(table.text(columns["location"])[:100], POLYGON).any():
        east_north, polygons = _from_polygons(table, columns["location"])
    else:
        east_north = _from_text(table, columns["location"], metres)
    if swap:
        east_north = east_north[:, ::-1]
        polygons = moved(polygons, lambda points: points[:, ::-1])
    east, north = east_north.T
    # Geocoders that fail write 0, 0.
    east_north[np.isnan(east + north) | ((east == 0) & (north == 0) & (not metres))] = np.nan
    positions = Positions(table, role, columns, east_north, False, polygons=polygons)
    if np.isnan(east).all():
        unread = (x for x in columns.values() if np.isnan(table.numbers_or_nan(x, 1)).all())
        problem = f"gives no position, nor does any other row. {_remedy(role)}"
        table.fail(0, next(unread, positions.column), problem)
    are_small = np.abs(middle(east_north)).max() <= 180
    return replace(positions, in_degrees=bool(are_small and ("lat" in columns or not metres)))


def middle(east_north: Floats) -> Floats:
    known = thinned(np.flatnonzero(~np.isnan(east_north[:, 0])))
    centre: Floats = np.quantile(east_north[known], 0.5, axis=0, method="lower")
    return centre


def _is_geometry(table: Table, columns: Columns) -> bool:
    return bool(table.geometry and set(columns.values()) == set(table.geometry.axes))


def moved(polygons: np.ndarray | None, conversion: Conversion) -> np.ndarray | None:
    if polygons is None:
        return None
    import shapely

    return np.asarray(shapely.transform(polygons, conversion))


def _from_text(table: Table, column: str, metres: bool) -> Floats:
    encoded = table.text(column).dictionary_encode().combine_chunks()
    texts = encoded.dictionary
    if matches(texts[:1000], _HEIGHT).any():
        texts = pc.replace_substring_regex(texts, _HEIGHT, r"\1")
    pairs = pc.extract_regex(texts, PAIR)
    values = np.column_stack(
        [np.asarray(pc.struct_field(pairs, at).cast(pa.float64())) for at in (0, 1)]
    )
    north_first = ~matches(texts, _EAST_FIRST) & (np.abs(values) <= 180).all(axis=1)
    if not metres:
        values[north_first] = values[north_first, ::-1]
    east_north: Floats = values[np.asarray(encoded.indices)]
    return east_north


def _from_polygons(table: Table, column: str) -> tuple[Floats, np.ndarray]:
    import shapely

    texts = [text.rpartition(";")[2] for text in table.text(column).to_pylist()]
    return centres_and_polygons(shapely.from_wkt(np.array(texts, object), on_invalid="ignore"))


def _declared(positions: Positions) -> str | None:
    table, columns = positions.table, positions.columns
    if table.geometry and _is_geometry(table, columns):
        return table.geometry.system
    texts = table.text(columns["location"])[:100].to_pylist() if "location" in columns else []
    return next((match[1] for x in texts if (match := re.match(r"(?i)srid=(\d+);", x))), None)


def _converted(positions: Positions, settings: ImportSettings, record: Record) -> Positions:
    """The file's own --crs counts first, then what it declares, then the --crs for all files."""
    path, role = positions.table.path, positions.role
    remedy = f"Give its EPSG code, as in --crs {role}=27700."
    own = [settings.crs.get(role), _declared(positions)]
    for definition in filter(None, [*own, settings.crs.get("all")]):
        if System.is_plain_degrees(definition):
            if positions.in_degrees:
                return positions
            continue
        system = System(
            definition, path, remedy, is_declared=definition not in settings.crs.values()
        )
        if system.is_on_earth and system.is_projected != positions.in_degrees:
            system.check_covers(middle(positions.east_north))
            record.notes.append(f"The positions in {path.name} are read as {system.name!r}.")
            return replace(
                positions,
                east_north=system.to_degrees(positions.east_north),
                in_degrees=True,
                system=system if system.is_projected else None,
                polygons=moved(positions.polygons, system.to_degrees),
            )
        if system.is_projected and definition in own:
            record.warn(
                f"{path}: the positions are said to be in {system.name!r}, but look like degrees, "
                "and are read as such."
            )
    return replace(positions, in_degrees=positions.in_degrees or "lat" in positions.columns)


def _check_degrees(positions: Positions) -> None:
    east_north, role = positions.east_north, positions.role
    size = np.abs(middle(east_north))
    outside = (np.abs(east_north[:, 0]) > 180) | (np.abs(east_north[:, 1]) > 90)
    if size.max() > 180:
        positions.table.fail(
            int(outside.argmax()),
            positions.column,
            "is not a position in degrees: a latitude lies within 90 and a longitude within 180. "
            "If the decimal point was lost, export the file again. If these are metres, pass "
            f"--crs, or name the columns with {_flags(role, 'x', 'y')}.",
        )
    if size[1] > 90:
        positions.table.fail(
            int(outside.argmax()),
            positions.column,
            f"has a latitude beyond 90, so latitude and longitude look swapped. Pass --swap {role}"
            f", or name the columns with {_flags(role, 'lat', 'lon')}.",
        )
    east_north[outside] = np.nan


def _fill_gaps(positions: Positions, record: Record) -> None:
    east_north, name = positions.east_north, positions.table.path.name
    for spare in positions.in_other_columns() if np.isnan(east_north[:, 0]).any() else ():
        gaps = np.flatnonzero(np.isnan(east_north[:, 0]) & ~np.isnan(spare.east_north[:, 0]))
        if not len(gaps):
            continue
        columns = " and ".join(map(repr, spare.columns.values()))
        if conversion := fit_conversion(
            spare.east_north, east_north, spare.in_degrees, positions.in_degrees
        ):
            east_north[gaps] = conversion(spare.east_north[gaps])
            record.notes.append(
                f"{len(gaps):,} row(s) of {name} have nothing in {positions.column!r}, and are "
                f"placed by {columns}, which agree with it in the other rows."
            )
        else:
            record.warn(
                f"{name}: {len(gaps):,} row(s) without a position have one in {columns}, but the "
                "other rows do not show that to be the same place. To use it, pass "
                f"{_flags(positions.role, *spare.columns)}."
            )


def _flags(role: FileRole, *names: str) -> str:
    form = "--{}" if role == "calls" else f"--set {role[:-1]}_columns.{{}}=COLUMN"
    return " and ".join(form.format(name) for name in names)


def _remedy(role: FileRole) -> str:
    return (
        f"Name the coordinates with {_flags(role, 'lat', 'lon')} (x and y for metres, location for "
        "both in one column), or give a column of zones and list the zones with --zones."
    )
