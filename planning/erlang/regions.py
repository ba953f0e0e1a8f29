"""Bases from a region."""

import numpy as np

from planning.erlang.bases import Bases
from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError, warn
from simulator.regions.fleet import FleetLike, as_fleet
from simulator.regions.line_up import line_up
from simulator.regions.operating.reservation import dedicated_minutes
from simulator.regions.region import Region
from simulator.week import WEEK


def region_bases(region: Region, fleet: FleetLike | None = None) -> Bases:
    """The fleet's stations, or else all, each serving the zones that are nearest to it.

    Calls of the top priority are the urgent ones. The reservation is that of the region and fleet.
    """
    if fleet is None:
        stations = np.flatnonzero(region.capacity > 0)
        if not stations.size:
            raise InputError(f"{region.source}: every station has capacity 0. Give some room.")
        if region.settings.operations.reserved:
            warn(
                "operations.reserved is not used, as without a fleet it says nothing of the bases. "
                "Give a fleet, or the number reserved at each base."
            )
        return bases_serving(region, _nearest(region, stations), stations)
    # The simulator keeps its last free vehicles region-wide. Here each base must keep its own.
    spread = region.with_settings({"operations.reservation": "dedicated"})
    crews = line_up(as_fleet(fleet), spread)
    reserved = [(crews[n], minutes) for n, minutes in dedicated_minutes(crews, spread).items()]
    stations = np.unique([region.stations.index(crew.station) for crew in crews])
    bases = bases_serving(region, _nearest(region, stations), stations)
    return bases.replace(
        vehicles=_on_duty(region, bases, [(crew.station, crew.on_duty()) for crew in crews]),
        reserved=_on_duty(region, bases, [(c.station, c.on_duty() & when) for c, when in reserved]),
    )


def bases_serving(region: Region, station_of_zone: Ints, stations: Ints) -> Bases:
    """`stations` as bases. `station_of_zone` is (P, Z)."""
    top = region.settings.priorities[0]
    is_urgent = np.array([kind.priority == top for kind in region.call_types])
    # Both are (urgent or other, period, base).
    rate, work = np.zeros((2, 2, len(region.periods), len(stations)))
    for period, demand in enumerate(region.demand):
        serves = station_of_zone[period][:, None] == stations
        minutes = _service_minutes(region, period, region.station_zone[station_of_zone[period]])
        for group, types in enumerate((is_urgent, ~is_urgent)):
            rate[group, period] = demand[types].sum(axis=0) @ serves
            work[group, period] = (demand * minutes)[types].sum(axis=0) @ serves
    total = rate.sum(axis=0)
    urgent_minutes, other_minutes = work / np.where(rate > 0, rate, 1)
    return Bases(
        [region.stations[station] for station in stations],
        calls_per_hour=total,
        service_minutes=other_minutes,
        urgent_share=rate[0] / np.where(total > 0, total, 1),
        urgent_service_minutes=urgent_minutes,
        reservation=region.settings.operations.reservation,
        capacity=region.capacity[stations],
        periods=region.periods,
        period_hours=region.period_share,
    )


def _nearest(region: Region, stations: Ints) -> Ints:
    homes = region.station_zone[stations]
    periods = range(len(region.periods))
    return np.array([stations[region.travel(period)[homes].argmin(axis=0)] for period in periods])


def _service_minutes(region: Region, period: int, home: Ints) -> Floats:
    """(T, Z): from dispatch until available again, for a vehicle from each zone's `home`."""
    travel, zones = region.travel(period), np.arange(len(region.zones))
    operations = region.settings.operations
    homeward = 0.0 if operations.dispatch_en_route else 1 / operations.return_speed
    from_hospitals = travel[np.ix_(region.hospital_zone, home)].T
    return np.array(
        [
            kind.turnout.expected()
            + travel[home, zones] / kind.speed
            + region.minutes_after_arrival(period, index)
            + homeward * (1 - kind.transport_probability) * travel[zones, home]
            + homeward
            * kind.transport_probability
            * (region.destinations(period, index) * from_hospitals).sum(axis=1)
            for index, kind in enumerate(region.call_types)
        ]
    )


def _on_duty(region: Region, bases: Bases, vehicles: list[tuple[str, Bools]]) -> Ints:
    counts = np.zeros((len(bases.periods), len(bases.names)), dtype=np.int64)
    for base, name in enumerate(bases.names):
        by_minute = sum((when for home, when in vehicles if home == name), np.zeros(WEEK, int))
        for period, period_name in enumerate(bases.periods):
            levels = np.unique(by_minute[region.period_of_minute == period])
            if len(levels) > 1:
                raise InputError(
                    f"Station {name!r} has between {levels[0]} and {levels[-1]} vehicles on duty "
                    f"in period {period_name!r}, and the loss formula needs one number. Make the "
                    "periods follow the shifts, or see the crews needed in `simulate --by hour`."
                )
            counts[period, base] = levels[0]
    return counts
