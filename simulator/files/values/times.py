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
from simulator.files.values.dates import YEARS, read_clock, read_date, read_half_day, read_offset
from simulator.files.values.numbers import CellError, is_missing, matches, parse_numbers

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
        days = parse_numbers(cells, lambda: ".") - _EXCEL_DAYS_TO_1970
        return Moments(_if_plausible(np.round(days * _DAY)))
    if (unix := matches(cells, r"^1\d{9}(\d{3}|\.\d+)?$")).mean() > 0.5:
        count = np.where(unix, parse_numbers(cells, lambda: "."), np.nan)
        return Moments(np.where(count > 1e11, count / 1000, count), np.zeros(len(cells)))
    if matches(cells, r"^\d{8}").any():
        cells = pc.replace_substring_regex(cells, _COMPACT, r"\1 \2:\3:\4\5")
        cells = pc.replace_substring_regex(cells, r":($|[Z+-])", r"\1")
    parts = pc.extract_regex(cells, _PARTS)
    date, clock, fraction, suffix = (
        _Distinct(pc.struct_field(parts, name).fill_null(""))
        for name in ("date", "clock", "fraction", "suffix")
    )
    days, day_first = _days(date, day_first)
    time = clock.read(read_clock)
    half_day = suffix.read(read_half_day)
    time = np.where(np.isnan(half_day) | (time >= 13 * 3600), time, time % 43_200 + half_day)
    time += fraction.read(lambda text: float(f"0.{text[1:]}"))
    offset = suffix.read(read_offset)
    return Moments(days * _DAY + time, None if np.isnan(offset).all() else offset, day_first)


class _Distinct:
    def __init__(self, cells: pa.ChunkedArray) -> None:
        encoded = cells.dictionary_encode().combine_chunks()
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
