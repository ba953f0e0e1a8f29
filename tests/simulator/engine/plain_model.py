"""Every policy in plain Python, straight from its definition, with no thought for speed."""

from collections import Counter
from dataclasses import dataclass
from math import exp, inf

from tests.simulator.engine.simpy_model import (
    CHOICE,
    FIRST_VEHICLE,
    TO_HOSPITAL,
    TO_SCENE,
    TO_STATION,
    WEEK,
    Geography,
    distortion,
    hashed_uniform,
)


@dataclass
class Ambulance:
    number: int
    crew: object
    home: int
    post: int
    trip: tuple  # origin, destination, left, arrives
    call: object = None
    last_call: int = -1
    promised: float = inf
    hospital: tuple = (None, inf)  # zone, time of arrival
    returning: bool = False
    on_duty: bool = True
    shift_ends: float = inf
    relocating: bool = False

    @property
    def idle(self):
        return self.on_duty and not self.call and not self.returning

    @property
    def movable(self):
        return self.idle and self.crew.service == "own" and not self.crew.reserved


@dataclass
class Option:
    ambulance: Ambulance
    status: str
    zone: int
    minutes: float


def near_best(items, score):
    most = max(map(score, items))
    return [item for item in items if score(item) >= most - 1e-12]


class Coverage:
    """What the redeployment policies and `survival` think of a spread of vehicles."""

    def __init__(self, region, geography, crews):
        self.region, self.geography, self.operations = region, geography, region.settings.operations
        self.stations, self.zones = range(len(region.stations)), range(len(region.zones))
        staffed = {crew.station for crew in crews}
        closed = self.operations.redeploy_to == "staffed"
        self.room = [
            0 if closed and name not in staffed else capacity
            for name, capacity in zip(region.stations, region.capacity, strict=True)
        ]
        kind = min(region.call_types, key=lambda kind: kind.target)
        self.reach = (kind.target - kind.handling.expected() - kind.turnout.expected()) * kind.speed
        self.busy_hours = region.mean_busy_minutes() / 60

    def expected_gains(self, posts, q, now):
        demand = self.region.demand[self.geography.period(now)].sum(axis=0)
        covers = (self.geography.travel(now)[self.region.station_zone] <= self.reach).tolist()
        unmet = [
            demand[zone] / demand.sum() * (1 - q) * q ** sum(covers[post][zone] for post in posts)
            for zone in self.zones
        ]
        return [sum(unmet[z] for z in self.zones if covers[s][z]) for s in self.stations]

    def wanted(self, available, now):
        if (table := self.operations.compliance_table) is not None:
            row = table[available - 1] if available <= len(table) else None
            return row and [self.region.stations.index(name) for name in row]
        row = []
        while len(row) < available:
            gains = self.expected_gains(row, self.operations.busy_fraction, now)
            if not (free := [s for s in self.stations if row.count(s) < self.room[s]]):
                return None
            row.append(near_best(free, gains.__getitem__)[0])
        return row

    def gains(self, posts, home, now):
        if self.operations.redeployment != "compliance-table":
            q = self.operations.busy_fraction if self.operations.redeployment == "dmexclp" else 0
            return self.expected_gains(posts, q, now)
        wanted = self.wanted(len(posts) + 1, now)
        lacking = Counter(wanted) - Counter(posts) if wanted else [home]
        return [float(station in lacking) for station in self.stations]

    def status(self, posts, now):
        rates = self.region.demand[self.geography.period(now)]
        minutes = self.geography.travel(now)[self.region.station_zone]
        ranked = [sorted(self.stations, key=lambda s: minutes[s, zone]) for zone in self.zones]
        load = Counter()
        for zone in self.zones:
            load[ranked[zone][0]] += rates[:, zone].sum() * self.busy_hours
        total = 0.0
        for zone in self.zones:
            all_busy = 1.0
            for station in ranked[zone]:
                q = min(1, load[station] / posts.count(station)) if station in posts else 1
                for kind, rate in zip(self.region.call_types, rates[:, zone], strict=True):
                    curve, response = kind.survival, minutes[station, zone] / kind.speed
                    survival = kind.life_threatening / (
                        1 + exp(curve.intercept + curve.slope * response)
                    )
                    total += rate * survival * (1 - q) * all_busy
                all_busy *= q
        return total / rates.sum()


