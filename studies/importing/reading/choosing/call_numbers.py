"""The column that tells which rows belong to one call."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simulator.arrays import Floats, Ints
from simulator.files.tables import Table
from simulator.files.values.numbers import matches
from studies.importing.reading.columns import LOG, readable_columns, recognised
from studies.importing.reading.first_arrivals import LONGEST_CALL, numbered
from studies.importing.record import Record

_ROWS_INSPECTED = 20_000
_MINUTES_APART = 15
_NUMBER_LIKE = r"^[\w#/-]*\d[\w#/-]*$"


@dataclass(frozen=True)
class _Folding:
    """What would happen if a column were the call's number, as shares of the rows."""

    joined: float  # with an earlier row
    wrongly: float  # with one at another place and time
    reused: float  # a value that comes back hours later

    @property
    def is_sound(self) -> bool:
        return self.wrongly <= max(0.3 * self.joined, 0.02)


def choose_call_number(
    table: Table, columns: Mapping[str, str], stated: str | None, time: Floats, record: Record
) -> str | None:
    """`time` is in minutes. The rows of one call are found among the earliest of the log."""
    rows = np.argsort(time)[: min(_ROWS_INSPECTED, int((~np.isnan(time)).sum()))]
    where = [columns[x] for x in ("zone", "lat", "lon", "x", "y", "location") if x in columns]
    free = [x for x in readable_columns(table) if x not in columns.values()]
    named = [stated] if stated else list(recognised(free, LOG["id"]))
    if not (len(rows) and where):
        return next(iter(named), None)
    table, time = table.take(rows), time[rows]
    place = _groups({column: table.groups(column) for column in where})
    foldings = {column: _folding(table, column, time, place) for column in named}
    sound = [column for column in named if foldings[column].is_sound]
    if named and not foldings[named[0]].is_sound:
        problem = f"Rows that share a value of {named[0]!r} often differ in both time and place"
        if stated:
            record.warn(f"{problem}, yet count as one call. Check that it is the call's number.")
        else:
            record.notes.append(f"{problem}, so it is not taken for the call's number.")
    if stated or (sound and foldings[sound[0]].joined):
        return stated or sound[0]
    for column in (*sound, *free):
        if matches(table.text(column), _NUMBER_LIKE).mean() > 0.9:
            folding = _folding(table, column, time, place)
            if folding.joined > 0.05 and folding.wrongly + folding.reused < 0.05 * folding.joined:
                record.notes.append(
                    f"Rows that share a value of {column!r} also share their time or place, so it "
                    "is taken for the call's number. Name another with --id."
                )
                return column
    if sound or "unit" not in columns:
        _warn_of_twins(time, place, record)
    return next(iter(sound), None)


def _groups(columns: Mapping[str, np.ndarray]) -> Ints:
    return np.asarray(pd.DataFrame(columns).groupby(list(columns), sort=False).ngroup(), np.int64)


def _folding(table: Table, column: str, time: Floats, place: Ints) -> _Folding:
    rows = pd.DataFrame({"time": time, "place": place, "value": numbered(table, column)})
    gap = rows.groupby("value")["time"].diff()
    rows["spell"] = (gap > LONGEST_CALL).groupby(rows["value"]).cumsum()
    first = rows.groupby(["value", "spell"]).transform("first")
    apart = (place != first["place"]) & (time - first["time"] > _MINUTES_APART)
    return _Folding(*(float(x.mean()) for x in (gap <= LONGEST_CALL, apart, gap > LONGEST_CALL)))


def _warn_of_twins(time: Floats, place: Ints, record: Record) -> None:
    """With times to the minute and a few large zones, many are twins by chance."""
    twins, by_chance = (
        1 - (_groups({"time": time, "place": places}).max() + 1) / len(time)
        for places in (place, np.random.default_rng(0).permutation(place))
    )
    if twins > 0.05 + 1.5 * by_chance:
        record.warn(
            f"{twins:.0%} of the rows repeat the time and place of another, yet count as calls of "
            "their own. If there is a row for each unit or patient, name the call's number with "
            "--id."
        )
