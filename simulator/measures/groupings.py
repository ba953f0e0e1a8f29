"""The ways to break a metric down, and the members of each."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Ints
from simulator.errors import InputError, did_you_mean
from simulator.regions.region import Region
from simulator.week import DAY, HOUR, WEEK

OVERALL = "overall"
GROUPINGS = ("type", "period", "hour", "zone", "district", "station", "class", "hospital")
OF_TIME = ("period", "hour")
OF_VEHICLES = ("station", "class")

_HOURS = tuple(str(hour) for hour in range(DAY // HOUR))
_REMEDIES = {
    "district": "Add a column named district to its zones.csv.",
    "hospital": "List some in its hospitals.csv.",
}


def members(region: Region, grouping: str) -> Sequence[str]:
    names = {
        OVERALL: ("",),
        "type": region.type_names,
        "period": region.periods,
        "hour": _HOURS,
        "zone": region.zones,
        "district": region.districts,
        "station": region.stations,
        "class": region.class_names,
        "hospital": region.hospitals,
    }
    return names[grouping]


def check_grouping(grouping: str, region: Region) -> None:
    if grouping not in GROUPINGS:
        raise InputError(
            f"There is no breakdown by {grouping!r}. {did_you_mean(grouping, GROUPINGS)}"
        )
    if not members(region, grouping):
        raise InputError(f"{region.source} has no {grouping} to go by. {_REMEDIES[grouping]}")


def member_by_minute(region: Region, grouping: str) -> Ints:
    """For a grouping of time: the member that each minute of the week belongs to."""
    return region.period_of_minute if grouping == "period" else np.arange(WEEK) % DAY // HOUR
