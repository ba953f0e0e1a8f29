"""A record, for a span of time, of each change in what a vehicle does and of each wait for one.

The kernel keeps it only on request. It reads the state between events and changes nothing.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Ints
from simulator.compiling import step
from simulator.engine.core.state import (
    LEAD,
    NEVER,
    NOBODY,
    ON_CALL,
    TRANSPORT,
    Record,
    Records,
    State,
    record,
)

MOST_ROWS = 300_000

# The other fields are those of VEHICLE, from `time` until the vehicle's next row.
CHANGE = record(
    time="f8",
    departs="f8",
    arrives="f8",
    vehicle="i8",
    status="i8",
    origin="i8",
    destination="i8",
    post="i8",
    call="i8",
    role="i8",
    ends_at_post="?",
)

# An unbroken stay in the queue, of a call that lacks the vehicle that it cannot do without.
WAIT = record(start="f8", end="f8", call="i8")


class Journal(NamedTuple):
    start: float
    end: float
    changes: Records  # CHANGE
    waits: Records  # WAIT
    rows: Ints  # written so far, of `changes` and of `waits`
    latest_change: Ints  # by vehicle
    latest_wait: Ints  # by call


def blank_journal(span: tuple[float, float], vehicles: int, calls: int, rows: int) -> Journal:
    return Journal(
        start=float(span[0]),
        end=float(span[1]),
        changes=np.empty(rows, CHANGE),
        waits=np.empty(rows, WAIT),
        rows=np.zeros(2, dtype=np.int64),
        latest_change=np.full(vehicles, NOBODY, dtype=np.int64),
        latest_wait=np.full(calls, NOBODY, dtype=np.int64),
    )


NO_JOURNAL = blank_journal((NEVER, -NEVER), 0, 0, 0)


@step
def note(state: State, journal: Journal, since: float, until: float) -> None:
    """Record the state that holds between two events. A full journal takes no more."""
    for number in range(len(state.vehicles)):
        latest = journal.latest_change[number]
        if latest == NOBODY or _differs(journal.changes[latest], state.vehicles[number]):
            _note_change(state, journal, number, since)
    for need in range(len(state.needs)):
        if state.needs[need].role <= TRANSPORT:
            for position in range(state.needs[need].waiting):
                _note_wait(journal, state.queues[need, position], since, until)


@step
def _differs(change: Record, vehicle: Record) -> bool:
    return bool(
        change.status != vehicle.status
        or change.departs != vehicle.departs
        or change.origin != vehicle.origin
        or change.destination != vehicle.destination
        or change.post != vehicle.post
        or change.call != vehicle.call
    )


@step
def _note_change(state: State, journal: Journal, number: int, time: float) -> None:
    row = journal.rows[0]
    if row == len(journal.changes):
        return
    change, vehicle = journal.changes[row], state.vehicles[number]
    journal.latest_change[number], journal.rows[0] = row, row + 1
    change.time, change.vehicle, change.status = time, number, vehicle.status
    change.origin, change.destination = vehicle.origin, vehicle.destination
    change.departs, change.arrives = vehicle.departs, vehicle.arrives
    change.post, change.ends_at_post = vehicle.post, vehicle.ends_at_post
    change.call, change.role = vehicle.call, vehicle.role
    if vehicle.status == ON_CALL and vehicle.role == LEAD:
        # A crew that is sent during a handover ends that first.
        change.time = max(time, state.outcomes[vehicle.call].dispatched)


@step
def _note_wait(journal: Journal, call: int, since: float, until: float) -> None:
    latest, row = journal.latest_wait[call], journal.rows[1]
    if latest != NOBODY and journal.waits[latest].end == since:
        journal.waits[latest].end = until
    elif row < len(journal.waits):
        wait = journal.waits[row]
        wait.start, wait.end, wait.call = since, until, call
        journal.latest_wait[call], journal.rows[1] = row, row + 1
