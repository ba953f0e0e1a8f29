"""A what-if: its keys, and what it does to a region and to a fleet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat

from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.files.toml_files import Name, Settings, validate
from simulator.limits import MOST_STATIONS, check_limit
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute
from simulator.regions.hospitals import add_hospital, change_hospital
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.region_settings import Uncertainty

# Keys that take any number, and so can vary in a study, each with the value that changes nothing.
GRADUAL = {"extra_handover": 0.0, "district_demand": 1.0, "type_demand": 1.0}
_EVERY = "*"  # stands for the name that such a key was given without
_CAR = "response car"  # the class that `add_car` gives a region without one

_Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]
_Factor = Annotated[float, Field(ge=0, le=100)]
_EXAMPLES = {"add_hospital": "NAME=ZONE", "add_station": "NAME=ZONE", "move_vehicle": "FROM=TO"}


class WhatIf(Settings):
    close_hospital: _Names = ()
    add_hospital: dict[Name, Name] = Field(default_factory=dict)  # its zone
    extra_handover: dict[Name, NonNegativeFloat] = Field(default_factory=dict)  # minutes
    close_station: _Names = ()
    add_station: dict[Name, Name] = Field(default_factory=dict)  # its zone
    add_vehicle: dict[str, _Names] = Field(default_factory=dict)  # by class; "" is the first
    add_car: _Names = ()  # stations
    move_vehicle: dict[Name, Name] = Field(default_factory=dict)
    district_demand: dict[Name, _Factor] = Field(default_factory=dict)
    type_demand: dict[Name, _Factor] = Field(default_factory=dict)

    def region(self, region: Region) -> Region:
        """The region as it would be. The fleet that it comes with changes too."""
        changed = self.without_growth(region)
        if (factors := self.growth(region)) is None:
            return changed
        by_period = np.array([period.demand_factor for period in region.settings.periods])
        scale = by_period[:, None, None] * region.settings.uncertainty.demand_scale
        rates = region.demand * factors / np.where(scale > 0, scale, 1)
        return replace(changed, weights=None, demand_table=rates)

    def without_growth(self, region: Region) -> Region:
        changed = self._change_stations(self._change_hospitals(region))
        if self.add_car and all(entry.transports for entry in region.vehicle_classes):
            changed = _with_cars(changed)
        if region.fleet is None or changed is region:
            return changed
        return replace(changed, fleet=self.evacuate(region.fleet, changed))

    def growth(self, region: Region) -> Floats | None:
        """(T, Z): the factor on each rate."""
        if not (self.district_demand or self.type_demand):
            return None
        factors = np.ones((len(region.call_types), len(region.zones)))
        if self.district_demand and not region.districts:
            raise InputError(
                f"district_demand: {region.source} has no districts. "
                "Add a column named district to its zones.csv."
            )
        for name, factor in self.district_demand.items():
            for district in _positions("district_demand", name, region.districts, "district"):
                factors[:, region.zone_district == district] *= factor
        for name, factor in self.type_demand.items():
            factors[_positions("type_demand", name, region.type_names, "call type")] *= factor
        return factors

    def fleet(self, fleet: Fleet, changed: Region) -> Fleet:
        """The fleet as it would be, in the region as it would be."""
        crews = list(fleet.crews)
        for station in chain(self.move_vehicle.values(), self.add_car, *self.add_vehicle.values()):
            if station in self.close_station:
                raise InputError(
                    f"A vehicle is sent to {station!r}, which is closed. Name another."
                )
        for origin, destination in self.move_vehicle.items():
            for station in (origin, destination):
                _position("move_vehicle", station, changed.stations, "station")
            crew = next((crew for crew in crews if crew.station == origin and crew.vehicles), None)
            if crew is None:
                raise InputError(f"move_vehicle: {origin!r} has no vehicle. Name one that has.")
            crews[crews.index(crew)] = replace(crew, vehicles=crew.vehicles - 1)
            crews.append(replace(crew, station=destination, vehicles=1))
        for name, stations in self.add_vehicle.items():
            if name:
                _position("add_vehicle", name, changed.class_names, "vehicle class")
            for station in stations:
                _position("add_vehicle", station, changed.stations, "station")
                crews.append(Crew(station, vehicle_class=name or None))
        for station in self.add_car:
            _position("add_car", station, changed.stations, "station")
            car = next(entry for entry in changed.vehicle_classes if not entry.transports)
            crews.append(Crew(station, vehicle_class=car.name))
        return self.evacuate(Fleet(crews), changed)

    def evacuate(self, fleet: Fleet, changed: Region) -> Fleet:
        """A closed station's vehicles go to the nearest station with room, a new one first."""
        crews = [crew for crew in fleet.crews if crew.station not in self.close_station]
        for crew in fleet.crews:
            for _ in range(crew.vehicles if crew.station in self.close_station else 0):
                crews.append(self._rehouse(replace(crew, vehicles=1), crews, changed))
        return Fleet(crews)

    def _rehouse(self, vehicle: Crew, crews: Sequence[Crew], region: Region) -> Crew:
        zone = region.station_zone[region.stations.index(vehicle.station)]
        minutes = region.matrices[:, zone, region.station_zone].mean(axis=0)
        is_old = [station not in self.add_station for station in region.stations]
        for index in np.lexsort((minutes, is_old)):
            moved = replace(vehicle, station=region.stations[index])
            there = [crew for crew in (*crews, moved) if crew.station == moved.station]
            if on_duty_by_minute(there).max() <= region.capacity[index]:
                return moved
        raise InputError(
            f"close_station: no station has room for the vehicles of {vehicle.station!r}. "
            "Add one with add_station."
        )

    def _change_hospitals(self, region: Region) -> Region:
        for name, zone in self.add_hospital.items():
            region = add_hospital(region, name, zone)
        for name, minutes in self.extra_handover.items():
            for index in _positions("extra_handover", name, region.hospitals, "hospital"):
                total = region.hospital_rules[index].extra_handover + minutes
                region = change_hospital(region, region.hospitals[index], extra_handover=total)
        for name in self.close_hospital:
            _position("close_hospital", name, region.hospitals, "hospital")
            region = change_hospital(region, name, closed=True)
        return region

    def _change_stations(self, region: Region) -> Region:
        if not (self.add_station or self.close_station):
            return region
        for name in self.add_station.keys() & set(region.stations):
            raise InputError(f"add_station: there is a station {name!r} already. Use a new name.")
        stations = (*region.stations, *self.add_station)
        check_limit(len(stations), MOST_STATIONS, "stations", "add_station", "Add fewer.")
        zones = [
            _position("add_station", z, region.zones, "zone") for z in self.add_station.values()
        ]
        capacity = np.array([*region.capacity, *[UNLIMITED] * len(zones)])
        for name in self.close_station:
            capacity[_position("close_station", name, stations, "station")] = 0
        if listed := region.settings.operations.priority_list:
            still_open = [name for name in listed if name not in self.close_station]
            region = region.with_settings({"operations.priority_list": still_open})
        station_zone = np.array([*region.station_zone, *zones], dtype=np.int64)
        return replace(region, stations=stations, station_zone=station_zone, capacity=capacity)


