"""One study with one seed, as every method meets it, and the fresh calls that judge the result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from active_learning.seeds import derive_seed
from benchmarks.common import reference_data
from simulator import Region, read_fleet
from simulator.arrays import Floats
from simulator.simulation import Simulation
from studies.running.launch import prepare
from surrogate import fitting
from surrogate.spaces.space import Points


class Part(NamedTuple):
    """Jobs that can run in any process, and what prints and judges their results."""

    jobs: Sequence[Callable[[], Any]]
    summarise: Callable[[list[Any]], bool]


class Trial:
    """It is also the oracle, and simulates no replication of a fleet twice."""

    def __init__(self, name: str, seed: int, changes: Mapping[str, Any] | None = None) -> None:
        own = Path(__file__).with_name(f"{name}.toml")
        path = own if own.exists() else reference_data() / "studies" / f"{name}.toml"
        setup = prepare(path, {"seed": seed, "learning.outputs": [], **(changes or {})})
        assert setup.simulation is not None
        self.plan, self.simulation = setup.plan, setup.simulation
        self.baseline = setup.baseline[0] if len(setup.baseline) else None
        self.space, self.objective = self.plan.space, self.plan.objective
        self.replications_run = 0
        self.tried: dict[tuple[float, ...], int] = {}
        self._known: dict[tuple[object, ...], float] = {}

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> dict[str, list[float]]:
        metric, counts = self.objective.output, tuple(point[site] for site in self.space.sites)
        if seed == self.plan.seed:
            self.tried.setdefault(counts, len(self.tried) + 1)
        for number in replications:
            if (counts, seed, number) not in self._known:
                found = self.simulation.replicate(point, seed, number, [metric])
                self._known[counts, seed, number] = found[metric]
                self.replications_run += 1
        return {metric: [self._known[counts, seed, number] for number in replications]}

    def values(self, points: Points, replications: range, seed: int) -> dict[str, Floats]:
        metric = self.objective.output
        fleets = (dict(zip(self.space.sites, point, strict=True)) for point in points.tolist())
        rows = [self.evaluate(fleet, seed, replications)[metric] for fleet in fleets]
        return {metric: np.array(rows)}

    def means(self, points: Points) -> Floats:
        """One evaluation of each point, on the random numbers that the product learns on."""
        values = self.values(points, range(self.plan.replications), self.plan.seed)
        return values[self.objective.output].mean(axis=1)

    def first_try(self, point: Floats) -> float:
        """The point's place among those that were evaluated for learning; infinite if none."""
        return self.tried.get(tuple(point), math.inf)

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.plan.seed, purpose))


def warm_up() -> None:
    """Compile, and import torch, so that neither is timed."""
    fitting.warm_up()
    trial = Trial("demo-city", 0)
    assert trial.plan.features is not None
    points = trial.space.sample(1, trial.rng("warm-up"))
    trial.means(points)
    trial.plan.features(points, trial.objective.output)


def best_known(region: Region) -> Floats:
    fleet = read_fleet(reference_data() / "regions/utrecht/fleets/best-known-20.csv", region)
    return np.array([fleet.counts.get(station, 0) for station in region.stations], float)


_BLOCK_CALLS = 400_000
_BLOCKS_KEPT = 5  # by one Simulation, whose store of drawn calls is limited
# A fleet that is this much worse after so many blocks is scored no further.
_CLEARLY_WORSE = {1: 0.06, 5: 0.02}


@dataclass
class Judge:
    """Scores fleets on calls that no method has met, the same calls for all."""

    trial: Trial
    blocks: int
    _simulations: dict[int, Simulation] = field(default_factory=dict)
    _known: dict[tuple[bytes, int], float] = field(default_factory=dict)

    def score(self, point: Floats, blocks: int | None = None) -> float:
        return float(np.mean([self._block(point, block) for block in range(blocks or self.blocks)]))

    def excess(self, point: Floats, reference: Floats, *, in_full: bool = False) -> float:
        """How much worse than `reference`, as a share of its score."""
        for blocks, limit in [
            *({} if in_full else _CLEARLY_WORSE).items(),
            (self.blocks, math.inf),
        ]:
            ratio = self.score(point, blocks) / self.score(reference, blocks)
            if (excess := self.trial.objective.sign * (ratio - 1)) > limit:
                break
        return excess + 0.0  # A tie is not printed as -0.

    def _block(self, point: Floats, block: int) -> float:
        region, metric = self.trial.simulation.region, self.trial.objective.output
        if (group := block // _BLOCKS_KEPT) not in self._simulations:
            weeks = math.ceil(_BLOCK_CALLS / region.calls_per_hour / 168)
            self._simulations[group] = Simulation(region, days=7 * weeks)
        if (key := (point.tobytes(), block)) not in self._known:
            fleet = dict(zip(region.stations, point.tolist(), strict=True))
            found = self._simulations[group].replicate(
                fleet, derive_seed(0, "judge"), block, [metric]
            )
            self._known[key] = found[metric]
        return self._known[key]


@cache
def judge_of(name: str) -> Judge:
    """Ten million calls for Utrecht, and two million elsewhere."""
    return Judge(Trial(name, 0), blocks=25 if name == "utrecht" else 5)
