"""The plain model's shifts, breaks and hospitals."""

from hashlib import blake2b
from itertools import groupby
from math import floor, inf, sqrt

import numpy as np

from tests.simulator.engine.simpy_model import TO_HOSPITAL, WEEK, hashed_uniform

SPREAD = 8188
DIVERSION, HOSPITAL_CHOICE, HANDOVER, CANCELLATION = range(8184, 8188)
ENDS, STARTS, CLOSES, DUE, LAST_MINUTES = range(5)
WEEKS = range(-1, 5)


def shifts_of(crew):
    """(start, length) of each stretch of duty that starts in the first week."""
    shifts, minute = [], -WEEK
    for on_duty, stretch in groupby(crew.on_duty().tolist() * 3):
        length = len(list(stretch))
        if on_duty and 0 <= minute < WEEK:
            shifts.append((minute, length))
        minute += length
    return shifts


def lot_of(region, crew):
    zone = region.zones[region.station_zone[region.stations.index(crew.station)]]
    what = f"{zone} {region.class_of(crew).name} {crew.service}".encode()
    digest = blake2b(what + np.packbits(crew.on_duty()).tobytes(), digest_size=8).digest()
    return int.from_bytes(digest) | 1


def break_windows(rules, shifts, turn_at):
    """(due, closes) of each of a week's breaks."""
    for start, length in shifts or [(0, WEEK)] if rules.length else []:
        for repeat in np.arange(0, length, rules.every).tolist():
            opens = repeat + rules.window[0]
            closes = min(repeat + rules.window[1], length - rules.length)
            if opens < closes and shifts:
                delay = floor(turn_at(start) * (rules.stagger * (closes - opens)))
                yield start + opens + delay, start + closes
            elif opens < closes:
                delay = floor(turn_at(start) * rules.every)
                yield opens + delay, closes + delay


class Duty:
    """A part of `plain_model.Model`."""

    def plan_duty(self):
        """Every (time, kind, vehicle, length), the earliest last."""
        events, lots = [], [lot_of(self.region, a.crew) for a in self.fleet]
        for a in self.fleet:
            shifts = shifts_of(a.crew) if a.crew.has_roster else []
            a.on_duty = not shifts
            for start, length in shifts:
                events += [(start, STARTS, a.number, length), (start + length, ENDS, a.number, 0)]
                if last := min(self.operations.urgent_only_last, length):
                    # Like any change of duty, this is a moment to look at the waiting calls.
                    events.append((start + length - last, LAST_MINUTES, a.number, 0))

            def turn_at(start, lot=lots[a.number], earlier=lots[: a.number]):
                draw = lot * (2 * start + 1) * self.key % 2**64 / 2**64
                return (draw + earlier.count(lot) * (sqrt(5) - 1) / 2) % 1

            for due, closes in break_windows(self.breaks, shifts, turn_at):
                events += [(due, DUE, a.number, 0), (closes, CLOSES, a.number, 0)]
        weeks = [(week * WEEK + time, *rest) for week in WEEKS for time, *rest in events]
        return sorted(weeks, reverse=True)

    def change_duty(self):
        while self.duty[-1][0] == self.now:
            _, kind, number, length = self.duty.pop()
            a = self.fleet[number]
            if kind == STARTS:
                if a.call:
                    self.counts["overtime_minutes"] += self.now - a.shift_ends
                else:
                    zone = self.region.station_zone[a.home]
                    a.post, a.trip, a.to_post = a.home, (zone, zone, self.now, self.now), True
                a.on_duty, a.shift_ends = True, self.now + length
            elif kind == ENDS:
                a.on_duty = False
                if a.rest:
                    self.end_break(a)
                if not a.call:
                    self.stop_relocating(a)
                    a.returning = False
            elif kind != LAST_MINUTES:
                if kind == CLOSES and a.owed:
                    self.count(a, "breaks_missed")
                a.in_window, a.owed = kind == DUE, self.breaks.length * (kind == DUE)
        self.dedicate()

    def dedicate(self):
        region, count = self.region, self.operations.reserved
        if any(a.crew.reserved for a in self.fleet) or self.operations.reservation != "dedicated":
            return
        spare = [
            a for a in self.fleet if a.on_duty and a.crew.service == "own" and self.reservable(a)
        ]
        for a in self.fleet:
            a.reserved = False

        def claim(a):
            there = sum(other.home == a.home for other in spare)
            return -there, region.zones[region.station_zone[a.home]], a.crew.station, a.number

        for _ in range(min(count, len(spare))):
            spare.remove(a := min(spare, key=claim))
            a.reserved = True

    def count(self, a, name, amount=1):
        self.counts[name, a.number] += amount * (self.now >= 0)

    def start_break(self, a):
        if self.breaks.at == "base" and not (a.to_post and a.post == a.home):
            self.drive_to_station(a, a.home)
        elif self.breaks.at == "anywhere" and not self.at_station(a):
            self.stop_relocating(a)
            a.trip, a.to_post = (self.where(a), self.where(a), self.now, self.now), False
        starts = max(self.now, a.trip[3])
        a.rest, a.owed = (self.now, starts, starts + a.owed), 0

    def end_break(self, a):
        (stood_down, starts, ends), a.rest = a.rest, None
        self.count(a, "break_minutes", self.now - stood_down)
        if self.now >= ends:
            self.count(a, "breaks_taken")
        elif a.in_window and not a.owed:
            a.owed = ends - max(starts, self.now)
        else:
            self.count(a, "breaks_missed")


