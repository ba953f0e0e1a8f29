"""The plain model's rules for where free vehicles wait."""

from collections import Counter
from math import exp, factorial

import numpy as np

from tests.simulator.engine.simpy_model import TO_STATION


def near_best(items, score):
    most = max(map(score, items))
    return [item for item in items if score(item) >= most - 1e-12]


class Coverage:
    """What the redeployment policies and `survival` think of a spread of vehicles."""

    def __init__(self, region, geography, fleet):
        self.region, self.geography, self.operations = region, geography, region.settings.operations
        self.stations, self.zones = range(len(region.stations)), range(len(region.zones))
        self.room, self.size = [], sum(a.covers for a in fleet)
        for station, capacity in enumerate(region.capacity):
            here = [a for a in fleet if a.home == station]
            cars = np.max(sum(a.crew.on_duty().astype(int) for a in here if not a.covers))
            closed = self.operations.redeploy_to == "staffed" and not any(a.covers for a in here)
            self.room.append(0 if closed else capacity - cars)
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
        return self.nested(available, now)

    def nested(self, available, now):
        row = []
        while len(row) < available:
            gains = self.expected_gains(row, self.operations.busy_fraction, now)
            if not (free := [s for s in self.stations if row.count(s) < self.room[s]]):
                return None
            row.append(min(near_best(free, gains.__getitem__), key=self.ids))
        return row

    def ids(self, station):
        region = self.region
        return region.zones[region.station_zone[station]], region.stations[station]

    def listed(self, now):
        if (names := self.operations.priority_list) is not None:
            return [self.region.stations.index(name) for name in names]
        return self.nested(min(self.size, sum(self.room)), now)

    def gains(self, posts, home, now):
        if self.operations.redeployment == "priority-list":
            gains, left, listed = [0.0] * len(self.stations), Counter(posts), self.listed(now)
            gains[home] = 0.5
            for position, station in enumerate(listed):
                left[station] -= 1
                if left[station] == -1:
                    gains[station] = len(listed) - position
            return gains
        if self.operations.redeployment != "compliance-table":
            q = self.operations.busy_fraction if self.operations.redeployment == "dmexclp" else 0
            return self.expected_gains(posts, q, now)
        wanted = self.wanted(len(posts) + 1, now)
        lacking = Counter(wanted) - Counter(posts) if wanted else [home]
        return [float(station in lacking) for station in self.stations]

    def busy_chance(self, load, idle):
        if self.operations.survival_busy == "ratio":
            return min(1, load / idle) if idle else 1
        terms = [load**n / factorial(n) for n in range(idle + 1)]
        return terms[-1] / sum(terms)

    def status(self, posts, now):
        rates = self.region.demand[self.geography.period(now)]
        minutes = self.geography.travel(now)[self.region.station_zone]
        ranked = [
            sorted(self.region.stations_in_order, key=lambda s: minutes[s, zone])
            for zone in self.zones
        ]
        load = Counter()
        for zone in self.zones:
            load[ranked[zone][0]] += rates[:, zone].sum() * self.busy_hours
        total = 0.0
        for zone in self.zones:
            all_busy = 1.0
            for station in ranked[zone]:
                q = self.busy_chance(load[station], posts.count(station))
                for kind, rate in zip(self.region.call_types, rates[:, zone], strict=True):
                    curve, response = kind.survival, minutes[station, zone] / kind.speed
                    survival = kind.life_threatening / (
                        1 + exp(curve.intercept + curve.slope * response)
                    )
                    total += rate * survival * (1 - q) * all_busy
                all_busy *= q
        return total / rates.sum()


class Redeployment:
    """A part of `plain_model.Model`."""

    def posts(self, without):
        available = (a for a in self.fleet if a.covers and (a.idle or a.returning))
        return [a.post for a in available if a is not without]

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
        is_relocation = station != a.post
        drive = self.drive_to_station(a, station)
        a.relocating, a.returning = is_relocation, not self.operations.dispatch_en_route
        self.counts["relocations"] += is_relocation
        self.counts["relocation_minutes"] += is_relocation * drive

    def drive_to_station(self, a, station):
        self.stop_relocating(a)
        origin, destination = self.where(a), self.region.station_zone[station]
        drive = self.drive(a, TO_STATION, origin, destination, self.now)
        drive /= self.operations.return_speed
        a.post, a.trip, a.to_post = station, (origin, destination, self.now, self.now + drive), True
        return drive

    def stop_relocating(self, a):
        if a.relocating:
            self.counts["relocation_minutes"] -= max(0, a.trip[3] - self.now)
        a.relocating = False
