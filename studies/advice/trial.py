"""How a run's plans are simulated afresh: on which calls, for how long, under what conditions.

The same plan in the same trial has the same figures, whoever asks.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from active_learning.confirming.confirmed import Interval
from active_learning.confirming.samples import Samples
from active_learning.confirming.selection import measured_candidate
from active_learning.executors.threads import ThreadExecutor
from active_learning.seeds import derive_seed
from simulator.experiment import Arm, Conditions, Experiment, Progress, run_experiment
from simulator.measures.intervals import Estimate
from simulator.measures.pooled.survey import Measures, named_measures
from simulator.regions.fleet import Fleet
from simulator.simulation import Simulation
from simulator.week import DAY
from studies.definition.crews.rosters import fleet_at
from studies.runs.outcome import worlds_of
from studies.runs.run import Run
from surrogate.spaces.conditions import Scenarios

_CALLS = 800_000  # for each plan
_CALLS_A_WORLD = 15_000  # enough that chance does not hide how the worlds differ
_FEWEST_REPLICATIONS = 6
_FEWEST_EVALUATIONS = 4  # A small study gets a small trial.
_SHARE_OF_BUDGET = 8  # One plan gets so small a part of what learning may spend.
_FEWEST_WORLDS = 8
_FEWEST_REPEATS, _MOST_REPEATS = 2, 12  # of each world
_DAYS_A_WEEK = 7


@dataclass(frozen=True, eq=False)
class Trial:
    """Each `purpose` and each `seed` has calls and plausible worlds of its own.

    `conditions` replace the study's ranges, which are averaged over. With `worst_case`, each
    point keeps its own values of them. `calls` limits the work for each plan, and may then leave
    some worlds out. `asked` replaces the usual number of replications.
    """

    run: Run
    conditions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    worst_case: bool = False
    seed: int = 0
    purpose: str = "advice"
    calls: float | None = None
    asked: int | None = None
    progress: Progress | None = None

    @property
    def seed_of_calls(self) -> int:
        return derive_seed(self.run.study.seed, self.purpose, self.seed)

    @cached_property
    def worlds(self) -> int:
        every = worlds_of(self.run.simulation)
        if self.calls is None:
            return every
        pairs = int(self._affordable_days // (2 * _FEWEST_REPEATS * _DAYS_A_WEEK))
        return min(every, max(_FEWEST_WORLDS, 2 * pairs))

    @cached_property
    def days(self) -> float | None:
        """Those of the study, or fewer whole weeks where they would cost too much."""
        weeks = max(1, self._affordable_days // (self._fewest * _DAYS_A_WEEK))
        is_too_long = weeks * _DAYS_A_WEEK < days_of(self._simulation)
        return weeks * _DAYS_A_WEEK if is_too_long else self._simulation.days

    @cached_property
    def replications(self) -> int:
        study, each = self.run.study, self.run.study.simulation.replications or 1
        if self.asked is not None:
            return max(self.asked, _FEWEST_REPEATS * max(self.worlds, 1))
        if self.run.simulation is None:
            return max(self._fewest, _FEWEST_EVALUATIONS * each)
        affordable = self._affordable_days / days_of(self.shortened(self.run.simulation))
        if self.worlds:
            repeats = math.ceil(affordable / self.worlds)
            return self.worlds * min(max(repeats, _FEWEST_REPEATS), _MOST_REPEATS)
        evaluations = max(_FEWEST_EVALUATIONS, study.learning.budget // _SHARE_OF_BUDGET)
        return max(self._fewest, min(evaluations * each, int(affordable)))

    @property
    def settings(self) -> dict[str, int | float | None]:
        """The arguments with which `simulate` and `compare` meet the same calls."""
        return {
            "seed": self.seed_of_calls,
            "days": self.days,
            "warmup_days": self._simulation.warmup_days,
            "replications": self.replications,
        }

    @property
    def calls_simulated(self) -> float:
        """For each plan."""
        return self.replications * days_of(self.shortened(self._simulation)) * self._calls_a_day

    def shortened(self, simulation: Simulation) -> Simulation:
        return _resized(simulation, self.days, self.worlds)

    def arm(self, plan: Fleet | ArrayLike, simulation: Simulation | None = None) -> Arm:
        """For a point, or any fleet. A plan with new sites brings its own `simulation`."""
        space, simulation = self.run.space, self.shortened(simulation or self._simulation)
        if isinstance(plan, Fleet):
            return Arm(simulation, plan)
        own = self._conditions_of(plan) if self.worst_case else {}
        return Arm(simulation, fleet_at(space, plan), own)

    def experiment(self, arms: Sequence[Arm], measures: Measures, **options: Any) -> Experiment:
        return run_experiment(
            arms,
            measures,
            seed=self.seed_of_calls,
            replications=self.replications,
            varied=self._drawn_conditions,
            workers=ThreadExecutor().workers,
            progress=self.progress,
            **options,
        )

    def measure(
        self, points: Sequence[ArrayLike], outputs: Sequence[str]
    ) -> "Experiment | OracleSamples":
        """With ambulab's simulator, or with the run's other oracle."""
        if self.run.simulation is None:
            return OracleSamples(self, points, outputs)
        measures = named_measures(self.run.simulation.region, outputs)
        return self.experiment([self.arm(point) for point in points], measures)

    @cached_property
    def _scenarios(self) -> Scenarios:
        space = self.run.space
        if self.conditions:
            space = space.replace(parameters={**space.parameters, **self.conditions})
        return Scenarios(space)

    def _drawn_conditions(self, replication: int) -> list[Conditions]:
        """Fixed values would leave an error that no interval shows, so each draws its own."""
        if self.worst_case:
            return [{}]
        points = self._scenarios.hold(np.zeros((1, len(self.run.space.columns))))
        if len(self._scenarios) > 1:
            rng = np.random.default_rng([self.seed_of_calls, replication])
            points = self._scenarios.draw(points, rng)
        return [self._conditions_of(point) for point in points]

    def _conditions_of(self, point: ArrayLike) -> Conditions:
        values = dict(zip(self.run.space.columns, np.asarray(point, float).tolist(), strict=True))
        return {name: values[name] for name in self.run.space.conditions}

    @property
    def _simulation(self) -> Simulation:
        assert self.run.simulation is not None
        return self.run.simulation

    @property
    def _fewest(self) -> int:
        return _FEWEST_REPEATS * self.worlds or _FEWEST_REPLICATIONS

    @property
    def _affordable_days(self) -> float:
        usual = _CALLS_A_WORLD * worlds_of(self._simulation) or _CALLS
        return (self.calls or usual) / self._calls_a_day

    @cached_property
    def _calls_a_day(self) -> float:
        simulation, draws = self._simulation, len(self._drawn_conditions(0))
        if simulation.history is None:
            return draws * 24 * simulation.region.calls_per_hour
        return draws * len(simulation.history) / history_days(simulation)


class OracleSamples:
    """Another oracle's replications, which are read like an experiment."""

    def __init__(self, trial: Trial, points: Sequence[ArrayLike], outputs: Sequence[str]) -> None:
        distinct, rows = np.unique(np.array(points, float), axis=0, return_inverse=True)
        evaluate = partial(trial.run.evaluate, seed=trial.seed_of_calls, outputs=outputs)
        earlier = trial.run.surrogate.observations.values
        self._samples, self._rows = Samples(distinct, evaluate, earlier=earlier), rows.tolist()
        self._samples.extend(range(len(distinct)), trial.replications)

    def level(self, arm: int, output: str) -> Estimate:
        return as_estimate(measured_candidate(self._samples, self._rows[arm]).simulated[output])

    def failed(self, arm: int) -> int:
        return self._samples.failed(self._rows[arm])

    def change(self, arm: int, output: str, against: int = 0) -> Estimate:
        gap = self._samples.difference(self._rows[arm], self._rows[against], output)
        return as_estimate(Interval.around(gap))


def as_estimate(interval: Interval) -> Estimate:
    return Estimate(interval.mean, interval.low, interval.high)


def history_days(simulation: Simulation) -> float:
    assert simulation.history is not None
    return max(1.0, float(np.ptp(simulation.history.time)) / DAY)


def days_of(simulation: Simulation) -> float:
    """Of one replication."""
    whole = math.inf if simulation.history is None else history_days(simulation)
    return min(simulation.days or math.inf, whole)


@lru_cache(maxsize=2)  # The explorer asks again and again, and a simulation keeps its calls.
def _resized(simulation: Simulation, days: float | None, worlds: int) -> Simulation:
    region = simulation.region
    if worlds != worlds_of(simulation):
        region = region.with_settings({"worlds.count": worlds})
    elif days == simulation.days:
        return simulation
    return Simulation(region, days=days, warmup_days=simulation.warmup_days)