def _with_cars(region: Region) -> Region:
    """With a class that goes first to calls of the top priority, and to no others."""
    document = region.settings.model_dump(mode="json", include={"vehicle_classes", "call_types"})
    document["vehicle_classes"].append({"name": _CAR, "transports": False})
    for kind in document["call_types"]:
        if kind["priority"] == region.settings.priorities[0]:
            kind["first_responders"] = [_CAR]
        elif kind["classes"] is None:
            kind |= {"classes": list(region.class_names), "prefer_within": 0}
    return region.with_settings(document)


def read_what_if(given: Mapping[str, Any], source: str = "what_if") -> WhatIf:
    """From nested tables, or from keys such as `extra_handover.St. Mary`."""
    document: dict[str, Any] = {}
    for path, value in _leaves(given.items()):
        key, dot, name = path.partition(".")
        if key in _EXAMPLES and not dot:
            raise InputError(f"{source}: {key} needs a name. Write {key}.{_EXAMPLES[key]}.")
        if key.startswith("close_") and dot:
            raise InputError(f"{source}: {path} is not a key. Write {key}={name}.")
        if key == "demand":
            raise InputError(f"{source}: to change all demand, write type_demand=FACTOR.")
        if key in GRADUAL:
            document.setdefault(key, {})[name if dot else _EVERY] = value
        elif dot or key == "add_vehicle":
            document.setdefault(key, {})[name] = value
        else:
            document[key] = value
    return validate(WhatIf, document, source)


def is_gradual(name: str) -> bool:
    """Whether a study's condition is a what-if, as against a key of `[uncertainty]`."""
    return name.partition(".")[0] in GRADUAL


def check_conditions(values: Mapping[str, float], source: str) -> None:
    """Refuse what is neither a key of `[uncertainty]` nor a gradual what-if, or cannot be."""
    read_what_if({name: value for name, value in values.items() if is_gradual(name)}, source)
    validate(Uncertainty, {name: v for name, v in values.items() if not is_gradual(name)}, source)


def _leaves(entries: Iterable[tuple[str, Any]], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in entries:
        if isinstance(value, Mapping):
            yield from _leaves(value.items(), f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _positions(key: str, name: str, known: Sequence[str], what: str) -> list[int]:
    if name == _EVERY and not known:
        raise InputError(f"{key}: the region has no {what}. Add one, or leave this change out.")
    return list(range(len(known))) if name == _EVERY else [_position(key, name, known, what)]


def _position(key: str, name: str, known: Sequence[str], what: str) -> int:
    if name not in known:
        raise InputError(f"{key}: there is no {what} {name!r}. {did_you_mean(name, known)}")
    return known.index(name)
