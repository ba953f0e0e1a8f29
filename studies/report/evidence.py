"""All that the report says of a run, gathered before anything is worded or drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.confirming.confirmation import unconfirmed
from active_learning.confirming.confirmed import Candidate, Confirmation, Interval
from simulator.arrays import Floats
from simulator.measures.intervals import Estimate
from simulator.measures.metric_table import base_of
from simulator.simulate_fleet import Progress
from studies.definition.crews.rosters import (
    by_station,
    fleet_at,
    has_duties,
    stations_of,
    weekly_hours,
)
from studies.presentation.names import NEW_SITE, Areas, place_names, station_name
from studies.presentation.numbers import in_sentence, metric_label
from studies.questions.relocation import Move, moves_between
from studies.report.contrast import Contrast, Verdict, scaled
from studies.report.simulating.breakdown import Breakdown, break_down
from studies.report.simulating.cost_curve import plans_around
from studies.report.simulating.marginal_vehicles import (
    MARGINS,
    Margins,
    changes_from,
    measure_margins,
)
from studies.runs.candidates import fleet_of, parameters_of
from studies.runs.over_worlds import CLEARLY, OverWorlds
from studies.runs.run import Run
from surrogate.errors import SurrogateError
from surrogate.search.best_points import Search
from surrogate.spaces.spacing import Value
from surrogate.validation import Validation, cross_validate

_PROVISIONAL_CANDIDATES = 5
_CALLS_FOR_THE_CURVE = 1_500_000


def finalists(run: Run) -> Confirmation:
    """The run's own, or while it has none, those that its model predicts to be best."""
    if run.confirmation is not None:
        return run.confirmation
    search = Search(run.surrogate, run.objective, run.space)
    return unconfirmed(search, _PROVISIONAL_CANDIDATES, np.random.default_rng(run.study.seed))


class SizedPlan(NamedTuple):
    point: Floats
    level: float  # of the objective
    change: Estimate | None  # from the best plan, if it is another and was simulated


@dataclass(frozen=True, eq=False)
class Places:
    """`table` has the areas that can be judged, each with a verdict: the greatest loser first."""

    areas: Areas
    table: pd.DataFrame
    measure: str
    compares: bool

    @property
    def label(self) -> str:
        return metric_label(self.measure)

    @property
    def unit(self) -> str:
        """Of a change."""
        return "points" if self.measure == "late_fraction" else "minutes"

    @cached_property
    def highest(self) -> float:
        return float(self.table[self.measure].max())

    @property
    def losers(self) -> pd.DataFrame:
        return self.table[self.table["verdict"] == "worse"]

    @property
    def gainers(self) -> pd.DataFrame:
        return self.table[self.table["verdict"] == "better"]


