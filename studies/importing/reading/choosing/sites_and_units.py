"""Columns of stations, hospitals and units under unusual names, found by what they hold.

A wrong column does more harm than none. One is taken only if a second sign agrees with its
values, and if no other column fits as well. The others are named, for the user to choose from.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, Ints
from simulator.files.tables import Table
from simulator.files.values.names import words_of
from simulator.files.values.numbers import matches
from simulator.week import HOUR
from studies.importing.reading.choosing.time_columns import HOSPITAL_WORDS, received_in
from studies.importing.reading.columns import holds_numbers, sample_of
from studies.importing.reading.coordinates.position_columns import Columns
from studies.importing.reading.sites import Places, Sites
from studies.importing.reading.times.timestamps import minutes_after
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings

_ROWS_INSPECTED = 20_000
_ENOUGH = 20  # cases, for a share of them to be evidence
_NEARLY_ALL = 0.9
_UNIT_LIKE = r"^[\pL .#/_-]{0,14}\d[\pL\d ./_-]{0,10}$"
_STATION_WORDS = (
    r"station|\b(stn|base|post|hall|from|origin)\b|depot|quarters|firehouse|deployed|wache"
    r"|standort|standplaats|kazerne|caserne|estacion|postazione"
)
_ANOTHER = r"second|third|2nd|3rd|\b(last|next|prev\w*|other|backup|alt\w*)\b"
_A_COUNT = r"count\b|\b(num|n|total)\b.*s\b|\b(number|no) of\b|seq|order|rank"
_BY_THE_MAP = r"nearest|closest|area|ground|district|zone|territor|catchment|gebie[dt]|\bdue\b"
# For each role, words in a column's name that point to it, and words that rule it out.
_WORDS = {
    "unit": (
        r"unit|vehic|ambulan|apparatus|call ?sign|resource|appliance|\b(crew|medic|rig|truck)\b"
        r"|fahrzeug|funkruf|rettungsmittel|voertuig|wagen|eenheid|unidad|mezzo",
        f"{_ANOTHER}|{_A_COUNT}|{_BY_THE_MAP}|station|type|class|kind|categor|status|level|dispos"
        r"|address|apartment|\bapt\b|suite|communit|hosp|member|shift",
    ),
    "station": (
        _STATION_WORDS,
        f"{_ANOTHER}|{_A_COUNT}|{_BY_THE_MAP}|battalion|borough|city|town|municip|neighbo|return"
        r"|dest|\bto\b|police|^(incident|call|event) ?station",
    ),
    "hospital": (
        f"{HOSPITAL_WORDS}|transport|convey|taken|receiving",
        f"{_ANOTHER}|{_A_COUNT}|{_BY_THE_MAP}|origin|from|pick|sending|referr|scene|location"
        "|prefer|request|recommend|suggest|plann|predict|optim|divert|base|control|city|town",
    ),
}
_HOLDS = {
    "unit": "short codes that come back, as the names of units do",
    "station": "names from the list of stations",
    "hospital": "names from the list of hospitals",
}
_MEANS = {
    "unit": "which vehicle was sent",
    "station": "where the vehicle came from, and not whose area the call was in",
    "hospital": "where the patient was taken",
}
_BY_NAME = "its name points to that too"


def add_sites_and_units(
    table: Table,
    free: list[str],
    columns: Columns,
    places: Places,
    settings: ImportSettings,
    record: Record,
) -> None:
    """Adds to `columns` what is found among the `free` ones, and says why."""
    evidence = _Evidence(table, columns, places, settings)
    for role, (words, unless) in _WORDS.items():
        if getattr(settings.columns, role) is not None or evidence.is_settled(role):
            continue
        fitting = [x for x in free if x not in columns.values() and evidence.fits(role, x)]
        allowed = [x for x in fitting if not re.search(unless, words_of(x))]
        named = [x for x in allowed if re.search(words, words_of(x))]
        reasons = {x: why for x in named if (why := evidence.reason(role, x, is_named=True))}
        if not reasons:
            reasons = {x: why for x in allowed if (why := evidence.reason(role, x, is_named=False))}
        if len(reasons) == 1:
            columns[role], why = reasons.popitem()
            record.notes.append(
                f"The column {columns[role]!r} is taken for the {role}: it holds {_HOLDS[role]}, "
                f"and {why}. If that is wrong, pass --set columns.{role}= to use none."
            )
            continue
        # Many columns hold codes or small numbers, so those need a telling name to be mentioned.
        possible = [
            x
            for x in (allowed if role == "unit" else fitting)
            if x in reasons
            or re.search(words, words_of(x))
            or (role != "unit" and not holds_numbers(evidence.sample, x))
        ]
        if possible:
            record.notes.append(
                f"Not used, though they hold {_HOLDS[role]}: {listed(possible)}. If one shows "
                f"{_MEANS[role]}, name it with --set columns.{role}=COLUMN."
            )
        elif role != "unit" and role not in columns and evidence.sites(role):
            for column in [
                x for x in free if x not in columns.values() and evidence.is_other_list(role, x)
            ][:1]:
                record.notes.append(
                    f"The column {column!r} is not used: most of its values are not "
                    f"{_HOLDS[role]}. If it shows {_MEANS[role]}, spell them as the list does."
                )


@dataclass
class _Evidence:
    table: Table
    columns: Mapping[str, str]
    places: Places
    settings: ImportSettings

    @cached_property
    def sample(self) -> Table:
        return sample_of(self.table)

    @cached_property
    def earliest(self) -> Table:
        """An unbroken stretch of the log, however the file is sorted."""
        seconds = received_in(self.table, self.columns, self.settings).seconds
        return self.table.take(np.sort(np.argsort(seconds)[:_ROWS_INSPECTED]))

    def is_settled(self, role: str) -> bool:
        """Whether a column with a usual name will do."""
        if role not in self.columns:
            return False
        return role == "unit" or self._share_listed(role, self.columns[role]) >= 0.5

    def fits(self, role: str, column: str) -> bool:
        if role != "unit":
            return self._share_listed(role, column) >= 0.5
        filled = ~self.sample.missing(column)
        if filled.mean() < 0.5 or self._share_listed("station", column) >= _NEARLY_ALL:
            return False
        like_units = matches(self.sample.text(column), _UNIT_LIKE)[filled].mean() >= 0.8
        return bool(like_units and 1 < len(self.sample.categories(column)[1]) <= filled.sum() / 2)

    def reason(self, role: str, column: str, *, is_named: bool) -> str | None:
        """The second sign that a column which `fits` plays this role, if there is one."""
        if role == "unit":
            return self._of_unit(column, is_named)
        if holds_numbers(self.sample, column):
            # A priority or a count matches the first few of any numbered list.
            sites = self.sites(role)
            assert sites
            used = np.unique(sites.look_up(self.sample, column))
            return _BY_NAME if is_named and (used >= 0).sum() > len(sites.names) / 2 else None
        if is_named:
            return _BY_NAME
        other = "station" if role == "hospital" else "hospital"
        if not self._share_listed(other, column) < _NEARLY_ALL <= self._share_listed(role, column):
            return None
        return self._of_station(column) if role == "station" else self._of_hospital(column)

    def is_other_list(self, role: str, column: str) -> bool:
        """Whether a column of several texts is called after the role, whatever they are."""
        name, word = words_of(column), "station" if role == "station" else "hosp"
        if (
            word not in name
            or re.search(_WORDS[role][1], name)
            or holds_numbers(self.sample, column)
        ):
            return False
        return len(self.sample.categories(column)[1]) > 1

    def sites(self, role: str) -> Sites | None:
        return self.places.stations if role == "station" else self.places.hospitals

    def _share_listed(self, role: str, column: str) -> float:
        sites, filled = self.sites(role), ~self.sample.missing(column)
        if sites is None or not filled.any():
            return 0.0
        return float((sites.look_up(self.sample, column)[filled] >= 0).mean())

    def _of_unit(self, column: str, is_named: bool) -> str | None:
        """A vehicle is not on two jobs at once, and unlike a counter it may be back at once."""
        clashes, returns, clashes_by_chance, returns_by_chance = self._reuses(column)
        if clashes_by_chance < _ENOUGH:
            return _BY_NAME if is_named and not holds_numbers(self.sample, column) else None
        if is_named:
            is_unit = clashes < 0.5 * clashes_by_chance
        else:
            is_unit = clashes < 0.2 * clashes_by_chance and returns > 0.5 * returns_by_chance
        return "each is seldom on two jobs at once" if is_unit else None

    def _reuses(self, column: str) -> tuple[int, ...]:
        """How often a value is back before its job ends, and within the hour; then by chance."""
        start, end = self._busy
        jobs = pd.DataFrame({"start": start, "end": end, "value": self.earliest.groups(column)})
        jobs = jobs[~self.earliest.missing(column)].dropna().drop_duplicates().sort_values("start")
        counts = []
        for values in (jobs["value"], np.random.default_rng(0).permutation(jobs["value"])):
            wait = jobs["start"] - jobs["end"].groupby(values).shift()
            counts += [int((wait < -1).sum()), int(wait.between(-1, HOUR).sum())]
        return tuple(counts)

    @cached_property
    def _busy(self) -> tuple[Floats, Floats]:
        """The minutes between which each row's unit is known to have been on its job."""
        received = received_in(self.earliest, self.columns, self.settings)

        def first_of(*stages: str) -> Floats:
            minutes = received.seconds / 60
            for column in [self.columns[x] for x in stages if x in self.columns][:1]:
                minutes += minutes_after(self.earliest, column, received, self.settings)[0]
            return minutes

        return first_of("dispatched", "en_route"), first_of("available", "departed", "arrived")

    def _of_station(self, column: str) -> str | None:
        """The area that a call lies in also bears a station's name, but goes with the place."""
        filled = ~self.earliest.missing(column)
        station = self.earliest.groups(column)[filled]
        if "unit" in self.columns:
            unit = self.earliest.groups(self.columns["unit"])[filled]
            if _share_unchanged(station, unit) >= 0.95:
                return "each unit keeps to one of them"
        where = [self.columns[x] for x in ("lat", "lon", "x", "y", "location") if x in self.columns]
        if where:
            rows = pd.DataFrame({x: self.earliest.groups(x) for x in where})[filled]
            place = np.asarray(rows.groupby(where).ngroup(), np.int64)
            if place.max() >= 10 * station.max() and _share_unchanged(station, place) < 0.8:
                return "calls at one place do not always have the same one"
        return None

    def _of_hospital(self, column: str) -> str | None:
        filled: Bools = ~self.sample.missing(column)
        for stage in [x for x in ("at_hospital", "departed") if x in self.columns][:1]:
            agrees = (filled != self.sample.missing(self.columns[stage])).mean() >= _NEARLY_ALL
            return "it is filled in where the times show a transport" if agrees else None
        if 0.3 <= filled.mean() <= 0.95:
            return "it is empty for some calls, as if nobody was transported"
        return None


def _share_unchanged(values: Ints, group: Ints) -> float:
    """Of the rows whose group came before, those with the value it had then; NaN if too few."""
    before = pd.Series(values).groupby(group).shift().to_numpy()
    again = ~np.isnan(before)
    return float((before == values)[again].mean()) if again.sum() >= _ENOUGH else np.nan
