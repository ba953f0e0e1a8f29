"""Lists of stations, hospitals, zones and districts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.files.tables import Layer, Table, read_table
from simulator.files.tables.checks import refuse_repeats
from simulator.files.values.names import column_key, loose_key
from simulator.limits import MOST_STATIONS, MOST_ZONES, check_limit
from simulator.regions.region import UNLIMITED
from studies.importing.reading.columns import (
    HEADER_WORDS,
    choose_columns,
    holds_numbers,
    readable_columns,
    sample_of,
    site_patterns,
)
from studies.importing.reading.coordinates.flat_map import Map
from studies.importing.reading.coordinates.polygons import locate_in
from studies.importing.reading.coordinates.position_columns import Columns, find_positions
from studies.importing.reading.coordinates.positions import read_positions
from studies.importing.reading.filters import value_key
from studies.importing.record import Record, listed
from studies.importing.settings import FileRole, ImportSettings, PlaceColumns, Sources

_FAR_FROM_EVERY_CALL = 300_000.0
_TOTAL = re.compile(r"(grand )?(totals?|totaal|totale|sum|summe|gesamt):?", re.IGNORECASE)
_NAME_LIKE = re.compile("name|naam|nom|nm$|label|title|bezeichnung")
_COUNT_LIKE = re.compile("vehic|units|ambul|crews|bays|capac|fahrz|voertuig")
_SMALL_NUMBER = re.compile(r"\d{1,3}")  # could as well be a priority, an hour or a row's number


@dataclass(frozen=True)
class Sites:
    table: Table
    columns: dict[str, str]
    names: tuple[str, ...]
    xy: Floats
    zone: Ints | None  # where the list names the user's own zones
    polygons: np.ndarray | None = None  # on the map, if every row has one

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

    def look_up(self, table: Table, column: str) -> Ints:
        """Each row's site, by its name or else by another column of the list; -1 if unknown."""
        codes, labels = table.categories(column)
        texts, rows = labels.to_pylist(), np.bincount(codes)
        keys, best = [value_key(text) for text in texts], np.full(len(texts), -1)
        for names in self._ways_of_naming(column):
            places = {value_key(name): at for at, name in enumerate(names)}
            places |= {name: at for at, name in enumerate(names)}
            found = np.array(
                [places.get(x, places.get(key, -1)) for x, key in zip(texts, keys, strict=True)]
            )
            if rows[found >= 0].sum() > 2 * rows[best >= 0].sum():
                best = found
        return best[codes]

    def _ways_of_naming(self, column: str) -> Iterator[tuple[str, ...]]:
        yield self.names
        for own in _telling_apart(self.table):
            names = tuple(self.table.ids(own))
            if column_key(own) == column_key(column) or not holds_numbers(self.table, own):
                yield names

    def around(self, xy: Floats, what: str, record: Record) -> Ints:
        """The polygon that each point lies in, or else the nearest."""
        if self.polygons is None:
            return np.asarray(KDTree(self.xy).query(xy)[1], np.int64)
        found, outside = locate_in(self.polygons, xy)
        if what and outside.any():
            tell = record.warn if what == "calls" and outside.mean() > 0.02 else record.notes.append
            tell(
                f"{outside.sum():,} of the {len(xy):,} {what} lie in no polygon of "
                f"{self.table.path.name}, and count towards the nearest."
            )
        return found


@dataclass(frozen=True)
class Places:
    map: Map
    zones: Sites | None
    stations: Sites
    hospitals: Sites | None
    districts: Sites | None = None  # polygons; several may share a name


def read_places(sources: Sources, settings: ImportSettings, record: Record) -> Places:
    reader = _Reader(settings, record)
    if sources.zones:
        reader.zones = reader.read(sources.zones, "zones", settings.zone_columns)
    stations = reader.read(sources.stations, "stations", settings.station_columns)
    hospitals = districts = None
    if sources.hospitals:
        hospitals = reader.read(sources.hospitals, "hospitals", settings.hospital_columns)
    if sources.districts:
        districts = reader.read(sources.districts, "districts", settings.district_columns)
    assert reader.map
    return Places(reader.map, reader.zones, stations, hospitals, districts)


def read_zones(path: Path, settings: ImportSettings, record: Record) -> tuple[Sites, Map]:
    """A list of zones without the other files of an import."""
    reader = _Reader(settings, record)
    zones = reader.read(path, "zones", settings.zone_columns)
    assert reader.map
    return zones, reader.map


def by_zone_or_position(
    table: Table, columns: Columns, given: PlaceColumns, found: list[Columns], zones: Sites | None
) -> tuple[Columns, list[Columns]]:
    """A column that names the listed zones, or else the coordinates: never both."""
    others = {role: column for role, column in columns.items() if role != "zone"}
    states_position = any(getattr(given, role) for role in next(iter(found), ()))
    if zones and (given.zone or not states_position):
        sample, named = sample_of(table), columns.get("zone")
        unnamed = [] if given.zone is not None or found else _might_name_zones(sample, zones)
        for column in filter(None, [named, *unnamed]):
            if (zones.look_up(sample, column) >= 0).mean() > 0.5:
                return others | {"zone": column}, []
        if named and (given.zone or not found):
            return columns, []
    return others | next(iter(found), {}), found


