"""Columns of timestamps. A log has few distinct dates and clock times, so each is read once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError, did_you_mean
from simulator.files.values.conversions import as_text, null_unless, to_numpy
from simulator.files.values.dates import (
    YEARS,
    read_clock,
    read_date,
    read_half_day,
    read_offset,
    read_zone_name,
)
from simulator.files.values.numbers import CellError, is_missing, matches, plain_numbers

Times = NDArray[np.datetime64]

_DAY = 86_400
_EXCEL_DAYS_TO_1970 = 25_569
_ISO = r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"
_COMPACT = r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)?([Z+-].*)?$"
_PARTS = (
    r"(?i)^(?P<date>.{6,}?)(?:[ T:_,@\x{a0}-]+(?P<clock>\d\d?[:.h]\d\d(?:[:.]\d\d)?)"
    r"(?P<fraction>[.,:]\d+)?[ \x{a0}\x{202f}]*"
    r"(?P<suffix>(?:[ap]\.? ?m\.?)? *[a-z]{0,4} *(?:[+-]\d\d?(?::?\d\d)?)?))?$"
)
_CLOCK = (
    # Spreadsheets and databases put a time that has no date on their first day.
    r"(?i)^(?:(?:1899-12-3[01]|1900-01-0[01]|1970-01-01|12/30/1899|30/12/1899)[ T])?"
    r"(?P<clock>\d\d?[:.h]\d\d(?:[:.]\d\d)?)(?P<fraction>[.,:]\d+)?[ \x{a0}\x{202f}]*"
    r"(?P<suffix>(?:[ap]\.? ?m\.?)? *[a-z]{0,4} *(?:[+-]\d\d?(?::?\d\d)?)?)$"
)
_ORDER_REMEDY = "Import with --day-first or --month-first, or write dates as year-month-day."


@dataclass(frozen=True)
class Moments:
    """Timestamps as seconds since 1970 on the clock as written; NaN where there is none."""

    seconds: Floats
    offset: Floats | None = None  # seconds ahead of UTC; NaN where none is written
    day_first: bool | None = None  # the order that the dates were read in, if it mattered

    def in_zone(self, timezone: str) -> "Moments":
        """The same instants on the clock of `timezone`; times without an offset are on it."""
        zone = _zone(timezone)
        # An hour that the clocks repeat or skip is read with the offset before the change.
        before = _offsets_at(self.seconds - _DAY, zone)
        offset = _offsets_at(self.seconds - before, zone)
        offset = np.where(_offsets_at(self.seconds - offset, zone) == offset, offset, before)
        if self.offset is None:
            return replace(self, offset=offset)
        written = ~np.isnan(self.offset)
        utc = self.seconds - np.where(written, self.offset, offset)
        offset = np.where(written, _offsets_at(utc, zone), offset)
        return replace(self, seconds=utc + offset, offset=offset)

    def take(self, indices: Ints) -> "Moments":
        offset = None if self.offset is None else self.offset[indices]
        return replace(self, seconds=self.seconds[indices], offset=offset)

    def since(self, earlier: "Moments") -> Floats:
        """Minutes that really passed, also across a change of the clocks."""
        seconds = self.seconds - earlier.seconds
        if self.offset is not None and earlier.offset is not None:
            seconds -= np.nan_to_num(self.offset - earlier.offset)
        return seconds / 60


def as_times(seconds: Floats) -> Times:
    known = ~np.isnan(seconds)
    times = np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64).view("datetime64[us]")
    times[~known] = np.datetime64("NaT")
    return times


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, sorted(available_timezones()))
        raise InputError(f"{name!r} is not a time zone such as Europe/Rome. {hint}") from None


def _offsets_at(utc: Floats, zone: ZoneInfo) -> Floats:
    import pandas as pd

    naive = pd.DatetimeIndex(as_times(utc))
    local = naive.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return np.asarray((local - naive).total_seconds(), np.float64)


def parse_times(cells: pa.ChunkedArray, day_first: bool | None) -> Moments:
    if pa.types.is_timestamp(cells.type):
        local = _seconds(pc.local_timestamp(cells))
        offset = local - _seconds(cells) if cells.type.tz else None
        return Moments(_if_plausible(local), offset)
    cells = as_text(cells)
    unread = ~is_missing(cells)
    with suppress(pa.ArrowInvalid):
        return Moments(_from_iso(cells, unread))
    seconds = np.full(len(cells), np.nan)
    if (iso := matches(cells, _ISO)).any():
        with suppress(pa.ArrowInvalid):  # a day such as 30 February: the general way finds it
            seconds = _from_iso(cells, iso)
            unread &= ~iso
    if not unread.any():
        return Moments(seconds)
    try:
        others = _parse_spelled(cells.filter(unread), day_first)
    except CellError as error:
        raise CellError(int(np.flatnonzero(unread)[error.index]), str(error)) from None
    seconds[unread] = others.seconds
    if others.offset is None:
        return replace(others, seconds=seconds)
    offset = np.full(len(cells), np.nan)
    offset[unread] = others.offset
    return Moments(seconds, offset, others.day_first)


def _from_iso(cells: pa.ChunkedArray, chosen: Bools) -> Floats:
    return _if_plausible(_seconds(null_unless(chosen, cells).cast("timestamp[us]")))


def _if_plausible(seconds: Floats) -> Floats:
    first, last = ((year - 1970) * 365.25 * _DAY for year in (YEARS.start, YEARS.stop))
    return np.where((seconds >= first) & (seconds < last), seconds, np.nan)


def _seconds(stamps: pa.ChunkedArray) -> Floats:
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[stamps.type.unit]
    return to_numpy(stamps.cast(pa.int64()).cast(pa.float64(), safe=False)) / per_second


def _parse_spelled(cells: pa.ChunkedArray, day_first: bool | None) -> Moments:
    if matches(cells, r"^\d{5}([.,]\d+)?$").mean() > 0.5:  # Excel's count of days
        days = plain_numbers(cells) - _EXCEL_DAYS_TO_1970
        return Moments(_if_plausible(np.round(days * _DAY)))
    if (unix := matches(cells, r"^1\d{9}(\d{3}|\.\d+)?$")).mean() > 0.5:
        count = np.where(unix, plain_numbers(cells), np.nan)
        return Moments(np.where(count > 1e11, count / 1000, count), np.zeros(len(cells)))
    if matches(cells, r"^\d{8}").any():
        cells = pc.replace_substring_regex(cells, _COMPACT, r"\1 \2:\3:\4\5")
        cells = pc.replace_substring_regex(cells, r":($|[Z+-])", r"\1")
    parts = pc.extract_regex(cells, _PARTS)
    days, day_first = _days(_Distinct(parts, "date"), day_first)
    suffix = _Distinct(parts, "suffix")
    time = _time_of_day(parts, suffix)
    offset = suffix.read(read_offset)
    # CET may be written all year for the local time, but not where CEST is written too.
    if any(named and named[1] for named in map(read_zone_name, suffix.values)):
        named = suffix.read(lambda text: (read_zone_name(text) or [None])[0])
        offset = np.where(np.isnan(offset), named, offset)
    seconds = settle_hour_24(days * _DAY + time, time)
    return Moments(seconds, None if np.isnan(offset).all() else offset, day_first)


def _time_of_day(parts: pa.ChunkedArray, suffix: "_Distinct") -> Floats:
    time, half_day = _Distinct(parts, "clock").read(read_clock), suffix.read(read_half_day)
    time = np.where(np.isnan(half_day) | (time >= 13 * 3600), time, time % 43_200 + half_day)
    return time + _Distinct(parts, "fraction").read(lambda text: float(f"0.{text[1:]}"))


def parse_clocks(cells: pa.ChunkedArray) -> Floats:
    """Seconds since midnight, from 21:50, 9:50 PM, 2150, 215042 or Excel's part of a day."""
    filled = ~is_missing(cells)
    if not filled.any():
        return np.full(len(cells), np.nan)
    if matches(cells, r"^\d{1,6}$")[filled].mean() > 0.9:
        digits = plain_numbers(cells)
        digits = digits * (100 if np.nanquantile(digits, 0.9) <= 2459 else 1)
        hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
        valid = (hours <= 24) & (minutes < 60) & (seconds < 60) & (digits >= 0)
        # Counts and codes are no clock times: those reach the afternoon, and stop at 59.
        if valid[filled].mean() < 0.95 or np.nanmax(digits) < 10_000:
            valid[:] = False
        return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)
    if matches(cells, r"^0[.,]\d{3,}$")[filled].mean() > 0.5:
        part = plain_numbers(cells)
        return np.where((part >= 0) & (part <= 1), np.round(part * _DAY), np.nan)
    parts = pc.extract_regex(cells, _CLOCK)
    seconds = _time_of_day(parts, _Distinct(parts, "suffix"))
    return np.where(to_numpy(pc.is_valid(parts)), seconds, np.nan)


