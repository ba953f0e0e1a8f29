"""The compiled queueing model: preemptive-resume priority queues in front of three pools of agents.

It draws nothing. A task is one step of one call, numbered `call * steps + step`. Numba's cache
watches this file only, so all the compiled code that `serve` runs stays here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator import compiling
from simulator.arrays import Floats, Ints

# A call's steps. Follow-up contacts come after these.
TRIAGE, INSTRUCTIONS, DISPATCH = range(3)
# The two kinds of work, which are also the pools that specialise in them, and the third pool.
CALL_TAKING, DISPATCHING, GENERALISTS = range(3)
# There is a heap of waiting tasks for each kind of work, and this one of tasks yet to join them.
_DUE = 2

_NOBODY = -1
_NEVER = np.inf

_ENTRY = np.dtype([("queue", "i8"), ("time", "f8"), ("task", "i8")])
_DESK = np.dtype(
    [(name, "i8") for name in ("pool", "task", "queue")]
    + [(name, "f8") for name in ("joined", "since", "until")]
)
_Key = tuple[int, float, int]


class Calls(NamedTuple):
    """One replication: N calls of K steps each."""

    arrival: Floats  # (N,)
    work: Floats  # (N, K), 0 for a step that does not happen
    pause: Floats  # (N, K), the time between the step before and this one
    queue: Ints  # (N, K), lower goes first


class CentreLog(NamedTuple):
    """What `serve` records of one replication."""

    picked_up: Floats  # (N,), when an agent first answered
    dispatched: Floats  # (N,)
    busy: Floats  # (pool, kind of work), minutes inside the window
    last_clear: Floats  # (kind of work,), the last time in the window at which nothing waited
    window: Floats  # (2,), from when and until when busy time counts


class _State(NamedTuple):
    desks: NDArray[Any]  # _DESK for each agent, with the generalists last
    heaps: NDArray[Any]  # _ENTRY, least first
    sizes: Ints
    remaining: Floats  # by task


def serve(calls: Calls, staff: Sequence[int], window: Floats, max_waiting: int) -> CentreLog | None:
    """Serve every call, or give up with None once more than `max_waiting` tasks have piled up."""
    size = len(calls.arrival)
    desks = np.zeros(sum(staff), _DESK)
    desks["pool"] = np.repeat([CALL_TAKING, DISPATCHING, GENERALISTS], staff)
    desks["task"], desks["until"] = _NOBODY, _NEVER
    # A call has at most two tasks at a time.
    heaps = np.empty((3, 2 * size), _ENTRY)
    state = _State(desks, heaps, np.zeros(3, np.int64), calls.work.flatten())
    log = CentreLog(np.full(size, _NEVER), np.zeros(size), np.zeros((3, 2)), np.zeros(2), window)
    return log if _serve(calls, state, log, max_waiting) else None


@compiling.compiled
def _serve(calls: Calls, state: _State, log: CentreLog, max_waiting: int) -> bool:
    return _run(calls, state, log, max_waiting)


@compiling.step
def _run(calls: Calls, state: _State, log: CentreLog, max_waiting: int) -> bool:
    steps = calls.work.shape[1]
    _push(state, _DUE, (0, calls.arrival[0], 0))
    while state.sizes[CALL_TAKING] + state.sizes[DISPATCHING] <= max_waiting:
        desk = state.desks[_first_to_finish(state)]
        now = min(desk.until, _next_due(state))
        if now == _NEVER:
            return True
        if desk.until == now:
            task = desk.task
            _stop(desk, now, steps, log)
            finished = True
        else:
            task = _pop(state, _DUE)[2]
            finished = not _join(calls, state, task, now)
        if finished:
            _plan_next_steps(calls, state, task, now, log)
        # What joins at this instant joins first, or a line could be answered for no time at all.
        if _next_due(state) > now:
            _settle(state, now, steps, log)
            for kind in (CALL_TAKING, DISPATCHING):
                if not state.sizes[kind] and now <= log.window[1]:
                    log.last_clear[kind] = now
    return False


@compiling.hot_step
def _join(calls: Calls, state: _State, task: int, now: float) -> bool:
    """Put a task in its queue. False if it needs no agent."""
    steps = calls.work.shape[1]
    call, step = task // steps, task % steps
    if step == TRIAGE and call + 1 < len(calls.arrival):
        _push(state, _DUE, (0, calls.arrival[call + 1], task + steps))
    if state.remaining[task] == 0:
        return False
    _push(state, _kind(step), (calls.queue[call, step], now, task))
    return True


@compiling.hot_step
def _plan_next_steps(calls: Calls, state: _State, task: int, now: float, log: CentreLog) -> None:
    """Triage forks into instructions and dispatch; dispatch starts the chain of follow-ups."""
    steps = calls.work.shape[1]
    call, step = task // steps, task % steps
    if step == TRIAGE:
        log.picked_up[call] = min(log.picked_up[call], now)
        if calls.work[call, INSTRUCTIONS] > 0:
            _push(state, _DUE, (0, now, task + INSTRUCTIONS))
        _push(state, _DUE, (0, now, task + DISPATCH))
    elif step != INSTRUCTIONS:
        if step == DISPATCH:
            log.dispatched[call] = now
        for later in range(step + 1, steps):
            now += calls.pause[call, later]
            if calls.work[call, later] > 0:
                _push(state, _DUE, (0, now, call * steps + later))
                break


@compiling.hot_step
def _settle(state: _State, now: float, steps: int, log: CentreLog) -> None:
    """Give waiting tasks to agents, most pressing first, until no more can be placed."""
    while True:
        kind, agent = _next_placement(state)
        if agent == _NOBODY:
            return
        desk = state.desks[agent]
        queue, joined, task = _pop(state, kind)
        if desk.task != _NOBODY:
            state.remaining[desk.task] = desk.until - now
            _push(state, _kind(desk.task % steps), (desk.queue, desk.joined, desk.task))
            _stop(desk, now, steps, log)
        desk.task, desk.queue, desk.joined = task, queue, joined
        desk.since, desk.until = now, now + state.remaining[task]
        if task % steps == TRIAGE:
            log.picked_up[task // steps] = min(log.picked_up[task // steps], now)


@compiling.hot_step
def _next_placement(state: _State) -> tuple[int, int]:
    """The kind of the most pressing task that an agent can start on, and that agent."""
    call_taking, dispatching = _agent_for(state, CALL_TAKING), _agent_for(state, DISPATCHING)
    if call_taking != _NOBODY and (
        dispatching == _NOBODY or _key(state, CALL_TAKING, 0) < _key(state, DISPATCHING, 0)
    ):
        return CALL_TAKING, call_taking
    return DISPATCHING, dispatching


@compiling.hot_step
def _agent_for(state: _State, kind: int) -> int:
    """A free specialist, else a free generalist, else whoever has the least pressing task.

    Only a task from a later queue is put on hold, and of those the one that joined last.
    """
    if not state.sizes[kind]:
        return _NOBODY
    chosen, least_pressing = _NOBODY, (state.heaps[kind, 0].queue, _NEVER)
    for agent in range(len(state.desks)):
        desk = state.desks[agent]
        if desk.pool in (kind, GENERALISTS):
            if desk.task == _NOBODY:
                return agent
            if (desk.queue, desk.joined) > least_pressing:
                chosen, least_pressing = agent, (desk.queue, desk.joined)
    return chosen


@compiling.hot_step
def _stop(desk: Any, now: float, steps: int, log: CentreLog) -> None:
    worked = min(now, log.window[1]) - max(desk.since, log.window[0])
    log.busy[desk.pool, _kind(desk.task % steps)] += max(worked, 0.0)
    desk.task, desk.until = _NOBODY, _NEVER


@compiling.hot_step
def _kind(step: int) -> int:
    return CALL_TAKING if step < DISPATCH else DISPATCHING


@compiling.hot_step
def _first_to_finish(state: _State) -> int:
    first = 0
    for agent in range(1, len(state.desks)):
        if state.desks[agent].until < state.desks[first].until:
            first = agent
    return first


@compiling.hot_step
def _next_due(state: _State) -> float:
    time: float = state.heaps[_DUE, 0].time if state.sizes[_DUE] else _NEVER
    return time


@compiling.hot_step
def _key(state: _State, heap: int, position: int) -> _Key:
    entry = state.heaps[heap, position]
    return entry.queue, entry.time, entry.task


@compiling.hot_step
def _put(state: _State, heap: int, position: int, key: _Key) -> None:
    entry = state.heaps[heap, position]
    entry.queue, entry.time, entry.task = key


@compiling.hot_step
def _push(state: _State, heap: int, key: _Key) -> None:
    position = state.sizes[heap]
    state.sizes[heap] += 1
    while position and key < _key(state, heap, (position - 1) // 2):
        _put(state, heap, position, _key(state, heap, (position - 1) // 2))
        position = (position - 1) // 2
    _put(state, heap, position, key)


@compiling.hot_step
def _pop(state: _State, heap: int) -> _Key:
    state.sizes[heap] -= 1
    size = state.sizes[heap]
    least, last = _key(state, heap, 0), _key(state, heap, size)
    position, child = 0, 1
    while child < size:
        child += child + 1 < size and _key(state, heap, child + 1) < _key(state, heap, child)
        if last < _key(state, heap, child):
            break
        _put(state, heap, position, _key(state, heap, child))
        position, child = child, 2 * child + 1
    _put(state, heap, position, last)
    return least