def _might_name_zones(sample: Table, zones: Sites) -> list[str]:
    """Columns that the list of zones has too come first."""
    shared = [column for column in readable_columns(sample) if zones.table.has(column)]
    return [column for column in shared if column_key(column) != "id"] + [
        column
        for column in readable_columns(sample)
        if not all(map(_SMALL_NUMBER.fullmatch, filter(None, sample.ids(column, True))))
    ]


def _telling_apart(table: Table) -> list[str]:
    return [
        column
        for column in readable_columns(table)
        if len(set(table.ids(column, allow_missing=True)) - {""}) == len(table)
    ]


@dataclass
class _Reader:
    settings: ImportSettings
    record: Record
    map: Map | None = None  # made from the first list
    zones: Sites | None = None

    def read(self, path: Path, role: FileRole, given: PlaceColumns) -> Sites:
        kind = role.removesuffix("s")
        expect = (kind, "x", "y", *HEADER_WORDS, *given.model_dump(exclude_none=True).values())
        layer = Layer(self.settings.layers.get(role), kind)
        table = read_table(
            path, expect, encoding=self.settings.encoding, layer=layer, may_lack_header=True
        )
        if not len(table):
            raise InputError(f"{path}: there are no rows. List at least one {kind}.")
        most = MOST_ZONES if role in ("zones", "districts") else MOST_STATIONS
        check_limit(len(table), most, role, path, "Merge some, or split the region.")
        found = find_positions(table, given, near=self.map.origin if self.map else None)
        columns = self._choose(table, given, kind, found)
        zones = None if role == "districts" else self.zones
        columns, found = by_zone_or_position(table, columns, given, found, zones)
        self.record.columns[role] = columns
        names = self._names(table, columns, kind)
        if role == "stations":
            self._list_counts(table, columns)
        if zones and "zone" in columns:
            zone = zones.look_up(table, columns["zone"])
            table.take(np.flatnonzero(zone < 0)).positions(columns["zone"], zones.names)  # fails
            return Sites(table, columns, names, zones.xy[zone], zone)
        xy, polygons = self._place(table, found, role)
        return Sites(table, columns, names, xy, None, polygons)

    def _choose(
        self, table: Table, given: PlaceColumns, kind: str, found: list[Columns]
    ) -> Columns:
        """Where names repeat or are missing, a column of codes may still tell the sites apart."""
        distinct = _telling_apart(table)

        def suits(role: str, column: str) -> bool | None:
            return role != "id" or kind == "district" or column in distinct or None

        columns = choose_columns(table.columns, given, site_patterns(kind), table.path, suits)
        if "id" in columns or given.id is not None:
            return columns
        if kind == "zone" and "zone" in columns:
            return columns | {"id": columns["zone"]}
        taken = {column for roles in (columns, *found) for column in roles.values()}
        free = [column for column in distinct if column not in taken]
        as_in_log = {"zone": self.settings.columns.zone, "district": self.settings.columns.district}
        shared = [x for x in distinct if column_key(x) == column_key(as_in_log.get(kind) or "")]
        named = [column for column in free if _NAME_LIKE.search(loose_key(column))]
        texts = [column for column in free if not holds_numbers(table, column)]
        # Any other text in a list of sites might be an address or a telephone number.
        first = [*texts, *free] if kind in as_in_log else [x for x in free if x == table.columns[0]]
        for column in [*shared, *named, *first][:1]:
            return columns | {"id": column}
        return columns

    def _list_counts(self, table: Table, columns: Columns) -> None:
        unused = [column for column in readable_columns(table) if column not in columns.values()]
        if counts := [
            x for x in unused if _COUNT_LIKE.search(loose_key(x)) and holds_numbers(table, x)
        ]:
            self.record.notes.append(
                f"Not used in {table.path.name}: {listed(counts)}. Name the vehicles at each "
                "station with --set station_columns.vehicles=COLUMN, and likewise its capacity."
            )

    def _names(self, table: Table, columns: Columns, kind: str) -> tuple[str, ...]:
        if "id" in columns:
            names = tuple(table.ids(columns["id"]))
            if kind != "district":
                refuse_repeats(table, columns["id"], names)
            if len(names) > 1 and _TOTAL.fullmatch(names[-1]):
                table.fail(len(names) - 1, columns["id"], f"is no {kind}. Remove the totals.")
            return names
        self.record.warn(
            f"{table.path}: none of {listed(table.columns)} looks like a name, so the {kind}s are "
            f"numbered. Choose a column with --set {kind}_columns.id=COLUMN."
        )
        return tuple(f"{kind}-{number}" for number in range(1, len(table) + 1))

    def _place(
        self, table: Table, found: list[Columns], role: FileRole
    ) -> tuple[Floats, np.ndarray | None]:
        positions = read_positions(table, found, role, self.settings, self.record)
        for index in np.flatnonzero(np.isnan(positions.east_north[:, 0]))[:1]:
            written = {x: table.text(x)[int(index)].as_py()[:80] for x in found[0].values()}
            raise InputError(
                f"{table.path}, row {table.rows[index]}: {written} is no usable position. "
                "Correct it, or remove the row."
            )
        self.map = self.map or Map(positions, self.record)
        xy, polygons = self.map.place(positions)
        without = np.arange(len(xy)) if polygons is None else np.flatnonzero(~polygons.astype(bool))
        if len(without) and (role == "districts" or (role == "zones" and polygons is not None)):
            raise InputError(
                f"{table.path}, row {table.rows[without[0]]}: is not a polygon. Give every "
                f"{role[:-1]} its outline, or remove the row."
            )
        return xy, None if len(without) else polygons
