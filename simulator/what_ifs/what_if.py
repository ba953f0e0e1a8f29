"""A what-if: its keys, and what it does to a region and to a fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat

from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.files.quoting import unquoted
from simulator.files.toml_files import Name, Settings, flatten, validate
from simulator.limits import MOST_STATIONS, check_limit
from simulator.regions.fleet import SERVICES, Crew, Fleet, on_duty_by_minute
from simulator.regions.hospitals import shared_with, with_hospitals
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.region_settings import Uncertainty
from simulator.week import DAY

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

    def in_order(self) -> dict[str, Any]:
        """As a table, with its names sorted."""
        table = self.model_dump(exclude_defaults=True)
        return {k: dict(sorted(v.items())) if isinstance(v, dict) else v for k, v in table.items()}

    def region(self, region: Region, settings: Mapping[str, Any] | None = None) -> Region:
        """The region as it would be but for `growth`. The fleet that it comes with changes too.

        Sites are added first, so that `settings` may name them.
        """
        changed = with_stations(with_hospitals(region, self.add_hospital), self.add_station)
        if settings:  # A whole table must not undo a key of it that was written earlier.
            paths = sorted(settings, key=lambda path: path.count("."))
            changed = changed.with_settings({path: settings[path] for path in paths})
        changed = self._close_stations(self._change_hospitals(changed))
        if self.add_car and all(entry.transports for entry in changed.vehicle_classes):
            changed = _with_cars(changed)
        if region.fleet is None or not self.close_station:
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
        for station in chain(self.move_vehicle.values(), self.add_car, *self.add_vehicle.values()):
            if station in self.close_station:
                raise InputError(
                    f"A vehicle is sent to {station!r}, which is closed. Name another."
                )
        crews = self._move(fleet, changed)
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
        leaving = [crew for crew in fleet.crews if crew.station in self.close_station]
        for crew in sorted(leaving, key=lambda crew: _precedence(crew, changed)):
            for _ in range(crew.vehicles):
                crews.append(self._rehouse(replace(crew, vehicles=1), crews, changed))
        return Fleet(crews)

    def _move(self, fleet: Fleet, region: Region) -> list[Crew]:
        """All at once, but for a station that has no vehicle until another move brings one."""
        crews, pending = list(fleet.crews), dict(self.move_vehicle)
        for station in chain(*pending.items()):
            _position("move_vehicle", station, region.stations, "station")
        while pending:
            there = [crew for crew in crews if crew.station in pending and crew.vehicles]
            if not there:
                origin = min(pending)
                raise InputError(f"move_vehicle: {origin!r} has no vehicle. Name one that has.")
            for crew in sorted(there, key=lambda crew: _precedence(crew, region)):
                if crew.station in pending:
                    crews[crews.index(crew)] = replace(crew, vehicles=crew.vehicles - 1)
                    crews.append(replace(crew, station=pending.pop(crew.station), vehicles=1))
        return crews

    def _rehouse(self, vehicle: Crew, crews: Sequence[Crew], region: Region) -> Crew:
        zone = region.station_zone[region.stations.index(vehicle.station)]
        minutes = region.matrices[:, zone, region.station_zone].mean(axis=0)
        is_old = [station not in self.add_station for station in region.stations]
        for index in np.lexsort((region.stations, minutes, is_old)):
            moved = replace(vehicle, station=region.stations[index])
            there = [crew for crew in (*crews, moved) if crew.station == moved.station]
            if on_duty_by_minute(there).max() <= region.capacity[index]:
                return moved
        raise InputError(
            f"close_station: no station has room for the vehicles of {vehicle.station!r}. "
            "Add one with add_station."
        )

    def _change_hospitals(self, region: Region) -> Region:
        tables = region.settings.model_dump(mode="json", include={"hospitals"})["hospitals"]
        for name, minutes in self.extra_handover.items():
            for index in _positions("extra_handover", name, region.hospitals, "hospital"):
                rules = tables.setdefault(region.hospitals[index], {})
                rules["extra_handover"] = rules.get("extra_handover", 0) + minutes
        for name in self.close_hospital:
            _position("close_hospital", name, region.hospitals, "hospital")
            tables.setdefault(name, {})["closed"] = True
        if self.extra_handover or self.close_hospital:
            region = region.with_settings({"hospitals": tables})
        return shared_with(region, self.add_hospital)

    def _close_stations(self, region: Region) -> Region:
        if not self.close_station:
            return region
        capacity = region.capacity.copy()
        for name in self.close_station:
            capacity[_position("close_station", name, region.stations, "station")] = 0
        if listed := region.settings.operations.priority_list:
            still_open = [name for name in listed if name not in self.close_station]
            region = region.with_settings({"operations.priority_list": still_open})
        return replace(region, capacity=capacity)


def with_stations(
    region: Region, zones: Mapping[str, str], key: str = "add_station", capacity: int = UNLIMITED
) -> Region:
    """With a further station of each name, in its zone. Errors are put down to `key`."""
    if not zones:
        return region
    for name in zones.keys() & set(region.stations):
        raise InputError(f"{key}: there is a station {name!r} already. Use a new name.")
    stations = (*region.stations, *zones)
    check_limit(len(stations), MOST_STATIONS, "stations", key, "Add fewer.")
    places = [_position(key, zone, region.zones, "zone") for zone in zones.values()]
    return replace(
        region,
        stations=stations,
        station_zone=np.append(region.station_zone, places),
        capacity=np.append(region.capacity, [capacity] * len(places)),
    )


def _precedence(crew: Crew, region: Region) -> tuple[Any, ...]:
    """Which vehicle is moved or rehoused first, wherever it stands in the fleet's file."""
    name, on_duty = crew.vehicle_class or region.class_names[0], crew.on_duty()
    is_car = any(kind.name == name and not kind.transports for kind in region.vehicle_classes)
    from_noon = np.roll(~on_duty, -DAY // 2).tobytes()  # The shift over Monday noon sorts first.
    unusual = (SERVICES.index(crew.service), crew.reserved, is_car)
    return (*unusual, -on_duty.sum(), from_noon, name, crew.station)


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
    for path, value in flatten(given).items():
        key, dot, name = path.partition(".")
        name = unquoted(name)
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


def read_conditions(
    values: Mapping[str, float], usual: Uncertainty, source: str = "uncertainty"
) -> tuple[dict[str, float], Uncertainty]:
    """The what-ifs among a study's conditions, and `usual` with the others in place."""
    what_if = {name: value for name, value in values.items() if is_gradual(name)}
    rest = {name: value for name, value in values.items() if name not in what_if}
    return what_if, validate(Uncertainty, dict(usual) | rest, source) if rest else usual


def check_conditions(values: Mapping[str, float], source: str) -> None:
    """Refuse what is neither a key of `[uncertainty]` nor a gradual what-if, or cannot be."""
    read_what_if(read_conditions(values, Uncertainty(), source)[0], source)


def _positions(key: str, name: str, known: Sequence[str], what: str) -> list[int]:
    if name == _EVERY and not known:
        raise InputError(f"{key}: the region has no {what}. Add one, or leave this change out.")
    return list(range(len(known))) if name == _EVERY else [_position(key, name, known, what)]


def _position(key: str, name: str, known: Sequence[str], what: str) -> int:
    if name not in known:
        raise InputError(f"{key}: there is no {what} {name!r}. {did_you_mean(name, known)}")
    return known.index(name)
