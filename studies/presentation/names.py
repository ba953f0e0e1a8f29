"""What pages and the terminal call places and call types."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Ints
from simulator.regions.naming import calls_of as calls_of
from simulator.regions.naming import type_name as type_name
from simulator.regions.naming import with_noun
from simulator.regions.region import NO_DISTRICT, Region

NEW_SITE = "new at "  # and a zone: a place where a study may open a station


def district_name(name: str) -> str:
    return "no district" if name == NO_DISTRICT else with_noun("district", name)


def station_name(name: str) -> str:
    return with_noun("station", name)


def hospital_name(name: str) -> str:
    return with_noun("hospital", name)


def as_heading(name: str, in_sentence: str) -> str:
    """Our own word gets a capital. A user's name stays as it is."""
    return name if name == in_sentence else in_sentence[0].upper() + in_sentence[1:]


def _nearest_station(region: Region) -> Ints:
    """For each zone, as the crow flies: that is what a reader sees on a map."""
    apart = np.linalg.norm(region.xy[:, None] - region.xy[region.station_zone], axis=2)
    is_new = np.array([name.startswith(NEW_SITE) for name in region.stations])
    nearest: Ints = np.where(is_new, np.inf, apart).argmin(axis=1)
    return nearest


def place_names(region: Region) -> list[str]:
    """For each zone, such as "near station 41, district 3"."""
    places = [f"near {station_name(region.stations[n])}" for n in _nearest_station(region)]
    if region.zone_district is None:
        return places
    districts = (region.districts[index] for index in region.zone_district)
    return [
        place if district == NO_DISTRICT else f"{place}, {district_name(district)}"
        for place, district in zip(places, districts, strict=True)
    ]


class Areas(NamedTuple):
    """A region's districts, or the zones that are nearest to each station."""

    names: tuple[str, ...]
    of_zone: Ints
    are_districts: bool

    @property
    def noun(self) -> str:
        return "district" if self.are_districts else "area"

    def in_sentence(self, name: str) -> str:
        if self.are_districts:
            return "the zones of no district" if name == NO_DISTRICT else district_name(name)
        return f"the area around {station_name(name)}"

    def heading(self, name: str) -> str:
        return as_heading(name, (district_name if self.are_districts else station_name)(name))


def areas_of(region: Region) -> list[Areas]:
    """The districts first, if there are any."""
    stations, of_zone = np.unique(_nearest_station(region), return_inverse=True)
    around = Areas(tuple(region.stations[index] for index in stations), of_zone, False)
    if region.zone_district is None:
        return [around]
    return [Areas(region.districts, region.zone_district, True), around]
