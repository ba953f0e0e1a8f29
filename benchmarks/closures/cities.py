"""Synthetic cities whose truth is known. Their zones are single addresses, on no grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from ambulab import Fleet, Region
from benchmarks.common import sized
from simulator.regions.region import UNLIMITED
from simulator.regions.settings.region_settings import RegionSettings

Draw = Callable[[np.random.Generator, int], np.ndarray]  # so many places, in km
_TO_START_AND_STOP = 0.8  # minutes
_BUSY_SHARE, _HOURS_A_JOB = 0.3, 1.0


class City(NamedTuple):
    places: Draw
    minutes: Callable[[np.ndarray], np.ndarray]  # between all the places
    stations: int
    hospitals: int
    calls_a_year: int
    target: float
    addresses: int = 2_500


def _around_a_core(rng: np.random.Generator, count: int) -> np.ndarray:
    """40 by 40 km, with half the calls in the middle."""
    core, anywhere = rng.normal(0, 5, (count, 2)), rng.uniform(-20, 20, (count, 2))
    return np.where(rng.random((count, 1)) < 0.5, core, anywhere).clip(-20, 20)


def _in_towns(rng: np.random.Generator, count: int) -> np.ndarray:
    """Thirty towns and villages whose sizes follow Zipf's law, and farms between them."""
    centres, size = np.random.default_rng(0).uniform(-30, 30, (30, 2)), 1 / np.arange(1, 31)
    town = rng.choice(len(size), count, p=size / size.sum())
    in_town = centres[town] + rng.normal(0, 2.5, (count, 2)) * np.sqrt(size[town, None])
    return np.where(rng.random((count, 1)) < 0.85, in_town, rng.uniform(-32, 32, (count, 2)))


def _evenly(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.uniform(-1, 1, (count, 2)) * (9, 6)


def _along_a_river(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.normal(0, 1, (count, 2)) * (6, 2.5)


def _small_town(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.normal(0, 2, (count, 2))


def _slow_in_the_middle(km: np.ndarray) -> np.ndarray:
    pace = 1.2 + 0.8 * np.exp(-(km**2).sum(axis=1) / (2 * 6**2))
    return cdist(km, km) * (pace[:, None] + pace) / 2


def _quick_when_far(km: np.ndarray) -> np.ndarray:
    apart = cdist(km, km)
    return 0.8 * apart + 0.8 * np.minimum(apart, 2)


def _by_blocks(km: np.ndarray) -> np.ndarray:
    return 1.3 * cdist(km, km, "cityblock")


def _over_bridges(km: np.ndarray) -> np.ndarray:
    to_bridges = cdist(km, [(-7, 0), (-1, 0), (4, 0)])
    across = np.min([np.add.outer(way, way) for way in to_bridges.T], axis=0)
    is_north = km[:, 1] > 0
    return 1.5 * np.where(is_north[:, None] == is_north, cdist(km, km), across)


CITIES = {
    "capital": City(_around_a_core, _slow_in_the_middle, 110, 20, 100_000, 8, addresses=4_500),
    "county": City(_in_towns, _quick_when_far, 16, 3, 25_000, 12),
    "blocks": City(_evenly, _by_blocks, 24, 4, 40_000, 7),
    "river": City(_along_a_river, _over_bridges, 14, 3, 30_000, 8),
    "town": City(_small_town, _quick_when_far, 4, 1, 5_000, 8),
}


def known_city(name: str, seed: int) -> tuple[Region, Fleet]:
    """Stations stand roughly where the calls are, and each has at least one crew."""
    city, rng = CITIES[name], np.random.default_rng(seed)
    addresses, count = sized(city.addresses, 200), sized(city.stations, 4)
    stations, hospitals = (
        kmeans2(city.places(rng, 8 * sites), sites, minit="++", rng=rng)[0]
        for sites in (count, city.hospitals)
    )
    km = np.vstack([stations, hospitals, city.places(rng, addresses)])
    minutes = (_TO_START_AND_STOP + city.minutes(km)).round(3)
    weights = np.append(np.zeros(len(km) - addresses), np.ones(addresses))
    names = tuple(f"S{number + 1}" for number in range(count))
    region = Region(
        settings=_settings(name, city),
        zones=tuple(f"A{number}" for number in range(len(km))),
        xy=1000 * km + 200_000,
        weights=weights,
        stations=names,
        station_zone=np.arange(count),
        capacity=np.full(count, UNLIMITED),
        hospitals=tuple(f"H{number + 1}" for number in range(city.hospitals)),
        hospital_zone=count + np.arange(city.hospitals),
        matrices=minutes[None],
        matrix_of_period=np.zeros(1, np.int64),
    )
    share = np.bincount(minutes[:count].argmin(axis=0), weights, count) / addresses
    crews = np.ceil(share * region.calls_per_hour * _HOURS_A_JOB / _BUSY_SHARE).clip(min=1)
    return region, Fleet(dict(zip(names, crews.astype(int).tolist(), strict=True)))


def _settings(name: str, city: City) -> RegionSettings:
    def gamma(mean: float) -> dict:
        return {"distribution": "gamma", "mean": mean, "sd": mean / 2}

    emergency = {
        "name": "emergency",
        "share": 1.0,
        "target": city.target,
        "handling": gamma(1.5),
        "turnout": gamma(1),
        "on_scene": gamma(25),
        "transport_probability": 0.65,
        "handover": gamma(25),
    }
    return RegionSettings.model_validate(
        {
            "name": f"{name} (synthetic)",
            "synthetic": True,
            "demand": {"calls_per_hour": city.calls_a_year / (365 * 24)},
            "call_types": [emergency],
            "drive_spread": {"long": 0.15, "short": 0.25},
        }
    )