def settle_hour_24(seconds: Floats, clock: Floats) -> Floats:
    """24:17 is 00:17 on the next day in timetables, but on the same day if hours run from 1 to 24.

    `seconds` takes it as the first. The order of the rows decides, or else whether hour 0 occurs.
    """
    if not (clock > _DAY).any():
        return seconds
    late = (clock >= _DAY) & ~np.isnan(seconds)
    rows, others = np.flatnonzero(late), np.flatnonzero(~late & ~np.isnan(seconds))
    votes = 0
    steps = np.diff(seconds[others])
    if len(steps) and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9:
        after = np.searchsorted(others, rows)
        around = seconds[others[np.clip([after - 1, after], 0, len(steps))]]
        for shift, vote in ((_DAY, 1), (0, -1)):
            reading = seconds[rows] - shift
            votes += (
                vote * ((around.min(axis=0) <= reading) & (reading <= around.max(axis=0))).sum()
            )
    same_day = votes > 0 if votes else not (clock < 3600).any()
    return seconds - _DAY * (late & same_day)


class _Distinct:
    def __init__(self, parts: pa.ChunkedArray, name: str) -> None:
        encoded = pc.struct_field(parts, name).fill_null("").dictionary_encode().combine_chunks()
        self.values: list[str] = encoded.dictionary.to_pylist()
        self.codes: Ints = np.asarray(encoded.indices)

    def read(self, read_one: Callable[[str], float | None]) -> Floats:
        values: Floats = np.array([read_one(value) for value in self.values], np.float64)
        return values[self.codes]

    def first_cell(self, position: int) -> int:
        return int(np.argmax(self.codes == position))


