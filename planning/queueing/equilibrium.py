"""How busy each post of each fleet is in one regime.

Each post is an Erlang loss system that is offered the calls which earlier ones turn away: the
Erlang fixed point of Kelly, "Blocking probabilities in large circuit-switched networks", on the
ranked lists of Larson's hypercube model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planning.queueing.blocking import Singles, erlang_b, offered_loads
from planning.queueing.pools import CallPool, Districts
from simulator.arrays import Floats

_ITERATIONS = 4
_NEGLIGIBLE = np.float32(2e-3)
_MOST_UTILISATION = 0.98  # An overloaded fleet has no steady state, but a finite run ends.


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Where a method takes a `pool`, it speaks of that pool's ambulances, and else of all."""

    pools: Sequence[CallPool]
    vehicles: Singles
    """(posts, fleets)"""
    demand_factor: Singles
    """(fleets,)"""

    def size(self, pool: CallPool | None = None) -> Singles:
        return np.maximum(_among(self._sizes, pool), 1)

    def least_load(self, pool: CallPool | None = None) -> Singles:
        """(fleets,): the vehicles kept busy, were every call served from its first choice."""
        return _among(self._least_busy * np.maximum(self._sizes, np.float32(1e-3)), pool)

    def load(self, pool: CallPool | None = None) -> Singles:
        """(fleets,): the vehicles that all calls would keep busy."""
        blocked, carried = map(self._by_group, self._fixed_point)
        turned_away = blocked.prod(axis=1)[list(pool.rules.ambulances) if pool else slice(None)]
        served = np.maximum(1 - turned_away.prod(axis=0), np.float32(1e-6))
        load = _among(carried.sum(axis=1), pool) / served
        return np.asarray(np.maximum(load, self.least_load(pool)))

    @cached_property
    def evenly_blocked(self) -> Singles:
        """Were a group's vehicles equally busy and independent, as Daskin has them."""
        return self._all_of(self._by_group(self.vehicles))

    def redeployed(self, anywhere: bool, keenness: float) -> Singles:
        """The same, were they spread over the stations. The `keenness` is in refilling gaps."""
        staffed = (self._by_group(self.vehicles) > 0) | anywhere
        each = keenness * self._sizes / np.maximum(staffed.sum(axis=1, dtype=np.float32), 1)
        return self._all_of(staffed * each[:, None])

    @property
    def blocked(self) -> Singles:
        """The chance that a post has no vehicle free."""
        return self._fixed_point[0]

    @cached_property
    def blocked_after_nearer(self) -> Singles:
        """The same, given that earlier posts have none, if neighbours share all their work.

        In a large loss system with utilisation u, each further server multiplies the chance that
        all are busy by u exp(1 - u).
        """
        busy = self._fixed_point[1] / np.maximum(self.vehicles, 1)
        return _power(np.asarray(busy * np.exp(1 - busy), np.float32), self.vehicles)

    def all_busy(self, pool: CallPool, load: Singles, *, queue: bool) -> tuple[Floats, Floats]:
        """The chance that a call finds no vehicle (Erlang B or C), and its mean wait if it does."""
        kept = pool.rules.kept_from + pool.rules.kept_for
        size = np.maximum(self.size(pool) - kept, 1)
        chance = erlang_b(size[None], load[None])[0].astype(np.float64)
        busy = np.minimum(load / size, _MOST_UTILISATION).astype(np.float64)
        if queue:
            chance /= 1 - busy * (1 - chance)
        least = sum(each.districts[0].least_load for each in self.pools)
        if pool.rules.kept_for:  # Only these calls fill the last vehicles, and they wait least.
            busy *= pool.districts[0].least_load / least
            chance *= busy**kept
        minutes_a_call = load / self.least_load(pool) * least / pool.regime.rates.sum()
        return chance, minutes_a_call / (size * (1 - busy)) if queue else np.full(len(busy), np.inf)

    @cached_property
    def _districts(self) -> list[Districts]:
        return [districts for pool in self.pools for districts in pool.districts]

    @cached_property
    def _sizes(self) -> Singles:
        """(groups, fleets)"""
        return np.asarray(self._by_group(self.vehicles).sum(axis=1))

    @cached_property
    def _least_busy(self) -> Singles:
        """(groups, fleets): the share of the time, if all that may take a call share it evenly."""
        busy = np.zeros_like(self._sizes)
        for each in self._districts:
            sharing = np.maximum(self._sizes[each.groups].sum(axis=0), np.float32(1e-3))
            busy[each.groups] += each.least_load * self.demand_factor / sharing
        return busy

    @cached_property
    def _fixed_point(self) -> tuple[Singles, Singles]:
        blocked = self.evenly_blocked
        for _ in range(_ITERATIONS):
            parts = (offered_loads(d.order, d.work, blocked, _NEGLIGIBLE) for d in self._districts)
            offered = self.demand_factor * sum(parts)
            blocked = erlang_b(self.vehicles, offered)
        return blocked, offered * (1 - blocked)

    def _all_of(self, vehicles: Singles) -> Singles:
        busy = np.minimum(self._least_busy, np.float32(_MOST_UTILISATION))
        return _power(busy[:, None], vehicles).reshape(self.vehicles.shape)

    def _by_group(self, values: Singles) -> Singles:
        return values.reshape(len(self.pools[0].groups), -1, values.shape[1])


def _among(by_group: Singles, pool: CallPool | None) -> Singles:
    return np.asarray((by_group[list(pool.rules.ambulances)] if pool else by_group).sum(axis=0))


def _power(base: Singles, exponent: Singles) -> Singles:
    return np.exp(exponent * np.log(np.maximum(base, np.float32(1e-6))))
