"""The best plan that a search found, beside today's. The advice in words is made from it."""

from functools import cached_property
from typing import Any

import numpy as np

from active_learning.confirming.confirmation import unconfirmed
from active_learning.confirming.confirmed import Candidate, Confirmation
from simulator.arrays import Floats
from simulator.measures.intervals import Verdict, as_gain
from studies.advice.appraisal import Appraisal, AreaVerdicts
from studies.advice.contrast import Contrast
from studies.advice.relocation import Move, moves_between
from studies.advice.trial import Trial, as_estimate
from studies.definition.crews.rosters import by_station
from studies.presentation.names import NEW_SITE, place_names, station_name
from studies.runs.candidates import fleet_of, parameters_of
from studies.runs.outcome import CLEARLY, OverWorlds
from studies.runs.run import Run
from surrogate.objective import Objective
from surrogate.search.best_points import Search
from surrogate.spaces.spacing import Value

_PROVISIONAL_CANDIDATES = 5


def finalists(run: Run) -> Confirmation:
    """The run's own, or while it has none, those that its model predicts to be best."""
    if run.confirmation is not None:
        return run.confirmation
    search = Search(run.surrogate, run.objective, run.space)
    return unconfirmed(search, _PROVISIONAL_CANDIDATES, np.random.default_rng(run.study.seed))


class Proposal:
    """By default it is the run's own. `appraisal` is given if the finalists came with one."""

    def __init__(
        self,
        run: Run,
        found: Confirmation | None = None,
        appraisal: Appraisal | None = None,
        *,
        objective: Objective | None = None,
        today: Floats | None = None,
    ) -> None:
        self.run, self.found, self._appraisal = run, found or finalists(run), appraisal
        self.objective = objective or run.objective
        self.today = run.baseline if today is None else today

    @property
    def best(self) -> Candidate:
        return self.found.candidates[0]

    @property
    def fleet(self) -> dict[str, int]:
        return fleet_of(self.run.space, self.best)

    @property
    def baseline(self) -> dict[str, int] | None:
        if self.today is None:
            return None
        return by_station(self.run.space, self.today)

    def choices(self, candidate: Candidate) -> dict[str, Value]:
        """The parameters that the search set, as against those that it averaged over."""
        space = self.run.space
        values = parameters_of(space, candidate, self.found)
        return {name: value for name, value in values.items() if name not in space.conditions}

    @property
    def keeps_baseline(self) -> bool:
        space, baseline = self.run.space, self.today
        chosen = [name not in space.conditions for name in space.columns]
        return baseline is not None and bool((baseline == self.best.point)[chosen].all())

    @property
    def changes(self) -> bool:
        """Whether there is a baseline, and the best differs from it."""
        return self.today is not None and not self.keeps_baseline

    @property
    def verdict(self) -> Verdict | None:
        if isinstance(self.found, OverWorlds) and (self.found.chance or 0) >= CLEARLY:
            return "better"
        return self.result.verdict(self.objective.maximise) if self.result else None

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
        if self.today is None:
            return []
        return moves_between(run.space, self.today.tolist(), candidate.point, run.region)

    @cached_property
    def result(self) -> Contrast | None:
        """The objective as confirmed, or else as simulated now. None if neither."""
        metric, found = self.objective.output, self.found
        if not found.replications:
            return self.appraisal.overall(metric) if self.appraisal else None
        fleet = as_estimate(self.best.simulated[metric])
        if found.baseline is None or found.gain is None:
            return Contrast(fleet)
        change = as_gain(as_estimate(found.gain), self.objective.maximise)
        return Contrast(fleet, as_estimate(found.baseline.simulated[metric]), change)

    @cached_property
    def appraisal(self) -> Appraisal | None:
        """None for another oracle, which is never run for this."""
        if self._appraisal or self.run.simulation is None:
            return self._appraisal
        return self._appraise(Trial(self.run))

    def _appraise(self, trial: Trial, **detail: Any) -> Appraisal:
        today = None if self.today is None else trial.arm(self.today)
        return Appraisal(trial, self.objective.output, trial.arm(self.best.point), today, **detail)

    @cached_property
    def partitions(self) -> list[AreaVerdicts]:
        return self.appraisal.partitions(compares=self.changes) if self.appraisal else []

    @property
    def places(self) -> AreaVerdicts | None:
        """The districts, or else the areas around the stations."""
        return self.partitions[0] if self.partitions else None
