"""All that the report says of a run, gathered before anything is worded or drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from active_learning.confirming.confirmation import unconfirmed
from active_learning.confirming.confirmed import Candidate, Confirmation, Interval
from simulator.measures.intervals import Estimate
from simulator.simulate_fleet import Progress
from studies.definition.crews.rosters import by_station, fleet_at, has_duties, stations_of
from studies.questions.relocation import Move, moves_between
from studies.report.breakdown import Breakdown, break_down
from studies.report.contrast import Contrast, signed
from studies.report.marginal_vehicles import MARGINS, Margins, measure_margins
from studies.runs.candidates import fleet_of, parameters_of
from studies.runs.run import Run
from surrogate.errors import SurrogateError
from surrogate.search.best_points import Search
from surrogate.spaces.spacing import Value
from surrogate.validation import Validation, cross_validate

_PROVISIONAL_CANDIDATES = 5
_MOST_SIZES = 9


def finalists(run: Run) -> Confirmation:
    """The run's own, or while it has none, those that its model predicts to be best."""
    if run.confirmation is not None:
        return run.confirmation
    search = Search(run.surrogate, run.objective, run.space)
    return unconfirmed(search, _PROVISIONAL_CANDIDATES, np.random.default_rng(run.study.seed))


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
        change = signed(_estimate(found.gain), -self.run.objective.sign)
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
    def best_by_size(self) -> dict[int, Candidate]:
        """As predicted, for a study that lets the size vary."""
        run = self.run
        if run.space.quotas or len(totals := run.space.rules.totals) < 2:
            return {}
        sizes = totals[np.unique(np.linspace(0, len(totals) - 1, _MOST_SIZES).round().astype(int))]
        rng = np.random.default_rng(run.study.seed)
        searches = {
            size: Search(run.surrogate, run.objective, run.space.replace(total=size))
            for size in sizes.tolist()
        }
        return {size: unconfirmed(s, 1, rng).candidates[0] for size, s in searches.items()}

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
