"""A simulated fleet's crews by hour or period, beside the number that Erlang B asks for."""

import numpy as np
import pandas as pd

from planning.erlang.bases import Bases
from planning.erlang.sizing import vehicles_needed
from simulator import Fleet, Region, Result
from simulator.measures.groupings import member_by_minute
from simulator.regions.fleet import on_duty_by_minute
from simulator.week import HOUR

NONE_FREE = 0.01  # the share of calls that may find every crew busy


def crews_needed(result: Result, grouping: str, region: Region, fleet: Fleet) -> pd.DataFrame:
    """For each hour or period: the mean crews on duty, those busy, and those needed as one pool."""
    member, table = member_by_minute(region, grouping), result.by(grouping)
    on_duty = np.bincount(member, on_duty_by_minute(fleet.crews)) / np.bincount(member)
    busy = np.nan_to_num(on_duty * table["utilisation"].to_numpy())
    pools = Bases(list(table[grouping]), calls_per_hour=busy, service_minutes=HOUR)
    needed = vehicles_needed(pools, NONE_FREE)["needed"].to_numpy()
    return table[[grouping]].assign(on_duty=on_duty, busy=busy, needed=needed)
