"""`demo-service`: a synthetic service with classes, hospitals, breaks, shifts and districts."""

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.region_settings import RegionSettings
from simulator.regions.synthetic import layout
from simulator.regions.synthetic.layout import gamma

_SEED = 3
_COLUMNS, _ROWS, _SPACING = 16, 12, 1_000.0
_STATIONS = 12
_CALLS_PER_HOUR = {"cardiac": 0.4, "trauma": 0.6, "urgent": 3.5, "routine": 3.5}
# Places are shares of the region's width and height.
_HOSPITALS = {"General": (0.5, 0.5), "Eastfield": (0.8, 0.7), "Westbrook": (0.2, 0.3)}
_DISTRICTS = {
    "Centre": (0.5, 0.5),
    "North": (0.5, 0.95),
    "East": (0.85, 0.5),
    "South": (0.5, 0.05),
    "West": (0.15, 0.5),
}
_DAY, _NIGHT, _PEAK = ("07:00", "19:00"), ("19:00", "07:00"), ("09:00", "21:00")
# Each row's vehicles are dealt out to the stations in order of their calls, the busiest first.
_SHIFTS = (
    ("advanced", _DAY, 12),
    ("advanced", _NIGHT, 10),
    ("basic", _DAY, 6),
    ("basic", _NIGHT, 3),
    ("basic", _PEAK, 3),
    ("car", _PEAK, 3),
)


def _settings() -> RegionSettings:
    service = {"handling": 1.0, "turnout": gamma(1.0, 0.4), "handover": gamma(25, 10)}
    emergency = {
        **service,
        "life_threatening": True,
        "target": 10.0,
        "on_scene": gamma(22, 9),
        "transport_probability": 0.8,
        "classes": ["advanced", "basic"],
        "prefer_within": 7.0,
        "first_responders": ["car"],
    }
    arrest = {"vehicles": 2, "survival": {"intercept": 0.679, "slope": 0.262}}
    routine = {
        **service,
        "priority": 2,
        "target": 25.0,
        "speed": 0.8,
        "on_scene": gamma(25, 12),
        "transport_probability": 0.55,
        "classes": ["basic", "advanced"],
        "prefer_within": 20.0,
        "cancel_probability": 0.08,
    }
    return layout.region_settings(
        "Demo service (synthetic)",
        vehicle_classes=[
            {"name": "advanced", "cost_per_hour": 150},
            {"name": "basic", "cost_per_hour": 110},
            {"name": "car", "transports": False, "speed": 1.2, "cost_per_hour": 70},
        ],
        call_types=[
            {"name": "cardiac", **emergency, **arrest},
            {"name": "trauma", **emergency, "vehicles": 1.25},
            {"name": "urgent", **emergency, "cancel_probability": 0.03},
            {"name": "routine", **routine},
        ],
        hospitals={
            "General": {"handover": gamma(35, 18), "bays": 4},
            "Eastfield": {"bays": 3},
            "Westbrook": {"takes": ["urgent", "routine"]},
        },
        breaks={"length": 30, "window": [240, 480]},
        operations={"return_speed": 0.8, "turnout_from": "station", "urgent_only_last": 30},
    )


def _fleet(stations: tuple[str, ...], station_zone: Ints, xy: Floats, calls: Floats) -> Fleet:
    nearest = layout.distances(xy, xy[station_zone]).argmin(axis=1)
    busiest_first = np.argsort(-np.bincount(nearest, calls), kind="stable")
    return Fleet(
        Crew(stations[station], start=start, end=end, vehicle_class=name)
        for name, (start, end), count in _SHIFTS
        for station in sorted(busiest_first[:count])
    )


def demo_service() -> Region:
    rng = np.random.default_rng(_SEED)
    grid = np.array([(column, row) for row in range(_ROWS) for column in range(_COLUMNS)])
    xy = (_SPACING * (grid + 0.5 + rng.uniform(-0.25, 0.25, grid.shape))).round()
    extent = _SPACING * np.array([_COLUMNS, _ROWS])
    centrality = layout.bumps(xy, extent[None] / 2, 2_500)
    scatter = rng.gamma(6, 1 / 6, (len(_CALLS_PER_HOUR), len(xy)))
    homes = (0.3 + layout.bumps(xy, rng.choice(xy, 6), 1_400) + 1.5 * centrality) * scatter
    jobs = (0.2 + 3 * centrality) * scatter

    rates = np.array(list(_CALLS_PER_HOUR.values()))
    demand = layout.commuting_demand(homes, jobs, rates)
    calls = demand.sum(axis=(0, 1))
    stations = tuple(f"S{number + 1:02}" for number in range(_STATIONS))
    station_zone = layout.spread_out(xy, calls, _STATIONS)
    to_hospital = layout.distances(xy, extent * list(_HOSPITALS.values()))
    pull = np.exp(-to_hospital / 2_500)
    return Region(
        settings=_settings(),
        zones=tuple(f"Z{zone + 1:03}" for zone in range(len(xy))),
        xy=xy,
        districts=tuple(_DISTRICTS),
        zone_district=layout.distances(xy, extent * list(_DISTRICTS.values())).argmin(axis=1),
        demand_table=demand,
        stations=stations,
        station_zone=station_zone,
        capacity=np.full(_STATIONS, UNLIMITED),
        hospitals=tuple(_HOSPITALS),
        hospital_zone=to_hospital.argmin(axis=0),
        hospital_shares=(pull / pull.sum(axis=1, keepdims=True)).round(2),
        matrices=layout.travel_matrices(xy, _SPACING, centrality, km_per_hour=45),
        matrix_of_period=np.arange(len(layout.RHYTHMS)),
        fleet=_fleet(stations, station_zone, xy, calls),
        source="demo-service",
    )
