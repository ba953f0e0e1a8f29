"""A part of the week as a steady state: its calls, its drives, and how much work each call is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Bools, Floats
from simulator.regions.region import Region
from simulator.week import HOUR, WEEK

# On its way home a vehicle can take calls, but for this share of the drive it is of more use to
# the zones that it passes than to those around its station.
_AWAY = 0.6
_PLACES_ON_THE_WAY = _AWAY * np.array([1, 3, 5]) / 6
_SHARE_BY_RANK = (0.6, 0.25, 0.15)  # of a zone's calls, typically, among its nearest stations


@dataclass(frozen=True, eq=False)
class Regime:
    """Minutes of the week that are treated as one. Shapes count zones (Z) and stations (S)."""

    region: Region
    minutes: Bools

    @cached_property
    def period_shares(self) -> Floats:
        """(periods,): the share of the week that each gives to this regime."""
        return np.bincount(self.region.period_of_minute, self.minutes) / WEEK

    @cached_property
    def share(self) -> float:
        return float(self.period_shares.sum())

    @cached_property
    def rates(self) -> Floats:
        """(types, Z): calls a minute."""
        return np.tensordot(self.period_shares / self.share, self.region.demand, 1) / HOUR

    @cached_property
    def drives(self) -> Floats:
        """(Z, S): minutes from each station."""
        return self._travel(self.region.station_zone).T.copy()

    def travel(self) -> Floats:
        return self._travel(slice(None))

    def _travel(self, *index: object) -> Floats:
        region = self.region
        speeds = [period.speed_factor for period in region.settings.periods]
        weights = np.bincount(region.matrix_of_period, self.period_shares / self.share / speeds)
        used = np.flatnonzero(weights)
        return np.asarray(sum(weights[m] * region.matrices[m][index] for m in used))

    @cached_property
    def _to_hospital(self) -> Floats:
        """(Z, hospitals)"""
        return self._travel(slice(None), self.region.hospital_zone)

    @cached_property
    def _carried(self) -> Floats:
        """(types, Z, hospitals): the chance that a call ends at each."""
        region = self.region
        chances = np.zeros((*self.rates.shape, len(region.hospitals)))
        for kind, admits, part in zip(region.call_types, region.admits, chances, strict=True):
            if kind.transport_probability:
                part += 0 if region.shares_in_use is None else region.shares_in_use * admits
                nearest = np.where(admits, self._to_hospital, np.inf).argmin(axis=1)
                part[np.arange(len(part)), nearest] += part.sum(axis=1) == 0
                carried = kind.transport_probability * (1 - kind.cancel_probability)
                part *= carried / part.sum(axis=1, keepdims=True)
        return chances

    @cached_property
    def returning(self) -> Floats:
        """(Z,): the mean number of free vehicles that are passing each zone on their way home."""
        region, zones = self.region, np.arange(len(self.region.zones))
        passing = np.zeros(len(zones))
        if not region.settings.operations.dispatch_en_route:
            return passing
        homes = np.zeros(self.drives.shape)
        nearest_first = np.argsort(self.drives, axis=1, kind="stable").T
        for station, share in zip(nearest_first, _SHARE_BY_RANK, strict=False):
            homes[zones, station] = share
        carried = np.einsum("tz,tzh->zh", self.rates, self._carried)
        trips = (self.rates.sum(axis=0) - carried.sum(axis=1))[:, None] * homes
        np.add.at(trips, region.hospital_zone, carried.T @ homes)
        origin, station = np.nonzero(trips)
        on_the_way = (trips * self._home)[origin, station]
        start, end = region.xy[origin], region.xy[region.station_zone[station]]
        tree = KDTree(region.xy)
        for way in _PLACES_ON_THE_WAY:
            np.add.at(passing, tree.query((1 - way) * start + way * end)[1], on_the_way)
        return passing * _AWAY / len(_PLACES_ON_THE_WAY)

    @cached_property
    def _home(self) -> Floats:
        """(Z, S): minutes back to each station."""
        speed = self.region.settings.operations.return_speed
        return self._travel(slice(None), self.region.station_zone) / speed

    def work(self, call_type: int, speed: float, *, leads: bool) -> Floats:
        """(Z, S): the vehicles that a zone would keep away from a station that served it alone.

        One that `leads` stays with the patient, and brings any others that the call needs. A first
        responder leaves about half way through the time on scene.
        """
        region, kind = self.region, self.region.call_types[call_type]
        attended = 1 - kind.cancel_probability
        away = _AWAY if region.settings.operations.dispatch_en_route else 1.0
        driving = self.drives / kind.speed * (1 + attended) / 2 + away * self._home
        minutes = kind.turnout.expected() + driving / speed
        minutes += attended * kind.on_scene.expected() * (1 if leads else 0.5)
        if leads:
            carried = self._carried[call_type]
            handovers = [rules.mean_handover(kind.handover) for rules in region.hospital_rules]
            to_hospital = (carried * (self._to_hospital / speed + handovers)).sum(axis=1)
            further = carried @ self._home[region.hospital_zone]
            further -= carried.sum(axis=1)[:, None] * self._home
            minutes = kind.vehicles * minutes + to_hospital[:, None] + away * further / speed
        return np.asarray(self.rates[call_type, :, None] * minutes)