def _days(dates: _Distinct, day_first: bool | None) -> tuple[Floats, bool | None]:
    by_day, by_month = np.array([read_date(value) for value in dates.values], np.float64).T
    if day_first is None:
        day_first = _order(dates, by_day, by_month)
    return (by_month if day_first is False else by_day)[dates.codes], day_first


def _order(dates: _Distinct, by_day: Floats, by_month: Floats) -> bool | None:
    only_day = np.flatnonzero(np.isnan(by_month) & ~np.isnan(by_day))
    only_month = np.flatnonzero(np.isnan(by_day) & ~np.isnan(by_month))
    if len(only_day) and len(only_month):
        raise CellError(
            dates.first_cell(only_month[0]),
            f"has the month first, but {dates.values[only_day[0]]!r} has the day first. "
            + _ORDER_REMEDY,
        )
    if len(only_day) or len(only_month):
        return bool(len(only_day))
    doubtful = np.flatnonzero(np.abs(by_day - by_month) > 0)
    if not len(doubtful):
        return None
    if all(dates.values[position].count(".") >= 2 for position in doubtful):
        return True  # no country writes month.day.year
    raise CellError(
        dates.first_cell(doubtful[0]),
        f"is ambiguous: no date shows whether the day or the month comes first. {_ORDER_REMEDY}",
    )
