"""A log's timestamps: when each call came in, and how long after that each stage was reached."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.numbers import is_missing, matches
from simulator.files.values.times import Moments
from simulator.week import DAY, HOUR
from studies.importing.reading.columns import STAGES
from studies.importing.record import Record
from studies.importing.settings import ImportSettings

_CLOCK_ALONE = r"(?i)^\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?$"
_SECONDS_A_DAY = DAY * 60
_USUALLY_WITHIN = 6 * HOUR


@dataclass(frozen=True)
class Timestamps:
    """Reads the columns in `columns`, and takes out of it those that prove to be something else."""

    columns: dict[str, str]
    settings: ImportSettings
    record: Record

    def received(self, table: Table) -> Moments:
        column, date = self.columns["time"], None
        if _is_clock_alone(table, column):
            if not (date := self.columns.get("date")):
                table.fail(0, column, "is a time without a date. Name the dates with --date.")
        else:
            self.columns.pop("date", None)
        moments = table.moments(column, self.settings.day_first, self.settings.timezone, date)
        if not self.settings.timezone:
            table.check_local(column, moments)
        known = moments.seconds[~np.isnan(moments.seconds)]
        if len(known) > 1 and not (known[:10_000] % _SECONDS_A_DAY).any():
            raise InputError(
                f"{table.path}: the column {column!r} has dates without times of day. Name the "
                "column of times with --time, and with --date that of dates if they stand apart."
            )
        return moments

    def stages(self, table: Table, received: Moments) -> dict[str, Floats]:
        """Minutes from the call to each stage that the log records; NaN where a row does not."""
        stages = {}
        for stage in STAGES:
            if stage in self.columns:
                minutes = self._stage(table, stage, received)
                if minutes is None:
                    del self.columns[stage]
                else:
                    stages[stage] = minutes
        return stages

    def _stage(self, table: Table, stage: str, received: Moments) -> Floats | None:
        column = self.columns[stage]
        filled = ~table.missing(column)
        if not filled.any():
            return None
        minutes = self._minutes_after(table, column, received)
        minutes[np.abs(minutes) > 365 * DAY] = np.nan  # such as 1970-01-01 for "none"
        plausible = np.abs(minutes) < _USUALLY_WITHIN
        if plausible.sum() >= max(0.6 * (~np.isnan(minutes)).sum(), 0.1 * filled.sum()):
            unreadable = table.rows[filled & np.isnan(minutes)]
            self.record.leave_unused(f"unreadable time in {column!r}", unreadable)
            return minutes
        if getattr(self.settings.columns, stage):
            table.fail(
                int((filled & ~plausible).argmax()),
                column,
                "is not a date and time soon after the call, like many others in this column. "
                f"Choose another column for {stage!r}.",
            )
        self.record.notes.append(
            f"The column {column!r} is not used: it does not hold times soon after the calls."
        )
        return None

    def _minutes_after(self, table: Table, column: str, received: Moments) -> Floats:
        if _is_clock_alone(table, column):
            minutes = (table.clock_times(column) - received.seconds % _SECONDS_A_DAY) / 60
            return (minutes + HOUR) % DAY - HOUR  # a stage may fall after midnight
        stated = self.settings.day_first
        order = received.day_first if stated is None else stated
        moments = table.moments(column, order is not False, self.settings.timezone)
        minutes = moments.since(received)
        if order is not None or moments.day_first is None:
            return minutes
        # The call's own time settles the order: the wrong one is weeks away from it.
        other = table.moments(column, False, self.settings.timezone).since(received)
        return max(minutes, other, key=lambda reading: int((np.abs(reading) < DAY).sum()))


def _is_clock_alone(table: Table, column: str) -> bool:
    sample = table.take(np.arange(min(len(table), 2000))).text(column)
    return bool(matches(sample, _CLOCK_ALONE).sum() > (~is_missing(sample)).sum() / 2)
