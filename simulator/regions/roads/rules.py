"""Which ways an ambulance may drive, in which direction, and how fast."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from simulator.arrays import Floats
from simulator.regions.roads.limits import limit_kmh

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
# Ways that are driven only where a tag admits ambulances or cars, and never quicker than this.
BY_PERMISSION = {
    "busway": ("street", 50.0),
    "track": ("service", 15.0),
    "pedestrian": ("service", 10.0),
    "cycleway": ("service", 10.0),
    "footway": ("service", 10.0),
    "path": ("service", 10.0),
    "bridleway": ("service", 10.0),
}
FERRY_ROUTES = ("ferry", "shuttle_train")

# Those who may use a way, from the most particular to the most general.
_VEHICLE_KEYS = ("emergency", "emergency_vehicle", "motorcar", "motor_vehicle", "vehicle")
_CLOSED = {"no", "agricultural", "forestry"}
_INVITED = {"yes", "designated", "official", "permissive", "destination", "emergency"}
_TOLERATED = {"private", "permit", "delivery", "customers"}
_ONE_WAY = {  # whether the way is open forwards, and backwards
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
# Where no limit is mapped, these may say which one applies.
_KIND_OF_LIMIT = ("zone:maxspeed", "maxspeed:type", "source:maxspeed", "zone:traffic")


class RoadRule(NamedTuple):
    road_class: int
    forward_kmh: float  # 0 where that direction is closed
    backward_kmh: float
    has_frontage: bool  # whether one can turn onto it anywhere


def driving_minutes(metres: Floats, kmh: Floats | float) -> Floats:
    return metres * 0.06 / kmh


def rule_for(tags: Mapping[str, str]) -> RoadRule | None:
    """None for a way that cannot be driven."""
    highway, quickest = tags.get("highway", ""), math.inf
    if is_ferry(tags):
        if not _carries_cars(tags):
            return None
        name, usual = "ferry", FERRY_KMH
    elif highway in HIGHWAYS:
        name, usual = HIGHWAYS[highway]
    elif highway in BY_PERMISSION and _is_invited(tags):
        name, usual = BY_PERMISSION[highway]
        quickest = usual
    else:
        return None
    if tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable":
        return None
    implied = _first_limit(tags, *_KIND_OF_LIMIT)
    both = _first_limit(tags, "maxspeed", "maxspeed:lanes") or min(usual, implied or usual)
    forward, backward = (
        min(quickest, _first_limit(tags, f"maxspeed:{way}", f"maxspeed:lanes:{way}") or both)
        if _is_open(tags, way)
        else 0.0
        for way in ("forward", "backward")
    )
    if not (forward or backward):
        return None
    has_frontage = name not in ("motorway", "ferry") and not _is_sealed(tags)
    return RoadRule(CLASSES.index(name), forward, backward, has_frontage)


def is_ferry(tags: Mapping[str, str]) -> bool:
    """The ramp to a ferry is often tagged as part of its route, and is a road."""
    is_road = tags.get("highway") in HIGHWAYS and "duration" not in tags
    return tags.get("route") in FERRY_ROUTES and not is_road


def _access(tags: Mapping[str, str], key: str) -> set[str]:
    """Empty if the key says nothing. `emergency` also marks things, such as a hydrant."""
    value = tags.get(key) or tags.get(f"access:{key}")
    values = {part.strip() for part in value.split(";")} if value else set()
    return values & (_CLOSED | _INVITED | _TOLERATED) if key == "emergency" else values


def _is_open(tags: Mapping[str, str], direction: str) -> bool:
    """The most particular tag decides: emergencies before cars, and one direction before both."""
    is_implied = tags.get("highway") == "motorway" or tags.get("junction") in (
        "roundabout",
        "circular",
    )
    is_allowed, runs_this_way = None, None
    if tags.get("service") == "emergency_access" and not _access(tags, "emergency"):
        is_allowed = True
    for key in (*_VEHICLE_KEYS, "access"):
        directed = _access(tags, f"{key}:{direction}")
        if is_allowed is None and (values := directed or _access(tags, key)):
            is_allowed = not values <= _CLOSED
        one_way = tags.get("oneway" if key == "access" else f"oneway:{key}", "")
        if runs_this_way is None and directed & _INVITED and key != "access":
            runs_this_way = True
        if runs_this_way is None and one_way in _ONE_WAY:
            runs_this_way = _ONE_WAY[one_way][direction == "backward"]
    if runs_this_way is None:
        runs_this_way = direction == "forward" or not is_implied
    return runs_this_way and is_allowed is not False


def _is_invited(tags: Mapping[str, str]) -> bool:
    """On a path, `access=yes` and `vehicle=yes` may mean no more than walkers and bicycles."""
    return (
        tags.get("service") == "emergency_access"
        or any(_access(tags, key) & _INVITED for key in _VEHICLE_KEYS if key != "vehicle")
        or any("emergency" in _access(tags, key) for key in ("vehicle", "access"))
    )


def _carries_cars(tags: Mapping[str, str]) -> bool:
    """Most ferries that say nothing of vehicles take only people."""
    is_road = tags.get("ferry") in HIGHWAYS or tags.get("highway") in HIGHWAYS
    is_road = is_road or tags.get("route") == "shuttle_train"
    return is_road or any(_access(tags, key) for key in _VEHICLE_KEYS)


def _is_sealed(tags: Mapping[str, str]) -> bool:
    """Whether a road runs above or below the places beside it, or is fenced off from them."""
    return (
        tags.get("bridge", "no") != "no"
        or tags.get("tunnel", "no") not in ("no", "building_passage")
        or tags.get("motorroad") == "yes"
    )


def _first_limit(tags: Mapping[str, str], *keys: str) -> float | None:
    for key in keys:
        if key in tags and (kmh := limit_kmh(tags[key])):
            return kmh
    return None
