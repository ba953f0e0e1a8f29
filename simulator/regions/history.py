"""A history of calls to replay, and its file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, warn
from simulator.files.tables import Table, read_table
from simulator.files.tables.checks import refuse_misspelt_columns, warn_of_other_columns
from simulator.limits import MOST_CALLS_PER_REPLICATION, check_limit
from simulator.regions.settings.region_settings import RegionSettings
from simulator.week import WEEK

DURATIONS = ("handling", "turnout", "on_scene", "handover")
_A_MONDAY = np.datetime64("2001-01-01T00:00")
_SPREADSHEET_DATES = (36_526, 54_789)  # The years 2000 to 2049, in days.
_LONGEST_HISTORY = 100 * 52 * WEEK


@dataclass(frozen=True, eq=False)
class History:
    """One entry per call, in any order."""

    time: Floats  # minutes from a Monday 00:00
    zone: Ints
    type: Ints
    # Any of `DURATIONS`, and `transport` as 0 or 1. What is absent or NaN is drawn.
    known: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time)


class LazyHistory(History):
    """A history that is made when it is first read, as most uses of a region never read it."""

    def __init__(self, make: Callable[[], History]) -> None:
        self._make = make

    @cached_property
    def _made(self) -> History:
        return self._make()

    time = property(lambda self: self._made.time)
    zone = property(lambda self: self._made.zone)
    type = property(lambda self: self._made.type)
    known = property(lambda self: self._made.known)


def minutes_from_monday(moments: np.ndarray) -> Floats:
    """Wall-clock timestamps as minutes from the Monday 00:00 before the first of them."""
    week = np.timedelta64(WEEK, "m")
    monday = _A_MONDAY + (moments.min() - _A_MONDAY) // week * week
    minutes: Floats = (moments - monday) / np.timedelta64(1, "m")
    return minutes


def read_history(path: Path, zones: Sequence[str], settings: RegionSettings) -> History:
    table = read_table(path, expect=("time", "zone"))
    if not len(table):
        raise InputError(f"{path}: there are no calls. Add a row for each call.")
    check_limit(len(table), MOST_CALLS_PER_REPLICATION, "calls", path, "Split the history.")
    refuse_misspelt_columns(table, (*DURATIONS, "transport"))
    if table.has("replication") and len(set(table.ids("replication"))) > 1:
        raise InputError(
            f"{path}: holds several replications, whose calls would fall on top of each other. "
            "Keep the rows of one."
        )
    warn_of_other_columns(table, ("time", "zone", "type", *DURATIONS, "transport", "replication"))
    names = [call_type.name for call_type in settings.call_types]
    known = {
        name: table.numbers(name, minimum=0, allow_missing=True)
        for name in DURATIONS
        if table.has(name)
    }
    if table.has("transport"):
        known["transport"] = table.booleans("transport", allow_missing=True)
    return History(
        time=_read_times(table, settings),
        zone=table.positions("zone", zones, what="zone"),
        type=table.positions("type", names, what="call type")
        if table.has("type") or len(names) > 1
        else np.zeros(len(table), dtype=np.int64),
        known=known,
    )


def _read_times(table: Table, settings: RegionSettings) -> Floats:
    if not table.is_numeric("time"):
        moments = table.times("time", day_first=settings.day_first, timezone=settings.timezone)
        return minutes_from_monday(moments)
    minutes = table.numbers("time", minimum=0, maximum=_LONGEST_HISTORY)
    if _SPREADSHEET_DATES[0] < minutes.min() and minutes.max() < _SPREADSHEET_DATES[1]:
        warn(
            f"{table.path}: times such as {minutes[0]:g} are read as minutes, but look like a "
            "spreadsheet's dates. If they are, format the column as dates and save it again."
        )
    return minutes
