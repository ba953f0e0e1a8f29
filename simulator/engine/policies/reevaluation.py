"""A vehicle that comes free takes over a call that it reaches sooner (Theeuwes et al., 5)."""

from simulator.compiling import step
from simulator.engine.core.bits import has
from simulator.engine.core.options import seen_drive
from simulator.engine.core.queues import rank_of
from simulator.engine.core.state import LEAD, NOBODY, REEVALUATION, State
from simulator.engine.core.travel import period_at
from simulator.engine.core.vehicles import position, release
from simulator.engine.policies.redispatch import log_recall, may_be_recalled
from simulator.engine.policies.toolkit import Policies
from simulator.engine.service import attending
from simulator.engine.service.turnout import turnout_of


@step
def take_over(state: State, policies: Policies, number: int, now: float) -> int:
    """Take the most urgent such call, with the greatest gain. Returns the vehicle left over.

    That one is of the same class, and does not reevaluate in its turn, so there is no chain.
    """
    vehicle, period = state.vehicles[number], period_at(state.roads, now)
    service, zone = policies.service, vehicle.destination
    relieved, best_rank, best_gain, best_drive = NOBODY, len(policies.priorities), 0.0, 0.0
    for other in range(len(state.vehicles)):
        rival = state.vehicles[other]
        if not may_be_recalled(state, rival, now) or rival.vehicle_class != vehicle.vehicle_class:
            continue
        call = int(rival.call)
        details, rank = state.calls[call], rank_of(state, call)
        if state.tally[0].reserved and vehicle.reserved != (rank == 0):
            continue
        drive = seen_drive(state, call, number, zone, period)
        arrival = now + turnout_of(state, service, vehicle, call, now) + drive
        gain = rival.promised - arrival
        if rank == 0:
            helps = gain >= policies.reevaluation_gain
        else:
            helps = arrival <= details.time + state.types[details.type].target < rival.promised
        is_best = rank < best_rank or (rank == best_rank and gain > best_gain)
        if helps and is_best and (rank == 0 or not has(service.urgent_only, number)):
            relieved, best_rank, best_gain, best_drive = other, rank, gain, drive
    if relieved == NOBODY:
        return number
    rival = state.vehicles[relieved]
    log_recall(state, policies, relieved, REEVALUATION, now)
    release(state, relieved, position(state, rival, now), now)
    attending.send(state, service, number, rival.call, LEAD, zone, now, best_drive)
    return relieved
