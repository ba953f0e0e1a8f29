"""Which vehicles a call can get, and in what order it asks for them.

Vehicles of one class and reservation are a group. A group's vehicles at one station are a post,
numbered group by group.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planning.queueing.blocking import Ranks, Singles
from planning.queueing.regimes import Regime
from simulator.arrays import Bools, Floats
from simulator.regions.settings.region_settings import CallType
from simulator.regions.settings.vehicle_classes import VehicleClass

_FAR = 1e5  # minutes: more than any drive


class Group(NamedTuple):
    vehicle_class: VehicleClass
    reserved: bool


class PoolRules(NamedTuple):
    """Groups by number. `places` ranks the `ambulances` by preference."""

    ambulances: tuple[int, ...]
    places: tuple[int, ...]
    prefer_within: float
    first_responders: tuple[int, ...]
    kept_from: int
    """The last free vehicles, which these calls may not have."""
    kept_for: int


class Districts(NamedTuple):
    """Zones with the same two first posts load them alike, which saves most of the sums."""

    groups: Bools
    order: Ranks
    work: Singles

    @property
    def least_load(self) -> float:
        """The vehicles kept busy, were every call served from its first choice."""
        return float(self.work[:, 0].sum())


@dataclass(frozen=True, eq=False)
class CallPool:
    """The call types of a regime that are served by the same rules."""

    regime: Regime
    groups: Sequence[Group]
    rules: PoolRules
    types: Sequence[int]

    @cached_property
    def ranking(self) -> tuple[Ranks, Floats]:
        """(zones, ranks): the posts in the order in which they stop the clock, and their drives."""
        rules = self.rules
        keys, drives = self._preference(), self._drives(rules.ambulances)
        if rules.first_responders:
            # A first responder counts just before the first ambulance that it would beat.
            quick = self._drives(rules.first_responders)
            beaten = np.where(quick[:, :, None] <= drives[:, None], keys[:, None], np.inf)
            first = beaten.min(axis=2, initial=2 * len(self.groups) * _FAR) + (quick - _FAR) * 1e-9
            keys, drives = np.hstack([keys, first]), np.hstack([drives, quick])
        order = np.argsort(keys, axis=1, kind="stable")
        posts = self._posts(rules.ambulances + rules.first_responders)
        return np.ascontiguousarray(posts[order]), np.take_along_axis(drives, order, axis=1)

    @cached_property
    def districts(self) -> list[Districts]:
        """For the ambulances, and then for any first responders."""
        found = [self._districts(self.rules.ambulances, self._preference(), leads=True)]
        if quick := self.rules.first_responders:
            found.append(self._districts(quick, self._drives(quick), leads=False))
        return found

    def _districts(self, groups: tuple[int, ...], keys: Floats, *, leads: bool) -> Districts:
        regime = self.regime
        speeds = [self.groups[group].vehicle_class.speed for group in groups]
        by_zone = np.hstack(
            [sum(regime.work(kind, speed, leads=leads) for kind in self.types) for speed in speeds]
        )
        first_two = np.argsort(keys, axis=1, kind="stable")[:, :2]
        _, district = np.unique(first_two, axis=0, return_inverse=True)
        weight = regime.rates[self.types].sum(axis=0)[:, None] + 1e-12
        summed, work = np.zeros((2, district.max() + 1, keys.shape[1]))
        np.add.at(summed, district, weight * keys)
        np.add.at(work, district, by_zone)
        order = np.argsort(summed, axis=1, kind="stable")
        return Districts(
            np.isin(np.arange(len(self.groups)), groups),
            np.ascontiguousarray(self._posts(groups)[order]),
            np.take_along_axis(work, order, axis=1).astype(np.float32),
        )

    def _preference(self) -> Floats:
        """(zones, posts): the lowest is sent. Beyond `prefer_within` only the drive counts."""
        drives = self._drives(self.rules.ambulances)
        places = np.repeat(self.rules.places, self.regime.drives.shape[1])
        return drives + _FAR * np.where(drives <= self.rules.prefer_within, places, places.max())

    def _drives(self, groups: tuple[int, ...]) -> Floats:
        return np.hstack([self.regime.drives / self.groups[g].vehicle_class.speed for g in groups])

    def _posts(self, groups: tuple[int, ...]) -> Ranks:
        stations = self.regime.drives.shape[1]
        return np.array([g * stations + s for g in groups for s in range(stations)], np.int32)


def pools_of(regime: Regime, groups: Sequence[Group]) -> list[CallPool]:
    types: dict[PoolRules, list[int]] = {}
    for number, kind in enumerate(regime.region.call_types):
        types.setdefault(_rules(regime, groups, kind), []).append(number)
    return [CallPool(regime, groups, rules, members) for rules, members in types.items()]


def _rules(regime: Regime, groups: Sequence[Group], kind: CallType) -> PoolRules:
    settings = regime.region.settings
    is_top = kind.priority == settings.priorities[0]
    dedicates = any(group.reserved for group in groups)
    open_to = {
        number: group.vehicle_class
        for number, group in enumerate(groups)
        if not dedicates or group.reserved == is_top
    }
    classes = settings.classes_of(kind)
    leading = [each for each in classes if each.transports or not kind.transport_probability]
    # A fleet that cannot serve a type is never simulated, but it may be asked about.
    ambulances = [number for number, each in open_to.items() if each in leading] or [0]
    quick = {*kind.first_responders, *(each.name for each in classes if each not in leading)}
    prefers = kind.classes is not None and kind.prefer_within != 0 and len(ambulances) > 1
    kept = settings.operations.reserved * (settings.operations.reservation == "last-free")
    return PoolRules(
        ambulances=tuple(ambulances),
        places=tuple(classes.index(open_to[number]) if prefers else 0 for number in ambulances),
        prefer_within=(kind.prefer_within or np.inf) * kind.speed if prefers else np.inf,
        first_responders=tuple(
            number
            for number, each in open_to.items()
            if each.name in quick and number not in ambulances
        ),
        kept_from=kept * (not is_top),
        kept_for=kept * is_top,
    )
