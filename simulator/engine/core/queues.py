"""Waiting calls: a binary heap for each need. The lowest call number is the oldest.

Calls share a heap if they have one priority and may get the same vehicles, so that when the first
cannot be served, none of them can.
"""

from simulator.compiling import hot_step
from simulator.engine.core.state import NOBODY, State


@hot_step
def rank_of(state: State, call: int) -> int:
    return int(state.types[state.calls[call].type].rank)


@hot_step
def enqueue(state: State, call: int, role: int) -> None:
    need = state.need_of[state.calls[call].type, role]
    heap = state.queues[need]
    position = state.needs[need].waiting
    while position > 0 and heap[(position - 1) >> 1] > call:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position] = call
    state.needs[need].waiting += 1
    state.tally[0].waiting += 1


@hot_step
def offer(state: State, call: int, role: int, now: float) -> None:
    """Queue a call for the vehicle that it cannot do without."""
    enqueue(state, call, role)
    state.outcomes[call].offered = now


@hot_step
def most_pressing(state: State) -> int:
    """The need whose first call comes first, by priority, age and role, of those not yet tried."""
    best = NOBODY
    for index in range(len(state.needs)):
        need = state.needs[index]
        if need.waiting and need.failed_in != state.tally[0].events:
            if best != NOBODY and need.rank > state.needs[best].rank:
                break
            if best == NOBODY or state.queues[index, 0] < state.queues[best, 0]:
                best = index
    return best


@hot_step
def drop_first(state: State, need: int) -> None:
    heap = state.queues[need]
    state.tally[0].waiting -= 1
    state.needs[need].waiting -= 1
    length = state.needs[need].waiting
    last = heap[length]
    position, child = 0, 1
    while child < length:
        if child + 1 < length and heap[child + 1] < heap[child]:
            child += 1
        if last < heap[child]:
            break
        heap[position] = heap[child]
        position, child = child, 2 * child + 1
    heap[position] = last
