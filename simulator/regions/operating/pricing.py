"""What a fleet costs a week. The metric, a study's budget and every page take it from here."""

import numpy as np

from simulator.regions.fleet import Crew, Fleet
from simulator.regions.region import Region
from simulator.week import HOUR


def has_prices(region: Region) -> bool:
    return any(entry.cost_per_hour for entry in region.vehicle_classes)


def crew_hours(crew: Crew) -> float:
    """A week. Other services pay for their own crews, so those have none."""
    return crew.vehicles * float(crew.on_duty().sum()) / HOUR if crew.service == "own" else 0.0


def crew_cost(crew: Crew, region: Region) -> float:
    """A week: the class's price, times the factor of the last shift that fits, times the hours."""
    kind, factor = region.class_of(crew), 1.0
    for shift in region.settings.costs.shifts:
        is_meant = shift.reserved in (None, crew.reserved) and kind.name in (
            shift.classes or region.class_names
        )
        if is_meant and np.array_equal(shift.on_duty(), crew.on_duty()):
            factor = shift.factor
    return kind.cost_per_hour * factor * crew_hours(crew)


def opening_cost(fleet: Fleet, region: Region) -> float:
    """A week, of the stations that the fleet uses."""
    return sum(region.settings.costs.opening.get(station, 0.0) for station in fleet.counts)


def fleet_cost(fleet: Fleet, region: Region | None) -> float | None:
    """A week. None unless an hour has a price."""
    if region is None or not has_prices(region):
        return None
    return sum(crew_cost(crew, region) for crew in fleet.crews) + opening_cost(fleet, region)
