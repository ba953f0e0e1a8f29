"""The base rules in plain SimPy: the kernel's differential check, and the benchmark's baseline."""

import heapq
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import simpy

WEEK = 7 * 24 * 60
TO_SCENE, TO_HOSPITAL, TO_STATION, CHOICE, FIRST_VEHICLE = range(5)


def hashed_uniform(key, call, use):
    """SplitMix64 at the position that belongs to this call and use."""
    mask = 2**64 - 1
    bits = (key + (call * 8192 + use) * 0x9E3779B97F4A7C15) & mask
    bits = ((bits ^ bits >> 30) * 0xBF58476D1CE4E5B9) & mask
    bits = ((bits ^ bits >> 27) * 0x94D049BB133111EB) & mask
    return ((bits ^ bits >> 31) >> 11) / 2**53


def distortion(size, key, call, use):
    if not size:
        return 1.0
    level = (int(hashed_uniform(key, call, use) * 4096) + 0.5) / 4096
    return max(0.0, 1 + NormalDist(0, size / 2).inv_cdf(level))


@dataclass
class Call:
    number: int
    time: float
    ready: float
    turnout: float
    on_scene: float
    handover: float
    zone: int
    type: int
    transport: bool
    vehicles: int
    cancelled: bool
    vehicle: int = -1
    dispatched: float = np.nan
    arrived: float = np.nan
    finished: float = np.nan
    queued: bool = False


def plain_calls(records):
    names = ["time", "handling", "turnout", "on_scene", "handover", "zone", "type", "transport"]
    names += ["vehicles", "cancelled"]
    return [
        Call(number, time, time + handling, *rest)
        for number, (time, handling, *rest) in enumerate(records[names].tolist())
    ]


class Geography:
    def __init__(self, region):
        self.matrices = [region.travel(period) for period in range(len(region.periods))]
        self.period_of_minute = region.period_of_minute.tolist()
        self.minutes_to = [matrix.T.tolist() for matrix in self.matrices]
        self.x, self.y = region.xy.T.copy()
        self.points = region.xy.tolist()
        hospitals = region.hospital_zone
        self.hospitals = [
            hospitals[matrix[:, hospitals].argmin(axis=1)].tolist() if len(hospitals) else None
            for matrix in self.matrices
        ]

    def period(self, time):
        return self.period_of_minute[int(time // 1) % WEEK]

    def travel(self, time):
        return self.matrices[self.period(time)]

    def hospital(self, zone, time):
        return self.hospitals[self.period(time)][zone]

    def position(self, origin, destination, left, arrives, now):
        if now >= arrives:
            return destination
        if now <= left or origin == destination:
            return origin
        along = (now - left) / (arrives - left)
        (x0, y0), (x1, y1) = self.points[origin], self.points[destination]
        east, north = self.x - (x0 + along * (x1 - x0)), self.y - (y0 + along * (y1 - y0))
        return int((east * east + north * north).argmin())


@dataclass
class Vehicle:
    number: int
    home: int
    origin: int
    available: bool = True
    left: float = -np.inf
    arrives: float = -np.inf


class Service:
    def __init__(self, region, counts, calls, hash_key):
        self.geography, self.key = Geography(region), hash_key
        self.types = region.call_types
        self.operations, self.uncertainty = region.settings.operations, region.settings.uncertainty
        order = region.stations_in_order
        sizes = [counts.get(region.stations[station], 0) for station in order]
        homes = np.repeat(region.station_zone[order], sizes)
        self.vehicles = [Vehicle(n, zone, zone) for n, zone in enumerate(homes.tolist())]
        self.waiting = []
        self.env = simpy.Environment(initial_time=min((call.time for call in calls), default=0))
        self.env.process(self.arrivals(sorted(calls, key=lambda call: call.ready)))

    def arrivals(self, calls):
        for call in calls:
            yield self.env.timeout(max(0.0, call.ready - self.env.now))
            if closest := self.closest(call):
                vehicle, zone = closest
                vehicle.available = False
                self.env.process(self.work(vehicle, zone, call))
            elif self.operations.when_busy == "queue":
                call.queued = True
                heapq.heappush(self.waiting, (self.types[call.type].priority, call.number, call))

    def closest(self, call):
        now, error = self.env.now, self.uncertainty.traffic_error
        to_call = self.geography.minutes_to[self.geography.period(now)][call.zone]
        best, least = None, np.inf
        for v in self.vehicles:
            if v.available:
                zone = v.home
                if now < v.arrives:
                    zone = self.geography.position(v.origin, v.home, v.left, v.arrives, now)
                minutes = to_call[zone]
                if error:
                    minutes *= distortion(error, self.key, call.number, FIRST_VEHICLE + v.number)
                if minutes < least:
                    best, least = (v, zone), minutes
        return best

    def drive(self, call, leg, origin, destination):
        noise = distortion(self.uncertainty.travel_noise, self.key, call.number, leg)
        return (
            self.geography.minutes_to[self.geography.period(self.env.now)][destination][origin]
            * noise
        )

    def work(self, vehicle, zone, call):
        env = self.env
        while call:
            call.vehicle, call.dispatched = vehicle.number, env.now
            if call.turnout:
                yield env.timeout(call.turnout)
            speed = self.types[call.type].speed
            yield env.timeout(self.drive(call, TO_SCENE, zone, call.zone) / speed)
            call.arrived, zone = env.now, call.zone
            yield env.timeout(call.on_scene)
            if call.transport:
                zone = self.geography.hospital(zone, env.now)
                yield env.timeout(self.drive(call, TO_HOSPITAL, call.zone, zone) + call.handover)
            call.finished = env.now
            back = self.drive(call, TO_STATION, zone, vehicle.home) / self.operations.return_speed
            if not self.operations.dispatch_en_route:
                yield env.timeout(back)
                zone, back = vehicle.home, 0.0
            call = heapq.heappop(self.waiting)[2] if self.waiting else None
        vehicle.origin, vehicle.left, vehicle.arrives = zone, env.now, env.now + back
        vehicle.available = True


def run(region, counts, calls, hash_key=0):
    """Fill in what happens to each of `calls`."""
    Service(region, counts, calls, hash_key).env.run()
    return calls
