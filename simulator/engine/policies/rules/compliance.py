"""`compliance-table`: the stations to staff, for each number of available vehicles."""

from typing import TYPE_CHECKING

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.compiling import hot_step
from simulator.engine.policies.rules.coverage import CoverageTables

if TYPE_CHECKING:
    from simulator.regions.region import Region

_GAIN_DIGITS = 12  # Rounding must not decide between stations that are equally good.


def build_table(region: "Region", coverage: CoverageTables, room: Ints, vehicles: int) -> Ints:
    """(P, rows, S), where row n - 1 is for n vehicles: the region's table, or else a nested one."""
    rows = region.settings.operations.compliance_table
    if rows is None:
        orders = np.array(orders_of_gain(region, coverage, room, vehicles))
        return np.ascontiguousarray((orders[:, :, None] == np.arange(len(room))).cumsum(axis=1))
    wanted = [[row.count(station) for station in region.stations] for row in rows]
    table = np.array(wanted, dtype=np.int64).reshape(-1, len(region.stations))
    return np.tile(table, (len(region.periods), 1, 1))


def orders_of_gain(
    region: "Region", coverage: CoverageTables, room: Ints, vehicles: int
) -> list[list[int]]:
    """By period, the stations for one vehicle after another, each where it adds the most cover."""
    places = min(vehicles, int(room.sum()))
    return [
        _order(region, coverage, period, room, places) for period in range(len(coverage.demand))
    ]


def _order(
    region: "Region", coverage: CoverageTables, period: int, room: Ints, places: int
) -> list[int]:
    unmet, by_id = coverage.demand[period].copy(), region.stations_by_id
    reaches = np.zeros((len(room), len(unmet)))
    for station, count in enumerate(coverage.reached_count[period]):
        reaches[station, coverage.reached[period, station, :count]] = 1
    order, placed = [], np.zeros(len(room), dtype=np.int64)
    for _ in range(places):
        gains = (reaches @ unmet).round(_GAIN_DIGITS)
        station = int(by_id[np.where(placed < room, gains, -1.0)[by_id].argmax()])
        unmet *= np.where(reaches[station], coverage.busy_fraction, 1.0)
        placed[station] += 1
        order.append(station)
    return order


@hot_step
def find_gains(wanted: Ints, home: int, posted: Ints, gains: Floats) -> None:
    """1 at the stations that lack a vehicle; beyond the table's last row, at home."""
    others = 0
    for station in range(len(posted)):
        others += posted[station]
    for station in range(len(posted)):
        if others < len(wanted):
            gains[station] = posted[station] < wanted[others, station]
        else:
            gains[station] = station == home
