"""What the synthetic regions share: a street plan with a centre, commuting, and a history."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.history import History
from simulator.regions.settings.periods import Period, period_of_each_minute
from simulator.regions.settings.region_settings import RegionSettings
from simulator.week import DAY, HOUR, WEEK

_DETOUR = 1.35  # Road distance over the straight line.
_START_AND_STOP = 0.6  # minutes


@dataclass(frozen=True)
class Rhythm:
    """How one period differs from the week's mean."""

    name: str
    days: str
    hours: tuple[int, int]
    volume: float  # calls, relative to the other periods
    at_work: float  # the share of people who are at work or out
    congestion: float  # the extra travel time in the centre
    inbound: float  # the extra time towards the centre; away from it when negative


RHYTHMS = (
    Rhythm("weekday-morning", "Mon-Fri", (6, 14), 1.35, 0.65, 0.45, 0.18),
    Rhythm("weekday-afternoon", "Mon-Fri", (14, 22), 1.2, 0.5, 0.5, -0.18),
    Rhythm("weekday-night", "Mon-Fri", (22, 6), 0.5, 0.05, 0.0, 0.0),
    Rhythm("weekend-day", "Sat-Sun", (6, 22), 1.1, 0.25, 0.2, 0.0),
    Rhythm("weekend-night", "Sat-Sun", (22, 6), 0.7, 0.3, 0.05, 0.0),
)
_PERIODS = [Period.model_validate(r, from_attributes=True) for r in RHYTHMS]
_PERIOD_OF_MINUTE = period_of_each_minute(_PERIODS)


def region_settings(name: str, **tables: Any) -> RegionSettings:
    """With a period for each of the rhythms."""
    return RegionSettings(name=name, synthetic=True, periods=tuple(_PERIODS), **tables)


def gamma(mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": "gamma", "mean": mean, "sd": sd}


def distances(points: Floats, others: Floats) -> Floats:
    metres: Floats = np.linalg.norm(points[:, None] - others[None], axis=2)
    return metres


def bumps(xy: Floats, centres: Floats, radius: float) -> Floats:
    """A smooth field with a peak of about 1 at each centre."""
    field: Floats = np.exp(-0.5 * (distances(xy, centres) / radius) ** 2).sum(axis=1)
    return field


def travel_matrices(xy: Floats, spacing: float, centrality: Floats, km_per_hour: float) -> Floats:
    """(P, Z, Z): slower through the centre, and slower still with the flow of commuters."""
    metres = distances(xy, xy)
    np.fill_diagonal(metres, spacing / 2)
    free_flow = _START_AND_STOP + _DETOUR * metres / (km_per_hour * 1000 / HOUR)
    central = (centrality[:, None] + centrality[None]) / 2
    inward = centrality[None] - centrality[:, None]
    return np.stack(
        [free_flow * (1 + r.congestion * central) * (1 + r.inbound * inward) for r in RHYTHMS]
    ).round(2)


def commuting_demand(homes: Floats, jobs: Floats, rates: Floats) -> Floats:
    """(P, T, Z) calls an hour, from (T, Z) maps at home and at work and (T,) weekly mean rates."""
    period_share = np.bincount(_PERIOD_OF_MINUTE) / WEEK
    homes, jobs = (where / where.sum(axis=1, keepdims=True) for where in (homes, jobs))
    volume = np.array([rhythm.volume for rhythm in RHYTHMS])
    maps = np.stack([(1 - r.at_work) * homes + r.at_work * jobs for r in RHYTHMS])
    demand: Floats = (volume / (volume @ period_share))[:, None, None] * rates[:, None] * maps
    return demand


def spread_out(xy: Floats, weights: Floats, count: int) -> Ints:
    """Zones picked one by one, each where it shortens the weighted distance to a pick the most."""
    between = distances(xy, xy)
    nearest = np.full(len(xy), between.max())
    picks: list[int] = []
    for _ in range(count):
        picks.append(int(np.argmin(np.minimum(between, nearest) @ weights)))
        nearest = np.minimum(nearest, between[picks[-1]])
    return np.sort(picks)


def clustered_history(demand: Floats, xy: Floats, days: int, rng: np.random.Generator) -> History:
    """Calls whose hot spots change from day to day, around the long-run `demand`."""
    rng = deepcopy(rng)  # So that drawing again, as after Ctrl-C, gives the same calls.
    radius = 0.08 * np.ptp(xy, axis=0).max()
    heat = np.stack([1 + 3 * bumps(xy, rng.choice(xy, 2), radius) for _ in range(days)])
    heat /= heat.mean(axis=0)
    columns = []
    for day in range(days):
        starts = day * DAY + np.arange(0, DAY, HOUR)
        counts = rng.poisson(demand[_PERIOD_OF_MINUTE[starts % WEEK]] * heat[day])
        hour, kind, zone = (np.repeat(axis, counts[counts > 0]) for axis in np.nonzero(counts))
        columns.append((starts[hour] + rng.uniform(0, HOUR, len(hour)), zone, kind))
    time, zone, kind = (np.concatenate(column) for column in zip(*columns, strict=True))
    order = np.argsort(time)
    return History(time=time[order].round(3), zone=zone[order], type=kind[order])
