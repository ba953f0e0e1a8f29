"""A log of the nearest options at each dispatch, as a dispatcher's screen would show them."""

from simulator.compiling import hot_step, step
from simulator.engine.core.state import Records, State, record
from simulator.engine.core.vehicles import counts_as_cover
from simulator.engine.policies.rules.coverage import find_gains
from simulator.engine.policies.toolkit import Policies

SHOWN = 5
PROPOSAL = record(
    minutes="f8",
    shift_left="f8",
    coverage_lost="f8",
    call="i8",
    rank="i4",
    status="u1",
    service="u1",
    chosen="?",
)


@hot_step
def _rank(options: Records, count: int, index: int) -> int:
    rank = 1
    for other in range(count):
        nearer = options[other].minutes < options[index].minutes
        rank += nearer or (options[other].minutes == options[index].minutes and other < index)
    return rank


@step
def log(state: State, policies: Policies, call: int, count: int, chosen: int) -> None:
    """Write the nearest options in order, and then the chosen one if it is not among them."""
    tally = state.tally[0]
    written = 0
    for index in range(count):
        option, rank = state.options[index], _rank(state.options, count, index)
        if rank > SHOWN and index != chosen:
            continue
        row = policies.proposals[tally.proposal_rows + min(rank - 1, SHOWN)]
        row.call, row.rank, row.chosen = call, rank, index == chosen
        row.minutes, row.shift_left = option.minutes, option.shift_left
        row.status, row.service, row.coverage_lost = option.status, option.service, 0.0
        if counts_as_cover(state.vehicles[option.vehicle]):
            period = int(policies.request[0].period)
            state.posted[option.station] -= 1
            find_gains(policies.coverage, 0.0, period, state.posted, policies.gains)
            state.posted[option.station] += 1
            row.coverage_lost = policies.gains[option.station]
        written += 1
    tally.proposal_rows += written
