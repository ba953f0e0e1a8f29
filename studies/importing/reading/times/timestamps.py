"""A log's timestamps: when each call came in, and how long after that each stage was reached."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, thinned
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.dates import YEARS, read_month
from simulator.files.values.times import Moments, settle_hour_24
from simulator.week import DAY, HOUR
from studies.importing.reading.columns import STAGES, holds_numbers, sample_of
from studies.importing.record import Record
from studies.importing.settings import ImportSettings

DATE_PARTS, CLOCK_PARTS = ("year", "month", "day"), ("hour", "minute", "second")
SECONDS_A_DAY = DAY * 60
_USUALLY_WITHIN = 6 * HOUR


def is_clock_alone(table: Table, column: str) -> bool:
    sample = sample_of(table)
    clocks = sample.clock_times(column)
    if np.isnan(clocks).all():
        return False
    if holds_numbers(sample, column) and np.nanmin(sample.numbers_or_nan(column, 1)) > 30_000:
        # Five digits are also Excel's count of days.
        return bool(np.nanmax(sample.numbers_or_nan(column, 1)) > 60_000)
    return bool((clocks > 0).sum() > (~sample.missing(column) & (clocks != 0)).sum() / 2)


def read_received(table: Table, columns: Mapping[str, str], settings: ImportSettings) -> Moments:
    column = columns.get("time") or columns["hour"]
    if "time" in columns and not is_clock_alone(table, column):
        moments = table.moments(column, settings.day_first)
    else:
        days = _days(table, columns, settings)
        clock = table.clock_times(column) if "time" in columns else _clock_in_parts(table, columns)
        seconds = days.seconds - days.seconds % SECONDS_A_DAY + clock
        moments = Moments(settle_hour_24(seconds, clock), None, days.day_first)
    known = moments.seconds[~np.isnan(moments.seconds)]
    if len(known) > 1 and not (thinned(known) % SECONDS_A_DAY).any():
        raise InputError(
            f"{table.path}: the column {column!r} has dates without times of day. Name the "
            "column of times with --time, and with --date that of dates if they stand apart."
        )
    return moments.in_zone(settings.timezone) if settings.timezone else moments


def _days(table: Table, columns: Mapping[str, str], settings: ImportSettings) -> Moments:
    if date := columns.get("date"):
        days = table.moments(date, settings.day_first)
        if np.isnan(days.seconds).all():
            table.fail(0, date, "is not a date, nor is any other row. Name the dates with --date.")
        return days
    if not all(part in columns for part in DATE_PARTS):
        table.fail(
            0,
            columns.get("time") or columns["hour"],
            "is a time without a date. Name the dates with --date, or their parts with --set "
            "columns.year=COLUMN, and likewise month and day.",
        )
    year, day = (table.numbers_or_nan(columns[part]) for part in ("year", "day"))
    year = np.where(year < 100, 1969 + (year - 69) % 100, year)
    codes, labels = table.categories(columns["month"])
    months = [int(x) if x.isdecimal() else read_month(x) for x in labels.to_pylist()]
    month = np.array(months, float)[codes]
    parts = {
        "year": (year >= YEARS.start) & (year < YEARS.stop),
        "month": (month >= 1) & (month <= 12),
        "day": (day >= 1) & (day <= 31),
    }
    for part in (part for part in parts if parts[part].mean() < 0.5):
        remedy = f"Correct it, or name another column with --set columns.{part}=COLUMN."
        table.fail(int(parts[part].argmin()), columns[part], f"is not a {part}. {remedy}")
    valid = parts["year"] & parts["month"] & parts["day"]
    number = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    start, end = (x.astype("datetime64[D]").astype(float) for x in (number, number + 1))
    valid &= day <= end - start
    return Moments(np.where(valid, (start + day - 1) * SECONDS_A_DAY, np.nan))


def _clock_in_parts(table: Table, columns: Mapping[str, str]) -> Floats:
    hour, minute, second = (
        table.numbers_or_nan(columns[part]) if part in columns else np.zeros(len(table))
        for part in CLOCK_PARTS
    )
    valid = (np.minimum(hour, np.minimum(minute, second)) >= 0) & (hour <= 24) & (minute < 60)
    return np.where(valid & (second <= 60), 3600 * hour + 60 * minute + second, np.nan)


def read_stages(
    table: Table,
    columns: dict[str, str],
    received: Moments,
    settings: ImportSettings,
    record: Record,
) -> dict[str, Floats]:
    """Minutes from the call to each stage; NaN where a row has none. Unused columns are removed."""
    stages = {}
    for stage in (stage for stage in STAGES if stage in columns):
        column = columns[stage]
        minutes, given = minutes_after(table, column, received, settings)
        if are_soon_after(minutes, given):
            unreadable = table.rows[given & np.isnan(minutes)]
            record.leave_unused(f"unreadable time in {column!r}", unreadable)
            stages[stage] = minutes
        elif given.any() and getattr(settings.columns, stage):
            table.fail(
                int((given & ~(np.abs(minutes) < _USUALLY_WITHIN)).argmax()),
                column,
                "is not a date and time soon after the call, like many others in this column. "
                f"Choose another column for {stage!r}.",
            )
        else:
            del columns[stage]
            if given.any():
                record.notes.append(not_soon_after(column))
    if settings.timezone:
        _settle_repeated_hour(stages, received, settings.timezone)
    for stage in {"departed", "at_hospital"} & set(stages):
        early = stages[stage] <= 0
        record.leave_unused(f"{columns[stage]!r} is not after the call", table.rows[early])
        stages[stage][early] = np.nan
    return stages


def not_soon_after(column: str) -> str:
    return f"The column {column!r} is not used: it does not hold times soon after the calls."


def are_soon_after(minutes: Floats, given: Bools) -> bool:
    plausible = (np.abs(minutes) < _USUALLY_WITHIN).sum()
    return bool(plausible >= max(0.6 * (~np.isnan(minutes)).sum(), 0.1 * given.sum(), 1))


def minutes_after(
    table: Table, column: str, received: Moments, settings: ImportSettings
) -> tuple[Floats, Bools]:
    """And where the cell is neither empty nor a placeholder, such as midnight."""
    if is_clock_alone(table, column):
        clock = table.clock_times(column)
        later = (clock - received.seconds + HOUR * 60) % SECONDS_A_DAY - HOUR * 60  # past midnight
        moments = Moments(received.seconds + later)
    else:
        moments = _in_the_order_of_the_calls(table, column, received, settings.day_first)
    seconds, given = moments.seconds, ~table.missing(column)
    # Midnight on the call's own day, or more often than chance, stands for "none".
    placeholder = np.floor(seconds / SECONDS_A_DAY) * SECONDS_A_DAY == seconds  # quicker than %
    if placeholder.sum() < max(3, 0.01 * given.sum()):
        placeholder &= seconds < received.seconds
    # A clock time that passed midnight, joined to the date of the call.
    overnight = seconds - received.seconds < (_USUALLY_WITHIN - DAY) * 60
    overnight[overnight] = seconds[overnight] // SECONDS_A_DAY == (
        received.seconds[overnight] // SECONDS_A_DAY
    )
    if overnight.any():
        moments = replace(moments, seconds=seconds + SECONDS_A_DAY * overnight)
    minutes = (moments.in_zone(settings.timezone) if settings.timezone else moments).since(received)
    minutes[placeholder | (np.abs(minutes) > 365 * DAY)] = np.nan
    return minutes, given & ~placeholder


def _in_the_order_of_the_calls(
    table: Table, column: str, received: Moments, day_first: bool | None
) -> Moments:
    order = received.day_first if day_first is None else day_first
    moments = table.moments(column, order is not False)
    if order is not None or moments.day_first is None:
        return moments
    # The call's own time settles the order: the wrong one is weeks away from it.
    readings = moments, table.moments(column, False)
    return max(readings, key=lambda reading: int((np.abs(reading.since(received)) < DAY).sum()))


def _settle_repeated_hour(stages: dict[str, Floats], received: Moments, timezone: str) -> None:
    """When the clocks go back, an hour comes twice. The shortest reading in order is taken."""
    assert received.offset is not None
    day, days = pd.factorize(received.seconds // SECONDS_A_DAY)
    before, after = (Moments((days + x) * SECONDS_A_DAY).in_zone(timezone).offset for x in (-1, 2))
    rows = np.flatnonzero(np.asarray(before != after)[day])  # only these need a closer look
    if not len(rows):
        return
    utc = received.seconds[rows] - received.offset[rows]

    def comes_again(minutes: Floats) -> Bools:
        now, later = (
            Moments(utc + np.round(60 * minutes) + x, np.zeros(len(rows))).in_zone(timezone).seconds
            for x in (0, 3600)
        )
        return np.asarray(now == later)

    latest = np.zeros(len(rows))
    second_time, past_it = comes_again(latest), {}
    for stage, minutes in stages.items():
        repeated = comes_again(minutes[rows])
        turned_back = repeated & (minutes[rows] < latest - 1)
        minutes[rows] += HOUR * turned_back
        latest = np.fmax(latest, minutes[rows])
        second_time &= ~turned_back & (repeated | ~(minutes[rows] < HOUR))
        past_it[stage] = ~repeated
    for stage, minutes in stages.items():
        minutes[rows] -= HOUR * (second_time & past_it[stage])
