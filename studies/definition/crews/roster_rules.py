"""A study's budget and limits as quotas on crews by station and duty."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError
from simulator.limits import MOST_VEHICLES, check_limit
from simulator.regions.fleet import Fleet, stretches
from simulator.regions.region import Region
from simulator.week import HOUR, WEEK, describe_minute
from studies.definition.crews.new_stations import new_station_names
from studies.definition.crews.rosters import Duty, RosterSpace, counts_of
from studies.definition.space_settings import SpaceSettings
from surrogate.spaces.quotas import Quota

_MOST_SITES = 4000
_SPARE_ROOM = 50


@dataclass(frozen=True, eq=False)
class RosterRules:
    """`fewest` and `most` are the vehicles that each station has on duty at any one time."""

    settings: SpaceSettings
    region: Region
    duties: Sequence[Duty]
    baseline: Fleet | None
    fewest: Sequence[int]
    most: Sequence[int]

    def space(self, **parameters: Any) -> RosterSpace:
        stations = self.region.stations
        remedy = "Offer fewer shifts or classes."
        check_limit(
            len(stations) * len(self.duties), _MOST_SITES, "shifts by station", "[space]", remedy
        )
        overall = [*self._budgets(), *self._shift_limits(), *self._fleet_limits()]
        total = self._most_crews(overall)
        # Room to spare, so that a clash is put down to the budget and not to a bound from it.
        crews = self._offered * (total + _SPARE_ROOM)
        kept = self._today * ~self._own
        return self._unruled.replace(
            total=(0, total + kept.sum()),
            minimum=kept.ravel(),
            capacity=np.maximum(np.minimum.outer(self.most, crews), kept).ravel(),
            quotas=[*overall, *self._cover(), *self._open_stations(), *self._at_stations(total)],
            **parameters,
        )

    @cached_property
    def _unruled(self) -> RosterSpace:
        return RosterSpace(region=self.region, duties=self.duties)

    @cached_property
    def _today(self) -> Floats:
        """(stations, duties)"""
        counts = counts_of(self._unruled, self.baseline or Fleet({}), self.region)
        return counts.reshape(-1, len(self.duties))

    @cached_property
    def _offered(self) -> Bools:
        return np.array([duty.offered for duty in self.duties])

    @cached_property
    def _own(self) -> Bools:
        return np.array([duty.is_own for duty in self.duties])

    @cached_property
    def _hours(self) -> Floats:
        return np.array([duty.hours for duty in self.duties])

    @cached_property
    def _keeps_numbers(self) -> bool:
        return self.settings.shifts == "baseline" and not self.settings.has_budget

    @cached_property
    def _stretches(self) -> tuple[Bools, Ints]:
        return stretches([duty.crew for duty in self.duties])

    @cached_property
    def _staffed(self) -> Bools:
        """For each minute of the week, whether a duty that is on offer covers it."""
        sets, stretch_of = self._stretches
        return np.asarray((sets @ self._offered)[stretch_of])

    def _budgets(self) -> Iterator[Quota]:
        hours, cost = self.settings.hours, self.settings.cost
        if cost:
            costs = [duty.weekly_cost for duty in self.duties]
            quota = _quota("the cost a week (space.cost)", costs, *cost)
            opening = self.region.settings.costs.opening
            by_station = tuple(opening.get(station, 0.0) for station in self.region.stations)
            yield replace(quota, opening=by_station, varies=_is_range(cost))
        if hours:
            quota = _quota("the vehicle-hours a week (space.hours)", self._hours, *hours)
            yield replace(quota, varies=_is_range(hours))

    def _shift_limits(self) -> Iterator[Quota]:
        if isinstance(shifts := self.settings.shifts, dict):
            for name, shift in shifts.items():
                if shift.crews:
                    works = [duty.shift == name for duty in self.duties]
                    yield _quota(f"the crews (space.shifts.{name}.crews)", works, *shift.crews)
        for row, duty in enumerate(self.duties):
            if duty.offered and (self._keeps_numbers or duty.crew.reserved):
                what = f"the crews of {duty.name} (as in the baseline)"
                count = self._today[:, row].sum()
                yield _quota(what, np.arange(len(self.duties)) == row, count, count)

    def _fleet_limits(self) -> Iterator[Quota]:
        is_the_budget = not (self.settings.has_shifts or self.settings.has_budget)
        if ends := self.settings.vehicles:
            for quota in self._vehicles("space.vehicles", self._own, ends):
                yield replace(quota, varies=is_the_budget and _is_range(ends))
        for name, limits in (self.settings.classes or {}).items():
            key, members = f"space.classes.{name}", self._of_classes([name]) & self._own
            if limits.vehicles:
                yield from self._vehicles(f"{key}.vehicles", members, limits.vehicles)
            if limits.hours:
                what = f"the vehicle-hours a week ({key}.hours)"
                yield _quota(what, members * self._hours, *limits.hours)

    def _vehicles(self, key: str, members: Bools, ends: tuple[int, int]) -> Iterator[Quota]:
        """With shifts, one number is the most at any time: the vehicles that the service owns."""
        low = 0 if self.settings.has_shifts and ends[0] == ends[1] else ends[0]
        for quota in self._on_duty("the vehicles", members, low, ends[1]):
            yield replace(quota, what=f"{quota.what} ({key})")

    def _of_classes(self, names: Collection[str]) -> Bools:
        return np.array([self.region.class_of(duty.crew).name in names for duty in self.duties])

    def _cover(self) -> Iterator[Quota]:
        """Whenever calls come, somebody must be there to take them."""
        if self._keeps_numbers:
            return
        has_calls = self.region.demand.sum(axis=(1, 2))[self.region.period_of_minute] > 0
        if self.settings.shifts != "baseline" and (gap := has_calls & ~self._staffed).any():
            raise InputError(
                f"no shift covers {describe_minute(int(gap.argmax()))}, when there are calls. Add "
                "one that does, or lengthen another."
            )
        sets, stretch_of = self._stretches
        for classes, least in self._needs().items():
            members = self._of_classes(classes)
            can = (sets @ (members & self._offered))[stretch_of] & has_calls
            of_class = f" of class {' or '.join(classes)}" * (len(self.region.class_names) > 1)
            yield from self._on_duty(
                f"the vehicles{of_class}", members, least, when=can if can.any() else has_calls
            )

    def _needs(self) -> dict[tuple[str, ...], int]:
        """The fewest vehicles of each set of classes with which every call type can be served."""
        settings = self.region.settings
        reserved, reservable = settings.operations.reserved, settings.reservable_classes
        needs = {tuple(name for name in self.region.class_names if name in reservable): reserved}
        for kind in settings.call_types:
            able = settings.classes_of(kind)
            carrying = [each for each in able if each.transports or not kind.transport_probability]
            for classes, least in ((able, math.ceil(kind.vehicles)), (carrying, 1)):
                names = tuple(each.name for each in settings.vehicle_classes if each in classes)
                kept = reserved * (
                    kind.priority > settings.priorities[0] and bool(reservable & {*names})
                )
                needs[names] = max(needs.get(names, 0), least + kept)
        return needs

    def _open_stations(self) -> Iterator[Quota]:
        if ends := self.settings.open_stations:
            quota = _quota("the stations in use (space.open_stations)", 0 * self._hours, *ends)
            is_ours = self._today @ ~self._own == 0
            yield replace(quota, opening=tuple(map(float, is_ours)))
        if new := self.settings.new_stations:
            what = "the new stations (space.new_stations.at_most)"
            is_new = np.isin(self.region.stations, new_station_names(new))
            quota = _quota(what, 0 * self._hours, 0, new.at_most)
            yield replace(quota, opening=tuple(map(float, is_new)))

    def _at_stations(self, total: int) -> Iterator[Quota]:
        others = self._stretches[0] @ (self._today * ~self._own).T
        for place, station in enumerate(self.region.stations):
            # Where there is no room, or one duty alone, the site's own capacity says it all.
            most = max(self.most[place], others[:, place].max())
            high = most if 0 < most < total and len(self.duties) > 1 else math.inf
            what = f"the vehicles at {station}"
            everyone = np.ones(len(self.duties), np.bool_)
            for quota in self._on_duty(
                what, everyone, self.fewest[place], high, when=self._staffed
            ):
                yield replace(quota, place=place)

    def _on_duty(
        self, what: str, counted: Bools, low: float, high: float = math.inf, when: Any = True
    ) -> Iterator[Quota]:
        """Limits that hold at every minute. Those that others imply are left out."""
        sets, stretch_of = self._stretches
        minutes = np.flatnonzero(np.broadcast_to(when, WEEK))
        present, first = np.unique(stretch_of[minutes], return_index=True)
        order = first.argsort()
        members, first = sets[present[order]] & counted, minutes[first[order]]
        within = ~(members @ ~members.T)  # [a, b]: all of a are in b
        repeats = np.tril(within & within.T, -1).any(axis=1)
        strictly = within & ~within.T
        for row in np.flatnonzero(~repeats):
            least = 0 if strictly[:, row].any() else low
            most = math.inf if strictly[row].any() else high
            time = f" on duty on {describe_minute(first[row])}" * (len(sets) > 1)
            if least or most < math.inf:
                yield _quota(what + time, members[row], least, most)

    def _most_crews(self, quotas: Sequence[Quota]) -> int:
        """A bound that follows from the quotas."""
        weights = np.array([quota.weights for quota in quotas]).reshape(-1, len(self.duties))
        highs = np.array([quota.high for quota in quotas])[:, None] * (1 + 1e-9)
        if not self._offered.any():
            raise InputError("no shift of the baseline has one of space.classes. Add its classes.")
        alone = np.divide(highs, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
        crews = np.where(self._offered, np.floor(alone.min(axis=0, initial=np.inf)), 0)
        for row in np.flatnonzero(np.isinf(crews))[:1]:
            raise InputError(
                f"nothing limits the crews of {self.duties[row].name}. Add a budget: space.hours, "
                "space.cost or space.vehicles."
            )
        total = min(crews.sum(), alone[:, self._offered].max(axis=1).min())
        if self.settings.vehicles:
            shortest = self._hours[self._offered].min()
            total = min(total, self.settings.vehicles[1] * WEEK / HOUR / shortest)
        check_limit(total, MOST_VEHICLES, "crews", "the budget in [space]", "Lower it.")
        return int(total)


def _is_range(ends: tuple[float, float]) -> bool:
    return 0 < ends[0] < ends[1]


def _quota(what: str, weights: Any, low: float, high: float) -> Quota:
    return Quota(what, tuple(map(float, weights)), float(low), float(high))
