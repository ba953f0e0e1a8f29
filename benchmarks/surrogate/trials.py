"""One study with one seed, as every method meets it, and the fresh calls that judge the result."""

import json
import math
import time
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from active_learning.seeds import derive_seed
from benchmarks.common import reference_data, sized
from simulator import read_fleet
from simulator.arrays import Floats
from simulator.simulation import Simulation
from studies.definition.crews.rosters import counts_of, fleet_at
from studies.running.launch import prepare
from surrogate.spaces.space import Points

Row = dict[str, Any]
"""One job's result, fit for JSON."""


class Part(NamedTuple):
    """Jobs by name, which can run in any process, and what prints and judges their results."""

    jobs: Mapping[str, Callable[[], Row]]
    summarise: Callable[[list[Row]], bool]


def keep(job: Callable[[], Row], path: Path, deadline: float) -> None:
    if time.time() < deadline:
        (draft := path.with_suffix(".part")).write_text(json.dumps(job()))
        draft.replace(path)


class Problem(NamedTuple):
    """A study file, here or in the reference data, and changes to it."""

    study: str
    changes: Mapping[str, Any]
    best_known: str | None = None
    features_are_weak: bool = False


_REDEPLOYED = {"operations.redeployment": "dmexclp", "operations.redeploy_to": "staffed"}
_URGENT = {"region": "../regions/utrecht/two-priorities.toml"}
_RESERVED = _URGENT | {"operations.reserved": 2, "operations.reservation": "last-free"}
# Nothing overflows, so the urgent calls need their share of the fleet: 55% of 20.
_DEDICATED = _URGENT | {"operations.reserved": 11, "operations.reservation": "dedicated"}
PROBLEMS = {
    "utrecht": Problem("utrecht", {}, "best-known-20"),
    "twenty": Problem("utrecht", {"learning.initial": 10, "learning.budget": 20}, "best-known-20"),
    "roster": Problem("utrecht-roster", {}, "best-known-roster", features_are_weak=True),
    "reserved": Problem("utrecht", _RESERVED, features_are_weak=True),
    "dedicated": Problem("utrecht", _DEDICATED, features_are_weak=True),
    "redeployed": Problem("utrecht", _REDEPLOYED | {"space.open_stations": [1, 9]}, None, True),
    "heavy-load": Problem("utrecht", {"uncertainty.demand_scale": 1.6}, features_are_weak=True),
    "demo-city": Problem("demo-city", {}),
    "demo-metro": Problem("demo-metro", {}),
    "demo-service": Problem("demo-service", {}, features_are_weak=True),
}
_TINY = {
    "simulation.days": 7,
    "simulation.replications": 2,
    "learning.initial": 5,
    "learning.budget": 6,
}


class Trial:
    """It is also the oracle, and simulates no replication of a fleet twice."""

    def __init__(self, name: str, seed: int, changes: Mapping[str, Any] | None = None) -> None:
        problem = PROBLEMS[name]
        path = Path(__file__).with_name(f"{problem.study}.toml")
        path = path if path.exists() else reference_data() / "studies" / path.name
        changes = {**problem.changes, **(changes or {}), **sized({}, _TINY)}
        setup = prepare(path, {"seed": seed, "learning.outputs": [], **changes})
        assert setup.simulation is not None
        self.plan, self.simulation = setup.plan, setup.simulation
        self.baseline = setup.baseline[0] if len(setup.baseline) else None
        self.space, self.objective = self.plan.space, self.plan.objective
        self._known: dict[tuple[object, ...], float] = {}

    @property
    def evaluations(self) -> float:
        """The replications so far, those of confirmation included, in evaluations' worth."""
        return len(self._known) / self.plan.replications

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> dict[str, list[float]]:
        metric, counts = self.objective.output, tuple(point[site] for site in self.space.sites)
        fleet = fleet_at(self.space, counts)
        for number in replications:
            if (counts, seed, number) not in self._known:
                found = self.simulation.replicate(fleet, seed, number, [metric])
                self._known[counts, seed, number] = found[metric]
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

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.plan.seed, purpose))


def warm_up() -> None:
    """Compile, and import torch, so that neither is timed."""
    import_module("surrogate.gp.training")
    trial = Trial("demo-city", 0)
    assert trial.plan.features is not None
    points = trial.space.sample(1, trial.rng("warm-up"))
    trial.means(points)
    trial.plan.features(points, trial.objective.output)


_BLOCK_CALLS = sized(400_000, 2_000)
_BLOCKS_KEPT = 5  # by one Simulation, whose store of drawn calls is limited


class Judge:
    """Scores fleets on calls that no method has met, the same calls for all.

    Those are ten million where a best fleet is known, and two million elsewhere.
    """

    def __init__(self, name: str) -> None:
        self.trial, known = Trial(name, 0), PROBLEMS[name].best_known
        self.best_known = None
        if known:
            region, folder = self.trial.simulation.region, reference_data() / "regions/utrecht"
            fleet = read_fleet(folder / "fleets" / f"{known}.csv", region)
            self.best_known = counts_of(self.trial.space, fleet, region)
        self._blocks = 25 if known else 5
        self._simulations: dict[int, Simulation] = {}
        self._known: dict[tuple[bytes, int], float] = {}

    def score(self, point: Floats, blocks: int | None = None) -> float:
        return float(np.mean([self._block(point, n) for n in range(blocks or self._blocks)]))

    def _block(self, point: Floats, block: int) -> float:
        region, metric = self.trial.simulation.region, self.trial.objective.output
        if (group := block // _BLOCKS_KEPT) not in self._simulations:
            weeks = math.ceil(_BLOCK_CALLS / region.calls_per_hour / 168)
            self._simulations[group] = Simulation(region, days=7 * weeks)
        if (key := (point.tobytes(), block)) not in self._known:
            fleet, seed = fleet_at(self.trial.space, point), derive_seed(0, "judge")
            self._known[key] = self._simulations[group].replicate(fleet, seed, block, [metric])[
                metric
            ]
        return self._known[key]


@lru_cache(maxsize=1)  # Each holds millions of calls.
def judge_of(name: str) -> Judge:
    return Judge(name)
