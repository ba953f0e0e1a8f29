"""Every rule in plain Python, straight from its definition, with no thought for speed."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from math import inf, nan

from simulator.regions.settings.durations import Duration
from tests.simulator.engine.plain_redeployment import Coverage, Redeployment, near_best
from tests.simulator.engine.plain_service import CANCELLATION, SPREAD, Duty, Hospitals
from tests.simulator.engine.simpy_model import (
    CHOICE,
    FIRST_VEHICLE,
    TO_SCENE,
    Geography,
    distortion,
    hashed_uniform,
)

LEAD, TRANSPORT, SUPPORT, RESPONDER = range(4)


@dataclass(eq=False)
class Ambulance:
    number: int
    crew: object
    kind: object  # its class
    covers: bool
    home: int
    post: int
    trip: tuple  # origin, destination, left, arrives
    to_post: bool = True
    call: object = None
    role: int = LEAD
    sent: float = nan
    step: tuple = None  # the time of an event in the middle of a call, and what happens then
    draws: tuple = (0, -1)  # added to the key, and the call
    promised: float = inf
    handing_over: float = inf
    returning: bool = False
    on_duty: bool = True
    shift_ends: float = inf
    relocating: bool = False
    reserved: bool = False
    owed: float = 0
    in_window: bool = False
    rest: tuple = None  # stood down, starts, ends

    @property
    def idle(self):
        return self.on_duty and not (self.call or self.returning or self.rest)

    @property
    def movable(self):
        return self.idle and self.covers and self.crew.service == "own" and not self.reserved


@dataclass
class Option:
    ambulance: Ambulance
    status: str
    zone: int
    drive: float
    turnout: float = 0.0

    @property
    def minutes(self):
        return self.drive + self.turnout


class Model(Duty, Hospitals, Redeployment):
    quantiles = staticmethod(cache(Duration.quantiles))

    def __init__(self, region, crews, calls, hash_key):
        self.region, self.calls, self.key = region, calls, hash_key
        self.operations, self.uncertainty = region.settings.operations, region.settings.uncertainty
        self.breaks, self.geography = region.settings.breaks, Geography(region)
        self.spread = cache(lambda minutes: region.settings.drive_spread.factors([minutes], 512)[0])
        self.top = min(kind.priority for kind in region.call_types)
        self.fleet, any_transports = [], any(c.transports for c in region.vehicle_classes)
        for number, crew in enumerate(crews):
            home, kind = region.stations.index(crew.station), region.class_of(crew)
            zone, covers = region.station_zone[home], kind.transports or not any_transports
            trip = (zone, zone, -inf, -inf)
            self.fleet.append(Ambulance(number, crew, kind, covers, home, home, trip))
            self.fleet[-1].reserved = crew.reserved
        self.coverage, self.duty = Coverage(region, self.geography, self.fleet), self.plan_duty()
        self.dedicate()
        self.waiting, self.offered, self.counts = [], {}, Counter()
        self.handovers, self.assists = defaultdict(list), []
        for call in calls:
            call.lead, call.lost, call.company = None, False, call.vehicles > 1
            call.hospital, call.at_hospital, call.bay_wait = -1, nan, 0.0

    def run(self):
        coming = sorted(self.calls, key=lambda call: call.ready)
        while coming or any(r <= TRANSPORT for _, r in self.waiting) or self.anyone_on_call():
            change = self.duty[-1][0] if self.duty else inf
            actor = min(self.fleet, key=self.next_event)
            self.now = min(change, self.next_event(actor), coming[0].ready if coming else inf)
            freed, from_call = None, False
            if self.now == change:
                self.change_duty()
            elif self.now == self.next_event(actor):
                from_call, freed = bool(actor.call), self.act(actor)
            else:
                call = coming.pop(0)
                self.offer(call, LEAD)
                self.waiting += [(call, RESPONDER)] * bool(self.kind(call).first_responders)
            dispatched = (not freed or self.operations.dispatch_en_route) and self.serve_waiting()
            if freed and freed.idle and from_call and self.operations.reevaluation:
                freed = self.reevaluate(freed)
            for a in self.fleet:
                if a.owed and a.idle:
                    self.start_break(a)
            if freed and freed.idle:
                self.redeploy(freed)
            if dispatched and self.operations.move_on_dispatch:
                self.refill()
        return self.calls

    def anyone_on_call(self):
        return any(a.call for a in self.fleet)

    def next_event(self, a):
        if a.call:
            return a.step[0] if a.step else self.needed_until(a.call, a.role)
        return a.rest[2] if a.rest else a.trip[3] if a.returning else inf

    def needed_until(self, call, role):
        if not call.lead:
            return -inf if call.lost else inf
        return {LEAD: call.finished, SUPPORT: call.leaves, RESPONDER: call.lead_arrives}[role]

    def act(self, a):
        """Returns the vehicle if it now needs a post."""
        if a.step:
            (_, step), a.step = a.step, None
            return step(a)
        if a.rest:
            self.end_break(a)
        zone = self.where(a)
        if a.call and a.role == LEAD and a.call.transport:
            zone = self.region.hospital_zone[a.call.hospital]
        elif a.call and a.role != LEAD:
            arrived = a.trip[3] if a.trip[3] <= self.now else nan
            self.assists.append((a.call.number, a.number, a.role, a.sent, arrived, self.now))
            if arrived < a.call.arrived:
                a.call.arrived = arrived
        self.release(a, zone)
        return None if a.to_post else a

    def kind(self, call):
        return self.region.call_types[call.type]

    def where(self, a):
        return self.geography.position(*a.trip, self.now)

    def at_station(self, a):
        return a.to_post and a.trip[3] <= self.now

    def travel(self, origin, destination):
        return self.geography.travel(self.now)[origin, destination]

    def drive(self, a, leg, origin, destination, start):
        key, call = self.key + a.draws[0], a.draws[1]
        minutes = self.geography.travel(start)[origin, destination]
        if self.region.settings.drive_spread.in_use:
            factors = self.spread(min(minutes // 0.5, 47) / 2 + 0.25)
            minutes *= factors[int(hashed_uniform(key, call, SPREAD + leg) * 512)]
        return minutes * distortion(self.uncertainty.travel_noise, key, call, leg) / a.kind.speed

    def error(self, call, a):
        size = self.uncertainty.traffic_error
        return distortion(size, self.key, call.number, FIRST_VEHICLE + a.number)

    def seen(self, call, a, zone):
        speed = self.kind(call).speed * a.kind.speed
        return self.travel(zone, call.zone) / speed * self.error(call, a)

    def turnout(self, call, a):
        return call.turnout * (self.operations.turnout_from == "anywhere" or self.at_station(a))

    def allowed(self, a, call):
        is_top = self.kind(call).priority == self.top
        dedicated = any(other.reserved for other in self.fleet)
        has_time = is_top or a.shift_ends - self.now > self.operations.urgent_only_last
        return a.on_duty and has_time and (not dedicated or a.reserved == is_top)

    def may_be_recalled(self, a):
        alone = a.call and a.role == LEAD and not a.call.company
        return alone and a.sent <= self.now < a.trip[3]

    def release(self, a, zone):
        if a.call and not a.on_duty:
            self.counts["overtime_minutes"] += self.now - a.shift_ends
        a.call, a.step, a.returning, a.trip = None, None, False, (zone, zone, self.now, self.now)

    def offer(self, call, role):
        self.waiting.append((call, role))
        self.offered[call.number], call.lead = self.now, None

    def serve_waiting(self):
        dispatched, passed = False, set()
        while untried := [(c, role) for c, role in self.waiting if (c.type, role) not in passed]:
            call, role = min(untried, key=lambda r: (self.kind(r[0]).priority, r[0].number, r[1]))
            if role > TRANSPORT and self.needed_until(call, role) <= self.now:
                pass
            elif options := self.options(call, role):
                dispatched |= self.dispatch(call, role, options)
            elif self.operations.when_busy == "queue" or role == TRANSPORT:
                passed.add((call.type, role))
                continue
            elif role == LEAD:
                call.vehicle, call.lost, call.hospital, call.at_hospital = -1, True, -1, nan
            self.waiting = _without(self.waiting, call, role)
        return dispatched

    def dispatch(self, call, role, options):
        if role <= TRANSPORT:
            call.queued |= self.now > self.offered[call.number]
            option = self.choose(call, options)
        else:
            option = min(options, key=lambda option: option.minutes)
        if role == RESPONDER and call.lead:
            expected = self.now + self.turnout(call, option.ambulance) + option.drive
            if expected >= call.lead.promised:
                return False
        self.send(option, call, role)
        return True

    def classes(self, kind, role):
        if role == RESPONDER:
            return list(kind.first_responders)
        transports = {c.name: c.transports for c in self.region.vehicle_classes}
        needs_ambulance = role == TRANSPORT or kind.first_responders
        return [c for c in kind.classes or transports if transports[c] or not needs_ambulance]

    def options(self, call, role):
        kind, classes = self.kind(call), self.classes(self.kind(call), role)
        options = [o for o in self.all_options(call, role) if o.ambulance.kind.name in classes]
        if kind.classes and role != RESPONDER and kind.prefer_within != 0:
            for name in classes:
                preferred = [o for o in options if o.ambulance.kind.name == name]
                if any(o.minutes <= (kind.prefer_within or inf) for o in preferred):
                    return preferred
        return options

    def reservable(self, a):
        top = [kind for kind in self.region.call_types if kind.priority == self.top]
        return any(a.kind.name in self.classes(kind, TRANSPORT) for kind in top)

    def held_back(self, call):
        ops = self.operations
        if ops.reservation != "last-free" or self.kind(call).priority == self.top:
            return []
        kept = [a for a in self.fleet if self.reservable(a)]
        return kept if ops.reserved and sum(a.idle for a in kept) <= ops.reserved else []

    def all_options(self, call, role):
        ops, priority, held_back = self.operations, self.kind(call).priority, self.held_back(call)
        by_penalty, is_top = ops.dispatch == "penalty" and role <= TRANSPORT, priority == self.top
        may_recall = by_penalty or (ops.redispatch and is_top and role <= TRANSPORT)
        for a in self.fleet:
            in_reach = ops.dispatch_en_route or self.at_station(a)
            if a.idle or (a.rest and is_top and self.breaks.interruptible and in_reach):
                status, zone = "idle", self.where(a)
            elif by_penalty and a.call and a.handing_over <= self.now:
                status, zone = "handing_over", self.region.hospital_zone[a.call.hospital]
            elif may_recall and self.may_be_recalled(a) and self.kind(a.call).priority > priority:
                status, zone = "less_urgent_call", self.where(a)
            else:
                continue
            if self.allowed(a, call) and a not in held_back:
                from_station = ops.turnout_from == "station" and self.at_station(a)
                turnout = self.kind(call).turnout.expected() if from_station else 0.0
                yield Option(a, status, zone, self.seen(call, a, zone), turnout)

    def choose(self, call, options):
        policy = self.operations.dispatch
        if policy == "closest-static":
            usual = self.region.mean_travel()[:, call.zone] / self.kind(call).speed
            return min(
                options,
                key=lambda o: (
                    usual[o.zone] * self.error(call, o.ambulance) / o.ambulance.kind.speed
                    + o.turnout
                ),
            )
        if policy == "penalty":
            return min(options, key=lambda option: self.penalised(call, option))
        limit = self.operations.max_response or (15 if policy == "random" else inf)
        near = [o for o in options if o.status == "idle" and o.minutes <= limit]
        if near and not self.kind(call).life_threatening:
            if policy == "random":
                return near[int(hashed_uniform(self.key, call.number, CHOICE) * len(near))]
            if policy == "survival":
                left = {
                    o.ambulance.number: self.coverage.status(self.posts(o.ambulance), self.now)
                    for o in near
                }
                options = near_best(near, lambda o: left[o.ambulance.number])
        return min(options, key=lambda option: option.minutes)

    def penalised(self, call, option):
        costs, a, minutes = self.operations.penalties, option.ambulance, option.minutes
        for_free = self.operations.redispatch and self.kind(call).priority == self.top
        if option.status == "handing_over":
            minutes += costs.handing_over
        if option.status == "less_urgent_call" and not for_free:
            minutes += costs.less_urgent_call
        minutes += {"neighbour": costs.neighbouring_service, "other": costs.other_service}.get(
            a.crew.service, 0
        )
        return minutes + costs.shift_ending * (a.shift_ends - self.now <= costs.shift_ending_within)

    def send(self, option, call, role):
        a, start = option.ambulance, self.now
        if option.status == "handing_over":
            longest = self.now + self.operations.penalties.handing_over
            start = a.call.finished = min(a.call.finished, longest)
        elif option.status == "less_urgent_call":
            self.counts["redispatches"] += 1
            self.offer(a.call, LEAD)
        elif a.rest:
            self.count(a, "breaks_interrupted")
            self.end_break(a)
        self.stop_relocating(a)
        needs_ambulance = role == LEAD and call.transport and not a.kind.transports
        a.role = RESPONDER if needs_ambulance else LEAD if role == TRANSPORT else role
        a.draws = (0 if a.role == LEAD else 1 + a.number, call.number)
        leaves = start + self.turnout(call, a)
        drive = self.drive(a, TO_SCENE, option.zone, call.zone, leaves)
        arrives = leaves + drive / self.kind(call).speed
        a.call, a.sent, a.promised, a.handing_over = call, start, leaves + option.drive, inf
        a.trip, a.to_post, a.step = (option.zone, call.zone, leaves, arrives), False, None
        if needs_ambulance:
            a.step = (arrives, lambda a: self.offer(call, TRANSPORT))
        if a.role == LEAD:
            self.lead(a, call)
        else:
            call.company = True

    def lead(self, a, call):
        call.lead, call.vehicle, call.dispatched = a, a.number, a.sent
        call.arrived = call.lead_arrives = a.trip[3]
        call.leaves = call.arrived + call.on_scene
        if call.cancelled:
            share = hashed_uniform(self.key, call.number, CANCELLATION)
            call.leaves = call.lead_arrives = a.sent + share * (call.arrived - a.sent)
            call.arrived = nan
        call.finished = call.leaves
        if call.transport:
            self.transport(a, call)
        self.waiting += [(call, SUPPORT)] * (call.vehicles - 1)

    def reevaluate(self, freed):
        """Returns the ambulance that is left without a call."""
        offers = []
        for a in self.fleet:
            if self.may_be_recalled(a) and a.kind is freed.kind and self.allowed(freed, a.call):
                call, kind = a.call, self.kind(a.call)
                drive = self.seen(call, freed, self.where(freed))
                arrival = self.now + self.turnout(call, freed) + drive
                rescues = arrival <= call.time + kind.target < a.promised
                if a.promised - arrival >= 1 if kind.priority == self.top else rescues:
                    offers.append((kind.priority, arrival - a.promised, a.number, drive))
        if not offers:
            return freed
        *_, number, drive = min(offers)
        relieved, call = self.fleet[number], self.fleet[number].call
        self.counts["reevaluations"] += 1
        self.release(relieved, self.where(relieved))
        self.send(Option(freed, "idle", self.where(freed), drive), call, LEAD)
        return relieved


def _without(waiting, call, role):
    """Less one request. Calls are told apart by identity."""
    index = next(
        i for i, request in enumerate(waiting) if request[0] is call and request[1] == role
    )
    return waiting[:index] + waiting[index + 1 :]
