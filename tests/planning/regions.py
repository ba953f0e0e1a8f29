"""Small regions for the planning tests."""

import numpy as np

from simulator import Region
from simulator.regions.settings.region_settings import RegionSettings

CALL_TYPES = [
    {
        "name": "cardiac",
        "life_threatening": True,
        "survival": {"intercept": 0.679, "slope": 0.262},
        "turnout": 1,
        "speed": 1.2,
    },
    {"name": "crash", "life_threatening": True},
    {"name": "urgent", "life_threatening": True},
    {"name": "other", "priority": 2},
]
PERIODS = [{"name": "day", "hours": [6, 22]}, {"name": "night", "hours": [22, 6]}]


def random_region(seed, zones=12, stations=6, **changes):
    """Two periods, four types, and travel that is neither symmetric nor the same all day."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 12, (zones, 2))
    distance = np.linalg.norm(xy[:, None] - xy, axis=-1)
    call_types = [{"target": 8, "on_scene": 30, **kind} for kind in CALL_TYPES]
    parts = {
        "settings": RegionSettings(periods=PERIODS, call_types=call_types),
        "zones": tuple(f"Z{zone}" for zone in range(zones)),
        "xy": xy,
        "demand_table": rng.gamma(0.7, 1.2 / zones, (2, 4, zones)),
        "stations": tuple(f"S{station}" for station in range(stations)),
        "station_zone": np.arange(stations),
        "capacity": rng.integers(2, 5, stations),
        "hospitals": (),
        "hospital_zone": np.zeros(0, dtype=int),
        "matrices": distance * rng.uniform(0.8, 1.3, (2, zones, zones)),
        "matrix_of_period": np.arange(2),
    }
    return Region(**parts | changes)


def one_station(calls_per_hour, urgent_share, **operations):
    """No driving, and an hour of exponential service for every call."""
    service = {"target": 8, "on_scene": {"distribution": "exponential", "mean": 60}}
    settings = RegionSettings(
        demand={"calls_per_hour": calls_per_hour},
        call_types=[
            {"name": "A0", "share": urgent_share, **service},
            {"name": "A1", "share": 1 - urgent_share, "priority": 2, **service},
        ],
        operations={"when_busy": "lose", **operations},
    )
    return random_region(
        0,
        zones=1,
        stations=1,
        settings=settings,
        demand_table=None,
        weights=np.ones(1),
        capacity=np.array([100]),
        matrix_of_period=np.zeros(1, dtype=int),
    )
