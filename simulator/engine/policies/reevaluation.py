"""A vehicle that comes free takes over a call that it reaches sooner (Theeuwes et al., 5)."""

from simulator.compiling import step
from simulator.engine.core.queues import rank_of
from simulator.engine.core.shifts import release
from simulator.engine.core.state import NOBODY, REEVALUATION, State
from simulator.engine.core.travel import period_at
from simulator.engine.core.vehicles import position, seen_drive, send_to_call
from simulator.engine.policies.redispatch import is_driving_to_call, log_diversion
from simulator.engine.policies.reservation import may_serve
from simulator.engine.policies.toolkit import Policies


@step
def take_over(state: State, policies: Policies, number: int, now: float) -> int:
    """Take the most urgent such call, with the greatest gain. Returns the vehicle left over.

    That one does not reevaluate in its turn, so there is no chain.
    """
    vehicle, period = state.vehicles[number], period_at(state.roads, now)
    zone = int(vehicle.destination)
    relieved, best_rank, best_gain, best_drive = NOBODY, len(state.queue_lengths), 0.0, 0.0
    for other in range(len(state.vehicles)):
        rival = state.vehicles[other]
        if not is_driving_to_call(state, rival, now):
            continue
        details, rank = state.calls[rival.call], rank_of(state, rival.call)
        drive = seen_drive(state, rival.call, number, zone, period)
        arrival = now + details.turnout + drive
        gain = rival.promised - arrival
        if rank == 0:
            helps = gain >= policies.reevaluation_gain
        else:
            helps = arrival <= details.time + state.types[details.type].target < rival.promised
        is_best = rank < best_rank or (rank == best_rank and gain > best_gain)
        if helps and is_best and may_serve(policies, vehicle, rank):
            relieved, best_rank, best_gain, best_drive = other, rank, gain, drive
    if relieved == NOBODY:
        return number
    rival = state.vehicles[relieved]
    log_diversion(state, policies, relieved, REEVALUATION, now)
    release(state, relieved, position(state, rival, now), now)
    send_to_call(state, number, rival.call, zone, now, best_drive)
    return relieved
