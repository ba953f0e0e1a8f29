"""What every vehicle did, and which calls waited, in the span that a trace's journal covers."""

from enum import IntEnum

import numpy as np

from simulator.arrays import Floats
from simulator.engine.core.state import (
    IDLE,
    LEAD,
    NEVER,
    NOBODY,
    NOWHERE,
    OFF_DUTY,
    ON_BREAK,
    ON_CALL,
    RETURNING,
    Records,
    record,
)
from simulator.engine.trace import Trace
from simulator.regions.region import Region


class Activity(IntEnum):
    ready = 0
    ready_on_the_road = 1
    returning = 2  # to a station, where no call may be taken on the way
    turnout = 3
    to_scene = 4
    on_scene = 5
    to_hospital = 6
    awaiting_bay = 7
    handing_over = 8
    to_break = 9
    on_break = 10
    off_duty = 11


# A vehicle is on the straight line between two zones, which it drives from `departs` to `arrives`.
# A leg may cover only part of that. One that stands still has one zone for both.
LEG = record(
    start="f8",
    end="f8",
    departs="f8",
    arrives="f8",
    vehicle="i8",
    activity="i8",
    origin="i8",
    destination="i8",
    call="i8",  # or NOBODY
    station="i8",  # that it stands at or drives to, or NOWHERE
)

# By status: the activities before a drive, during it and after it.
_AROUND_A_DRIVE = {
    IDLE: (Activity.ready, Activity.ready_on_the_road, Activity.ready),
    ON_CALL: (Activity.turnout, Activity.to_scene, Activity.on_scene),
    RETURNING: (Activity.returning,) * 3,
    OFF_DUTY: (Activity.off_duty,) * 3,
    ON_BREAK: (Activity.on_break, Activity.to_break, Activity.on_break),
}
_WITH_A_PATIENT = (Activity.to_hospital, Activity.awaiting_bay, Activity.handing_over)


def legs_of(trace: Trace, region: Region) -> Records:
    """By vehicle and then by time. Each vehicle's legs fill the span, without gap or overlap."""
    journal = trace.journal
    changes = journal.changes[: journal.rows[0]]
    changes = changes[np.argsort(changes["vehicle"], kind="stable")]
    is_last = np.append(np.diff(changes["vehicle"]) > 0, True)
    start = changes["time"].clip(journal.start, journal.end)
    end = np.where(is_last, journal.end, np.roll(start, -1))

    # A change starts a plan of up to six legs, which the vehicle's next change may cut short.
    hospital, (leaves, at_hospital, at_bay) = _transports(trace, region, changes)
    scene, departs, arrives = changes["destination"], changes["departs"], changes["arrives"]
    edges = np.column_stack([start, departs, arrives, leaves, at_hospital, at_bay, end])
    edges = np.maximum.accumulate(edges, axis=1).clip(start[:, None], end[:, None])
    zones = np.column_stack([changes["origin"]] * 2 + [scene] * 2 + [hospital] * 3)
    plans = np.array(
        [_AROUND_A_DRIVE[status] + _WITH_A_PATIENT for status in sorted(_AROUND_A_DRIVE)]
    )

    legs = np.empty((len(changes), plans.shape[1]), LEG)
    legs["start"], legs["end"] = edges[:, :-1], edges[:, 1:]
    legs["origin"], legs["destination"] = zones[:, :-1], zones[:, 1:]
    legs["departs"], legs["arrives"] = legs["start"], legs["end"]
    legs["departs"][:, 1], legs["arrives"][:, 1] = departs, arrives
    legs["departs"][:, 3], legs["arrives"][:, 3] = leaves, at_hospital
    legs["activity"], legs["vehicle"] = plans[changes["status"]], changes["vehicle"][:, None]
    legs["call"] = np.where(changes["status"] == ON_CALL, changes["call"], NOBODY)[:, None]
    legs["station"] = np.where(changes["ends_at_post"], changes["post"], NOWHERE)[:, None]
    legs = np.column_stack([_handovers_under_way(changes, start, journal.start), legs])
    kept: Records = legs[legs["end"] > legs["start"]]
    return kept


def waits_of(trace: Trace) -> Records:
    """WAIT rows, cut to the span."""
    journal = trace.journal
    waits = journal.waits[: journal.rows[1]].copy()
    for edge in ("start", "end"):
        waits[edge] = waits[edge].clip(journal.start, journal.end)
    kept: Records = waits[waits["end"] > waits["start"]]
    return kept


def _handovers_under_way(changes: Records, start: Floats, span_start: float) -> Records:
    """A crew's first change comes late if it was sent during a handover that is not yet over."""
    is_first = np.append(True, np.diff(changes["vehicle"]) > 0)
    legs = np.empty(len(changes), LEG)
    legs["start"] = legs["departs"] = np.where(is_first, span_start, start)
    legs["end"] = legs["arrives"] = start
    legs["origin"] = legs["destination"] = changes["origin"]
    legs["vehicle"], legs["activity"] = changes["vehicle"], Activity.handing_over
    legs["call"], legs["station"] = NOBODY, NOWHERE
    return legs


def _transports(trace: Trace, region: Region, changes: Records) -> tuple[np.ndarray, Floats]:
    """The hospital's zone, and when the patient leaves the scene, gets there and gets a bay.

    These are the call's final times. A crew that was recalled has a new plan before any of them.
    """
    assert trace.visits is not None
    zones, times = changes["destination"].copy(), np.full((3, len(changes)), NEVER)
    leads = np.flatnonzero((changes["status"] == ON_CALL) & (changes["role"] == LEAD))
    leads = leads[trace.outcomes["hospital"][changes["call"][leads]] != NOWHERE]
    calls = changes["call"][leads]
    visits = trace.visits[calls]
    zones[leads] = region.hospital_zone[trace.outcomes["hospital"][calls]]
    at_hospital = visits["at_hospital"]
    times[:, leads] = visits["lead_leaves"], at_hospital, at_hospital + visits["bay_wait"]
    return zones, times
