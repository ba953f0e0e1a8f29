"""A fleet in a region: whether it fits the stations, and its vehicles by number."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from simulator.errors import InputError, did_you_mean
from simulator.limits import MOST_VEHICLES, check_limit
from simulator.regions.fleet import SERVICES, Crew, Fleet, on_duty_by_minute, shifts_of
from simulator.regions.operating.reservation import dedicated_minutes, is_reservable
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import CallType
from simulator.week import WEEK


def check_fleet(fleet: Fleet, region: Region, source: object = "the fleet") -> None:
    """Refuse a fleet that is empty or does not fit in the region's stations."""
    if not fleet.size:
        raise InputError(f"{source}: the fleet is empty (0 vehicles). Give a station a vehicle.")
    check_limit(fleet.size, MOST_VEHICLES, "vehicles", source, "Use fewer.")
    for name in {crew.vehicle_class for crew in fleet.crews} - {None, *region.class_names}:
        raise InputError(
            f"{source}: unknown vehicle class {name!r}. "
            f"{did_you_mean(str(name), region.class_names)}"
        )
    capacity = dict(zip(region.stations, region.capacity.tolist(), strict=True))
    for station, count in fleet.counts.items():
        if station not in capacity:
            raise InputError(
                f"{source}: unknown station {station!r}. {did_you_mean(station, region.stations)}"
            )
        if count > capacity[station]:
            at_once = on_duty_by_minute(c for c in fleet.crews if c.station == station).max()
            if at_once > capacity[station]:
                raise InputError(
                    f"{source}: station {station!r} has {at_once} vehicles on duty, but its "
                    f"capacity is {capacity[station]}. Move some, or raise the capacity."
                )


def line_up(fleet: Fleet, region: Region) -> list[Crew]:
    """A crew of one for each vehicle, by vehicle number. A fleet that cannot run is refused."""
    check_fleet(fleet, region)
    position = {region.stations[station]: n for n, station in enumerate(region.stations_in_order)}
    crews = sorted(fleet.crews, key=lambda c: (position[c.station], order_at_station(c, region)))
    vehicles = [one for crew in crews for one in [_one_of(crew)] * crew.vehicles]
    operations = region.settings.operations
    if marked := [vehicle for vehicle in vehicles if vehicle.reserved]:
        _check_marked(marked, region)
    elif operations.reserved:
        at_once = on_duty_by_minute(fleet.crews).max()
        if operations.reserved >= at_once:
            raise InputError(
                f"operations.reserved = {operations.reserved} leaves none of the {at_once} "
                "vehicles on duty for less urgent calls. Reserve fewer, or add vehicles."
            )
        own = sum(is_reservable(vehicle, region) for vehicle in vehicles)
        if operations.reservation == "dedicated" and operations.reserved > own:
            raise InputError(
                f"operations.reserved = {operations.reserved} is more than the service's own "
                "vehicles. Reserve fewer."
            )
    if len(marked) == len(vehicles):
        raise InputError("The fleet reserves every vehicle. Leave some for less urgent calls.")
    if len(region.class_names) > 1 or operations.urgent_only_last or region.sends_several:
        _check_every_type_is_served(vehicles, region)
    return vehicles


def order_at_station(crew: Crew, region: Region) -> tuple[int, str, bytes, bool]:
    """Crews are numbered by what they are, so that the order of a fleet's rows decides no tie."""
    off_duty = (~crew.on_duty()).tobytes()
    return SERVICES.index(crew.service), region.class_of(crew).name, off_duty, crew.reserved


@lru_cache(maxsize=4096)
def _one_of(crew: Crew) -> Crew:
    return replace(crew, vehicles=1)


def _check_marked(marked: list[Crew], region: Region) -> None:
    operations = region.settings.operations
    if len(region.settings.priorities) == 1:
        conflict = "call types that all have one priority"
    elif operations.reservation == "last-free":
        conflict = 'operations.reservation = "last-free"'
    elif operations.reserved not in (0, len(marked), on_duty_by_minute(marked).max()):
        conflict = f"operations.reserved = {operations.reserved}"
    else:
        return
    raise InputError(
        f"The fleet marks {len(marked)} vehicles as reserved, which makes no sense with "
        f"{conflict}. Change one of them."
    )


def _check_every_type_is_served(vehicles: list[Crew], region: Region) -> None:
    for kind in region.call_types:
        classes = region.settings.classes_of(kind)
        _check_need(vehicles, region, kind, [c.name for c in classes], math.ceil(kind.vehicles))
        if kind.transport_probability and not all(c.transports for c in classes):
            _check_need(vehicles, region, kind, [c.name for c in classes if c.transports], 1)


def _check_need(
    vehicles: list[Crew], region: Region, kind: CallType, classes: list[str], needed: int
) -> None:
    """Refuse a fleet in which the vehicles that a call needs are never there, or never allowed."""
    operations = region.settings.operations
    is_top = kind.priority == region.settings.priorities[0]
    able = [v for v in vehicles if region.class_of(v).name in classes]
    described = " or ".join(map(repr, classes))
    cause = f"it needs {needed} of the class {described}, and the fleet has {len(able)}"
    if len(able) >= needed and (dedicated := dedicated_minutes(vehicles, region)):
        able = [
            vehicle
            for number, vehicle in enumerate(vehicles)
            if region.class_of(vehicle).name in classes
            and (vehicle.on_duty() & (dedicated.get(number, False) == is_top)).any()
        ]
        cause = f"the reservation leaves it {len(able)} of the class {described}"
    if len(able) >= needed:
        if is_top or _is_ever_offered(able, vehicles, region):
            return
        held_back = operations.model_dump(
            include={"urgent_only_last", "reserved"}, exclude_defaults=True
        )
        settings = " and ".join(f"operations.{key} = {value:g}" for key, value in held_back.items())
        cause = f"under {settings}, the class {described} is always kept for the top priority"
    raise InputError(
        f"Call type {kind.name!r} can never be served: {cause}. Change the fleet or the settings."
    )


def _is_ever_offered(able: list[Crew], vehicles: list[Crew], region: Region) -> bool:
    """Whether, at some minute of the week, one of `able` may take a less urgent call."""
    operations, reservable = region.settings.operations, region.settings.reservable_classes
    has_spare = np.ones(WEEK, dtype=bool)
    if operations.reserved and operations.reservation == "last-free":
        kept = (vehicle for vehicle in vehicles if region.class_of(vehicle).name in reservable)
        has_spare = on_duty_by_minute(kept) > operations.reserved
    for vehicle in set(able):
        offered = vehicle.on_duty().copy()
        for start, length in shifts_of(vehicle).astype(int):
            last = min(int(operations.urgent_only_last), length)
            offered[np.arange(start + length - last, start + length) % WEEK] = False
        if (offered & (has_spare | (region.class_of(vehicle).name not in reservable))).any():
            return True
    return False
