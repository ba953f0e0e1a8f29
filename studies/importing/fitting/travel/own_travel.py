"""A user's own travel matrix: put in minutes, checked against the distances, and made whole."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError
from simulator.regions.matrices.tables import UNITS_PER_MINUTE, TravelForm, describe_gaps
from simulator.regions.roads.rules import OFF_ROAD_KMH, driving_minutes
from simulator.regions.travel_files import read_travel, read_travel_file
from studies.importing.reading.zoning import Zoning
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings

_ACROSS_A_SQUARE = 0.5214  # the mean distance between two points in a square of side 1
# In km/h along the straight line.
_POSSIBLE = (2.5, 300.0)
_USUAL = (8.0, 130.0)
# What routing tools write where they find no route: nothing, or a time like 9999.
_NO_TIME_BEYOND = 2_000.0  # metres
_TOO_LONG, _TIMES_TOO_LONG = 600.0, 20.0  # minutes, and a multiple of the usual for the distance


def read_own_travel(
    path: Path, zoning: Zoning, settings: ImportSettings, record: Record
) -> tuple[Floats, Ints]:
    record.notes.append(f"Travel times are those of {path.name}.")
    reader = _TravelReader(zoning, settings, record)
    matrices, matrix_of_period = read_travel(path, zoning.names, settings.periods, reader.read)
    instant = 0
    for matrix in matrices:
        zones = np.flatnonzero(~(matrix.diagonal() > 0))
        half = half_to_nearest(matrix[zones])
        matrix[zones, zones] = np.where(np.isfinite(half), half, across_a_zone(zoning.width[zones]))
        instant = max(instant, len(zones))
    if instant:
        record.notes.append(
            f"It gives no time within {instant:,} zone(s); there, half the time to the nearest "
            "other zone is used."
        )
    return matrices, matrix_of_period


def half_to_nearest(rows: Floats) -> Floats:
    """The usual guess at the time within a zone. Infinite where no other zone is apart from it."""
    nearest: Floats = np.min(rows, axis=1, where=rows > 0, initial=np.inf)
    return nearest / 2


def across_a_zone(width: Floats) -> Floats:
    return driving_minutes(_ACROSS_A_SQUARE * width, OFF_ROAD_KMH)


@dataclass
class _TravelReader:
    zoning: Zoning
    settings: ImportSettings
    record: Record

    @cached_property
    def metres(self) -> Floats:
        return np.asarray(cdist(self.zoning.xy, self.zoning.xy))

    def read(self, path: Path) -> dict[str, Floats]:
        settings = self.settings
        form = TravelForm(
            columns=settings.travel_columns.model_dump(exclude_none=True),
            allow_gaps=True,
            encoding=settings.encoding,
            remedy="Name the column with --set travel_columns.{role}=COLUMN.",
        )
        periods = [period.name for period in settings.periods]
        table = read_travel_file(path, self.zoning.names, periods, form)
        if table.columns and not any(period.travel for period in settings.periods):
            self.record.columns["travel"] = table.columns
        if table.unused:
            self.record.notes.append(f"{path.name}: {listed(table.unused)} are not used.")
        unit = settings.travel_unit or table.unit or "minutes"
        if unit != "minutes":
            self.record.notes.append(f"{path.name} is read in {unit}.")
        for period, matrix in table.layers.items():
            matrix /= UNITS_PER_MINUTE[unit]
            kmh = self._checked_speed(path, matrix, unit)
            self._fill(path, period, matrix, kmh)
        return table.layers

    def _checked_speed(self, path: Path, matrix: Floats, unit: str) -> float:
        """The median over the longer trips, on which the time to get going weighs little."""
        known = (matrix > 0) & (self.metres > 0)
        if np.isnan(matrix).all():
            raise InputError(f"{path}: every travel time is empty. Export the table again.")
        if not known.any():
            return OFF_ROAD_KMH
        longer = known & (self.metres >= np.median(self.metres[known]))
        kmh = float(np.median(0.06 * self.metres[longer] / matrix[longer]))
        if _USUAL[0] <= kmh <= _USUAL[1]:
            return kmh
        pace = "walking pace or less" if kmh < _USUAL[0] else "more than any ambulance drives"
        finding = (
            f"{path}: read as {unit}, the times imply {kmh:,.3g} km/h in a straight line, which is "
            f"{pace}."
        )
        likely = [
            other
            for other, per_minute in UNITS_PER_MINUTE.items()
            if _USUAL[0] <= kmh * per_minute / UNITS_PER_MINUTE[unit] <= _USUAL[1]
        ]
        advice = (
            f"They look like {likely[0]}: if so, pass --travel-unit {likely[0]}."
            if likely
            else "Check that they are driving times, not distances, and the zones' positions."
        )
        if not (self.settings.travel_unit or _POSSIBLE[0] <= kmh <= _POSSIBLE[1]):
            raise InputError(
                f"{finding} {advice} To use them as they are, pass --travel-unit {unit}."
            )
        self.record.warn(f"{finding} {advice}")
        return kmh

    def _fill(self, path: Path, period: str, matrix: Floats, kmh: float) -> None:
        zones, usual = self.zoning.names, driving_minutes(self.metres, kmh)
        stand_ins = (matrix == 0) & (self.metres > _NO_TIME_BEYOND)
        stand_ins |= (matrix > _TOO_LONG) & (matrix > _TIMES_TOO_LONG * usual)
        if stand_ins.any():
            start, end = np.argwhere(stand_ins)[0]
            fate = "They are taken as gaps" if self.settings.fill_gaps else "Pass --fill-gaps"
            self.record.warn(
                f"{path}: {stand_ins.sum():,} time(s) look like stand-ins for 'no route', such as "
                f"{matrix[start, end]:,g} minutes from {zones[start]!r} to {zones[end]!r}, "
                f"{self.metres[start, end] / 1000:,.1f} km apart. {fate}, to be estimated."
            )
            if self.settings.fill_gaps:
                matrix[stand_ins] = np.nan
        gaps = np.isnan(matrix) & ~np.eye(len(matrix), dtype=bool)
        if not gaps.any():
            return
        found = f"{path}: {describe_gaps(matrix, zones, period)}"
        if not self.settings.fill_gaps:
            raise InputError(
                f"{found}. Add them, or pass --fill-gaps to estimate them from the way back and "
                "from routes through other zones."
            )
        matrix[gaps] = _by_way_of_others(matrix, gaps)[gaps]
        found += ". They are filled from the way back, or from routes through other zones."
        if (stranded := np.isinf(matrix)).any():
            matrix[stranded] = usual[stranded]
            apart = np.array(zones)[stranded[stranded.sum(axis=1).argmin()]]
            found += (
                f" No chain of times leads to {listed(apart)}, so {stranded.sum():,} pairs are "
                f"ESTIMATED from their distance, at the table's usual {kmh:.0f} km/h."
            )
        self.record.warn(found)


def _by_way_of_others(matrix: Floats, gaps: Bools) -> Floats:
    """In the rows with gaps: the quickest chain of known trips, reversed where need be."""
    both_ways = np.where(gaps, matrix.T, matrix)
    start, end = np.nonzero(~np.isnan(both_ways))
    trips = csr_array((both_ways[start, end], (start, end)), shape=(len(gaps), len(gaps)))
    rows = np.flatnonzero(gaps.any(axis=1))
    filled = matrix.copy()
    filled[rows] = dijkstra(trips, indices=rows)
    return filled
