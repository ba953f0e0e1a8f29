"""`demo-metro`: a synthetic city in the shape of the San Francisco study in Amorim's thesis."""

import numpy as np

from simulator.regions.fleet import Fleet
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.region_settings import RegionSettings
from simulator.regions.synthetic import layout

_SEED = 2
_ZONES, _SIDE, _SPACING = 518, 24, 500.0
_STATIONS, _HOSPITALS = 45, 3
_CALLS_PER_HOUR = {"life-threatening": 8.0, "other": 6.0}


def _settings() -> RegionSettings:
    service = {
        "on_scene": layout.gamma(20, 10),
        "transport_probability": 0.7,
        "handover": layout.gamma(40, 15),
    }
    return layout.region_settings(
        "Demo metro (synthetic)",
        call_types=[
            {"name": "life-threatening", **service, "life_threatening": True, "target": 8.0},
            {"name": "other", **service, "priority": 2, "target": 15.0},
        ],
        operations={"return_speed": 0.8},
    )


def demo_metro() -> Region:
    rng = np.random.default_rng(_SEED)
    cells = _SPACING * (np.array(list(np.ndindex(_SIDE, _SIDE)), dtype=float) + 0.5)
    offshore = np.abs(cells - cells.mean(axis=0)).sum(axis=1) + rng.normal(0, 300, len(cells))
    xy = cells[np.sort(np.argsort(offshore)[:_ZONES])]
    centrality = layout.bumps(xy, np.array([[0.7, 0.72]]) * _SIDE * _SPACING, 1_700)
    scatter = rng.gamma(6, 1 / 6, (len(_CALLS_PER_HOUR), _ZONES))
    homes = (0.4 + layout.bumps(xy, rng.choice(xy, 8), 1_000) + 4 * centrality**2) * scatter
    jobs = (0.15 + 4 * centrality**2) * scatter

    rates = np.array(list(_CALLS_PER_HOUR.values()))
    demand = layout.commuting_demand(homes, jobs, rates)
    weights = demand.sum(axis=(0, 1))
    stations = tuple(f"S{number + 1:02}" for number in range(_STATIONS))
    return Region(
        settings=_settings(),
        zones=tuple(f"Z{zone + 1:03}" for zone in range(_ZONES)),
        xy=xy,
        demand_table=demand,
        stations=stations,
        station_zone=layout.spread_out(xy, np.sqrt(weights), _STATIONS),
        capacity=np.full(_STATIONS, UNLIMITED),
        hospitals=tuple(f"H{number + 1}" for number in range(_HOSPITALS)),
        hospital_zone=layout.spread_out(xy, weights, _HOSPITALS),
        matrices=layout.travel_matrices(xy, _SPACING, centrality, km_per_hour=27),
        matrix_of_period=np.arange(len(layout.RHYTHMS)),
        fleet=Fleet(dict.fromkeys(stations, 1)),
        source="demo-metro",
    )
