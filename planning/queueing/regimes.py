"""A region as a few steady states: who is nearest to whom, and how much work each call is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from planning.queueing.blocking import Ranks, Singles
from simulator.arrays import Floats, Ints
from simulator.regions.region import Region
from simulator.week import HOUR

_MOST_REGIMES = 6
# On its way home a vehicle can take calls, but for this share of the drive it is of more use to
# the zones that it passes than to those around its station.
_AWAY = 0.6
_PLACES_ON_THE_WAY = _AWAY * np.array([1, 3, 5]) / 6
_SHARE_BY_RANK = (0.6, 0.25, 0.15)  # of a zone's calls, typically, among its nearest stations


@dataclass(frozen=True, eq=False)
class Regime:
    """Periods of the week that are treated as one. Shapes count zones (Z) and stations (S)."""

    region: Region
    periods: Ints

    @cached_property
    def share(self) -> float:
        return float(self.region.period_share[self.periods].sum())

    @cached_property
    def rates(self) -> Floats:
        """(types, Z): calls a minute."""
        return np.tensordot(self._weights, self.region.demand[self.periods], 1) / HOUR

    @cached_property
    def drives(self) -> Floats:
        """(Z, S): minutes from each station."""
        return self.travel()[self.region.station_zone].T.copy()

    @cached_property
    def order(self) -> Ranks:
        """(Z, S): the stations, nearest first."""
        return _ranks(self.drives)

    def travel(self) -> Floats:
        parts = zip(self._weights, self.periods, strict=True)
        return np.asarray(sum(weight * self.region.travel(period) for weight, period in parts))

    @cached_property
    def districts(self) -> tuple[Ranks, Singles]:
        """The order of stations and the work at each rank, for groups of zones.

        Zones with the same two nearest stations load them alike, which saves most of the sums.
        """
        _, district = np.unique(self.order[:, :2], axis=0, return_inverse=True)
        weight = self.rates.sum(axis=0)[:, None] + 1e-12
        drives, work = np.zeros((2, district.max() + 1, self.drives.shape[1]))
        np.add.at(drives, district, weight * self.drives)
        np.add.at(work, district, self._work())
        order = _ranks(drives)
        return order, np.take_along_axis(work, order, axis=1).astype(np.float32)

    @cached_property
    def least_load(self) -> float:
        """The vehicles kept busy, were every call served from its nearest station."""
        return float(self.districts[1][:, 0].sum())

    def returning(self) -> Floats:
        """(Z,): the mean number of free vehicles that are passing each zone on their way home."""
        region, travel = self.region, self.travel()
        passing = np.zeros(len(region.zones))
        if not region.settings.operations.dispatch_en_route:
            return passing
        zones = KDTree(region.xy)
        for origin, rate in self._departures(travel):
            for home, share in zip(region.station_zone[self.order].T, _SHARE_BY_RANK, strict=False):
                minutes = travel[origin, home] / region.settings.operations.return_speed
                for way in _PLACES_ON_THE_WAY:
                    _, zone = zones.query((1 - way) * region.xy[origin] + way * region.xy[home])
                    np.add.at(passing, zone, share * rate * minutes)
        return passing * _AWAY / len(_PLACES_ON_THE_WAY)

    @property
    def _weights(self) -> Floats:
        return self.region.period_share[self.periods] / self.share

    def _departures(self, travel: Floats) -> list[tuple[Ints, Floats]]:
        """Where each zone's calls end, at the scene or in hospital, and how many a minute."""
        zones, hospitals = np.arange(len(travel)), self.region.hospital_zone
        nearest = hospitals[travel[:, hospitals].argmin(axis=1)] if len(hospitals) else zones
        carried = [kind.transport_probability for kind in self.region.call_types] @ self.rates
        return [(zones, self.rates.sum(axis=0) - carried), (nearest, carried)]

    def _work(self) -> Floats:
        """(Z, S): the vehicles that a zone would keep away from a station that served it alone."""
        region, travel = self.region, self.travel()
        operations = region.settings.operations
        work = np.zeros(self.drives.shape)
        for kind, rate in zip(region.call_types, self.rates, strict=True):
            fixed = kind.turnout.expected() + kind.on_scene.expected()
            fixed += kind.transport_probability * kind.handover.expected()
            work += rate[:, None] * (fixed + self.drives / kind.speed)
        away = (_AWAY if operations.dispatch_en_route else 1.0) / operations.return_speed
        at_scene, in_hospital = self._departures(travel)
        work += (in_hospital[1] * travel[at_scene[0], in_hospital[0]])[:, None]
        for origin, rate in (at_scene, in_hospital):
            work += away * rate[:, None] * travel[np.ix_(origin, region.station_zone)]
        return work


def regimes(region: Region) -> list[Regime]:
    """One for each period with calls. Where periods are many, those of like demand share one."""
    calls = region.demand.sum(axis=(1, 2)) * (region.period_share > 0)
    periods = np.argsort(calls, kind="stable")[np.count_nonzero(calls == 0) :]
    groups = np.array_split(periods, min(len(periods), _MOST_REGIMES))
    return [Regime(region, group) for group in groups]


def _ranks(drives: Floats) -> Ranks:
    return np.ascontiguousarray(np.argsort(drives, axis=1, kind="stable"), np.int32)