class Hospitals:
    """A part of `plain_model.Model`."""

    def choose_hospital(self, call, able, use):
        region = self.region
        if region.hospital_shares is not None and self.operations.hospital_choice == "shares":
            shares = region.hospital_shares[call.zone, able]
            level = hashed_uniform(self.key, call.number, use) * shares.sum()
            for number, up_to in zip(able, shares.cumsum(), strict=True):
                if level < up_to:
                    return number
        minutes = self.geography.travel(call.leaves)[call.zone, region.hospital_zone]
        return min(able, key=lambda number: (minutes[number], region.hospitals[number]))

    def objection(self, number, name):
        """2 if a hospital is closed to a type now, 1 if it is full, and else 0."""
        rules = self.region.hospital_rules[number]
        for closure in rules.closed_to:
            if name in (closure.types or [name]) and closure.minutes()[floor(self.now) % WEEK]:
                return 2
        there = sum(end > self.now for end in self.handovers[number])
        return int(rules.queue_limit is not None and there >= rules.bays + rules.queue_limit)

    def transport(self, a, call):
        if any(r.closed_to or r.queue_limit is not None for r in self.region.hospital_rules):
            call.finished, a.step = inf, (call.leaves, self.leave_scene)
        else:
            self.leave_scene(a)

    def leave_scene(self, a):
        call, name = a.call, self.kind(a.call).name
        able = {
            number: self.objection(number, name)
            for number, rules in enumerate(self.region.hospital_rules)
            if not rules.closed and (rules.takes is None or name in rules.takes)
        }
        call.hospital = self.choose_hospital(call, list(able), HOSPITAL_CHOICE)
        best = [number for number in able if able[number] == min(able.values())]
        if call.hospital not in best:
            self.counts["diverted"] += 1
            call.hospital = self.choose_hospital(call, best, DIVERSION)
        zone = self.region.hospital_zone[call.hospital]
        call.at_hospital = call.leaves + self.drive(a, TO_HOSPITAL, call.zone, zone, call.leaves)
        if self.region.hospital_rules[call.hospital].bays:
            call.finished, a.step = inf, (call.at_hospital, self.reach_hospital)
        else:
            self.hand_over(a, call.at_hospital)

    def reach_hospital(self, a):
        """With c bays, a crew waits until fewer than c of those before it are left."""
        bays, ends = (
            self.region.hospital_rules[a.call.hospital].bays,
            self.handovers[a.call.hospital],
        )
        start = max(self.now, sorted(ends)[-bays]) if len(ends) >= bays else self.now
        a.call.bay_wait = start - self.now
        self.hand_over(a, start)
        ends.append(a.call.finished)

    def hand_over(self, a, start):
        call, rules = a.call, self.region.hospital_rules[a.call.hospital]
        minutes = call.handover
        if rules.handover:
            level = hashed_uniform(self.key, call.number, HANDOVER)
            minutes = self.quantiles(rules.handover, 4096)[int(level * 4096)]
        a.handing_over, call.finished = start, start + minutes + rules.extra_handover
