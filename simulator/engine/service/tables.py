"""Everything that a service's rules need beyond the base rules' state."""

from typing import NamedTuple

from simulator.arrays import Floats, Ints
from simulator.engine.core.bits import Bytes, Sets
from simulator.engine.core.state import Records, record

# How far a call has come: it has no ambulance yet, it has one, or it is lost.
UNSERVED, SERVED, LOST = range(3)

VISIT = record(
    lead_arrives="f8",  # or is stood down, if the call is cancelled; likewise `lead_leaves`
    lead_leaves="f8",  # the scene
    at_hospital="f8",
    bay_wait="f8",
    responder="u4",  # its row in `assists`
    first_choice="i2",  # of hospital, which may have diverted the patient
    has_responder="?",
    stage="u1",
)

# A vehicle that is sent to a call besides the lead. `arrived` is NaN if it is stood down first.
ASSIST = record(dispatched="f8", arrived="f8", finished="f8", call="i8", vehicle="u4", role="u4")

# A hospital's bays are `Hospitals.bay_free[first_bay:end_bay]`; with none it is never full.
HOSPITAL = record(extra_handover="f8", first_bay="i8", end_bay="i8", own_handover="i8")


class Diversions(NamedTuple):
    stance: Bytes  # (WEEK, T, H), queues apart; no rows where no hospital diverts
    queue_limits: Ints  # (H,), or NOBODY
    shares: Floats  # (Z, H); no rows for no shares
    by_name: Ints  # the hospitals, in the order that settles a tie


class Hospitals(NamedTuple):
    rules: Records  # HOSPITAL
    shares_up_to: Floats  # (T, Z, H), cumulative; all 0 for the nearest, and no rows for no shares
    handovers: Floats  # (hospitals with their own, quantiles)
    bay_free: Floats  # when each bay's last patient has been handed over
    diversions: Diversions


class BreakRules(NamedTuple):
    length: float
    at_base: bool
    interruptible: bool


class ServiceTables(NamedTuple):
    eligible: Sets  # (needs, tiers): the vehicles for a need, by preference, and lastly all of them
    hospitals: Hospitals
    breaks: BreakRules
    owed_break: Sets
    urgent_only: Sets  # the vehicles in the last minutes of a shift
    reserved: Sets  # the vehicles that are dedicated to the top priority now
    roster: Records  # ROSTER_EVENT
    turnout_at_stations_only: bool
    visits: Records  # VISIT, by call
    assists: Records  # ASSIST
