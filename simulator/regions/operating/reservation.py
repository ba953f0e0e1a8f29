"""Which vehicles are dedicated to the top priority, and when."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Bools
from simulator.regions.fleet import Crew, stretches
from simulator.regions.region import Region
from simulator.week import WEEK


def is_reservable(crew: Crew, region: Region) -> bool:
    is_own = crew.service == "own"
    return is_own and region.class_of(crew).name in region.settings.reservable_classes


def dedicated_minutes(vehicles: Sequence[Crew], region: Region) -> dict[int, Bools]:
    """By number, the vehicles that are ever dedicated, and the minutes of the week when they are.

    Those that a fleet marks always are. Otherwise `operations.reserved` are chosen anew whenever
    the crews on duty change, one by one, each at the station with the most unreserved.
    """
    operations = region.settings.operations
    marked = {n: np.ones(WEEK, dtype=bool) for n, crew in enumerate(vehicles) if crew.reserved}
    if marked or not operations.reserved or operations.reservation != "dedicated":
        return marked
    rank = {region.stations[station]: n for n, station in enumerate(region.stations_by_id)}
    able = [number for number, crew in enumerate(vehicles) if is_reservable(crew, region)]
    able.sort(key=lambda number: rank[vehicles[number].station])
    on_duty, stretch_of = stretches(vehicles)
    chosen = np.zeros_like(on_duty)
    for stretch, works in enumerate(on_duty):
        spare = [number for number in able if works[number]]
        for _ in range(min(operations.reserved, len(spare))):
            at_station = Counter(vehicles[number].station for number in spare)
            number = max(spare, key=lambda number: at_station[vehicles[number].station])
            chosen[stretch, number] = True
            spare.remove(number)
    return {number: chosen[stretch_of, number] for number in able if chosen[:, number].any()}
