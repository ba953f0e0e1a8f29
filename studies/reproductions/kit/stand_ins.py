"""Synthetic regions in the shape of the Dutch papers' own, which are private or not printed."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from simulator import Region
from simulator.arrays import Floats, Ints
from simulator.regions.region import UNLIMITED
from simulator.regions.settings.region_settings import RegionSettings
from simulator.regions.synthetic.layout import spread_out

_SEED = 0
_PROVINCE_METRES = (42_000, 35_000)
_TOWNS = 20
_METRES_A_MINUTE = 1_000.0  # in a straight line, with siren
_MINUTES_TO_GET_GOING = 1.5

# Jagtenberg's Table 4.2 gives the shares. The positions, in kilometres, are ours.
_SMALL_REGION = {
    "City 1": (0, 6, 0.2),
    "City 2": (14, 5, 0.4),
    "City 3": (23, 9, 0.2),
    "Town 1": (6, 13, 0.07),
    "Town 2": (7, 0, 0.07),
    "Town 3": (22, 0, 0.06),
    "A": (6, 7, 0.0),
    "B": (11, 10, 0.0),
    "C": (19, 5, 0.0),
}


def small_region() -> Region:
    table = np.array(list(_SMALL_REGION.values()))
    names = tuple(_SMALL_REGION)
    settings = _jagtenberg("Nine places (synthetic)", minutes_between_calls=45, target=10)
    hospital = np.array([names.index("City 2")])
    return _region(settings, names, 1000 * table[:, :2], table[:, 2], np.arange(9), hospital)


def utrecht() -> Region:
    """The counts of Jagtenberg's Table 4.3."""
    settings = _jagtenberg("A province (synthetic)", minutes_between_calls=6.4, target=12)
    return _province(settings, zones=217, stations=19, hospitals=10)


def brabant() -> Region:
    """Theeuwes et al. give the zones, the targets and about 74 urgent calls a day."""
    service = {
        "handling": 1.5,
        "turnout": 1.0,
        "on_scene": {"distribution": "gamma", "mean": 20.0, "sd": 10.0},
        "transport_probability": 0.65,
        "handover": {"distribution": "gamma", "mean": 20.0, "sd": 8.0},
    }
    unhurried = {**service, "speed": 0.7}
    settings = {
        "name": "A province with three urgencies (synthetic)",
        "demand": {"calls_per_hour": 104 / 24},
        "call_types": [
            {**service, "name": "A1", "share": 0.40, "target": 15, "life_threatening": True},
            {**unhurried, "name": "A2", "share": 0.31, "target": 30, "priority": 2},
            {**unhurried, "name": "B", "share": 0.29, "target": 60, "priority": 3},
        ],
        "operations": {"return_speed": 0.7},
    }
    return _province(settings, zones=138, stations=8, hospitals=4)


def _jagtenberg(name: str, minutes_between_calls: float, target: float) -> dict[str, Any]:
    """The service times of her section 4.4."""
    urgent = {
        "name": "urgent",
        "target": target,
        "on_scene": {"distribution": "exponential", "mean": 12.0},
        "transport_probability": 0.8,
        "handover": {"distribution": "weibull", "shape": 1.5, "scale": 18.0},
    }
    return {
        "name": name,
        "demand": {"calls_per_hour": 60 / minutes_between_calls},
        "call_types": [urgent],
        "operations": {"return_speed": 0.9},
    }


def _province(settings: dict[str, Any], zones: int, stations: int, hospitals: int) -> Region:
    """Towns whose sizes follow Zipf's law hold two thirds of the zones; the rest is countryside."""
    rng = np.random.default_rng(_SEED)
    centres = rng.uniform(0.1, 0.9, (_TOWNS, 2)) * _PROVINCE_METRES
    sizes = 1 / np.arange(1, _TOWNS + 1)
    town = rng.choice(_TOWNS, 2 * zones // 3, p=sizes / sizes.sum())
    urban = rng.normal(centres[town], 2_500 * np.sqrt(sizes[town, None]))
    xy = np.vstack([urban, rng.random((zones - len(urban), 2)) * _PROVINCE_METRES]).round()
    weights = rng.gamma(4, np.where(np.arange(zones) < len(urban), 4, 1))
    names = tuple(f"Z{zone + 1:03}" for zone in range(zones))
    sites = spread_out(xy, np.sqrt(weights), stations), spread_out(xy, weights, hospitals)
    return _region(settings, names, xy, weights, *sites)


def _region(
    settings: dict[str, Any],
    zones: tuple[str, ...],
    xy: Floats,
    weights: Floats,
    station_zone: Ints,
    hospital_zone: Ints,
) -> Region:
    return Region(
        settings=RegionSettings.model_validate({**settings, "synthetic": True}),
        zones=zones,
        xy=xy,
        weights=weights,
        stations=tuple(zones[zone] for zone in station_zone),
        station_zone=station_zone,
        capacity=np.full(len(station_zone), UNLIMITED),
        hospitals=tuple(zones[zone] for zone in hospital_zone),
        hospital_zone=hospital_zone,
        matrices=_MINUTES_TO_GET_GOING + cdist(xy, xy)[None] / _METRES_A_MINUTE,
        matrix_of_period=np.zeros(1, dtype=np.int64),
        source=settings["name"],
    )
