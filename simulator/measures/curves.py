"""How soon calls are reached, and how calls on time and survivors add up as the days go by."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.engine.launch import Trace
from simulator.measures.measuring import responses_of
from simulator.regions.region import Region
from simulator.week import DAY

_STEPS = 240
_REACH = 2.5  # The response curve runs to this many times a type's target.


class Curves(NamedTuple):
    """Of one replication, or summed over several."""

    reached: Floats  # (types, steps): calls reached within each step's minutes
    by_type: Floats  # (types,): calls
    running: Floats  # (2, steps): calls on time and survivors, up to each step's moment
    days: Floats

    @property
    def shares(self) -> Floats:
        """(types, steps): the share of calls that are reached within each step's minutes."""
        return self.reached / np.maximum(self.by_type, 1)[:, None]

    def plus(self, other: "Curves") -> "Curves":
        return Curves(*map(np.add, self, other))


def steps(end: float) -> Floats:
    return np.linspace(0, end, _STEPS + 1)


def minutes_by_type(regions: Sequence[Region]) -> dict[str, Floats]:
    """The steps of each response curve. Of types with one name, the first sets them."""
    minutes: dict[str, Floats] = {}
    for kind in (kind for region in regions for kind in region.call_types):
        minutes.setdefault(kind.name, kind.target * steps(_REACH))
    return minutes


def curves_of(trace: Trace, region: Region, minutes: Mapping[str, Floats]) -> Curves:
    calls = trace.stream.calls[trace.stream.warmup_calls :]
    response, late = responses_of(trace)
    survival = np.zeros(len(calls))
    reached, by_type = np.zeros((len(minutes), _STEPS + 1)), np.zeros(len(minutes))
    for index, kind in enumerate(region.call_types):
        among, row = calls["type"] == index, list(minutes).index(kind.name)
        if kind.life_threatening:
            survival[among] = np.nan_to_num(kind.survival.chance(response[among]))
        reached[row] = np.searchsorted(np.sort(response[among]), minutes[kind.name], side="right")
        by_type[row] = np.count_nonzero(among & ~calls["cancelled"])
    start, end = trace.stream.window
    span = (end if np.isfinite(end) else calls["time"].max(initial=start)) - start
    by_then = np.searchsorted(calls["time"] - start, steps(span), side="right")
    on_time = ~(late | calls["cancelled"])
    running = np.pad(np.cumsum([on_time, survival], axis=1), ((0, 0), (1, 0)))
    return Curves(reached, by_type, running[:, by_then], np.array(span / DAY))
