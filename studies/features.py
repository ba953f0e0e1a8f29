"""The features that a study hands to its surrogate: `planning.queueing`, adapted to a space."""

import numpy as np

from planning.queueing.equilibrium import Equilibrium
from planning.queueing.estimates import Estimates, estimates_for
from planning.queueing.regimes import regimes
from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.measures.metrics import check_metric
from simulator.regions.region import Region
from surrogate.gp.presets import Features
from surrogate.spaces.space import Points, Space

__all__ = ["queueing_features"]

VERSION = 1
"""Stored models were fitted to these very numbers. To change any, add a version and keep this."""
_FLEETS_AT_ONCE = 256
_NOISE_LEVELS = 3


def queueing_features(region: Region, space: Space, *, version: int | None = None) -> Features:
    """Features for any metric of the region, where the space's sites are its stations.

    To restore a stored model, give its `features_version`.
    """
    if version not in (None, VERSION):
        raise InputError(
            f"The stored model uses queueing features of version {version}, and this ambulab has "
            f"only version {VERSION}. Upgrade ambulab, or run the study again."
        )
    return _QueueingFeatures(region, space)


class _QueueingFeatures:
    version = VERSION

    def __init__(self, region: Region, space: Space) -> None:
        self._region, self._space = region, space
        self._settings: dict[str, float] = region.settings.uncertainty.model_dump()
        _check_names("station", space.sites, region.stations)
        _check_names("parameter", tuple(space.parameters), tuple(self._settings))
        self._station_of_site = [region.stations.index(site) for site in space.sites]
        self._regimes = regimes(region)
        noise = space.parameters.get("travel_noise", (self._settings["travel_noise"],) * 2)
        self._noise_levels = np.unique(np.linspace(*noise, _NOISE_LEVELS))
        self._estimates: dict[str, Estimates] = {}

    def __call__(self, points: Points, output: str) -> Floats:
        if output not in self._estimates:
            metric = check_metric(output, self._region)
            self._estimates[output] = estimates_for(metric, self._regimes, self._noise_levels)
        points = self._space.as_points(points)
        starts = range(0, max(len(points), 1), _FLEETS_AT_ONCE)
        chunks = (points[start : start + _FLEETS_AT_ONCE] for start in starts)
        return np.vstack([self._features(chunk, self._estimates[output]) for chunk in chunks])

    def _features(self, points: Points, estimates: Estimates) -> Floats:
        counts, parameters = np.vsplit(points.T, [len(self._space.sites)])
        vehicles = np.zeros((len(self._region.stations), len(points)), np.float32)
        vehicles[self._station_of_site] = counts.clip(min=0)
        uncertainty = {name: np.full(len(points), value) for name, value in self._settings.items()}
        uncertainty.update(zip(self._space.parameters, parameters, strict=True))
        demand = uncertainty["demand_scale"].clip(min=1e-6) / self._settings["demand_scale"]
        states = [Equilibrium(each, vehicles, demand.astype(np.float32)) for each in self._regimes]
        # Size and parameters stand alone too, for what the approximations miss, as redeployment.
        size = np.log(states[0].size, dtype=np.float64)
        return np.vstack([estimates(states, uncertainty), size, parameters]).T


def _check_names(what: str, names: tuple[str, ...], known: tuple[str, ...]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"The space has the {what} {unknown[0]!r}, which the region does not. "
            f"{did_you_mean(unknown[0], known)}"
        )
