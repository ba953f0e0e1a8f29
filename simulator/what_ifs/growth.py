"""Calls under changed demand, paired with those of the region as it is.

Where demand falls, some of the usual calls are dropped. Where it grows, they all stay as they were
and more are added. Both leave a Poisson process (Lewis and Shedler, "Simulation of nonhomogeneous
Poisson processes by thinning").
"""

from dataclasses import replace

import numpy as np

from simulator.arrays import Floats
from simulator.engine.calls import CallSource, Key, Purpose, Stream
from simulator.engine.core.state import Records
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import Uncertainty

_ADDING, _KEEPING_USUAL, _KEEPING_ADDED = range(3)


class _KeyOfAddedCalls(Key):
    def rng(self, purpose: Purpose, call_type: int = 0) -> np.random.Generator:
        return _rng(self, _ADDING, int(purpose), call_type)


def grown(region: Region, factors: Floats) -> Region:
    """`factors` multiply its rates, by type and zone."""
    by_period = np.array([period.demand_factor for period in region.settings.periods])
    scale = by_period[:, None, None] * region.settings.uncertainty.demand_scale
    rates = region.demand * factors / np.where(scale > 0, scale, 1)
    return replace(region, weights=None, demand_table=rates)


def draw_grown(source: CallSource, key: Key, uncertainty: Uncertainty, factors: Floats) -> Stream:
    """`factors` multiply the source's rates, by type and zone."""
    usual = source.draw(key, uncertainty)
    calls = _thin(usual.calls, factors, _rng(key, _KEEPING_USUAL))
    if (most := factors.max() - 1) > 0:
        scaled = uncertainty.model_copy(update={"demand_scale": uncertainty.demand_scale * most})
        added = source.draw(_KeyOfAddedCalls(*key), scaled).calls
        added = _thin(added, (factors - 1) / most, _rng(key, _KEEPING_ADDED))
        added["number"] += len(usual.calls)
        calls = np.concatenate([calls, added], dtype=calls.dtype)
        calls = calls[np.argsort(calls["time"], kind="stable")]
    return usual._replace(
        calls=calls,
        ready_order=np.argsort(calls["time"] + calls["handling"], kind="stable"),
        warmup_calls=int(np.searchsorted(calls["time"], usual.window[0])),
    )


def _thin(calls: Records, chances: Floats, rng: np.random.Generator) -> Records:
    kept: Records = calls[rng.random(len(calls)) < chances[calls["type"], calls["zone"]]]
    return kept


def _rng(key: Key, part: int, purpose: int = 0, call_type: int = 0) -> np.random.Generator:
    """The usual calls have spawn keys of three numbers, so these streams are apart from theirs."""
    sequence = np.random.SeedSequence(
        key.seed, spawn_key=(key.replication, purpose, call_type, part)
    )
    return np.random.Generator(np.random.SFC64(sequence))
