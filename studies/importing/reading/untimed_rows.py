"""Rows without times: calls to which nobody was sent, and units whose times were not logged."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.files.tables import Table
from simulator.week import DAY
from studies.importing.reading.times.logged_durations import ENDS_AT
from studies.importing.record import Record, listed

_NEARLY_ALL = 0.9
_FEWEST_TO_JUDGE = 10  # rows of a day
_WORTH_A_WARNING = 0.01  # of the rows; fewer get a note
_RARELY = 0.1  # of the rows of the unit that has the median row


@dataclass(frozen=True)
class RowSigns:
    """What each row of a log shows of a vehicle."""

    time: Floats
    call: Ints
    stages: Mapping[str, Floats]
    unit: Ints | None
    station: Ints | None
    has_patient: Bools  # it shows a transport, or names a hospital


def sort_rows(
    table: Table, columns: Mapping[str, str], signs: RowSigns, *, keep_unsent: bool
) -> tuple[Bools, Bools, Bools]:
    """The rows with a job; those of them that have no times; and those of calls that got nobody.

    A row that is none of these only adds to a call that other rows describe.
    """
    stages, nowhere = signs.stages, np.zeros(len(table), bool)
    shows_dispatch = bool({"dispatched", "en_route"} & set(stages))
    if not shows_dispatch and "available" not in stages:
        return ~nowhere, nowhere, nowhere  # A real job need not have any of the other times.
    is_timed = nowhere.copy()
    for stage, minutes in stages.items():
        # A call that gets nobody is closed too.
        if stage != "available" or not shows_dispatch:
            is_timed |= ~np.isnan(minutes)
    if is_timed.all():
        return is_timed, nowhere, nowhere
    vehicle = signs.station if signs.unit is None else signs.unit
    is_sent = is_timed | signs.has_patient
    if vehicle is not None:
        is_sent |= vehicle >= 0
    for role in ENDS_AT.keys() & columns.keys() - {"handling", "total"}:
        is_sent |= ~table.missing(columns[role])
    is_unsent = ~_in_its_call(is_sent, signs.call)
    is_gap = is_unsent
    if not keep_unsent and (shows_dispatch or signs.unit is not None):
        is_gap = is_unsent & _is_not_logged(is_unsent, signs.time)
    if "available" in stages:
        is_timed |= is_sent & ~np.isnan(stages["available"])
    # Beside a unit with times, one without was called off, unless its times are never logged.
    is_untimed = (is_sent | is_gap) & ~is_timed
    is_called_off = is_untimed & _in_its_call(is_timed, signs.call)
    if signs.unit is not None:
        is_called_off &= _share_in(signs.unit + 1, is_untimed) < _NEARLY_ALL
    is_untimed &= ~is_called_off
    return is_timed | is_untimed, is_untimed, is_unsent & ~is_gap


def _in_its_call(chosen: Bools, call: Ints) -> Bools:
    return np.asarray(np.bincount(call, chosen)[call] > 0)


def _share_in(group: Ints, chosen: Bools) -> Floats:
    return np.asarray(np.bincount(group, chosen)[group] / np.bincount(group)[group])


def _is_not_logged(is_unsent: Bools, time: Floats) -> Bools:
    """No service turns away most of its calls, or a whole day's. There the export has a gap."""
    day = (time // DAY).astype(np.int64)
    is_gap = (_share_in(day, is_unsent) >= _NEARLY_ALL) & (
        np.bincount(day)[day] >= _FEWEST_TO_JUDGE
    )
    return np.asarray(is_gap | (2 * is_unsent[~is_gap].sum() > (~is_gap).sum()))


def report_unsent(table: Table, is_unsent: Bools, call: Ints, record: Record) -> None:
    if not is_unsent.any():
        return
    record.drop("no unit was sent", table.rows[is_unsent])
    record.warn(
        f"{table.path}: dropped {len(np.unique(call[is_unsent])):,} of {call.max() + 1:,} calls to "
        f"which no unit was sent, as they show no unit, dispatch or arrival: row "
        f"{listed(table.rows[is_unsent])}. If they did get a vehicle, or should have, pass "
        "--set keep_unsent=true."
    )


def report_untimed(table: Table, is_untimed: Bools, is_estimated: Bools, record: Record) -> None:
    def report(reason: str, chosen: Bools, meaning: str) -> None:
        if len(rows := table.rows[chosen]):
            record.leave_unused(reason, rows)
            tell = record.warn if chosen.mean() >= _WORTH_A_WARNING else record.notes.append
            tell(f"{len(rows):,} of {len(table):,} rows (row {listed(rows)}) {meaning}")

    report(
        "no time after the call's",
        is_untimed,
        "have no time after that of the call, though a unit seems to have been sent. They are "
        "taken to last as long and to end in a transport as often as the others. The observed "
        "response times leave them out.",
    )
    report(
        "no usable end of the job",
        is_estimated & ~is_untimed,
        "do not show when the unit was free again. They are taken to last as long as the others.",
    )


def report_rare_units(unit: Ints | None, names: list[str], record: Record) -> None:
    if unit is None or not len(named := unit[unit >= 0]):
        return
    rows = np.bincount(named, minlength=len(names))
    usual = np.quantile(rows, 0.5, weights=rows, method="inverted_cdf")
    if len(rare := np.flatnonzero((rows > 0) & (rows < _RARELY * usual))):
        record.notes.append(
            f"{len(rare):,} of the {np.count_nonzero(rows):,} units are rarely used, with "
            f"{rows[rare].sum():,} of the {len(named):,} rows between them: "
            f"{listed([names[at] for at in rare])}. Their calls are kept, but such a unit is not "
            "taken for a full crew. If they are on duty, state the fleet with --fleet."
        )
