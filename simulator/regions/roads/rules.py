"""Which ways an ambulance may drive, in which direction, and how fast."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from simulator.arrays import Floats

# The classes whose speeds are fitted apart. The last is the gap between a place and its road.
CLASSES = (
    *("motorway", "trunk", "primary", "secondary", "tertiary"),
    *("street", "service", "ferry", "off-road"),
)
FERRY, OFF_ROAD = CLASSES.index("ferry"), CLASSES.index("off-road")
FERRY_KMH = 10.0
OFF_ROAD_KMH = 20.0  # in a straight line: a street's 30 km/h, with its detours

# By the `highway` tag: the class, and km/h where no limit is mapped.
HIGHWAYS = {
    "motorway": ("motorway", 100.0),
    "motorway_link": ("motorway", 60.0),
    "trunk": ("trunk", 80.0),
    "trunk_link": ("trunk", 50.0),
    "primary": ("primary", 60.0),
    "primary_link": ("primary", 40.0),
    "secondary": ("secondary", 50.0),
    "secondary_link": ("secondary", 40.0),
    "tertiary": ("tertiary", 40.0),
    "tertiary_link": ("tertiary", 30.0),
    "unclassified": ("street", 30.0),
    "residential": ("street", 30.0),
    "road": ("street", 30.0),
    "service": ("service", 15.0),
    "living_street": ("service", 10.0),
}
_VEHICLE_KEYS = ("emergency", "motorcar", "motor_vehicle", "vehicle")
_CLOSED = {"no", "agricultural", "forestry"}
_LIMIT = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(mph|km/h|kmh|kph)?\s*")
_KM_PER_MILE = 1.609344


class RoadRule(NamedTuple):
    road_class: int
    forward_kmh: float  # 0 where that direction is closed
    backward_kmh: float
    has_frontage: bool  # whether one can turn onto it anywhere


def driving_minutes(metres: Floats, kmh: Floats | float) -> Floats:
    return metres * 0.06 / kmh


def rule_for(tags: Mapping[str, str]) -> RoadRule | None:
    """None for a way that cannot be driven."""
    highway, oneway = tags.get("highway", ""), tags.get("oneway")
    access = next((tags[key] for key in (*_VEHICLE_KEYS, "access") if key in tags), "yes")
    if {value.strip() for value in access.split(";")} <= _CLOSED or oneway == "reversible":
        return None
    if highway in HIGHWAYS:
        name, usual = HIGHWAYS[highway]
    elif tags.get("route") == "ferry" and _carries_cars(tags):
        name, usual = "ferry", FERRY_KMH
    else:
        return None
    both = _limit(tags.get("maxspeed")) or usual
    forward = _limit(tags.get("maxspeed:forward")) or both
    backward = _limit(tags.get("maxspeed:backward")) or both
    implied = highway == "motorway" or tags.get("junction") in ("roundabout", "circular")
    if oneway in ("-1", "reverse"):
        forward = 0.0
    elif oneway in ("yes", "true", "1") or (implied and oneway not in ("no", "false", "0")):
        backward = 0.0
    sealed = name in ("motorway", "ferry") or tags.get("tunnel") == "yes"
    return RoadRule(CLASSES.index(name), forward, backward, not sealed)


def _carries_cars(tags: Mapping[str, str]) -> bool:
    """Most ferries that say nothing of vehicles take only people."""
    return tags.get("ferry") in HIGHWAYS or any(key in tags for key in _VEHICLE_KEYS)


def _limit(value: str | None) -> float | None:
    if not (value and (match := _LIMIT.fullmatch(value))):
        return None
    return float(match[1]) * (_KM_PER_MILE if match[2] == "mph" else 1)
