"""Fresh simulation of a fleet beside today's, on the same calls: overall, by district and zone."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from active_learning.executors.threads import ThreadExecutor
from active_learning.seeds import derive_seed
from simulator.arrays import Floats
from simulator.measures.measuring import Measurement, responses_of
from simulator.measures.metric_table import metric_definition
from simulator.measures.metrics import metric_name
from simulator.regions.fleet import Fleet
from simulator.simulate_fleet import in_order
from simulator.simulation import Simulation, trace_replication
from studies.definition.crews.rosters import fleet_at
from studies.report.contrast import Contrast
from studies.runs.run import Run
from surrogate.spaces.conditions import DRAWS, Scenarios

# What one request may cost, in terms of the study's own size.
_CONFIRMING_EVALUATIONS = 8
_FEWEST_REPLICATIONS = 5
_KEPT_SAMPLES = 8


class Sample(NamedTuple):
    """One fleet's, with a row for each replication."""

    metrics: Floats
    calls: Floats  # by zone
    late: Floats


class Trial(NamedTuple):
    overall: dict[str, Contrast]
    districts: dict[str, Contrast]  # of late calls
    samples: list[Sample]  # the fleet's, then today's


def scenarios_at(run: Run, at: Mapping[str, float]) -> Scenarios:
    """An uncertainty parameter with no value is averaged over."""
    averaged = [name for name in run.space.conditions if name not in at]
    return Scenarios(run.space.replace(conditions=averaged))


def replications_at(run: Run, at: Mapping[str, float]) -> int:
    """For each fleet and scenario."""
    affordable = _CONFIRMING_EVALUATIONS * (run.study.simulation.replications or 1)
    fleets, draws = 1 + (run.baseline is not None), min(DRAWS, len(scenarios_at(run, at)))
    return max(_FEWEST_REPLICATIONS, affordable // (fleets * draws))


def trial(run: Run, simulation: Simulation, fleet: Fleet, at: Mapping[str, float]) -> Trial:
    """`simulation` is the run's, or that with new sites, which today's fleet never has."""
    conditions, region = tuple(sorted(at.items())), simulation.region
    samples = [_sample(run, simulation, fleet, conditions)]
    if run.baseline is not None:
        samples.append(_sample(run, run.simulation, fleet_at(run.space, run.baseline), conditions))
    values = np.array([sample.metrics for sample in samples])
    contrasts = [
        Contrast.paired(
            values[:, :, column], metric_definition(name).bounds, region.settings.worlds
        )
        for column, name in enumerate(_metrics(run, simulation))
    ]
    return Trial(
        overall=dict(zip(run.outputs, contrasts, strict=False)),
        districts=dict(zip(region.districts, contrasts[len(run.outputs) :], strict=True)),
        samples=samples,
    )


def _metrics(run: Run, simulation: Simulation) -> list[str]:
    districts = simulation.region.districts
    return [*run.outputs, *(metric_name("late_fraction", "district", name) for name in districts)]


@lru_cache(_KEPT_SAMPLES)
def _sample(
    run: Run, simulation: Simulation, fleet: Fleet, held: tuple[tuple[str, float], ...]
) -> Sample:
    at, space, region = dict(held), run.space, simulation.region
    scenarios, metrics = scenarios_at(run, at), _metrics(run, simulation)
    seed = derive_seed(run.study.seed, "explorer")
    point = scenarios.hold(np.array([[at.get(name, 0.0) for name in space.columns]]))

    def simulate(number: int, scenario: Floats) -> Sample:
        conditions = dict(zip(space.parameters, scenario[len(space.sites) :].tolist(), strict=True))
        trace = trace_replication(simulation, fleet, seed, number, conditions=conditions)
        calls = trace.stream.calls[trace.stream.warmup_calls :]
        counted = (~calls["cancelled"], responses_of(trace)[1])
        values = Measurement(trace, region).named(metrics)
        by_zone = np.array(
            [np.bincount(calls["zone"], each, len(region.zones)) for each in counted]
        )
        return Sample(np.array([values[name] for name in metrics]), *by_zone)

    def replicate(number: int) -> Sample:
        """Fixed scenarios would leave an error that no interval shows, so each draws its own."""
        rng = np.random.default_rng([seed, number])
        drawn = scenarios.draw(point, rng) if len(scenarios) > 1 else point
        parts = zip(*(simulate(number, scenario) for scenario in drawn), strict=True)
        return Sample(*(np.mean(part, axis=0) for part in parts))

    rows = in_order(replicate, replications_at(run, at), ThreadExecutor().workers, None)
    return Sample(*map(np.array, zip(*rows, strict=True)))
