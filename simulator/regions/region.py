"""A region: its zones, stations, hospitals, demand and travel times, validated and frozen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError, did_you_mean
from simulator.files.toml_files import validate, with_overrides
from simulator.limits import MOST_VEHICLES
from simulator.regions.district_outlines import Outlines
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.history import History
from simulator.regions.roads.lines import RoadLines
from simulator.regions.settings.hospital_rules import HospitalRules
from simulator.regions.settings.periods import period_of_each_minute
from simulator.regions.settings.region_settings import CallType, RegionSettings
from simulator.regions.settings.vehicle_classes import VehicleClass
from simulator.regions.travel_error import Measured
from simulator.week import HOUR, WEEK

UNLIMITED = MOST_VEHICLES  # The capacity of a station that states none.
NO_DISTRICT = "(none)"  # That of a zone which states none, where others do.
_SHARE_ROUNDING = 0.011


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Region:
    """Shapes count zones (Z), stations (S), hospitals (H), periods (P) and call types (T)."""

    settings: RegionSettings
    zones: tuple[str, ...]
    xy: Floats  # (Z, 2), metres east and north
    lat_lon: Floats | None = None  # (Z, 2), degrees
    districts: tuple[str, ...] = ()
    zone_district: Ints | None = None  # (Z,), if there are districts
    district_outlines: Outlines = field(default_factory=dict)  # for maps only
    covariates: Mapping[str, Floats] = field(default_factory=dict)  # each (Z,)
    weights: Floats | None = None  # (Z,), spreads demand.calls_per_hour over the zones
    demand_table: Floats | None = None  # (P, T, Z) calls an hour; replaces weights and shares
    stations: tuple[str, ...]
    station_zone: Ints  # (S,)
    capacity: Ints  # (S,)
    hospitals: tuple[str, ...]
    hospital_zone: Ints  # (H,)
    hospital_shares: Floats | None = None  # (Z, H), in proportion to each zone's patients
    matrices: Floats  # (matrices, Z, Z), minutes from row to column before any speed factor
    matrix_of_period: Ints  # (P,)
    measured: Measured | None = None  # the drives that narrow `worlds.travel_error`
    roads: RoadLines | None = None  # for maps only; they need `lat_lon`
    history: History | None = None
    fleet: Fleet | None = None  # A built-in region comes with one.
    source: str = "the region"  # What error messages call it.

    def __post_init__(self) -> None:
        for attribute in fields(self):
            if isinstance(value := getattr(self, attribute.name), np.ndarray):
                value.flags.writeable = False
        self._check_demand()
        self._check_hospitals()
        self._check_listed_stations()

    def __repr__(self) -> str:
        return f"<Region {self.name!r}: {len(self.zones)} zones, {len(self.stations)} stations>"

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def call_types(self) -> tuple[CallType, ...]:
        return self.settings.call_types

    @property
    def type_names(self) -> tuple[str, ...]:
        return tuple(call_type.name for call_type in self.call_types)

    @property
    def vehicle_classes(self) -> tuple[VehicleClass, ...]:
        return self.settings.vehicle_classes

    @cached_property
    def class_names(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.vehicle_classes)

    def class_of(self, crew: Crew) -> VehicleClass:
        name = crew.vehicle_class
        return self.vehicle_classes[self.class_names.index(name) if name else 0]

    @cached_property
    def stations_in_order(self) -> Ints:
        """As listed, except that a station takes the place of a closed one in its zone."""
        place, is_closed = np.arange(len(self.stations)), self.capacity == 0
        for closed in np.flatnonzero(is_closed):
            place[(self.station_zone == self.station_zone[closed]) & (place > closed)] = closed
        return np.lexsort((is_closed, place))

    @cached_property
    def stations_by_id(self) -> Ints:
        """By their zone's id and then their own, for choices that no row order may decide."""
        return np.lexsort((np.array(self.stations), np.array(self.zones)[self.station_zone]))

    @property
    def sends_several(self) -> bool:
        """Whether more than one vehicle may attend a call."""
        return any(kind.vehicles > 1 for kind in self.call_types) or not all(
            entry.transports for entry in self.vehicle_classes
        )

    @cached_property
    def hospital_rules(self) -> tuple[HospitalRules, ...]:
        """In the order of `hospitals`."""
        return tuple(self.settings.hospitals.get(name, HospitalRules()) for name in self.hospitals)

    @cached_property
    def admits(self) -> Bools:
        """(T, H): whether a hospital is open and takes a call type."""
        table = [[rules.admits(name) for rules in self.hospital_rules] for name in self.type_names]
        return np.array(table, dtype=bool)

    @property
    def has_diversion(self) -> bool:
        return any(r.queue_limit is not None or r.closed_to for r in self.hospital_rules)

    @property
    def shares_in_use(self) -> Floats | None:
        by_shares = self.settings.operations.hospital_choice == "shares"
        return self.hospital_shares if by_shares else None

    @property
    def periods(self) -> tuple[str, ...]:
        return tuple(period.name for period in self.settings.periods)

    @cached_property
    def period_of_minute(self) -> Ints:
        """The period of each minute of the week, from Monday 00:00."""
        return period_of_each_minute(self.settings.periods)

    @cached_property
    def period_share(self) -> Floats:
        """(P,): each period's share of the week."""
        return np.bincount(self.period_of_minute) / WEEK

    @cached_property
    def demand(self) -> Floats:
        """(P, T, Z): calls an hour, with the periods' factors and `demand_scale` applied."""
        factors = np.array([period.demand_factor for period in self.settings.periods])
        factors = factors * self.settings.uncertainty.demand_scale
        demand: Floats = factors[:, None, None] * self._unscaled_demand()
        demand.flags.writeable = False
        return demand

    @property
    def calls_per_hour(self) -> float:
        """The mean over the week."""
        return float(self.period_share @ self.demand.sum(axis=(1, 2)))

    def travel(self, period: int) -> Floats:
        """(Z, Z): minutes from row to column in one period."""
        matrix: Floats = self.matrices[self.matrix_of_period[period]]
        return matrix / self.settings.periods[period].speed_factor

    def mean_travel(self) -> Floats:
        """(Z, Z): minutes from row to column, averaged over the week."""
        mean = np.zeros(self.matrices.shape[1:])
        for period, share in enumerate(self.period_share):
            mean += share * self.travel(period)
        return mean

    def nearest_hospital(self, minutes: Floats, call_type: int) -> Ints:
        """From (..., H) minutes, the nearest that takes a type; of equals, the first by name."""
        by_name = np.argsort(self.hospitals)
        able = by_name[self.admits[call_type, by_name]]
        return np.asarray(able[minutes[..., able].argmin(axis=-1)])

    def destinations(self, period: int, call_type: int) -> Floats:
        """(Z, H): the chance that a patient from a zone goes to each hospital."""
        admits = self.admits[call_type]
        chances = np.zeros((len(self.zones), len(self.hospitals)))
        if self.shares_in_use is not None:
            chances = self.shares_in_use * admits
        if not admits.any():
            return chances
        unshared = np.flatnonzero(~chances.any(axis=1))
        minutes = self.matrices[self.matrix_of_period[period]][np.ix_(unshared, self.hospital_zone)]
        chances[unshared, self.nearest_hospital(minutes, call_type)] = 1
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def minutes_after_arrival(self, period: int, call_type: int) -> Floats:
        """(Z,): the mean from reaching a scene to finishing, with no wait for a bay."""
        kind = self.call_types[call_type]
        speed = next((c.speed for c in self.settings.classes_of(kind) if c.transports), 1.0)
        drives = self.matrices[self.matrix_of_period[period]][:, self.hospital_zone]
        drives = drives / self.settings.periods[period].speed_factor / speed
        handovers = [rules.mean_handover(kind.handover) for rules in self.hospital_rules]
        transport = (self.destinations(period, call_type) * (drives + handovers)).sum(axis=1)
        return np.asarray(kind.on_scene.expected() + kind.transport_probability * transport)

    def mean_busy_minutes(self) -> float:
        """The mean from dispatch to finish, were every call served from its nearest station."""
        return self.mean_load() * HOUR / self.calls_per_hour

    def mean_load(self) -> float:
        """`load`, over the whole week."""
        return float(self.period_share @ self.load())

    def load(self) -> Floats:
        """(P,): the vehicles kept busy, were every call served from its nearest station.

        First responders and breaks are left out.
        """
        load = np.zeros(len(self.periods))
        for period, rates in enumerate(self.demand):
            nearest = self.matrices[self.matrix_of_period[period]][self.station_zone].min(axis=0)
            nearest = nearest / self.settings.periods[period].speed_factor
            for index, kind in enumerate(self.call_types):
                speed = kind.speed * self.settings.classes_of(kind)[0].speed
                setting_out = kind.vehicles * (kind.turnout.expected() + nearest / speed)
                work = self.minutes_after_arrival(period, index)
                work = work + (kind.vehicles - 1) * kind.on_scene.expected()
                cancelled = kind.cancel_probability  # on average half way
                minutes = (1 - cancelled / 2) * setting_out + (1 - cancelled) * work
                load[period] += rates[index] @ minutes / HOUR
        return load

    def with_settings(self, overrides: Mapping[str, Any]) -> "Region":
        """The same tables with other settings, such as `{"operations.redispatch": True}`."""
        document = with_overrides(self.settings.model_dump(mode="json"), overrides, RegionSettings)
        settings = validate(RegionSettings, document, self.source)
        if _table_layout(settings) != _table_layout(self.settings):
            self._fail(
                "the number of periods and call types, and the periods' travel files, are tied to "
                "its tables. Change them in the region's files, or when loading it."
            )
        if self.demand_table is not None:
            refuse_rates(overrides, self.source)
        return replace(self, settings=settings)

    def _unscaled_demand(self) -> Floats:
        if self.demand_table is not None:
            return self.demand_table
        rate = self.settings.demand.calls_per_hour
        if rate is None or self.weights is None:
            self._fail("the key demand.calls_per_hour is missing. Add it, or add a demand.csv.")
        shares = np.array([call_type.share for call_type in self.call_types])
        if abs(shares.sum() - 1) > _SHARE_ROUNDING:
            self._fail(f"call_types: the shares add up to {shares.sum():g}. Make them add up to 1.")
        return rate * np.outer(shares / shares.sum(), self.weights / self.weights.sum())[None]

    def _check_demand(self) -> None:
        if not self.calls_per_hour > 0:
            self._fail("the demand is 0 in every zone and period. Give some a positive rate.")
        if self.settings.demand.replay and self.history is None:
            self._fail("demand.replay = true, but there is no calls.csv. Add one, or turn it off.")

    def _check_hospitals(self) -> None:
        for name in self.settings.hospitals.keys() - self.hospitals:
            self._fail(f"hospitals.{name} is unknown. {did_you_mean(name, self.hospitals)}")
        for kind, admits in zip(self.call_types, self.admits, strict=True):
            if kind.transport_probability > 0 and self.hospitals and not admits.any():
                self._fail(
                    f"call type {kind.name!r} can never be served: every hospital is closed or "
                    "does not take it. Open one, or add the type to one's `takes`."
                )
            if kind.transport_probability > 0 and not self.hospitals:
                self._fail(
                    f"call type {kind.name!r} has transport_probability = "
                    f"{kind.transport_probability:g}, but there is no hospital. "
                    "List one in hospitals.csv."
                )

    def _check_listed_stations(self) -> None:
        for name in self.settings.costs.opening.keys() - self.stations:
            self._fail(f"costs.opening.{name} is unknown. {did_you_mean(name, self.stations)}")
        operations = self.settings.operations
        capacity = dict(zip(self.stations, self.capacity, strict=True))
        table = enumerate(operations.compliance_table or (), start=1)
        rows = {f"compliance_table, row {number}": row for number, row in table}
        for key, row in (rows | {"priority_list": operations.priority_list or ()}).items():
            for station in row:
                where = f"operations.{key}: station {station!r}"
                if station not in capacity:
                    self._fail(f"{where} is unknown. {did_you_mean(station, self.stations)}")
                if row.count(station) > capacity[station]:
                    self._fail(f"{where} holds only {capacity[station]}. List it less often.")

    def _fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.source}: {problem}")


def refuse_rates(overrides: Mapping[str, Any], source: str) -> None:
    """For a region with a table of demand, on which these overrides would change nothing."""
    for key in overrides:
        if key == "demand.calls_per_hour" or fnmatchcase(key, "call_types.*.share"):
            raise InputError(
                f"{source}: {key} has no effect, as demand.csv gives the rates. "
                "Change those, or scale them all with uncertainty.demand_scale."
            )


def _table_layout(settings: RegionSettings) -> tuple[int, list[str | None]]:
    return len(settings.call_types), [period.travel for period in settings.periods]
