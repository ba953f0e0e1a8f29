"""Where an experiment works: its region and fleet, its seed, and the cores."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field

from active_learning import Executor
from planning import locate
from simulator import Fleet, InputError, Region, Scenario, Simulation, load_region, read_fleet
from simulator.files.toml_files import Settings
from simulator.limits import MOST_REPLICATIONS
from simulator.regions.fleet import as_fleet
from simulator.setup_warnings import warn_if_overloaded
from simulator.week import DAY
from studies.reproductions.kit.report import Report
from studies.reproductions.kit.traits import traits_of

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Runs = dict[Any, pd.DataFrame]  # by scenario: a row for each replication, a column for each metric
Count = Annotated[int, Field(ge=1, le=MOST_REPLICATIONS)]
Several = Annotated[int, Field(ge=2, le=MOST_REPLICATIONS)]

_USUAL_UTILISATION = 0.4
_FEWEST_VEHICLES = 4
_FEWEST_STRETCHES = 4
# These describe the service itself. The other operations are policies, which the experiments set.
_KEPT_OPERATIONS = {"dispatch_en_route", "return_speed", "when_busy", "survival_busy"}


class ExperimentSettings(Settings):
    """The defaults are the full size. A module's `QUICK` says what `--quick` changes."""


@dataclass(frozen=True)
class Lab:
    report: Report
    seed: int
    executor: Executor
    progress: Callable[[str, int, int], None] | None
    region_source: str | Path | None
    fleet_file: str | Path | None
    region_overrides: Mapping[str, Any]

    @property
    def has_own_region(self) -> bool:
        return self.region_source is not None

    def own_region(self) -> Region | None:
        """The region of `--region`, for an experiment that needs none."""
        if self.region_source is None:
            if self.region_overrides:
                key = next(iter(self.region_overrides))
                raise InputError(f"{key} is a region's setting, and there is none. Give --region.")
            return None
        return self._prepared(load_region(self.region_source, self.region_overrides))

    def region(self, stand_in: Callable[[], Region]) -> Region:
        """The region of `--region`, or else the stand-in; in either case with plain policies."""
        own = self.own_region() if self.has_own_region else None
        return own or self._prepared(stand_in().with_settings(self.region_overrides))

    def _prepared(self, region: Region) -> Region:
        self.report.region = region.name
        self.report.traits |= traits_of(region)
        if region.settings.worlds.in_use:
            self.report.assume(
                "The region is fitted to a log. Replications meet its plausible worlds in turn, "
                "and an interval is for the mean over them."
            )
        given = region.settings.operations.model_dump(exclude_defaults=True)
        if policies := sorted(given.keys() - _KEPT_OPERATIONS):
            self.report.assume(
                f"The experiment sets its own policies, in place of the region's "
                f"{', '.join(policies)}."
            )
        kept = {name: given[name] for name in given.keys() & _KEPT_OPERATIONS}
        return region.with_settings({"operations": kept})

    def fleet_size(self, region: Region, wanted: int | None, published: int) -> int:
        """The size set, else the paper's; in a region of the user's, one that suits its load."""
        if wanted or not self.has_own_region:
            return wanted or published
        if region.fleet:
            return region.fleet.size
        load = region.mean_load()
        size = max(math.ceil(load / _USUAL_UTILISATION), _FEWEST_VEHICLES)
        size = min(size, int(region.capacity.sum()))
        self.report.assume(
            f"The calls keep {load:.1f} vehicles busy, so the fleet is taken to have {size}. "
            "Give yours with --set vehicles=N."
        )
        return size

    def fleet(self, region: Region, wanted: int | None, published: int) -> Fleet:
        """The fleet of `--fleet`, or else MEXCLP's."""
        if self.fleet_file is not None:
            if wanted:
                raise InputError(f"vehicles = {wanted} makes no sense with --fleet. Drop one.")
            fleet = read_fleet(Path(self.fleet_file), region)
            self.report.assume(
                f"The fleet is that of {Path(self.fleet_file).name}: {fleet.counts}."
            )
            return fleet
        size = self.fleet_size(region, wanted, published)
        self.report.assume(f"The {size} vehicles stand where MEXCLP puts them, with q = 0.3.")
        return locate(region, "mexclp", vehicles=size).fleet

    def replays(self, region: Region, days: float) -> bool:
        """Whether there is a history long enough for stretches of `days` to differ."""
        history = region.history
        span = 0.0 if history is None else float(np.ptp(history.time)) / DAY
        if span >= _FEWEST_STRETCHES * days and region.settings.uncertainty.demand_scale == 1:
            self.report.assume(
                f"Each replication replays {days:g} days of the history, from a random day on."
            )
            self.report.traits.add("replayed calls")
            return True
        self.report.assume(
            f"Calls are generated, as there is no unscaled history of {_FEWEST_STRETCHES * days:g} "
            "days to replay."
        )
        return False

    def map(
        self, label: str, function: Callable[[Item], Outcome], items: Iterable[Item]
    ) -> dict[Item, Outcome]:
        """Each item's outcome, worked out on all cores. The workers' warnings are raised here."""
        listed, task = list(dict.fromkeys(items)), partial(_with_warnings, function)
        results = self.executor.map(task, listed, progress=self.progress, label=label)
        for _, raised in results:
            for message, category in raised.items():
                warnings.warn(message, category, stacklevel=2)
        return {item: outcome for item, (outcome, _) in zip(listed, results, strict=True)}

    def measure(
        self,
        region: Region,
        scenarios: Mapping[Any, Scenario],
        metrics: Sequence[str],
        *,
        days: float,
        replications: int | range,
        replay: bool = False,
    ) -> Runs:
        """Simulate every scenario on the same calls."""
        numbers = range(replications) if isinstance(replications, int) else replications
        simulations: dict[str, Simulation] = {}
        fleets = {key: as_fleet(scenario.fleet or {}) for key, scenario in scenarios.items()}
        for key, scenario in scenarios.items():
            if (settings := repr(scenario.settings)) not in simulations:
                variant = region.with_settings(scenario.settings)
                warn_if_overloaded(variant, fleets[key])
                simulations[settings] = Simulation(variant, days=days, replay=replay)
        next(iter(simulations.values())).precompile(next(iter(fleets.values())))
        seed = self.seed

        def run(key: Any) -> list[dict[str, float]]:
            simulation, fleet = simulations[repr(scenarios[key].settings)], fleets[key]
            return [simulation.replicate(fleet, seed, number, metrics) for number in numbers]

        outcomes = self.map("Simulating", run, scenarios)
        return {key: pd.DataFrame(rows) for key, rows in outcomes.items()}


def _with_warnings(
    function: Callable[[Item], Outcome], item: Item
) -> tuple[Outcome, dict[str, type[Warning]]]:
    with warnings.catch_warnings(record=True) as caught:
        outcome = function(item)
    return outcome, {str(warning.message): warning.category for warning in caught}
