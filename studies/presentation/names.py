"""What pages and the terminal call things. A bare number gets the word that it stands for."""

import re

import numpy as np

from simulator.regions.region import NO_DISTRICT, Region

_CODE = re.compile(r"[-+]?\d[\d.]*[A-Za-z]?|[A-Za-z]")


def _with_noun(noun: str, name: str) -> str:
    return f"{noun} {name}" if _CODE.fullmatch(name) else name


def type_name(name: str) -> str:
    """Gives "priority 3" for the call type "3", and "cardiac" for "cardiac"."""
    return _with_noun("priority", name)


def calls_of(name: str) -> str:
    """Such as "priority 3 calls"."""
    return name if name.lower().endswith("calls") else f"{type_name(name)} calls"


def district_name(name: str) -> str:
    return "no district" if name == NO_DISTRICT else _with_noun("district", name)


def station_name(name: str) -> str:
    return _with_noun("station", name)


def hospital_name(name: str) -> str:
    return _with_noun("hospital", name)


def nearest_stations(region: Region) -> list[str]:
    """For each zone, as the crow flies: that is what a reader sees on a map."""
    sites = region.xy[region.station_zone]
    apart = np.linalg.norm(region.xy[:, None] - sites, axis=2)
    return [region.stations[index] for index in apart.argmin(axis=1)]


def place_names(region: Region) -> list[str]:
    """For each zone, such as "near station 41, district 3"."""
    places = [f"near {station_name(name)}" for name in nearest_stations(region)]
    if region.zone_district is None:
        return places
    districts = (region.districts[index] for index in region.zone_district)
    return [
        place if district == NO_DISTRICT else f"{place}, {district_name(district)}"
        for place, district in zip(places, districts, strict=True)
    ]
