"""Synthetic cities with the traits that Amorim's thesis gives for Porto and San Francisco.

Each magnitude cites its section, or says that it is ours. None may be changed to move a verdict.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import optimize, stats

from simulator import Region, load_region
from simulator.arrays import Floats
from simulator.regions.history import LazyHistory
from simulator.regions.synthetic import layout

_SEED = 0
_HOURS_A_YEAR = 365 * 24

# Traffic. The thesis's one measure of how unevenly it changes is in 8.5.2: going by mean times is
# like an error of 35 to 40%, which is twice a standard deviation (8.4.2).
_TRAFFIC_SPREAD = 0.375 / 2
# By period. Nights are free, and the jam is inbound in the morning and outbound in the afternoon
# (4.3.1). The sizes are ours, as is the pattern of jams.
_CONGESTION = (1.0, 1.0, 0.0, 0.5, 0.0)
_INBOUND = (0.5, -0.5, 0.0, 0.0, 0.0)
_KM2_A_JAM, _JAM_METRES = 10, 750.0
# Ours: short drives are slower by the kilometre. A zone's own calls take no drive (4.4.1.1).
_DISTANCE_POWER = 2 / 3
_MINUTES_FOR_A_KM = 3.3  # so that seven stations in Porto give Table 8's mean of 4.24 minutes

_PORTO_KM2 = 441 * 0.09409  # Table 2
_PORTO_CALLS = {"cardiac": 263, "crash": 948, "urgent": 6_419}  # a year (3.5)
_PORTO_ALL_CALLS = 33_736  # 4.3.1
_RESIDENTS, _COMMUTERS, _FROM_OUTSIDE = 238_000, 216_000, 0.63  # 4.3.1
_COMMUTERS_IN = (1.0, 0.5, 0.0, 0.5, 0.0)  # by period; ours
# Table 2's mean, standard deviation and maximum. "Elderly" is its share with no economic activity.
_COVARIATES = {
    "residents_1000": (0.538, 0.189, 1.527),
    "elderly_share": (0.429, 0.083, 0.651),
    "urban_share": (0.421, 0.302, 1.0),
    "main_road_km": (0.007, 0.073, 1.384),
    "traffic": (13_325, 10_604, 63_205),
}
# Tables 3, 4 and 5, for the covariates above. Zones are of one size, so density is left out.
_ARRESTS = {"residents_1000": 1.039, "elderly_share": 5.252, "urban_share": 1.110}
_CRASHES = {"log_traffic": 2.271, "main_road_km": 2.260}
_OTHERS = {"residents_1000": 1.108, "elderly_share": 4.134}
# Arrests lie towards a centre in the south-east, and crashes further out (4.4.1.3). Sizes are ours.
_CENTRE, _CENTRE_METRES, _RING_METRES, _ROAD_METRES = (0.6, 0.3), 1_500.0, 3_000.0, 700.0
_UNEXPLAINED = 0.1  # The variance of a factor on each zone, as calls cluster (3.4.1); ours.

_SAN_FRANCISCO_CALLS = 4.4e6 / (17 * _HOURS_A_YEAR)  # an hour (7.3)
# Table 12 has 10,571 reached in 8 minutes in 29 days. That those are nine in ten is ours.
_SAN_FRANCISCO_AT_RISK = 10_571 / 0.9 / (29 * 24)
# Mean minutes at hospital. Algorithm 1 has none, yet 6.3.1 puts a job at two hours. Porto's is
# ours. San Francisco's gives Table 12's 520 s under `closest` with one vehicle a station.
_PORTO_HANDOVER, _SAN_FRANCISCO_HANDOVER = 30.0, 16.0


@cache
def porto(*, every_zone_a_station: bool = True) -> Region:
    """On the zones, candidate stations and periods of `demo-city`."""
    city = load_region("demo-city-90" if every_zone_a_station else "demo-city")
    rng = np.random.default_rng(_SEED)
    xy = (city.xy * np.sqrt(1e6 * _PORTO_KM2 / city.xy.max(axis=0).prod())).round()
    centre = np.array([_CENTRE]) * xy.max(axis=0)
    covariates = _covariates(xy, centre, rng)

    calls = [*_PORTO_CALLS.values(), _PORTO_ALL_CALLS - sum(_PORTO_CALLS.values())]
    models = (_ARRESTS, _CRASHES, _OTHERS, _OTHERS)
    terms = [np.dot(list(model.values()), [covariates[x] for x in model]) for model in models]
    maps = np.exp(terms)
    maps *= rng.gamma(1 / _UNEXPLAINED, _UNEXPLAINED, maps.shape)
    rates = maps * (calls / maps.sum(axis=1) / _HOURS_A_YEAR)[:, None]
    rhythm = _commuting(covariates["residents_1000"], layout.bumps(xy, centre, _CENTRE_METRES))
    demand = rates * (rhythm / (city.period_share @ rhythm))[:, None]
    history = partial(layout.clustered_history, demand, xy, 365, rng)
    return replace(
        _as_in_thesis(city, "A city like Porto (synthetic)", _PORTO_HANDOVER),
        xy=xy,
        covariates=covariates,
        demand_table=demand,
        matrices=_travel(xy, centre, city.period_share, rng),
        history=LazyHistory(history),
    )


@cache
def san_francisco() -> Region:
    """On the zones, stations and map of calls of `demo-metro`."""
    city = load_region("demo-metro")
    rates = np.array([_SAN_FRANCISCO_AT_RISK, _SAN_FRANCISCO_CALLS - _SAN_FRANCISCO_AT_RISK])
    factors = rates / (city.period_share @ city.demand.sum(axis=2))
    centre = np.average(city.xy, axis=0, weights=city.demand[0].sum(axis=0))[None]
    return replace(
        _as_in_thesis(city, "A city like San Francisco (synthetic)", _SAN_FRANCISCO_HANDOVER),
        demand_table=city.demand * factors[:, None],
        matrices=_travel(city.xy, centre, city.period_share, np.random.default_rng(_SEED)),
    )


def _as_in_thesis(city: Region, name: str, handover: float) -> Region:
    """A vehicle takes no call until it is home (4.5). The time on scene is that of 4.3.1."""
    service = {
        "on_scene": {"distribution": "gamma", "mean": 10.0, "sd": 5.0},
        "transport_probability": 0.85,  # ours
        "handover": {"distribution": "gamma", "mean": handover, "sd": 0.4 * handover},
    }
    changes: dict[str, Any] = {
        f"call_types.{kind}.{key}": value
        for kind in city.type_names
        for key, value in service.items()
    }
    changes |= {"name": name, "operations": {"dispatch_en_route": False}}
    return replace(city.with_settings(changes), fleet=None, source=name)


def _covariates(xy: Floats, centre: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """Each is lognormal, and follows its pattern as much as it follows chance."""
    central = layout.bumps(xy, centre, _CENTRE_METRES)
    off_ring = layout.distances(xy, centre)[:, 0] - _RING_METRES
    ring_road = np.exp(-0.5 * (off_ring / _ROAD_METRES) ** 2)
    suburbs = layout.bumps(xy, rng.choice(xy, 5), _CENTRE_METRES)
    patterns = (suburbs, central, central, ring_road, ring_road)
    found = {}
    for (name, (mean, sd, most)), pattern in zip(_COVARIATES.items(), patterns, strict=True):
        ranks = stats.rankdata(stats.zscore(pattern) + rng.normal(size=len(xy)))
        sigma = np.sqrt(np.log1p((sd / mean) ** 2))
        law = stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))
        found[name] = np.minimum(law.ppf((ranks - 0.5) / len(xy)), most)
    found["log_traffic"] = np.log(found.pop("traffic"))
    return found


def _commuting(homes: Floats, jobs: Floats) -> Floats:
    """(P, Z): calls follow the people, and rise by day as those of `demo-city` do."""
    at_work = _COMMUTERS * np.array(_COMMUTERS_IN)
    at_home = _RESIDENTS - (1 - _FROM_OUTSIDE) * at_work
    people = np.outer(at_home, homes / homes.sum()) + np.outer(at_work, jobs / jobs.sum())
    volume = np.array([rhythm.volume for rhythm in layout.RHYTHMS])
    return np.asarray(people * (volume / people.sum(axis=1))[:, None])


def _travel(xy: Floats, centre: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """(P, Z, Z): each period has its own jams, which hold up most those who go with the flow."""
    metres, out = layout.distances(xy, xy), layout.distances(xy, centre)
    inward = (out - out.T) / np.maximum(metres, 1)
    delays, jams = [], round(np.ptp(xy, axis=0).prod() / 1e6 / _KM2_A_JAM)
    for congestion, inbound in zip(_CONGESTION, _INBOUND, strict=True):
        places = rng.choice(xy, jams, replace=False)
        jam = layout.bumps(xy, places, _JAM_METRES)
        delays.append(congestion * np.add.outer(jam, jam) / 2 * (1 + inbound * inward))
    delay = np.stack(delays)

    def excess_spread(strength: float) -> float:
        """Among the origins of drives to one zone, as only that can mislead a dispatcher."""
        slowing = 1 + strength * delay
        against_mean = np.log(slowing / np.tensordot(shares, slowing, axes=1))
        return float(np.sqrt(shares @ against_mean.var(axis=1).mean(axis=1)) - _TRAFFIC_SPREAD)

    strength = optimize.brentq(excess_spread, 0, 10, xtol=1e-6)
    free_flow = _MINUTES_FOR_A_KM * (metres / 1000) ** _DISTANCE_POWER
    return np.asarray(free_flow * (1 + strength * delay)).round(2)
