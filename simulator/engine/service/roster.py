"""Weekly rosters of shifts and breaks. A shift starts at home, and a crew finishes its call."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.compiling import hot_step, step
from simulator.engine.core.agenda import schedule
from simulator.engine.core.bits import put
from simulator.engine.core.state import (
    NEVER,
    OFF_DUTY,
    ON_BREAK,
    ON_CALL,
    Records,
    State,
    record,
)
from simulator.engine.core.vehicles import (
    count_overtime,
    cut_relocation_short,
    set_post,
    set_status,
    stand,
)
from simulator.engine.service import breaks
from simulator.engine.service.tables import ServiceTables
from simulator.regions.fleet import Crew
from simulator.regions.settings.breaks import Breaks
from simulator.week import WEEK

SHIFT_ENDS, SHIFT_STARTS, WINDOW_CLOSES, BREAK_DUE, URGENT_ONLY = range(5)
ROSTER_EVENT = record(minute="f8", length="f8", vehicle="i8", kind="i8")

# Multiples of this, less their whole part, spread evenly and keep neighbouring numbers apart.
_GOLDEN = (math.sqrt(5) - 1) / 2


def build_roster(line_up: Sequence[Crew], rules: Breaks, urgent_only_last: float) -> Records:
    """One week's events, in order."""
    own = [_shifts(crew.days, crew.start, crew.end) for crew in line_up]
    counts = np.array([len(shifts) for shifts in own])
    vehicle, (start, length) = np.repeat(np.arange(len(own)), counts), np.concatenate(own).T
    parts = [
        _events(SHIFT_STARTS, vehicle, start, length),
        _events(SHIFT_ENDS, vehicle, start + length, 0 * length),
    ]
    if urgent_only_last:
        last = np.minimum(urgent_only_last, length)
        parts.append(_events(URGENT_ONLY, vehicle, start + length - last, last))
    if rules.length:
        parts += _breaks(rules, vehicle, start, length, rules.stagger)
        # Round the clock there are no shifts to go by, so the crews' windows are spread out.
        always = np.flatnonzero(counts == 0)
        offset = np.floor(always * _GOLDEN % 1 * rules.every)
        parts += _breaks(rules, always, offset, np.full(len(always), WEEK), 0.0)
    roster = np.concatenate(parts, dtype=ROSTER_EVENT)
    return roster[np.lexsort((roster["vehicle"], roster["kind"], roster["minute"]))]


@lru_cache(maxsize=1024)
def _shifts(days: str, start: str, end: str) -> Floats:
    """(shifts, 2): the start and the length of each. Round the clock there are none."""
    on_duty = Crew("", days=days, start=start, end=end).on_duty()
    before = np.roll(on_duty, 1)
    starts, ends = np.flatnonzero(on_duty & ~before), np.flatnonzero(before & ~on_duty)
    shifts = [(first, ((ends - first) % WEEK).min()) for first in starts]
    return np.array(shifts, dtype=float).reshape(-1, 2)


def _breaks(
    rules: Breaks, vehicle: Ints, start: Floats, length: Floats, stagger: float
) -> list[Records]:
    """A window closes early if a break would outlast the shift."""
    repeats = np.arange(0, length.max(initial=0), rules.every)
    closes = np.minimum(repeats + rules.window[1], length[:, None] - rules.length)
    shift, repeat = np.nonzero(closes > repeats + rules.window[0])
    opens, closes = repeats[repeat] + rules.window[0], closes[shift, repeat]
    vehicle, start = vehicle[shift], start[shift]
    due = opens + np.floor(vehicle * _GOLDEN % 1 * stagger * (closes - opens))
    return [
        _events(BREAK_DUE, vehicle, start + due, closes - due + rules.length),
        _events(WINDOW_CLOSES, vehicle, start + closes, 0 * closes),
    ]


def _events(kind: int, vehicle: Ints, minute: Floats, length: Floats) -> Records:
    events = np.empty(len(vehicle), ROSTER_EVENT)
    events["minute"], events["length"] = minute % WEEK, length
    events["vehicle"], events["kind"] = vehicle, kind
    return events


def first_event(roster: Records, start: float) -> int:
    """Where to enter the endless roster: early enough for the shifts and breaks under way."""
    week, minute = divmod(start - roster["length"].max(initial=0), WEEK)
    return int(week) * len(roster) + int(np.searchsorted(roster["minute"], minute))


@hot_step
def next_event(state: State, roster: Records) -> float:
    if len(roster) == 0:
        return NEVER
    week, index = divmod(state.tally[0].roster_events, len(roster))
    return float(week * WEEK + roster[index].minute)


@step
def follow(state: State, service: ServiceTables, now: float) -> float:
    """Make all the changes that fall at one moment. Returns the time of the next."""
    roster = service.roster
    while next_event(state, roster) == now:
        event = roster[state.tally[0].roster_events % len(roster)]
        state.tally[0].roster_events += 1
        if event.kind == SHIFT_STARTS:
            _start_shift(state, event.vehicle, event.length, now)
            put(service.urgent_only, event.vehicle, False)
        elif event.kind == URGENT_ONLY:
            put(service.urgent_only, event.vehicle, True)
        elif event.kind == SHIFT_ENDS:
            _end_shift(state, service, event.vehicle, now)
        elif event.kind == BREAK_DUE:
            if state.vehicles[event.vehicle].on_duty:
                breaks.fall_due(state, service, event.vehicle)
        else:
            breaks.close_window(state, service, event.vehicle, now)
    return next_event(state, roster)


@hot_step
def _start_shift(state: State, number: int, length: float, now: float) -> None:
    vehicle = state.vehicles[number]
    if vehicle.status == ON_CALL:
        count_overtime(state, vehicle, now)
    else:
        set_post(state, vehicle, vehicle.home)
        stand(state, number, state.station_zone[vehicle.home], now)
    vehicle.on_duty, vehicle.shift_ends = True, now + length


@hot_step
def _end_shift(state: State, service: ServiceTables, number: int, now: float) -> None:
    vehicle = state.vehicles[number]
    vehicle.on_duty = False
    if vehicle.status == ON_BREAK:
        breaks.end(state, service, number, now)
    if vehicle.status != ON_CALL:
        cut_relocation_short(state, vehicle, now)
        set_status(state, number, OFF_DUTY)
        schedule(state, number, NEVER)
