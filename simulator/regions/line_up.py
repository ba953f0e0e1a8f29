"""A fleet in a region: whether it fits the stations, and its vehicles by number."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache

from simulator.errors import InputError, did_you_mean
from simulator.limits import MOST_VEHICLES, check_limit
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute
from simulator.regions.region import Region


def check_fleet(fleet: Fleet, region: Region, source: object = "the fleet") -> None:
    """Refuse a fleet that is empty or does not fit in the region's stations."""
    if not fleet.size:
        raise InputError(f"{source}: the fleet is empty (0 vehicles). Give a station a vehicle.")
    check_limit(fleet.size, MOST_VEHICLES, "vehicles", source, "Use fewer.")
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
    """A crew of one for each vehicle, by vehicle number, with the reservation applied."""
    check_fleet(fleet, region)
    position = {station: index for index, station in enumerate(region.stations)}
    crews = sorted(fleet.crews, key=lambda crew: position[crew.station])
    vehicles = [one for crew in crews for one in [_one_of(crew)] * crew.vehicles]
    operations = region.settings.operations
    if marked := sum(vehicle.reserved for vehicle in vehicles):
        _check_marked(marked, region)
    elif operations.reserved:
        at_once = on_duty_by_minute(fleet.crews).max()
        if operations.reserved >= at_once:
            raise InputError(
                f"operations.reserved = {operations.reserved} leaves none of the {at_once} "
                "vehicles on duty for less urgent calls. Reserve fewer, or add vehicles."
            )
        if operations.reservation == "dedicated":
            _dedicate(vehicles, operations.reserved)
    if all(vehicle.reserved for vehicle in vehicles):
        raise InputError("The fleet reserves every vehicle. Leave some for less urgent calls.")
    return vehicles


@lru_cache(maxsize=4096)
def _one_of(crew: Crew) -> Crew:
    return replace(crew, vehicles=1)


def _check_marked(marked: int, region: Region) -> None:
    operations = region.settings.operations
    if len(region.settings.priorities) == 1:
        conflict = "call types that all have one priority"
    elif operations.reservation == "last-free":
        conflict = 'operations.reservation = "last-free"'
    elif operations.reserved not in (0, marked):
        conflict = f"operations.reserved = {operations.reserved}"
    else:
        return
    raise InputError(
        f"The fleet marks {marked} vehicles as reserved, which makes no sense with {conflict}. "
        "Change one of them."
    )


def _dedicate(vehicles: list[Crew], count: int) -> None:
    """Reserve vehicles one by one, each at the first station with the most unreserved."""
    for _ in range(count):
        spare = [n for n, v in enumerate(vehicles) if v.service == "own" and not v.reserved]
        if not spare:
            raise InputError(
                f"operations.reserved = {count} is more than the service's own vehicles. "
                "Reserve fewer."
            )
        fullest = Counter(vehicles[n].station for n in spare).most_common(1)[0][0]
        number = next(n for n in spare if vehicles[n].station == fullest)
        vehicles[number] = replace(vehicles[number], reserved=True)
