"""What the kernel reads and writes: tables of records, gathered in named tuples.

Indices that are never negative are unsigned, which spares the check for counting from the end.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Ints
from simulator.engine.core.bits import Bytes, Sets
from simulator.engine.core.rings import Rings
from simulator.engine.core.travel import Roads

Records = NDArray[Any]
Record = Any  # One row of `Records`. Compiled code reads and writes its fields as attributes.

NOBODY = NOWHERE = -1
NEVER = np.inf

# A vehicle's status. RETURNING is the drive to a station when no call may be taken on the way.
IDLE, ON_CALL, RETURNING, OFF_DUTY, ON_BREAK = range(STATUSES := 5)

# Why a call wants a vehicle. Its lead finishes it; TRANSPORT replaces a lead that cannot.
LEAD, TRANSPORT, SUPPORT, RESPONDER = range(ROLES := 4)

# The next event of a vehicle that is on a call.
FINISHES, REACHES_HOSPITAL, CALLS_AMBULANCE, LEAVES_SCENE = range(4)

# What the vehicle of a dispatch option is doing.
FREE, HANDING_OVER, TO_LESS_URGENT_CALL = range(3)
OPTION_STATUSES = ("idle", "handing_over", "less_urgent_call")

OWN, NEIGHBOUR, OTHER = range(3)

REDISPATCH, REEVALUATION = range(2)


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


CALL = record(
    time="f8",
    handling="f8",
    turnout="f8",
    on_scene="f8",
    handover="f8",
    zone="u4",
    type="u4",
    period="u4",
    number="u4",  # keys the kernel's draws
    vehicles="u1",
    transport="?",
    cancelled="?",
    handover_recorded="?",
)

CALL_TYPE = record(
    target="f8",
    speed="f8",
    intercept="f8",
    slope="f8",
    mean_turnout="f8",
    rank="u4",  # of its priority: 0 is the most urgent
    life_threatening="?",
)

# What the calls in one queue wait for.
NEED = record(
    prefer_within="f8",
    waiting="i8",
    failed_in="i8",  # the last of `TALLY.events` at which it got no vehicle
    rank="i8",
    role="i8",
    tiers="i8",  # of classes, by preference
)

# The vehicle and its times are the lead's, but `arrived` is the first arrival of any vehicle.
OUTCOME = record(
    offered="f8",  # when the call last joined the queue
    dispatched="f8",
    arrived="f8",  # NaN for a cancelled call
    finished="f8",
    vehicle="i4",  # NOBODY for a lost call
    hospital="i2",  # or NOWHERE
    queued="?",
)

VEHICLE = record(
    # Its latest drive, to a scene or a station. After `arrives` it stands at the destination.
    departs="f8",
    arrives="f8",
    pace="f8",  # one over its class's speed
    origin="u4",
    destination="u4",
    last_seen_in="u4",
    status="u4",
    home="u4",  # its own station
    post="u4",  # the station it was last sent to
    call="i4",  # its latest
    draws_of="i4",  # that call's number
    key_shift="u4",  # gives a vehicle that assists draws of its own
    release_zone="u4",  # where that call ends
    role="u1",
    next_step="u1",
    service="u1",
    vehicle_class="u1",
    on_duty="?",
    ends_at_post="?",  # whether its latest drive does
    alone="?",  # on its call
    transports="?",
    covers="?",  # whether redeployment counts on it
    reserved="?",
    relocating="?",
    in_break_window="?",
    promised="f8",  # when the dispatcher expects it at the scene
    handing_over_from="f8",
    shift_ends="f8",
    break_owed="f8",  # minutes
    stood_down="f8",  # for its latest break
    break_starts="f8",
    break_ends="f8",
    # Within the measured time:
    break_minutes="f8",  # stood down
    breaks_taken="i4",
    breaks_missed="i4",
    breaks_interrupted="i4",
)

OPTION = record(
    minutes="f8",  # the drive, as the dispatcher sees it, and `turnout`
    turnout="f8",  # allowed for, where only some vehicles have one
    shift_left="f8",
    vehicle="u4",
    zone="u4",
    station="u4",
    status="u4",
    service="u4",
    vehicle_class="u4",
)

# What a dispatcher knows of the call at hand.
REQUEST = record(
    time="f8",
    waited="f8",
    zone="u4",
    type="u4",
    period="u4",
    priority="i4",
    life_threatening="?",
)

RECALL = record(start="f8", end="f8", call="i8", vehicle="u4", cause="u4")

TALLY = record(
    events="i8",  # at which calls were waiting
    waiting="i8",
    settled="i8",  # calls that are finished or lost
    assists="i8",
    assisting="i8",  # vehicles, now
    reserved="i8",  # vehicles, now
    roster_events="i8",
    recalls="i8",
    proposal_rows="i8",
    relocations="i8",
    relocation_minutes="f8",
    overtime_minutes="f8",
)


class Rules(NamedTuple):
    dispatch_en_route: bool
    lose_calls: bool
    return_speed: float
    traffic_error: float
    travel_noise: float
    least_seen_share: float  # of a drive, by the fastest class and the dispatcher's worst error
    hash_key: int
    counted_from: float
    counted_until: float


class State(NamedTuple):
    """One replication."""

    roads: Roads
    rings: Rings
    rules: Rules
    types: Records  # CALL_TYPE
    station_zone: Ints
    calls: Records  # CALL
    ready_order: Ints
    outcomes: Records  # OUTCOME, by call
    vehicles: Records  # VEHICLE
    with_status: Sets  # (STATUSES,)
    driving: Sets  # when they were last looked at
    posted: Ints  # (S,), the cover at or heading for each station; empty if no rule asks
    boxes: Bytes  # around each vehicle's latest drive
    agenda: Records  # EVENT
    options: Records  # OPTION, for the call at hand
    candidates: Sets  # scratch, for the call at hand
    needs: Records  # NEED
    need_of: Ints  # (T, ROLES)
    queues: Ints  # a heap of calls for each need
    tally: Records  # TALLY, one row
