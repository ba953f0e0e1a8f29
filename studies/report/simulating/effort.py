"""How much the report simulates: enough to see differences, in a few seconds."""

import math
from typing import NamedTuple

import numpy as np

from active_learning.seeds import derive_seed
from simulator.simulation import Simulation, under_conditions
from simulator.week import DAY
from studies.runs.run import Run
from surrogate.spaces.conditions import Scenarios

DAYS_A_YEAR = 365.25

_FEWEST_REPLICATIONS = 6
_MOST_EVALUATIONS = 4  # A small study gets a small report.
_WEEK = 7


class Effort(NamedTuple):
    """Each replication is run in every scenario of the study's uncertainty, and averaged."""

    simulations: list[Simulation]  # one for each scenario
    days: float
    replications: int
    seed: int

    @property
    def distinct_years(self) -> float:
        """Of calls that each fleet meets. A call that is replayed again is no new evidence."""
        days, simulation = self.days * self.replications, self.simulations[0]
        if simulation.history is not None:
            days = min(days, history_days(simulation))
        return days / DAYS_A_YEAR


def afford(run: Run, fleets: int, calls: int) -> Effort:
    """About `calls` for all the fleets. The study's replications are cut to weeks if need be."""
    study = run.simulation
    assert study is not None
    scenarios, days = Scenarios(run.space), study.days
    length = min(days or math.inf, math.inf if study.history is None else history_days(study))
    affordable = calls / (fleets * len(scenarios) * _calls_a_day(study))
    weeks = max(1, affordable // (_FEWEST_REPLICATIONS * _WEEK))
    if weeks * _WEEK < length:
        days = length = weeks * _WEEK
    most = _MOST_EVALUATIONS * (run.study.simulation.replications or 1)
    shortened = Simulation(study.region, days=days, warmup_days=study.warmup_days)
    simulations = [
        under_conditions(shortened, dict(zip(run.space.conditions, values, strict=True)))
        for values in scenarios.values.tolist()
    ]
    replications = max(_FEWEST_REPLICATIONS, min(most, int(affordable // length)))
    return Effort(simulations, length, replications, derive_seed(run.study.seed, "report"))


def fewest_calls(run: Run) -> float:
    """What `afford` spends on each fleet, however little it is given."""
    effort = afford(run, 1, 0)
    days = effort.replications * len(effort.simulations) * effort.days
    return days * _calls_a_day(effort.simulations[0])


def history_days(simulation: Simulation) -> float:
    assert simulation.history is not None
    return max(1.0, float(np.ptp(simulation.history.time)) / DAY)


def _calls_a_day(simulation: Simulation) -> float:
    if simulation.history is None:
        return 24 * simulation.region.calls_per_hour
    return len(simulation.history.time) / history_days(simulation)
