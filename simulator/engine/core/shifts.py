"""Weekly rosters. A shift starts at the home station, and a crew finishes its call."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from simulator.compiling import hot_step, step
from simulator.engine.core.state import NEVER, OFF_DUTY, ON_CALL, Record, Records, State, record
from simulator.engine.core.vehicles import cut_relocation_short, is_counted, schedule, stand
from simulator.week import WEEK

if TYPE_CHECKING:
    from simulator.regions.fleet import Crew

SHIFT_CHANGE = record(minute="f8", length="f8", vehicle="i8")  # A length of 0 ends a shift.


def build_roster(line_up: Sequence["Crew"]) -> Records:
    """One week's shift changes, in order."""
    changes = []
    for number, crew in enumerate(line_up):
        if crew.has_roster:
            on_duty = crew.on_duty()
            before = np.roll(on_duty, 1)
            ends = np.flatnonzero(before & ~on_duty)
            changes += [(end, 0, number) for end in ends]
            for start in np.flatnonzero(on_duty & ~before):
                changes.append((start, ((ends - start) % WEEK).min(), number))
    return np.array(sorted(changes), dtype=SHIFT_CHANGE)


def first_change(roster: Records, start: float) -> int:
    """Where to enter the endless roster: a week early, to catch the shifts under way."""
    return (int(start // WEEK) - 1) * len(roster)


@hot_step
def next_change(state: State, roster: Records) -> float:
    if len(roster) == 0:
        return NEVER
    week, index = divmod(state.tally[0].shift_changes, len(roster))
    return float(week * WEEK + roster[index].minute)


@step
def change_shifts(state: State, roster: Records, now: float) -> None:
    """Make all the changes that fall at one moment."""
    while next_change(state, roster) == now:
        change = roster[state.tally[0].shift_changes % len(roster)]
        state.tally[0].shift_changes += 1
        vehicle = state.vehicles[change.vehicle]
        vehicle.on_duty = change.length > 0
        if vehicle.on_duty:
            if vehicle.status == ON_CALL:
                count_overtime(state, vehicle, now)
            else:
                vehicle.post = vehicle.home
                stand(vehicle, state.station_zone[vehicle.home], now)
            vehicle.shift_ends = now + change.length
        elif vehicle.status != ON_CALL:
            cut_relocation_short(state, vehicle, now)
            vehicle.status = OFF_DUTY
            schedule(state, change.vehicle, NEVER)


@hot_step
def count_overtime(state: State, vehicle: Record, now: float) -> None:
    if is_counted(state, vehicle.shift_ends):
        state.tally[0].overtime_minutes += now - vehicle.shift_ends


@hot_step
def release(state: State, number: int, zone: int, now: float) -> None:
    """End a vehicle's work on a call: it stands idle in `zone`, unless its shift is over."""
    vehicle = state.vehicles[number]
    stand(vehicle, zone, now)
    schedule(state, number, NEVER)
    if not vehicle.on_duty:
        count_overtime(state, vehicle, now)
        vehicle.status = OFF_DUTY
