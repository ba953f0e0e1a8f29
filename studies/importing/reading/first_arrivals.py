"""One row per unit sent becomes one row per call: that of the first unit to arrive."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from simulator.arrays import Floats, Ints
from simulator.files.tables import Table
from simulator.week import HOUR
from studies.importing.record import Record

# Some services start their numbering again each day or year.
LONGEST_CALL = 6 * HOUR


def fold(
    table: Table,
    columns: Mapping[str, str],
    time: Floats,
    xy: Floats,
    stages: dict[str, Floats],
    record: Record,
) -> tuple[Ints, Ints]:
    """The row that stands for each call, in order of time; and each row's call.

    Where a call's rows differ in their time, `time` and `stages` are made to count from the first.
    """
    call = _call_of_each_row(table, columns, time, xy, record)
    calls = int(call.max()) + 1
    first = np.arange(len(call))
    if calls < len(call):
        earliest = np.full(calls, np.inf)
        np.minimum.at(earliest, call, time)
        later = time - earliest[call]
        time -= later
        for minutes in stages.values():
            minutes += later
        first = _first_to_arrive(call, calls, stages)
    return first[np.argsort(time[first], kind="stable")], call


def _call_of_each_row(
    table: Table, columns: Mapping[str, str], time: Floats, xy: Floats, record: Record
) -> Ints:
    if "id" in columns:
        return _split_reused(numbered(table, columns["id"]), time, columns["id"], record)
    if "unit" not in columns:
        return np.arange(len(time))
    record.notes.append(
        "The log has no call number, so rows with the same time and place count as one call."
    )
    rows = pd.DataFrame({"time": time, "x": xy[:, 0], "y": xy[:, 1]})
    return np.asarray(rows.groupby(list(rows), sort=False).ngroup(), np.int64)


def numbered(table: Table, column: str) -> Ints:
    """Equal numbers for equal values, and one of its own for each empty cell."""
    codes = table.groups(column)
    if (nameless := table.missing(column)).any():
        codes = pd.factorize(np.where(nameless, -1 - np.arange(len(codes)), codes))[0]
    return codes


def _split_reused(codes: Ints, time: Floats, column: str, record: Record) -> Ints:
    one_time = np.empty(codes.max() + 1)
    one_time[codes] = time
    if np.abs(time - one_time[codes]).max() <= LONGEST_CALL / 2:
        return codes
    order = np.lexsort((time, codes))
    new_id = np.diff(codes[order], prepend=-1) != 0
    reused = ~new_id & (np.diff(time[order], prepend=0) > LONGEST_CALL)
    if reused.any():
        record.warn(
            f"{reused.sum():,} value(s) of {column!r} come back more than {LONGEST_CALL // HOUR} "
            "hours later, and count as new calls. If it is not the call's number, name that "
            "with --id."
        )
    call = np.empty_like(codes)
    call[order] = np.cumsum(new_id | reused) - 1
    return call


def _first_to_arrive(call: Ints, calls: int, stages: Mapping[str, Floats]) -> Ints:
    """Failing an arrival, the first to be dispatched; failing that, the first in the file."""
    rows = np.arange(len(call))
    keys = [stages[stage] for stage in ("arrived", "dispatched") if stage in stages]
    for key in (*keys, rows.astype(float)):
        values = np.where(key[rows] >= 0, key[rows], np.inf)
        least = np.full(calls, np.inf)
        np.minimum.at(least, call[rows], values)
        rows = rows[values == least[call[rows]]]
    return rows
