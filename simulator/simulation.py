"""A region and a way of making calls, ready to run any fleet on any replication."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from simulator.arrays import Floats
from simulator.engine.calls import CallSource, Key, Stream
from simulator.engine.launch import Engine, Trace
from simulator.errors import InputError
from simulator.limits import check_range
from simulator.measures.measuring import Measurement
from simulator.regions.fleet import FleetLike, as_fleet
from simulator.regions.history import History, read_history
from simulator.regions.region import Region
from simulator.regions.settings import policy_names
from simulator.regions.settings.region_settings import Uncertainty
from simulator.what_ifs.growth import draw_grown, grown
from simulator.what_ifs.replays import refusal_under_replay
from simulator.what_ifs.what_if import WhatIf, read_conditions, read_what_if

Replay = str | Path | History | bool | None

DEFAULT_DAYS = 30.0
_MOST_DAYS = 1_000_000  # Beyond this the clock's digits run out.
_KEPT_CALLS = 2_500_000  # Drawn calls that are kept for the next fleet: about 160 MB.
_KEPT_VARIANTS = 8
_REBUILT = ("_source", "_engine", "_variant")


class Simulation:
    """Threads may share one, and it can be pickled.

    `replay` is a file of calls, True for the region's history, or False to generate calls; by
    default the region decides. `days` defaults to 30, or to the whole of a history. A history
    that is longer than `days` gives each replication a stretch that starts on a random day.
    """

    def __init__(
        self,
        region: Region,
        *,
        days: float | None = None,
        warmup_days: float = 1.0,
        replay: Replay = None,
    ) -> None:
        self.region = self._region_of_calls = region
        self._growth: Floats | None = None  # on the calls of `_region_of_calls`
        self.history = find_history(region, replay)
        self.days = DEFAULT_DAYS if days is None and self.history is None else days
        self.warmup_days = warmup_days
        if self.days is not None and not 0 < self.days <= _MOST_DAYS:
            raise InputError(f"days = {days} is not allowed. Give above 0, up to {_MOST_DAYS:,}.")
        check_range("warmup_days", warmup_days, 0, _MOST_DAYS)
        # Held here, and so pickled along, because another process may not have registered it.
        self._added_policy = policy_names.added.get(region.settings.operations.dispatch)
        self._source.check_scale(region.settings.uncertainty.demand_scale)
        self._streams = _StreamCache()

    def __getstate__(self) -> dict[str, Any]:
        # Another process builds its own tables: Ray would hand it read-only ones.
        return {k: value for k, value in vars(self).items() if k not in _REBUILT}

    def replicate(
        self,
        fleet: FleetLike,
        seed: int,
        replication: int,
        metrics: Sequence[str],
        uncertainty: Mapping[str, float] | None = None,
    ) -> dict[str, float]:
        """The named metrics of one replication. One that has no calls to count is NaN.

        `uncertainty` replaces settings of that table, and may hold what-ifs that take a number.
        Drawn calls are kept for the next fleet.
        """
        variant, settings = self._under(uncertainty or {})
        stream = self._streams.get(variant, _key(seed, replication), settings)
        trace = variant._engine.run(stream, as_fleet(fleet), settings)
        return Measurement(trace, variant.region).named(metrics)

    def precompile(self, fleet: FleetLike) -> None:
        """Compile what this fleet needs, so that workers started later find it in the cache."""
        brief = Simulation(self.region, days=0.1, warmup_days=0, replay=False)
        brief.replicate(fleet, 0, 0, ["p90_response"])

    def _under(self, conditions: Mapping[str, float]) -> tuple["Simulation", Uncertainty]:
        """Keys of `[uncertainty]` change with every point of a study, so they get no variant."""
        changes, settings = read_conditions(conditions, self.region.settings.uncertainty)
        return self._variant(tuple(changes.items())) if changes else self, settings

    def _draw(self, key: Key, uncertainty: Uncertainty) -> Stream:
        if self._growth is None:
            return self._source.draw(key, uncertainty)
        return draw_grown(self._source, key, uncertainty, self._growth)

    @cached_property
    def _variant(self) -> Callable[[tuple[tuple[str, float], ...]], "Simulation"]:
        def make(changes: tuple[tuple[str, float], ...]) -> Simulation:
            variant = simulation_under(
                self.region,
                {},
                read_what_if(dict(changes), "uncertainty"),
                days=self.days,
                warmup_days=self.warmup_days,
                replay=False if self.history is None else self.history,
            )
            variant._added_policy = self._added_policy
            return variant

        return lru_cache(_KEPT_VARIANTS)(make)

    @cached_property
    def _source(self) -> CallSource:
        return CallSource(self._region_of_calls, self.days, self.warmup_days, self.history)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.region, self._added_policy)


def simulation_under(
    region: Region,
    settings: Mapping[str, Any],
    what_if: WhatIf,
    *,
    days: float | None,
    warmup_days: float,
    replay: Replay,
) -> Simulation:
    """Of the changed region, on the same calls as far as they can be the same."""
    usual = what_if.region(region, settings)
    growth = what_if.growth(usual)
    changed = usual if growth is None else grown(usual, growth)
    simulation = Simulation(changed, days=days, warmup_days=warmup_days, replay=replay)
    if growth is not None:
        if simulation.history is not None:
            raise refusal_under_replay("type_demand" if what_if.type_demand else "district_demand")
        simulation._region_of_calls, simulation._growth = usual, growth
        del simulation._source
    return simulation


def check_can_run(simulation: Simulation, conditions: Mapping[str, float]) -> None:
    """Refuse now the conditions that `replicate` would refuse."""
    variant, settings = simulation._under(conditions)
    variant._source.check_scale(settings.demand_scale)


def trace_replication(
    simulation: Simulation,
    fleet: FleetLike,
    seed: int,
    replication: int,
    *,
    log_proposals: bool = False,
    conditions: Mapping[str, float] | None = None,
    journal_span: tuple[float, float] | None = None,
    keep_calls: bool = False,
) -> Trace:
    """All that happened in one replication. `keep_calls` spares drawing them for the next fleet.

    `conditions` are as `uncertainty` in `replicate`. The journal's span is in minutes.
    A trace is in the kernel's own form, which may change, so this is no part of the public API.
    """
    variant, settings = simulation._under(conditions or {})
    draw = partial(simulation._streams.get, variant) if keep_calls else variant._draw
    stream = draw(_key(seed, replication), settings)
    return variant._engine.run(stream, as_fleet(fleet), settings, log_proposals, journal_span)


def _key(seed: int, replication: int) -> Key:
    for name, value in (("seed", seed), ("replication", replication)):
        if value < 0:
            raise InputError(f"{name} = {value} is not allowed. Give a whole number, 0 or more.")
    return Key(int(seed), int(replication))


def find_history(region: Region, replay: Replay) -> History | None:
    if replay is None:
        replay = region.settings.demand.replay
    if replay is False:
        return None
    if replay is True:
        if region.history is None:
            raise InputError(f"{region.source} has no history to replay. Add a calls.csv to it.")
        history = region.history
    elif isinstance(replay, History):
        history = replay
    else:
        history = read_history(Path(replay), region.zones, region.settings)
    if "transport" in history.known:
        _check_transports(region, set(history.type[history.known["transport"] == 1].tolist()))
    return history


def _check_transports(region: Region, transported_types: set[int]) -> None:
    for index in sorted(transported_types):
        kind = region.call_types[index]
        if not region.hospitals:
            problem = f"{region.source} has no hospital. List one in hospitals.csv."
        elif not region.admits[index].any():
            problem = f"no open hospital takes {kind.name!r}. Open one, or add to one's `takes`."
        elif not any(entry.transports for entry in region.settings.classes_of(kind)):
            problem = f"no class that serves {kind.name!r} transports. Add one that does."
        else:
            continue
        raise InputError(f"The replayed calls have transport = 1, but {problem}")


class _StreamCache:
    """The streams used last, up to a number of calls. It is empty after pickling."""

    def __init__(self) -> None:
        self._streams: OrderedDict[tuple[object, ...], Stream] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _StreamCache, ()

    def get(self, simulation: Simulation, key: Key, uncertainty: Uncertainty) -> Stream:
        growth = None if simulation._growth is None else hash(simulation._growth.tobytes())
        name = (key, uncertainty.location_change, uncertainty.demand_scale, growth)
        with self._lock:
            if name in self._streams:
                self._streams.move_to_end(name)
                return self._streams[name]
        stream = simulation._draw(key, uncertainty)
        with self._lock:
            if name not in self._streams:
                self._streams[name] = stream
                self._size += _weight(stream)
            while self._size > _KEPT_CALLS:
                self._size -= _weight(self._streams.popitem(last=False)[1])
        return stream


def _weight(stream: Stream) -> int:
    """In calls. An empty stream takes some room too."""
    return len(stream.calls) + 20
