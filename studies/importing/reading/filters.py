"""Which rows of a log the user wants, and which of those can be used."""

import fnmatch
import re
import unicodedata
from datetime import UTC, datetime

import numpy as np

from simulator.arrays import Bools, Floats
from simulator.errors import InputError, did_you_mean
from simulator.files.tables import Table, clean_id
from studies.importing.reading.times.stray_rows import dense_span
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings


def value_key(value: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", clean_id(value)).casefold().split())


def wanted_rows(table: Table, settings: ImportSettings, record: Record) -> Bools:
    wanted = np.ones(len(table), bool)
    for column, values in settings.where.items():
        wanted &= has_value(table, column, values, record)
    for column, values in settings.where_not.items():
        wanted &= ~has_value(table, column, values, record)
    if not wanted.any():
        hints = " ".join(record.warnings[-1:])
        raise InputError(f"{table.path}: --where leaves none of the {len(table):,} rows. {hints}")
    return wanted


def has_value(table: Table, column: str, values: tuple[str, ...], record: Record) -> Bools:
    codes, distinct = table.categories(column)
    labels = distinct.to_pylist()
    keys = [value_key(label) for label in labels]
    matched = np.zeros(len(keys), bool)
    for value in values:
        matched |= (own := matching(keys, value))
        if not own.any():
            hint = did_you_mean(value, labels[:1000])
            for pattern in (x for x in (f"*{value}*", f"{value}*") if matching(keys, x).any()):
                hint = f"To match a part of the text, write {pattern!r}."
            record.warn(f"No row has {value!r} in the column {column!r}. {hint}")
    return matched[codes]


def matching(keys: list[str], value: str) -> Bools:
    """In a value that no row has as it stands, * is any text and ? is any one character."""
    wanted = value_key(value)
    if wanted in keys or not {"*", "?"} & set(wanted):
        return np.array([key == wanted for key in keys], bool)
    pattern = re.compile(fnmatch.translate(wanted.replace("[", "[[]")))
    return np.array([bool(pattern.match(key)) for key in keys], bool)


def seconds_of(moment: datetime) -> float:
    return moment.replace(tzinfo=UTC).timestamp()


class Sieve:
    """Drops each row for the first reason that applies to it."""

    def __init__(self, table: Table, record: Record) -> None:
        self.table, self.record = table, record
        self.kept = np.ones(len(table), bool)

    def drop_faulty(self, reason: str, faulty: Bools, column: str, hint: str = "") -> None:
        rows = np.flatnonzero(faulty & self.kept)
        if not len(rows):
            return
        # Empty cells are a gap in the log. Most cells unreadable is the wrong column or form.
        filled = rows[~self.table.take(rows).missing(column)]
        if len(filled) > 0.5 * self.kept.sum() or len(rows) == self.kept.sum():
            self.table.fail(
                int(filled[0] if len(filled) else rows[0]),
                column,
                f"cannot be used, like {len(rows):,} of the {self.kept.sum():,} rows: {reason}. "
                f"Check that this is the right column, and how it is written. {hint}".strip(),
            )
        self.kept[rows] = False
        self.record.drop(reason, self.table.rows[rows])
        self.record.warn(
            f"{self.table.path}: dropped {len(rows):,} row(s), {reason}: row "
            f"{listed(self.table.rows[rows])}. The demand is lower by as many calls; correct them "
            f"if they are real. {hint}".strip()
        )

    def drop_other_dates(self, seconds: Floats, settings: ImportSettings) -> None:
        since = seconds_of(settings.since) if settings.since else -np.inf
        until = seconds_of(settings.until) if settings.until else np.inf
        outside = (seconds < since) | (seconds >= until)
        self.record.drop("outside the chosen dates", self.table.rows[outside])
        self.kept &= ~outside
        if not self.kept.any():
            start, end = (
                datetime.fromtimestamp(limit(seconds), UTC).date()
                for limit in (np.nanmin, np.nanmax)
            )
            raise InputError(
                f"{self.table.path}: the calls run from {start} to {end}, and --since and --until "
                "leave none of them. Widen the dates."
            )

    def drop_strays(self, seconds: Floats, settings: ImportSettings) -> None:
        """An end of the log that the user has chosen is left as it is."""
        minutes = seconds / 60
        first, last = dense_span(minutes[self.kept])
        ends = {"since": (minutes < first, first), "until": (minutes > last, last)}
        strays = np.zeros(len(seconds), bool)
        for flag, (beyond, minute) in ends.items():
            if getattr(settings, flag) is None and (beyond := beyond & self.kept).any():
                strays |= beyond
                end = datetime.fromtimestamp(60 * minute, UTC)
                self.record.warn(
                    f"{self.table.path}: dropped {beyond.sum():,} stray row(s) "
                    f"{'before the log starts' if flag == 'since' else 'after the log ends'} at "
                    f"{end:%Y-%m-%d %H:%M}: row {listed(self.table.rows[beyond])}. So few calls in "
                    f"so long a time would dilute the demand. To choose the dates, pass --{flag}."
                )
        self.record.drop("stray date", self.table.rows[strays])
        self.kept &= ~strays
