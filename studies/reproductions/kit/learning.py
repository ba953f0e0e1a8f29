"""The simulator as the two metamodel experiments see it: fleets and uncertainty in, metrics out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator import Region, Simulation
from studies.reproductions.kit.regions import usable_stations
from surrogate import ModelSettings, Observations, Space

OUTPUTS = ("survival", "mean_response")
UNCERTAINTY = {"location_change": (0.0, 1.0), "traffic_error": (0.0, 1.0)}
THESIS_MODEL = ModelSettings(kernel="thesis")


def fleets_near(
    region: Region, vehicles: int, per_station: int, open_sites: tuple[int, int] | None = None
) -> Space:
    """From three vehicles fewer to one more, as the thesis's 11 to 15 lie around its 14."""
    return Space(
        sites=usable_stations(region),
        total=(max(vehicles - 3, 1), vehicles + 1),
        capacity=per_station,
        open_sites=open_sites,
        parameters=UNCERTAINTY,
    )


@dataclass(frozen=True)
class FleetOracle:
    """An `Oracle` for `Learner`."""

    simulation: Simulation
    space: Space

    def evaluate(
        self, point: Mapping[str, float], seed: int, replications: range
    ) -> dict[str, list[float]]:
        fleet = {site: int(point[site]) for site in self.space.sites if point[site]}
        levels = {name: point[name] for name in self.space.parameters}
        rows = [self.simulation.replicate(fleet, seed, n, OUTPUTS, levels) for n in replications]
        return {name: [row[name] for row in rows] for name in OUTPUTS}

    def observe(self, points: NDArray[np.float64], seed: int, replications: int) -> Observations:
        named = (dict(zip(self.space.columns, point, strict=True)) for point in points.tolist())
        rows = [self.evaluate(point, seed, range(replications)) for point in named]
        values = {name: [row[name] for row in rows] for name in OUTPUTS}
        return Observations(points, values, np.full(len(points), seed))
