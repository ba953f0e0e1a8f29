"""What one more vehicle would gain in each zone, by Daskin's expected coverage."""

import numpy as np

from planning.queueing import costs
from planning.queueing.regimes import Regime
from simulator.arrays import Floats, Ints
from simulator.measures.metrics import Metric
from simulator.regions.region import Region
from simulator.week import WEEK

_RANKS = 8  # of a zone's nearest vehicles; further ones hardly ever answer
_MOST_BUSY = 0.8
_MOST_CANDIDATES = 600
_ZONES_AT_ONCE = 100
# A zone that is picked counts as half a vehicle, so a wide gap gets several zones to choose from.
_PICKED = 0.5


class SiteGains:
    """`on_duty` is the mean number of vehicles at each station. Classes are not told apart."""

    def __init__(self, region: Region, on_duty: Floats, metric: Metric) -> None:
        self.base = metric.base if metric.base in costs.CURVES else "late_fraction"
        """The metric in whose units the gains are."""
        regime = Regime(region, np.ones(WEEK, np.bool_))
        weights = costs.call_weights(regime, metric)
        noise = region.settings.uncertainty.travel_noise
        cost = costs.drive_costs(
            region, weights / (weights.sum() or 1), [costs.CURVES[self.base]], noise
        )
        self._costs = cost(regime.travel().T)[..., 0]  # of a call's zone, from a vehicle's
        self._zones, self._vehicles = region.station_zone[on_duty > 0], on_duty[on_duty > 0]
        self._busy = min(region.mean_load() / on_duty.sum(), _MOST_BUSY)
        self._has_station = np.isin(np.arange(len(region.zones)), region.station_zone)

    def everywhere(self) -> Floats:
        """(zones,)"""
        return self._gains(np.arange(len(self._costs)), self._zones, self._vehicles)

    def shortlist(self, count: int) -> list[int]:
        """Zones without a station. Each is the best, given those before it."""
        free = np.flatnonzero(~self._has_station)
        free = free[:: len(free) // _MOST_CANDIDATES + 1]
        zones, vehicles = self._zones, self._vehicles
        for _ in range(min(count, len(free))):
            best = self._gains(free, zones, vehicles).argmax()
            zones, vehicles = np.append(zones, free[best]), np.append(vehicles, _PICKED)
            free = np.delete(free, best)
        return [int(zone) for zone in zones[len(self._zones) :]]

    def _gains(self, candidates: Ints, zones: Ints, vehicles: Floats) -> Floats:
        order = np.argsort(self._costs[:, zones], axis=1, kind="stable")[:, :_RANKS]
        ranked = np.take_along_axis(self._costs[:, zones], order, axis=1)
        all_busy = self._busy ** vehicles[order].cumsum(axis=1)
        answers = -np.diff(all_busy, axis=1, prepend=1)
        gains = []
        for part in np.split(candidates, range(_ZONES_AT_ONCE, len(candidates), _ZONES_AT_ONCE)):
            saved = (ranked[:, None] - self._costs[:, part, None]).clip(min=0)
            gains.append(np.einsum("zcr,zr->c", saved, answers))
        return np.asarray((1 - self._busy) * np.concatenate(gains))
