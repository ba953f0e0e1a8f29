"""The simulator as an oracle. Workers import this, so it imports nothing of the model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from simulator.measures.metric_table import metric_definition
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.region import Region
from simulator.simulation import Simulation

_OVERALL = ("p90_response", "utilisation", "queued_fraction", "lost_fraction")


@dataclass(frozen=True)
class SimulatorOracle:
    """A point has the number of each of `crews`, and the values of any conditions."""

    simulation: Simulation
    outputs: tuple[str, ...]
    crews: Mapping[str, Crew]

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> dict[str, list[float]]:
        staffed = {
            site: int(count) for site, count in point.items() if site in self.crews and count
        }
        fleet = Fleet(_so_many(self.crews[site], count) for site, count in staffed.items())
        uncertainty = {name: value for name, value in point.items() if name not in self.crews}
        rows = [
            self.simulation.replicate(fleet, seed, replication, self.outputs, uncertainty)
            for replication in replications
        ]
        return {name: [row[name] for row in rows] for name in self.outputs}


@lru_cache(maxsize=8192)
def _so_many(crew: Crew, count: int) -> Crew:
    return replace(crew, vehicles=count)


def main_metrics(region: Region) -> tuple[str, ...]:
    """What a study learns unless it says otherwise."""
    at_risk = any(kind.life_threatening for kind in region.call_types)
    return ("late_fraction", "mean_response", *(["survival"] if at_risk else []))


def stored_metrics(region: Region) -> tuple[str, ...]:
    """What is kept of every replication, for the questions that may be asked later."""
    by_type = [
        f"{metric}.{kind.name}"
        for metric in main_metrics(region)
        for kind in region.call_types
        if len(region.call_types) > 1 and metric_definition(metric).counts_any_of([kind])
    ]
    return (*main_metrics(region), *_OVERALL, *by_type)
