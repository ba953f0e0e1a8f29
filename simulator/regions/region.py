"""A region: its zones, stations, hospitals, demand and travel times, validated and frozen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, did_you_mean
from simulator.files.toml_files import validate, with_overrides
from simulator.limits import MOST_VEHICLES
from simulator.regions.fleet import Fleet
from simulator.regions.history import History
from simulator.regions.roads.lines import RoadLines
from simulator.regions.settings.periods import period_of_each_minute
from simulator.regions.settings.region_settings import CallType, RegionSettings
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
    covariates: Mapping[str, Floats] = field(default_factory=dict)  # each (Z,)
    weights: Floats | None = None  # (Z,), spreads demand.calls_per_hour over the zones
    demand_table: Floats | None = None  # (P, T, Z) calls an hour; replaces weights and shares
    stations: tuple[str, ...]
    station_zone: Ints  # (S,)
    capacity: Ints  # (S,)
    hospitals: tuple[str, ...]
    hospital_zone: Ints  # (H,)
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
        self._check_compliance_table()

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

    def mean_busy_minutes(self) -> float:
        """The mean from dispatch to finish, were every call served from its nearest station."""
        return self.mean_load() * HOUR / self.calls_per_hour

    def mean_load(self) -> float:
        """`load`, over the whole week."""
        return float(self.period_share @ self.load())

    def load(self) -> Floats:
        """(P,): the vehicles kept busy, were every call served from its nearest station."""
        load = np.zeros(len(self.periods))
        for period, rates in enumerate(self.demand):
            travel = self.travel(period)
            to_scene = travel[self.station_zone].min(axis=0)
            to_hospital = travel[:, self.hospital_zone].min(axis=1) if self.hospitals else 0.0
            for kind, rate in zip(self.call_types, rates, strict=True):
                transport = kind.transport_probability * (to_hospital + kind.handover.expected())
                work = kind.turnout.expected() + kind.on_scene.expected()
                load[period] += rate @ (work + to_scene / kind.speed + transport) / HOUR
        return load

    def with_settings(self, overrides: Mapping[str, Any]) -> "Region":
        """The same tables with other settings, such as `{"operations.redispatch": True}`."""
        document = with_overrides(self.settings.model_dump(mode="json"), overrides)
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
        for kind in self.call_types:
            if kind.transport_probability > 0 and not self.hospitals:
                self._fail(
                    f"call type {kind.name!r} has transport_probability = "
                    f"{kind.transport_probability:g}, but there is no hospital. "
                    "List one in hospitals.csv."
                )

    def _check_compliance_table(self) -> None:
        capacity = dict(zip(self.stations, self.capacity, strict=True))
        for number, row in enumerate(self.settings.operations.compliance_table or (), start=1):
            for station in row:
                where = f"operations.compliance_table, row {number}: station {station!r}"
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