@dataclass(frozen=True, eq=False)
class Evidence:
    run: Run
    progress: Progress | None = None

    @cached_property
    def found(self) -> Confirmation:
        return finalists(self.run)

    @property
    def best(self) -> Candidate:
        return self.found.candidates[0]

    @property
    def fleet(self) -> dict[str, int]:
        return fleet_of(self.run.space, self.best)

    @property
    def baseline(self) -> dict[str, int] | None:
        if self.run.baseline is None:
            return None
        return by_station(self.run.space, self.run.baseline)

    def choices(self, candidate: Candidate) -> dict[str, Value]:
        """The parameters that the search set, as against those that it averaged over."""
        space = self.run.space
        values = parameters_of(space, candidate, self.found)
        return {name: value for name, value in values.items() if name not in space.conditions}

    @property
    def keeps_baseline(self) -> bool:
        space, baseline = self.run.space, self.run.baseline
        chosen = [name not in space.conditions for name in space.columns]
        return baseline is not None and bool((baseline == self.best.point)[chosen].all())

    @property
    def changes(self) -> bool:
        """Whether there is a baseline, and the best differs from it."""
        return self.run.baseline is not None and not self.keeps_baseline

    @property
    def verdict(self) -> Verdict | None:
        if isinstance(self.found, OverWorlds) and (self.found.chance or 0) >= CLEARLY:
            return "better"
        return self.result.verdict(self.run.objective) if self.result else None

    def station(self, name: str) -> str:
        """As a sentence or a table has it. A new site's own name says nothing of where it is."""
        region = self.run.region
        if region is None or not name.startswith(NEW_SITE):
            return station_name(name)
        return f"{name} ({self._place_names[region.station_zone[region.stations.index(name)]]})"

    @property
    def new_sites(self) -> list[str]:
        """Those that the best fleet uses, and today's does not."""
        added = self.fleet.keys() - (self.baseline or {})
        return sorted(name for name in added if name.startswith(NEW_SITE))

    @cached_property
    def _place_names(self) -> list[str]:
        return place_names(self.run.region) if self.run.region else []

    @cached_property
    def moves(self) -> list[Move]:
        return self.moves_to(self.best)

    def moves_to(self, candidate: Candidate) -> list[Move]:
        """From the baseline, if there is one."""
        run = self.run
        if run.baseline is None:
            return []
        return moves_between(run.space, run.baseline.tolist(), candidate.point, run.region)

    @cached_property
    def result(self) -> Contrast | None:
        """The objective as confirmed, or else as simulated for the report. None if neither."""
        metric, found = self.run.objective.output, self.found
        if not found.replications:
            return self.breakdown.overall[metric] if self.breakdown else None
        fleet = _estimate(self.best.simulated[metric])
        if found.baseline is None or found.gain is None:
            return Contrast(fleet)
        change = scaled(_estimate(found.gain), -self.run.objective.sign)
        return Contrast(fleet, _estimate(found.baseline.simulated[metric]), change)

    @cached_property
    def breakdown(self) -> Breakdown | None:
        """None for another oracle, which the report never runs."""
        if self.run.simulation is None:
            return None
        points = [self.best.point, self.run.baseline]
        fleets = [fleet_at(self.run.space, point) for point in points if point is not None]
        return break_down(self.run, fleets, self.progress)

    @cached_property
    def partitions(self) -> list[Places]:
        """In response times if the study aims at one, and else in late calls."""
        if (breakdown := self.breakdown) is None:
            return []
        is_time = base_of(self.run.objective.output).endswith("response")
        measure, found = "mean_response" if is_time else "late_fraction", []
        for areas, table in breakdown.areas:
            table = table[breakdown.can_judge(table)].assign(verdict="unclear")
            if self.changes:
                table.loc[table[f"{measure}_change_low"] > 0, "verdict"] = "worse"
                table.loc[table[f"{measure}_change_high"] < 0, "verdict"] = "better"
            table = table.rename(columns={areas.noun: "area"})
            table = table.sort_values(measure + "_change" * self.changes, ascending=False)
            found.append(Places(areas, table, measure, self.changes))
        return found

    @property
    def places(self) -> Places | None:
        """The districts, or else the areas around the stations."""
        return self.partitions[0] if self.partitions else None

    @cached_property
    def margins(self) -> Margins | None:
        if self.run.simulation is None:
            return None
        return measure_margins(self.run, np.array(self.best.point), self.progress)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each: its vehicles, and whatever could be simulated."""
        sites = stations_of(self.run.space)
        table = pd.DataFrame({"station": sites, "vehicles": [self.fleet.get(s, 0) for s in sites]})
        if self.baseline is not None:
            table["vehicles_baseline"] = [self.baseline.get(site, 0) for site in sites]
        if self.breakdown is None or self.margins is None:
            return table
        measured = self.breakdown.stations.drop(columns="station")
        margins = [] if has_duties(self.run.space) else [self.margins.table[list(MARGINS)]]
        return pd.concat([table, measured, *margins], axis=1)

    @cached_property
    def curve(self) -> list[SizedPlan]:
        """The best plan among larger and smaller ones, by size. Empty if there are no others."""
        run, best = self.run, np.array(self.best.point)
        if not (others := plans_around(run, best)):
            return []
        if run.simulation and self.result:
            # Set against the confirmed figure, so that the page has only one for the best plan.
            level = self.result.fleet.mean
            _, changes = changes_from(run, best, others, _CALLS_FOR_THE_CURVE, self.progress)
            plans = [SizedPlan(best, level, None)] + [
                SizedPlan(point, max(0, level + change[0]), Estimate(*change))
                for point, change in zip(others, changes.tolist(), strict=True)
            ]
        else:
            search, points = Search(run.surrogate, run.objective, run.space), [best, *others]
            levels = search.mean(np.array(points), run.objective.output).tolist()
            plans = [SizedPlan(*pair, None) for pair in zip(points, levels, strict=True)]
        return sorted(plans, key=lambda plan: weekly_hours(run.space, plan.point))

    @property
    def unfit(self) -> dict[str, str]:
        """By output: why its model should not be relied on."""
        return {
            output: check.warning.replace(output, in_sentence(output), 1)
            for output, (check, _) in self.validations.items()
            if check.warning
        }

    @cached_property
    def validations(self) -> dict[str, tuple[Validation, Validation]]:
        """By output: in ten folds, and leaving one out. One distinct point allows neither."""
        surrogate, found = self.run.surrogate, {}
        for output in self.run.outputs:
            try:
                found[output] = (
                    cross_validate(surrogate, output),
                    cross_validate(surrogate, output, folds=None, refit=False),
                )
            except SurrogateError:
                continue
        return found


def _estimate(interval: Interval) -> Estimate:
    return Estimate(interval.mean, interval.low, interval.high)
