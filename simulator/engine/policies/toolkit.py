"""Everything that the policies need beyond the base rules' state."""

from typing import NamedTuple

from simulator.arrays import Floats, Ints
from simulator.engine.core.bits import Sets
from simulator.engine.core.state import Records
from simulator.engine.journal import Journal
from simulator.engine.policies.rules.coverage import CoverageTables
from simulator.engine.policies.rules.penalty import PenaltyMinutes
from simulator.engine.policies.rules.survival import Outlook
from simulator.engine.service.tables import ServiceTables

# Values of `Policies.dispatch`, in the order of the registry's names.
CLOSEST, CLOSEST_STATIC, RANDOM, SURVIVAL, PENALTY, ADDED = range(6)
HOME, BY_COVERAGE, BY_TABLE, BY_LIST = range(4)


class MoveRules(NamedTuple):
    home_threshold: float  # -infinity when there is none
    on_dispatch: bool
    split_over: float


class Policies(NamedTuple):
    service: ServiceTables
    journal: Journal

    dispatch: int
    max_response: float
    penalties: PenaltyMinutes
    usual_minutes_to: Floats  # (destination, origin), over the whole week
    outlook: Outlook
    priorities: Ints  # by rank
    request: Records  # REQUEST, one row
    proposals: Records  # PROPOSAL; empty unless they are logged

    redispatch: bool
    reevaluation_gain: float  # infinite when there is no reevaluation
    recalls: Records  # RECALL

    redeployment: int
    moves: MoveRules
    coverage: CoverageTables
    wanted: Ints  # (P, vehicles available, S): the compliance table; or a priority list's places
    room: Ints  # (S,), the vehicles that may be posted at each station
    gains: Floats  # (S,), scratch

    kept_free: int
    reservable: Sets
