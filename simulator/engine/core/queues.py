"""Waiting calls: a binary heap for each priority. The lowest call number is the oldest."""

from simulator.compiling import hot_step
from simulator.engine.core.state import State


@hot_step
def rank_of(state: State, call: int) -> int:
    return int(state.types[state.calls[call].type].rank)


@hot_step
def enqueue(state: State, call: int, now: float) -> None:
    rank = rank_of(state, call)
    heap = state.queues
    position = state.queue_lengths[rank]
    while position > 0 and heap[rank, (position - 1) >> 1] > call:
        heap[rank, position] = heap[rank, (position - 1) >> 1]
        position = (position - 1) >> 1
    heap[rank, position] = call
    state.queue_lengths[rank] += 1
    state.tally[0].waiting += 1
    state.outcomes[call].offered = now


@hot_step
def drop_first(state: State, rank: int) -> None:
    heap = state.queues
    state.tally[0].waiting -= 1
    state.queue_lengths[rank] -= 1
    length = state.queue_lengths[rank]
    last = heap[rank, length]
    position, child = 0, 1
    while child < length:
        if child + 1 < length and heap[rank, child + 1] < heap[rank, child]:
            child += 1
        if last < heap[rank, child]:
            break
        heap[rank, position] = heap[rank, child]
        position, child = child, 2 * child + 1
    heap[rank, position] = last