class Model:
    def __init__(self, region, crews, calls, hash_key):
        self.region, self.calls, self.key = region, calls, hash_key
        self.operations, self.uncertainty = region.settings.operations, region.settings.uncertainty
        self.geography = Geography(region)
        self.coverage = Coverage(region, self.geography, crews)
        self.top = min(kind.priority for kind in region.call_types)
        self.fleet = []
        for number, crew in enumerate(crews):
            home = region.stations.index(crew.station)
            zone = region.station_zone[home]
            self.fleet.append(Ambulance(number, crew, home, home, (zone, zone, -inf, -inf)))
        self.rosters = [crew.on_duty().tolist() for crew in crews]
        self.waiting, self.offered, self.counts = [], {}, Counter()
        self.now = min(call.time for call in calls) // 1

    def run(self):
        coming = sorted(self.calls, key=lambda call: call.ready)
        self.change_shifts()
        while coming or self.waiting or any(a.call for a in self.fleet):
            shift = min(self.next_shift_change(a) for a in self.fleet)
            actor = min(self.fleet, key=self.next_event)
            self.now = min(shift, self.next_event(actor), coming[0].ready if coming else inf)
            freed = None
            if self.now == shift:
                self.change_shifts()
            elif self.now == self.next_event(actor):
                freed = actor if actor.call else None
                if actor.call:
                    self.release(
                        actor, actor.hospital[0] if actor.call.transport else actor.call.zone
                    )
                actor.returning = False
            else:
                self.offer(coming.pop(0))
            dispatched = (not freed or self.operations.dispatch_en_route) and self.serve_waiting()
            if freed and freed.idle:
                self.redeploy(self.reevaluate(freed) if self.operations.reevaluation else freed)
            if dispatched and self.operations.move_on_dispatch:
                self.refill()
        return self.calls

    def next_event(self, a):
        return a.call.finished if a.call else a.trip[3] if a.returning else inf

    def next_shift_change(self, a):
        roster, minute = self.rosters[a.number], int(self.now // 1)
        ahead = roster[minute % WEEK :] + roster if a.crew.has_roster else []
        return minute + ahead.index(not a.on_duty) if (not a.on_duty) in ahead else inf

    def change_shifts(self):
        for a in self.fleet:
            was_on_duty, a.on_duty = a.on_duty, self.rosters[a.number][int(self.now) % WEEK]
            if a.on_duty and not was_on_duty:
                if a.call:
                    self.counts["overtime_minutes"] += self.now - a.shift_ends
                else:
                    a.post = a.home
                    self.release(a, self.region.station_zone[a.home])
            if a.on_duty:
                a.shift_ends = self.next_shift_change(a)
            elif not a.call:
                self.stop_relocating(a)
                a.returning = False

    def kind(self, call):
        return self.region.call_types[call.type]

    def where(self, a):
        return self.geography.position(*a.trip, self.now)

    def travel(self, origin, destination):
        return self.geography.travel(self.now)[origin, destination]

    def drive(self, call_number, leg, origin, destination, start):
        noise = distortion(self.uncertainty.travel_noise, self.key, call_number, leg)
        return self.geography.travel(start)[origin, destination] * noise

    def error(self, call, a):
        size = self.uncertainty.traffic_error
        return distortion(size, self.key, call.number, FIRST_VEHICLE + a.number)

    def seen(self, call, a, zone):
        return self.travel(zone, call.zone) / self.kind(call).speed * self.error(call, a)

    def allowed(self, a, call):
        dedicated = any(other.crew.reserved for other in self.fleet)
        return not dedicated or a.crew.reserved == (self.kind(call).priority == self.top)

    def driving_to_call(self, a):
        return a.call and a.call.dispatched <= self.now < a.call.arrived

    def release(self, a, zone):
        if a.call and not a.on_duty:
            self.counts["overtime_minutes"] += self.now - a.shift_ends
        a.call, a.trip = None, (zone, zone, self.now, self.now)

    def stop_relocating(self, a):
        if a.relocating:
            self.counts["relocation_minutes"] -= max(0, a.trip[3] - self.now)
        a.relocating = False

    def offer(self, call):
        self.waiting.append(call)
        self.offered[call.number] = self.now

    def serve_waiting(self):
        dispatched, passed = False, set()
        while untried := [call for call in self.waiting if call.number not in passed]:
            call = min(untried, key=lambda call: (self.kind(call).priority, call.number))
            if options := self.options(call):
                self.waiting.remove(call)
                call.queued |= self.now > self.offered[call.number]
                self.send(self.choose(call, options), call)
                dispatched = True
            elif self.operations.when_busy == "lose":
                self.waiting.remove(call)
                call.vehicle = -1
            else:
                passed.update(c.number for c in untried if self.kind(c) is self.kind(call))
        return dispatched

    def options(self, call):
        ops, priority = self.operations, self.kind(call).priority
        keeps_last = ops.reservation == "last-free" and ops.reserved and priority > self.top
        if keeps_last and sum(a.idle for a in self.fleet) <= ops.reserved:
            return []
        may_divert = ops.dispatch == "penalty" or (ops.redispatch and priority == self.top)
        options = []
        for a in self.fleet:
            if a.idle:
                status, zone = "idle", self.where(a)
            elif ops.dispatch == "penalty" and a.call and a.hospital[1] <= self.now:
                status, zone = "handing_over", a.hospital[0]
            elif may_divert and self.driving_to_call(a) and self.kind(a.call).priority > priority:
                status, zone = "less_urgent_call", self.where(a)
            else:
                continue
            if a.on_duty and self.allowed(a, call):
                options.append(Option(a, status, zone, self.seen(call, a, zone)))
        return options

    def choose(self, call, options):
        policy = self.operations.dispatch
        if policy == "closest-static":
            usual = self.region.mean_travel()[:, call.zone]
            return min(options, key=lambda o: usual[o.zone] * self.error(call, o.ambulance))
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

    def send(self, option, call):
        a, start = option.ambulance, self.now
        if option.status == "handing_over":
            longest = self.now + self.operations.penalties.handing_over
            start = a.call.finished = min(a.call.finished, longest)
        elif option.status == "less_urgent_call":
            self.counts["redispatches"] += 1
            self.offer(a.call)
        self.stop_relocating(a)
        leaves = start + call.turnout
        drive = self.drive(call.number, TO_SCENE, option.zone, call.zone, leaves)
        call.vehicle, call.dispatched = a.number, start
        call.arrived = leaves + drive / self.kind(call).speed
        call.finished = call.arrived + call.on_scene
        a.call, a.last_call, a.promised = call, call.number, leaves + option.minutes
        a.trip, a.hospital = (option.zone, call.zone, leaves, call.arrived), (None, inf)
        if call.transport:
            hospital = self.geography.hospital(call.zone, call.finished)
            drive = self.drive(call.number, TO_HOSPITAL, call.zone, hospital, call.finished)
            a.hospital = (hospital, call.finished + drive)
            call.finished = a.hospital[1] + call.handover

    def reevaluate(self, freed):
        """Returns the ambulance that is left without a call."""
        offers = []
        for a in self.fleet:
            if self.driving_to_call(a) and self.allowed(freed, a.call):
                call, kind = a.call, self.kind(a.call)
                drive = self.seen(call, freed, self.where(freed))
                arrival = self.now + call.turnout + drive
                rescues = arrival <= call.time + kind.target < a.promised
                if a.promised - arrival >= 1 if kind.priority == self.top else rescues:
                    offers.append((kind.priority, arrival - a.promised, a.number, drive))
        if not offers:
            return freed
        *_, number, drive = min(offers)
        relieved, call = self.fleet[number], self.fleet[number].call
        self.counts["reevaluations"] += 1
        self.release(relieved, self.where(relieved))
        self.send(Option(freed, "idle", self.where(freed), drive), call)
        return relieved

    def posts(self, without):
        return [a.post for a in self.fleet if a is not without and (a.idle or a.returning)]

    def best_station(self, a):
        posts = self.posts(a)
        gains = self.coverage.gains(posts, a.home, self.now)
        free = [s for s in self.coverage.stations if posts.count(s) < self.coverage.room[s]]
        best = near_best(free, gains.__getitem__) if free else [a.home]
        return min(best, key=lambda station: self.to_station(a, station)), gains, free

    def to_station(self, a, station):
        return self.travel(self.where(a), self.region.station_zone[station])

    def redeploy(self, a):
        station, threshold = a.home, self.operations.home_threshold
        if self.operations.redeployment != "home" and a.movable:
            station, gains, free = self.best_station(a)
            small_gain = threshold is not None and gains[station] - gains[a.home] <= threshold
            if small_gain and a.home in free:
                station = a.home
        if a.idle:
            self.move(a, station)

    def refill(self):
        moves = []
        for a in self.fleet:
            if a.movable:
                station, gains, _ = self.best_station(a)
                gain = gains[station] - gains[a.post]
                if gain > (self.operations.home_threshold or 0) + 1e-12:
                    moves.append((gain, a, station))
        if moves:
            best = near_best(moves, lambda move: move[0])
            self.move(*min(best, key=lambda move: self.to_station(*move[1:]))[1:])

    def move(self, a, station):
        direct, limit = self.to_station(a, station), self.operations.split_moves_over
        if limit is not None and a.movable and direct / self.operations.return_speed > limit:
            ends = (self.where(a), self.region.station_zone[station])
            relays = [
                (max(self.to_station(a, b.post), self.to_station(b, station)), b.number)
                for b in self.fleet
                if b.movable and b.trip[3] <= self.now and self.where(b) not in ends
            ]
            if relays and min(relays)[0] < direct:
                relay = self.fleet[min(relays)[1]]
                station, target = relay.post, station
                self.go(relay, target)
        self.go(a, station)

    def go(self, a, station):
        self.stop_relocating(a)
        origin, destination = self.where(a), self.region.station_zone[station]
        drive = self.drive(a.last_call, TO_STATION, origin, destination, self.now)
        drive /= self.operations.return_speed
        a.relocating = station != a.post
        self.counts["relocations"] += a.relocating
        self.counts["relocation_minutes"] += a.relocating * drive
        a.post, a.trip = station, (origin, destination, self.now, self.now + drive)
        a.returning = not self.operations.dispatch_en_route
