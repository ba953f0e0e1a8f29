"""How busy each station of each fleet is in one regime.

Each station is an Erlang loss system that is offered the calls which nearer stations turn away:
the Erlang fixed point of Kelly, "Blocking probabilities in large circuit-switched networks", on
the ranked lists of Larson's hypercube model.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planning.queueing.blocking import Singles, erlang_b, offered_loads
from planning.queueing.regimes import Regime
from simulator.arrays import Floats

_ITERATIONS = 4
_NEGLIGIBLE = np.float32(2e-3)
_MOST_UTILISATION = 0.98  # An overloaded fleet has no steady state, but a finite run ends.


@dataclass(frozen=True, eq=False)
class Equilibrium:
    regime: Regime
    vehicles: Singles
    """(stations, fleets)"""
    demand_factor: Singles
    """(fleets,)"""

    @cached_property
    def size(self) -> Singles:
        return np.asarray(np.maximum(self.vehicles.sum(axis=0), 1), np.float32)

    @cached_property
    def evenly_blocked(self) -> Singles:
        """Were all vehicles equally busy, and independent, as in Daskin's expected coverage."""
        busy = np.minimum(self.least_load / self.size, np.float32(_MOST_UTILISATION))
        return _power(busy, self.vehicles)

    @cached_property
    def least_load(self) -> Singles:
        return self.regime.least_load * self.demand_factor

    @cached_property
    def _fixed_point(self) -> tuple[Singles, Singles]:
        districts, blocked = self.regime.districts, self.evenly_blocked
        for _ in range(_ITERATIONS):
            offered = self.demand_factor * offered_loads(*districts, blocked, _NEGLIGIBLE)
            blocked = erlang_b(self.vehicles, offered)
        return blocked, offered * (1 - blocked)

    @property
    def blocked(self) -> Singles:
        """The chance that a station has no vehicle free."""
        return self._fixed_point[0]

    @cached_property
    def blocked_after_nearer(self) -> Singles:
        """The same, given that nearer stations have none, if neighbours share all their work.

        In a large loss system with utilisation u, each further server multiplies the chance that
        all are busy by u exp(1 - u).
        """
        busy = self._fixed_point[1] / np.maximum(self.vehicles, 1)
        return _power(np.asarray(busy * np.exp(1 - busy), np.float32), self.vehicles)

    @cached_property
    def load(self) -> Singles:
        """(fleets,): the vehicles that all calls would keep busy."""
        blocked, carried = self._fixed_point
        served = np.maximum(1 - blocked.prod(axis=0), np.float32(1e-6))
        return np.asarray(np.maximum(carried.sum(axis=0) / served, self.least_load), np.float32)

    def all_busy(self, load: Singles, *, queue: bool) -> tuple[Floats, Floats]:
        """The chance that a call finds no vehicle (Erlang B or C), and its mean wait if it does."""
        lost = erlang_b(self.size[None], load[None])[0].astype(np.float64)
        if not queue:
            return lost, np.full(len(lost), np.inf)
        busy = np.minimum(load / self.size, _MOST_UTILISATION).astype(np.float64)
        minutes_a_call = load / (self.demand_factor * self.regime.rates.sum())
        return lost / (1 - busy * (1 - lost)), minutes_a_call / (self.size * (1 - busy))


def _power(base: Singles, exponent: Singles) -> Singles:
    return np.exp(exponent * np.log(np.maximum(base, np.float32(1e-6))))
