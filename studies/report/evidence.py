"""All that the report says of a run, gathered before anything is worded or drawn."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.engine.launch import Trace
from simulator.experiment import Progress
from simulator.measures.crew_time import busy_by_hour
from simulator.measures.intervals import Estimate
from studies.advice.answer import advice_on
from studies.advice.appraisal import BY_PLACE, Appraisal
from studies.advice.proposal import Proposal
from studies.advice.trial import Trial
from studies.definition.crews.rosters import has_duties, stations_of, weekly_hours
from studies.presentation.numbers import in_sentence
from studies.report.cost_curve import plans_around
from studies.report.marginal_vehicles import MARGINS, Margins, measure_margins
from studies.runs.outcome import Advice
from studies.runs.run import Run
from surrogate.errors import SurrogateError
from surrogate.search.best_points import Search
from surrogate.validation import Validation, cross_validate

_CALLS_FOR_THE_CURVE = 1_500_000


class SizedPlan(NamedTuple):
    point: Floats
    level: float  # of the objective
    change: Estimate | None  # from the best plan, if it is another and was simulated


class Evidence(Proposal):
    def __init__(self, run: Run, progress: Progress | None = None) -> None:
        super().__init__(run)
        self.progress, self._busy = progress, np.zeros((2, 168))

    @cached_property
    def advice(self) -> Advice:
        return self.run.stored_advice or advice_on(self)

    def _appraise(self, trial: Trial, **detail: object) -> Appraisal:
        """The advice's own experiment, in more detail."""

        def count_busy(arm: int, replication: int, trace: Trace) -> None:
            if arm == int(self.changes):
                self._busy += busy_by_hour(trace)

        return super()._appraise(
            replace(trial, progress=self.progress),
            more={"zone": BY_PLACE, "station": [*BY_PLACE, "utilisation"]},
            curves=True,
            watch=count_busy if has_duties(self.run.space) else None,
        )

    @property
    def busy_by_hour(self) -> Floats:
        """For each hour of the week, the plan's crews that are on calls."""
        assert self.appraisal is not None
        busy, measured = self._busy
        return np.asarray(busy / np.where(measured > 0, measured, np.nan))

    @cached_property
    def zones(self) -> pd.DataFrame:
        assert self.appraisal is not None
        return self.appraisal.table("zone")

    @property
    def judged_zones(self) -> pd.DataFrame:
        """With NaN for those whose few calls would make them stand out by chance."""
        return self.zones.where(self.zones["verdict"].notna())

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
        if self.appraisal is None or self.margins is None:
            return table
        measured = self.appraisal.table("station").drop(columns="station")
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
            metric, calls = run.objective.output, _CALLS_FOR_THE_CURVE / (1 + len(others))
            trial = Trial(run, purpose="curve", calls=calls, progress=self.progress)
            measured = trial.measure([best, *others], [metric])
            plans = [SizedPlan(best, level, None)]
            for arm, point in enumerate(others, start=1):
                change = measured.change(arm, metric)
                plans.append(SizedPlan(point, max(0, level + change.mean), change))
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
