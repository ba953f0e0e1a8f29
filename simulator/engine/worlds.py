"""Plausible worlds: draws of what is left open about a region's travel times and demand.

Each seed stands for `worlds.count` worlds of its own, which its replications visit in turn. They
come in opposite pairs, so that their mean is close to the region as written.
"""

import threading
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv

from simulator.arrays import Floats
from simulator.regions.region import Region
from simulator.regions.settings.worlds import Worlds
from simulator.regions.travel_error import SHORTEST_SHARE, USUAL_DRIVE, Measured, TravelError

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Errors = NDArray[np.float32]

_KEPT_BYTES = 400_000_000
_TRAVEL, _DEMAND = range(2)
_DRAWING = threading.RLock()


class World(NamedTuple):
    seed: int
    number: int

    @property
    def is_opposite(self) -> bool:
        return self.number % 2 == 1

    @property
    def sign(self) -> float:
        return -1.0 if self.is_opposite else 1.0

    def rng(self, part: int) -> np.random.Generator:
        """The same for both worlds of a pair. Calls use keys of three numbers, so not these."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.number // 2, part))
        return np.random.Generator(np.random.SFC64(sequence))


def world_of(region: Region, seed: int, replication: int) -> World | None:
    count = region.settings.worlds.in_use
    return World(seed, replication % count) if count else None


def demand_factors(region: Region, world: World) -> Floats | None:
    """(Z,): a rate that rests on n calls is known up to a gamma factor of shape n."""
    if (calls_seen := region.settings.worlds.calls_seen) is None:
        return None
    by_zone = region.period_share @ region.demand.sum(axis=1)
    calls = np.maximum(calls_seen * by_zone / by_zone.sum(), 0.5)  # Jeffreys' half a call
    levels = world.rng(_DEMAND).random(len(calls))
    factors: Floats = gammaincinv(calls, 1 - levels if world.is_opposite else levels) / calls
    return factors


def travel_matrices(region: Region, world: World) -> Floats:
    """(matrices, Z, Z), like `region.matrices`. A simulation has no need of them."""
    return in_world(region.matrices, world.sign * travel_errors(region, world).T)


def in_world(written: Floats, error: Errors) -> Floats:
    """Entries as a world has them. The kernel compiles this too, for one entry at a time."""
    minutes = written + np.sqrt(USUAL_DRIVE * written) * error
    rounded: Floats = np.rint(np.maximum(minutes, SHORTEST_SHARE * written) * 1000) / 1000
    return rounded


def travel_errors(region: Region, world: World) -> Errors:
    """(destination, origin). One table serves both worlds of a pair, in all periods."""
    pairs = region.measured or Measured.nothing()
    columns = np.array([pairs.origin, pairs.destination, pairs.error], float).tobytes()
    with _DRAWING:
        errors = _shared_errors(region.xy.astype(float).tobytes(), region.settings.worlds, columns)
        return errors.of_pair(World(world.seed, world.number - world.is_opposite))


def pairs_kept(zones: int) -> int:
    """How many pairs of worlds stay in memory."""
    return max(1, _KEPT_BYTES // (np.float32().itemsize * zones**2))


class _Errors:
    def __init__(self, xy: Floats, settings: Worlds, measured: Measured) -> None:
        self._arguments = xy, settings, measured
        self.of_pair = lru_cache(pairs_kept(len(xy)))(self._draw)

    @cached_property
    def _process(self) -> TravelError:
        return TravelError(*self._arguments)

    def _draw(self, world: World) -> Errors:
        # On one thread the sums run in one order, however many workers there are.
        with _libraries().limit(limits=1, user_api="blas"):
            return self._process.draw(world.rng(_TRAVEL)).T.astype(np.float32, order="C")


@lru_cache(maxsize=2)
def _shared_errors(xy: bytes, settings: Worlds, measured: bytes) -> _Errors:
    """A region's variants have the same worlds, which are slow to draw."""
    origin, destination, error = np.frombuffer(measured).reshape(3, -1)
    pairs = Measured(origin.astype(np.int64), destination.astype(np.int64), error)
    return _Errors(np.frombuffer(xy).reshape(-1, 2), settings, pairs)


@cache
def _libraries() -> "ThreadpoolController":
    import scipy.linalg  # noqa: F401  It brings its own BLAS, which the controller must find.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
