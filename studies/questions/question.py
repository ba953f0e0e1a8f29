"""A planner's constraints, and the search on a run's surrogate that they amount to."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from active_learning.confirming.samples import Evaluate
from active_learning.limits import MOST_TO_CONFIRM
from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.experiment import Progress
from simulator.limits import MOST_VEHICLES, NO_LIMIT
from simulator.measures.metric_table import is_maximised, metric_definition
from simulator.regions.fleet import FleetLike
from studies.advice.trial import Trial
from studies.definition.crews.rosters import RosterSpace, grid_of, has_duties
from studies.questions.fleets import (
    as_list,
    check_metric,
    check_parameters,
    fleet_table,
    is_simulated,
    known_station,
)
from studies.questions.roster_limits import refuse_budgets, roster_space
from studies.runs.caveats import uses_empty_stations, warn_of_caveats
from surrogate.errors import SurrogateWarning
from surrogate.objective import Limit, Objective
from surrogate.search.best_points import Search
from surrogate.spaces.moves import Within
from surrogate.spaces.space import Space

if TYPE_CHECKING:
    from studies.runs.run import Run

_COUNTS: dict[str, tuple[int, float]] = {
    "max_stations": (1, NO_LIMIT),
    "max_moves": (0, NO_LIMIT),
    "budget": (1, MOST_TO_CONFIRM),
    "seed": (0, math.inf),
}


@dataclass(frozen=True, eq=False)
class Question:
    """What is not given stays as in the study.

    vehicles: the fleet's size, or (low, high). With shifts, the most on duty at once.
    max_stations: at most this many stations are in use.
    fixed: vehicles by station that may not change; None keeps the baseline's.
    keep_open, closed: stations with at least one vehicle, and with none.
    max_moves: at most this many of the baseline's vehicles change station.
    limits: on other metrics, such as "mean_response<=7.5".
    at: values of parameters. An uncertainty parameter that is not given is averaged over its
        range, or with `worst_case` taken at its worst.
    baseline: today's fleet, or its file.
    budget: the replications to spend on confirmation; by default, as many as the study allowed.
    seed: another gives an independent answer.
    hours, cost: at most this a week, or (low, high), where the study chose shifts or classes.
    """

    run: Run
    vehicles: int | tuple[int, int] | None = None
    max_stations: int | None = None
    fixed: Mapping[str, int | None] = field(default_factory=dict)
    keep_open: Sequence[str] = ()
    closed: Sequence[str] = ()
    max_moves: int | None = None
    limits: Sequence[str] = ()
    at: Mapping[str, float] = field(default_factory=dict)
    worst_case: bool = False
    baseline: FleetLike | str | Path | None = None
    budget: int | None = None
    seed: int = 0
    hours: float | tuple[float, float] | None = None
    cost: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name, ends in _COUNTS.items():
            if (value := getattr(self, name)) is not None:
                check_count(name, value, *ends)
        if self.vehicles is not None:
            if not self.run.space.sites:
                raise InputError("This run has no stations, so it has no fleet size to set.")
            for size in np.atleast_1d(self.vehicles).tolist():
                check_count("vehicles", size, int(is_simulated(self.run)), MOST_VEHICLES)
        refuse_budgets(self.run.space, hours=self.hours, cost=self.cost)
        if self.worst_case and not self.run.space.conditions:
            raise InputError(
                "There is no worst case, as the study varied no uncertainty parameter. Give one "
                "a range under [space.parameters], and run the study again."
            )
        closes = self.closed or 0 in self.fixed.values() or self.max_stations is not None
        if closes and uses_empty_stations(self.run.simulation):
            raise InputError(
                "This run redeploys vehicles to any station, so it cannot say what closing one "
                'costs. Run the study with operations.redeploy_to = "staffed".'
            )
        check_parameters(self.run, self.at)

    @property
    def replications(self) -> int:
        """The budget for confirmation. A study that ended early does not make it smaller."""
        study = self.run.study
        evaluations = study.learning.confirmation or study.learning.budget
        usual = evaluations * (study.simulation.replications or 1)
        return self.budget or min(usual, MOST_TO_CONFIRM)

    @cached_property
    def today(self) -> Floats | None:
        """The baseline as a point."""
        if self.baseline is None:
            return self.run.baseline
        space = self.run.space
        if len(table := fleet_table(self.run, self.baseline)) != 1:
            raise InputError(f"The baseline holds {len(table)} fleets. Give one.")
        middles = {name: sum(space.parameters[name]) / 2 for name in space.conditions}
        if missing := [name for name in space.columns if name not in (*table, *middles)]:
            raise InputError(f"The baseline has no value for {missing[0]}. Add it.")
        return table.assign(**middles)[list(space.columns)].to_numpy(np.float64).ravel()

    @cached_property
    def parsed_limits(self) -> list[Limit]:
        return [self.limit(text) for text in as_list(self.limits)]

    def objective(self, metric: str | None) -> Objective:
        """A metric with its direction. For another oracle's other outputs, less is better."""
        if metric is None or metric == self.run.objective.output:
            return self.run.objective
        check_metric(self.run, metric)
        return Objective(metric, is_simulated(self.run) and is_maximised(metric))

    def limit(self, text: str) -> Limit:
        limit = Limit.parse(text)
        check_metric(self.run, limit.output)
        is_share = is_simulated(self.run) and metric_definition(limit.output).bounds == (0, 1)
        if is_share and limit.value > 1:
            raise InputError(
                f"{text}: {limit.output} is a share from 0 to 1. "
                f"Write {limit.value:g}% or {limit.value / 100:g}."
            )
        return limit

    def search(self, objective: Objective, *others: str) -> Search:
        """The search for `objective`, on a surrogate that also predicts the `others`."""
        space, limits = self.space(), self.parsed_limits
        warn_of_caveats(self.run.simulation, objective.output)
        within = None
        if self.max_moves is not None:
            within = Within.around(space, self._counts_today("count moves from"), self.max_moves)
        named = [objective.output, *others, *(limit.output for limit in limits)]
        surrogate = self.run.surrogate_for(tuple(dict.fromkeys([*self.run.outputs, *named])))
        return Search(surrogate, objective, space, limits, within, self.worst_case)

    def evaluator(self, search: Search) -> Evaluate:
        """Simulates what the search's surrogate predicts, on numbers that learning never used."""
        return partial(self.run.evaluate, seed=self.seed, outputs=search.surrogate.outputs)

    def trial(
        self, search: Search, asked: int | None = None, progress: Progress | None = None
    ) -> Trial:
        """With no other seed or conditions, it gives the figures of the run's own advice."""
        options = search.conditions, search.worst_case, self.seed
        return Trial(self.run, *options, asked=asked, progress=progress)

    def trial_of_each(self, search: Search, affordable: int, progress: Progress | None) -> Trial:
        """For many plans. It keeps to a budget that was given, and to that of another oracle."""
        keeps_to_budget = self.budget or self.run.simulation is None
        return self.trial(search, affordable if keeps_to_budget else None, progress)

    def space(self) -> Space:
        trained = self.run.space
        held = {name: (trained.number(name, value),) * 2 for name, value in self.at.items()}
        parameters = {**trained.parameters, **held}
        if isinstance(trained, RosterSpace):
            return self._roster_space().replace(parameters=parameters)
        total = trained.total if self.vehicles is None else self.vehicles
        most = trained.open_sites[1] if self.max_stations is None else self.max_stations
        minimum, capacity = self._station_bounds()
        fewest = min(trained.open_sites[0], most, np.count_nonzero(capacity), np.max(total))
        return trained.replace(
            total=total,
            minimum=minimum,
            capacity=capacity,
            open_sites=(fewest, most),
            parameters=parameters,
        )

    def warn_if_outside(self, points: Iterable[Sequence[float]]) -> None:
        reasons = (self.run.space.why_outside(point) for point in points)
        if reason := next(filter(None, reasons), None):
            warnings.warn(
                f"The question leads outside the space that the model was trained on: {reason}. "
                "The simulated figures hold, but better fleets may have been missed. For a firm "
                "answer, run a study whose [space] covers the question.",
                SurrogateWarning,
                stacklevel=2,
            )

    def _roster_space(self) -> Space:
        run, changes = self.run, dict[str, Any]()
        for name in ("vehicles", "hours", "cost"):
            if (value := getattr(self, name)) is not None:
                changes[name] = value
        if most := self.max_stations:
            changes["open_stations"] = (min((run.study.space.open_stations or [1])[0], most), most)
        exact, kept_open = self._stations_named()
        as_today = {
            place: grid_of(run.space, self._counts_today("fix from"))[place]
            for place, count in exact.items()
            if count is None
        }
        on_duty = {place: count for place, count in exact.items() if count is not None}
        return roster_space(run, changes, on_duty, kept_open, as_today)

    def _station_bounds(self) -> tuple[list[int], list[int]]:
        space = self.run.space
        minimum, capacity = list(space.minimum), list(space.capacity)
        if self.vehicles is not None and self.run.study.space.max_per_station is None:
            # The study's fleet size was all that bounded a station, and that no longer holds.
            capacity = [room if had else 0 for had, room in zip(capacity, self._rooms, strict=True)]
        exact, kept_open = self._stations_named()
        for site, count in exact.items():
            minimum[site] = capacity[site] = count or 0
        for site in kept_open:
            minimum[site] = max(minimum[site], 1)
        return minimum, capacity

    @property
    def _rooms(self) -> list[int]:
        if self.run.region is None:
            return [MOST_VEHICLES] * len(self.run.space.sites)
        return [min(room, MOST_VEHICLES) for room in self.run.region.capacity.tolist()]

    def _stations_named(self) -> tuple[dict[int, int | None], list[int]]:
        """By number: those with an exact count, or None for today's crews; and those kept open."""
        space = self.run.space
        exact: dict[int, int | None] = {}
        for station, count in [*self.fixed.items(), *((s, 0) for s in as_list(self.closed))]:
            site = known_station(space, station)
            if count is None and not has_duties(space):
                count = int(self._counts_today("fix from")[site])
            if count is not None:
                check_count(f"The number fixed at {station}", count, 0, self._rooms[site])
            if exact.setdefault(site, count) != count:
                at = "today's crews" if exact[site] is None else exact[site]
                raise InputError(f"{station} is fixed at {at} and closed. Choose one.")
        for station in as_list(self.keep_open):
            if exact.get(known_station(space, station)) == 0:
                raise InputError(f"{station} is both kept open and closed. Choose one.")
        return exact, [known_station(space, station) for station in as_list(self.keep_open)]

    def _counts_today(self, purpose: str) -> Floats:
        if self.today is None:
            raise InputError(
                f"The study has no baseline to {purpose}. Give today's fleet with --baseline FILE."
            )
        return self.today[: len(self.run.space.sites)]


def check_count(what: str, value: Any, least: int, most: float = math.inf) -> None:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        allowed = f"{least} or more" if math.isinf(most) else f"from {least} to {most}"
        raise InputError(f"{what} is {value!r}. Give a whole number, {allowed}.")
