"""What the kernel reads and writes: tables of records, gathered in named tuples.

Indices that are never negative are unsigned, which spares the check for counting from the end.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Floats, Ints
from simulator.engine.core.travel import Roads

Records = NDArray[Any]
Record = Any  # One row of `Records`. Compiled code reads and writes its fields as attributes.

NOBODY = -1
NEVER = np.inf

# A vehicle's status. RETURNING is the drive to a station when no call may be taken on the way.
IDLE, ON_CALL, RETURNING, OFF_DUTY = range(4)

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
    transport="?",
)

CALL_TYPE = record(
    target="f8",
    speed="f8",
    intercept="f8",
    slope="f8",
    rank="u4",  # of its priority: 0 is the most urgent
    life_threatening="?",
)

OUTCOME = record(
    offered="f8",  # when the call last joined the queue
    dispatched="f8",
    arrived="f8",
    finished="f8",
    vehicle="i4",  # NOBODY for a lost call
    queued="?",
)

VEHICLE = record(
    # Its latest drive, to a scene or a station. After `arrives` it stands at the destination.
    departs="f8",
    arrives="f8",
    origin="u4",
    destination="u4",
    status="u4",
    home="u4",  # its own station
    post="u4",  # the station it was last sent to
    call="i4",  # its latest
    release_zone="u4",  # where that call ends
    service="u4",
    promised="f8",  # when the dispatcher expects it at the scene
    at_hospital="f8",
    shift_ends="f8",
    on_duty="?",
    reserved="?",
    relocating="?",
)

OPTION = record(
    minutes="f8",  # the drive, as the dispatcher sees it
    shift_left="f8",
    vehicle="u4",
    zone="u4",
    station="u4",
    status="u4",
    service="u4",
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

DIVERSION = record(start="f8", end="f8", call="i8", vehicle="u4", cause="u4")

TALLY = record(
    first_due="i8",  # the vehicle with the earliest event
    waiting="i8",
    settled="i8",  # calls that are finished or lost
    shift_changes="i8",
    diversions="i8",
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
    hash_key: int
    counted_from: float
    counted_until: float


class State(NamedTuple):
    """One replication."""

    roads: Roads
    rules: Rules
    types: Records  # CALL_TYPE
    station_zone: Ints
    calls: Records  # CALL
    ready_order: Ints
    outcomes: Records  # OUTCOME, by call
    vehicles: Records  # VEHICLE
    due: Floats  # each vehicle's next event
    options: Records  # OPTION, for the call at hand
    queues: Ints  # a heap of calls for each priority
    queue_lengths: Ints
    tally: Records  # TALLY, one row
