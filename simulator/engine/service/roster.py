"""Weekly rosters of shifts, breaks and reservation.

A shift starts at home, and a crew finishes its call.
"""

import math
from collections import Counter
from collections.abc import Sequence
from hashlib import blake2b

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
from simulator.regions.fleet import Crew, shifts_of
from simulator.regions.operating.reservation import dedicated_minutes
from simulator.regions.region import Region
from simulator.regions.settings.breaks import Breaks
from simulator.week import WEEK, spells

SHIFT_ENDS, SHIFT_STARTS, WINDOW_CLOSES, BREAK_DUE, URGENT_ONLY, RESERVED, UNRESERVED = range(7)

# A replication puts an event off by a share of its `leeway`: the draw for its `lot`, plus `turn`.
ROSTER_EVENT = record(
    minute="f8", length="f8", vehicle="i8", kind="i8", leeway="f8", lot="u8", turn="f8"
)

# Multiples of this, less their whole part, spread evenly however many there are.
_GOLDEN = (math.sqrt(5) - 1) / 2


def build_roster(line_up: Sequence[Crew], region: Region) -> Records:
    """One week's events, in order, with every break at its earliest."""
    own = [shifts_of(crew) for crew in line_up]
    counts = np.array([len(shifts) for shifts in own])
    vehicle, (start, length) = np.repeat(np.arange(len(own)), counts), np.concatenate(own).T
    parts = [
        _events(SHIFT_STARTS, vehicle, start, length),
        _events(SHIFT_ENDS, vehicle, start + length),
    ]
    if urgent_only_last := region.settings.operations.urgent_only_last:
        last = np.minimum(urgent_only_last, length)
        parts.append(_events(URGENT_ONLY, vehicle, start + length - last, last))
    for number, minutes in dedicated_minutes(line_up, region).items():
        first, lasts = spells(minutes).T
        parts += [
            _events(RESERVED, number, first, lasts),
            _events(UNRESERVED, number, first + lasts),
        ]
    if (rules := region.settings.breaks).length:
        lots, always = _lots(line_up, region), np.flatnonzero(counts == 0)
        parts += _breaks(rules, lots, vehicle, start, length)
        # Round the clock there are no shifts to go by, so the whole window is put off.
        monday = np.zeros(len(always))
        for events in _breaks(rules, lots, always, monday, monday + WEEK):
            events["leeway"] = rules.every
            parts.append(events)
    roster = np.concatenate(parts, dtype=ROSTER_EVENT)
    return roster[np.lexsort((roster["vehicle"], roster["kind"], roster["minute"]))]


def time_breaks(roster: Records, hash_key: int) -> Records:
    """The roster of one replication."""
    if not roster["leeway"].any():
        return roster
    draws = roster["lot"] * np.uint64(hash_key) / 2.0**64
    minute = (roster["minute"] + np.floor((draws + roster["turn"]) % 1 * roster["leeway"])) % WEEK
    order = np.lexsort((roster["kind"], minute))
    timed = roster.take(order)
    timed["minute"] = minute[order]
    return timed


def _lots(line_up: Sequence[Crew], region: Region) -> Records:
    """By vehicle. Crews that work alike in one zone share a lot, and take turns.

    A lot depends on no row's position and on no other crew, so changing one re-times no other.
    """
    zone_of = dict(zip(region.stations, region.station_zone, strict=True))
    lots, earlier = np.zeros(len(line_up), record(lot="u8", turn="f8")), Counter[int]()
    for number, crew in enumerate(line_up):
        what = f"{region.zones[zone_of[crew.station]]} {region.class_of(crew).name} {crew.service}"
        digest = blake2b(what.encode() + np.packbits(crew.on_duty()).tobytes(), digest_size=8)
        lot = int.from_bytes(digest.digest()) | 1
        lots[number] = lot, earlier[lot] * _GOLDEN
        earlier[lot] += 1
    return lots


def _breaks(
    rules: Breaks, lots: Records, vehicle: Ints, start: Floats, length: Floats
) -> list[Records]:
    """A window closes early if a break would outlast the shift."""
    repeats = np.arange(0, length.max(initial=0), rules.every)
    closes = np.minimum(repeats + rules.window[1], length[:, None] - rules.length)
    shift, repeat = np.nonzero(closes > repeats + rules.window[0])
    opens, closes = repeats[repeat] + rules.window[0], closes[shift, repeat]
    vehicle, start = vehicle[shift], start[shift]
    due = _events(BREAK_DUE, vehicle, start + opens, closes - opens + rules.length)
    due["leeway"] = rules.stagger * (closes - opens)
    closing = _events(WINDOW_CLOSES, vehicle, start + closes)
    # Each shift of the week has a draw of its own.
    due["lot"] = closing["lot"] = lots["lot"][vehicle] * (2 * start + 1).astype(np.uint64)
    due["turn"] = closing["turn"] = lots["turn"][vehicle]
    return [due, closing]


def _events(kind: int, vehicle: Ints | int, minute: Floats, length: Floats | float = 0) -> Records:
    events = np.zeros(len(minute), ROSTER_EVENT)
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
        elif event.kind == WINDOW_CLOSES:
            breaks.close_window(state, service, event.vehicle, now)
        else:
            _reserve(state, service, event.vehicle, event.kind == RESERVED)
    return next_event(state, roster)


@hot_step
def _reserve(state: State, service: ServiceTables, number: int, reserved: bool) -> None:
    state.tally[0].reserved += int(reserved) - int(state.vehicles[number].reserved)
    state.vehicles[number].reserved = reserved
    put(service.reserved, number, reserved)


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
