"""The features that a study hands to its surrogate: `planning.queueing`, adapted to a space."""

from dataclasses import replace
from functools import cached_property
from itertools import filterfalse
from typing import Protocol, runtime_checkable

import numpy as np

from planning.queueing.model import QueueingModel
from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.measures.metrics import check_metric
from simulator.regions.fleet import Crew
from simulator.regions.region import Region
from simulator.what_ifs.what_if import is_gradual
from surrogate.gp.presets import Features
from surrogate.spaces.space import Points, Space

__all__ = ["queueing_features"]

VERSION = 3
"""Stored models were fitted to these very numbers. To change any, add a version and keep this."""
_FLEETS_AT_ONCE = 512
_NOISE_LEVELS = 3
_WITHOUT_REDEPLOYMENT = 6  # approximations, of which the last two take all vehicles as equally busy


def queueing_features(region: Region, space: Space, *, version: int | None = None) -> Features:
    """Features for any metric of the region, where the space's sites are its stations.

    A study's own space may also have shifts and classes. To restore a stored model, give its
    `features_version`.
    """
    if version not in (None, 1, 2, VERSION):
        raise InputError(
            f"The stored model uses queueing features of version {version}, and this ambulab has "
            f"only versions up to {VERSION}. Upgrade ambulab, or run the study again."
        )
    return (_Features if version == 1 else _GuessingFeatures)(region, space, version or VERSION)


@runtime_checkable
class _WithDuties(Protocol):
    """A space in which each station has a site for each of the `crews`."""

    @property
    def stations(self) -> tuple[str, ...]: ...

    @property
    def crews(self) -> tuple[Crew, ...]: ...


class _Features:
    def __init__(self, region: Region, space: Space, version: int) -> None:
        self.version = version
        self._region, self._space = region, space
        self._settings: dict[str, float] = region.settings.uncertainty.model_dump()
        stations = space.stations if isinstance(space, _WithDuties) else space.sites
        self._crews = space.crews if isinstance(space, _WithDuties) else (Crew(""),)
        _check_names("station", stations, region.stations)
        # A what-if has only its own column.
        _check_names(
            "parameter", tuple(filterfalse(is_gradual, space.parameters)), tuple(self._settings)
        )
        self._stations = [region.stations.index(name) for name in stations]

    @cached_property
    def _model(self) -> QueueingModel:
        region, parameters = self._region, self._space.parameters
        noise = parameters.get("travel_noise", (self._settings["travel_noise"],) * 2)
        noise_levels = np.unique(np.linspace(*noise, _NOISE_LEVELS))
        if self.version > 1:
            return QueueingModel(
                region, self._crews, noise_levels, reserves_by_row=self.version < 3
            )
        plain = region.settings.operations.model_copy(
            update={"reserved": 0, "redeployment": "home"}
        )
        region = replace(region, settings=region.settings.model_copy(update={"operations": plain}))
        return QueueingModel(region, self._crews, noise_levels, lag=False)

    def __call__(self, points: Points, output: str) -> Floats:
        points = self._space.as_points(points)
        if not len(points):
            return self(np.zeros(len(self._space.columns)), output)[:0]
        counts, parameters = np.hsplit(points, [len(self._space.sites)])
        # Size and parameters stand alone too, for what the approximations miss.
        size = np.log(np.maximum(counts.clip(min=0).sum(axis=1), 1))
        return np.column_stack([self._approximations(points, output), size, parameters])

    def _approximations(self, points: Points, output: str) -> Floats:
        metric, space, found = check_metric(output, self._region), self._space, []
        for chunk in np.split(points, range(_FLEETS_AT_ONCE, len(points), _FLEETS_AT_ONCE)):
            counts, parameters = np.hsplit(chunk, [len(space.sites)])
            crews = np.zeros((len(chunk), len(self._region.stations), space.kinds))
            crews[:, self._stations] = counts.clip(min=0).reshape(len(chunk), -1, space.kinds)
            settings = {name: np.full(len(chunk), value) for name, value in self._settings.items()}
            settings.update(zip(space.parameters, parameters.T, strict=True))
            found.append(self._model(crews, settings, metric))
        return np.hstack(found).T


class _GuessingFeatures(_Features):
    def guess(self, points: Points, output: str) -> Floats:
        """The plain mean of the approximations: of those for redeployment, where there are any."""
        approximations = self._approximations(points, output)
        if approximations.shape[1] > _WITHOUT_REDEPLOYMENT:
            approximations = approximations[:, _WITHOUT_REDEPLOYMENT - 2 :]
        return np.asarray(approximations.mean(axis=1))


def _check_names(what: str, names: tuple[str, ...], known: tuple[str, ...]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"The space has the {what} {unknown[0]!r}, which the region does not. "
            f"{did_you_mean(unknown[0], known)}"
        )
