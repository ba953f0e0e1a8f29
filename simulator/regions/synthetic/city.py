"""`demo-city`: a synthetic city in the shape of the Porto study in Amorim's thesis."""

from functools import partial

import numpy as np

from simulator.arrays import Floats
from simulator.regions.fleet import Fleet
from simulator.regions.history import LazyHistory
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.region_settings import RegionSettings
from simulator.regions.synthetic import layout

_SEED = 1
_COLUMNS, _ROWS, _SPACING = 15, 6, 750.0
_CANDIDATES, _STAFFED, _PER_STATION = 15, 7, 2
_DAYS, _CALLS_A_YEAR = 365, 35_000
_SHARES = {"cardiac": 0.03, "crash": 0.07, "urgent": 0.30, "other": 0.60}


def _settings() -> RegionSettings:
    service = {
        "target": 8.0,
        "on_scene": layout.gamma(10, 5),
        "transport_probability": 0.85,
        "handover": layout.gamma(30, 12),
    }
    at_risk = {**service, "life_threatening": True}
    return layout.region_settings(
        "Demo city (synthetic)",
        call_types=[
            {"name": "cardiac", **at_risk, "survival": {"intercept": 0.679, "slope": 0.262}},
            {"name": "crash", **at_risk},
            {"name": "urgent", **at_risk},
            {"name": "other", **service, "priority": 2, "target": 12.0},
        ],
        operations={"return_speed": 0.8},
    )


def _covariates(xy: Floats, centrality: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    def scatter(sigma: float) -> Floats:
        return rng.lognormal(0, sigma, len(xy))

    suburbs = layout.bumps(xy, rng.choice(xy, 5), 1_100)
    ring_road = np.exp(-0.5 * ((centrality - 0.15) / 0.1) ** 2)
    return {
        "residents_1000": ((1.2 + 1.8 * suburbs + 0.8 * centrality) * scatter(0.25)).round(2),
        "jobs_1000": ((0.4 + 5 * centrality) * scatter(0.35)).round(2),
        "elderly_share": rng.beta(12, 42, len(xy)).round(3),
        "main_road_km": ((0.5 + 2 * ring_road + centrality) * scatter(0.3)).round(2),
    }


def _risk_maps(covariates: dict[str, Floats], rng: np.random.Generator) -> tuple[Floats, Floats]:
    """(T, Z) maps of where each type's calls come from, with people at home and at work."""
    residents, jobs, elderly, roads = covariates.values()
    frail = np.exp(4 * elderly)
    traffic = np.exp(0.6 * roads)
    homes = np.stack([residents * frail**1.5, traffic, residents * frail, residents])
    work = np.stack([jobs, traffic * jobs**0.3, jobs, jobs])
    # What the covariates do not explain, which makes the counts negative binomial.
    unexplained = rng.gamma(10, 0.1, homes.shape)
    return homes * unexplained, work * unexplained


def demo_city(*, every_zone_a_station: bool = False) -> Region:
    rng = np.random.default_rng(_SEED)
    grid = np.array([(column, row) for row in range(_ROWS) for column in range(_COLUMNS)])
    xy = (_SPACING * (grid + 0.5 + rng.uniform(-0.25, 0.25, grid.shape))).round()
    centrality = layout.bumps(xy, np.array([[0.6, 0.3]]) * xy.max(axis=0), 1_600)
    covariates = _covariates(xy, centrality, rng)

    rates = np.array(list(_SHARES.values())) * _CALLS_A_YEAR / (_DAYS * 24)
    demand = layout.commuting_demand(*_risk_maps(covariates, rng), rates)

    candidates = layout.spread_out(xy, np.ones(len(xy)), _CANDIDATES)
    # Today's fleet grew without a plan: it stands at candidates drawn at random.
    staffed = np.sort(rng.choice(candidates, _STAFFED, replace=False))
    station_zone = np.arange(len(xy)) if every_zone_a_station else candidates
    return Region(
        settings=_settings(),
        zones=tuple(f"Z{zone + 1:02}" for zone in range(len(xy))),
        xy=xy,
        covariates=covariates,
        demand_table=demand,
        stations=tuple(f"S{zone + 1:02}" for zone in station_zone),
        station_zone=station_zone,
        capacity=np.full(len(station_zone), UNLIMITED),
        hospitals=("H1", "H2"),
        hospital_zone=layout.spread_out(xy, demand.sum(axis=(0, 1)), 2),
        matrices=layout.travel_matrices(xy, _SPACING, centrality, km_per_hour=30),
        matrix_of_period=np.arange(len(layout.RHYTHMS)),
        history=LazyHistory(partial(layout.clustered_history, demand, xy, _DAYS, rng)),
        fleet=Fleet({f"S{zone + 1:02}": _PER_STATION for zone in staffed}),
        source="demo-city",
    )
