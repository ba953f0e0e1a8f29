"""Lists of stations, hospitals and zones."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints, thinned
from simulator.errors import InputError
from simulator.files.tables import Table, read_table
from simulator.files.tables.checks import refuse_repeats
from simulator.limits import MOST_STATIONS, MOST_ZONES, check_limit
from simulator.regions.region import UNLIMITED
from studies.importing.reading.columns import HEADER_WORDS, POSITIONS, choose_columns, site_patterns
from studies.importing.reading.filters import value_key
from studies.importing.reading.positions import Map, read_positions
from studies.importing.record import Record, listed
from studies.importing.settings import FileRole, ImportSettings, PlaceColumns, Sources

_FAR_FROM_EVERY_CALL = 300_000.0
_TOTAL = re.compile(r"(grand )?(totals?|totaal|totale|sum|summe|gesamt):?", re.IGNORECASE)


@dataclass(frozen=True)
class Sites:
    table: Table
    columns: dict[str, str]
    names: tuple[str, ...]
    xy: Floats
    zone: Ints | None  # where the list names the user's own zones

    def counts(self, role: str, when_empty: int) -> Ints:
        """A column of whole numbers, which may be absent or have gaps."""
        counts = np.full(len(self.names), when_empty)
        if column := self.columns.get(role):
            given = np.flatnonzero(~self.table.missing(column))
            counts[given] = np.minimum(
                self.table.take(given).integers(column, minimum=0), UNLIMITED
            )
        return counts

    def check_near(self, demand_xy: Floats) -> None:
        """A site on the other side of the world is a typing error."""
        distance = np.asarray(KDTree(demand_xy).query(self.xy)[0])
        for index in np.flatnonzero(distance > _FAR_FROM_EVERY_CALL)[:1]:
            raise InputError(
                f"{self.table.path}, row {self.table.rows[index]}: {self.names[index]!r} lies "
                f"{distance[index] / 1000:,.0f} km from the nearest call. Correct its coordinates "
                "(are they swapped?), or remove the row."
            )


@dataclass(frozen=True)
class Places:
    map: Map
    zones: Sites | None
    stations: Sites
    hospitals: Sites | None


def read_places(sources: Sources, settings: ImportSettings, record: Record) -> Places:
    reader = _Reader(settings, record)
    if sources.zones:
        reader.zones = reader.read(sources.zones, "zones", settings.zone_columns)
    station_list = reader.read(sources.stations, "stations", settings.station_columns)
    hospital_list = None
    if sources.hospitals:
        hospital_list = reader.read(sources.hospitals, "hospitals", settings.hospital_columns)
    assert reader.map
    if reader.map.lat_lon(station_list.xy) is None:
        record.notes.append(
            "Positions are taken to be in metres, which spreads the stations over "
            f"{np.ptp(station_list.xy, axis=0).max() / 1000:,.1f} km. If they are in feet, "
            "convert them first."
        )
    return Places(reader.map, reader.zones, station_list, hospital_list)


def read_zones(path: Path, settings: ImportSettings, record: Record) -> tuple[Sites, Map]:
    """A list of zones without the other files of an import."""
    reader = _Reader(settings, record)
    zones = reader.read(path, "zones", settings.zone_columns)
    assert reader.map
    return zones, reader.map


def look_up(table: Table, column: str, known: tuple[str, ...]) -> Ints:
    """Each row's place in `known`, whatever its letter case; -1 where it has none."""
    codes, labels = table.categories(column)
    places = {value_key(name): at for at, name in enumerate(known)}
    places |= {name: at for at, name in enumerate(known)}
    found = [places.get(name, places.get(value_key(name), -1)) for name in labels.to_pylist()]
    return np.array(found, np.int64)[codes]


def by_zone_or_position(
    table: Table, columns: dict[str, str], zones: Sites | None
) -> dict[str, str]:
    """Keep the zone column if it names the listed zones, or else the coordinates."""
    coordinates = {role for roles in POSITIONS for role in roles} & set(columns)
    unused = {"zone"}
    if zones and "zone" in columns:
        sample = table.take(thinned(np.arange(len(table))))
        if not coordinates or (look_up(sample, columns["zone"], zones.names) >= 0).mean() > 0.5:
            unused = coordinates
    return {role: column for role, column in columns.items() if role not in unused}


def _choose_with_distinct_names(table: Table, given: PlaceColumns, kind: str) -> dict[str, str]:
    """Where names repeat or are missing, a column of codes may still tell the sites apart."""
    header, patterns = list(table.columns), site_patterns(kind)
    first = columns = choose_columns(header, given, patterns, table.path)
    while "id" in columns and not given.id:
        if len(set(table.ids(columns["id"], allow_missing=True)) - {""}) == len(table):
            return columns
        header.remove(columns["id"])
        columns = choose_columns(header, given, patterns, table.path)
    return first


@dataclass
class _Reader:
    settings: ImportSettings
    record: Record
    map: Map | None = None  # made from the first list
    zones: Sites | None = None

    def read(self, path: Path, role: FileRole, given: PlaceColumns) -> Sites:
        kind = role.removesuffix("s")
        expect = (kind, "x", "y", *HEADER_WORDS, *given.model_dump(exclude_none=True).values())
        table = read_table(path, expect, encoding=self.settings.encoding)
        if not len(table):
            raise InputError(f"{path}: there are no rows. List at least one {kind}.")
        most = MOST_ZONES if role == "zones" else MOST_STATIONS
        check_limit(len(table), most, role, path, "Merge some, or split the region.")
        columns = _choose_with_distinct_names(table, given, kind)
        if role == "zones" and "zone" in columns:
            columns.setdefault("id", columns["zone"])
        columns = self.record.columns[role] = by_zone_or_position(table, columns, self.zones)
        names = self._names(table, columns, kind)
        if self.zones and "zone" in columns:
            zone = table.positions(columns["zone"], self.zones.names)
            return Sites(table, columns, names, self.zones.xy[zone], zone)
        return Sites(table, columns, names, self._xy(table, columns, role), None)

    def _names(self, table: Table, columns: dict[str, str], kind: str) -> tuple[str, ...]:
        if "id" in columns:
            names = tuple(table.ids(columns["id"]))
            refuse_repeats(table, columns["id"], names)
            if len(names) > 1 and _TOTAL.fullmatch(names[-1]):
                table.fail(len(names) - 1, columns["id"], f"is no {kind}. Remove the totals.")
            return names
        self.record.warn(
            f"{table.path}: none of {listed(table.columns)} looks like a name, so the {kind}s are "
            f"numbered. Choose a column with --set {kind}_columns.id=COLUMN."
        )
        return tuple(f"{kind}-{number}" for number in range(1, len(table) + 1))

    def _xy(self, table: Table, columns: dict[str, str], role: FileRole) -> Floats:
        positions = read_positions(table, columns, role, self.settings)
        for index in np.flatnonzero(np.isnan(positions.east_north[:, 0]))[:1]:
            written = {
                column: table.text(column)[int(index)].as_py()
                for roles in POSITIONS
                for column in filter(None, map(columns.get, roles))
            }
            raise InputError(
                f"{table.path}, row {table.rows[index]}: {written} is no usable position. "
                "Correct it, or remove the row."
            )
        self.map = self.map or Map(positions)
        return self.map.place(positions)
