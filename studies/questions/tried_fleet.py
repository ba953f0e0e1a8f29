"""A fleet in the terms of a run's model: its prediction, and its fresh simulation."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.limits import MOST_VEHICLES
from simulator.measures.intervals import Estimate
from simulator.regions.fleet import Fleet
from simulator.regions.line_up import line_up
from studies.advice.contrast import Contrast
from studies.advice.trial import Trial
from studies.definition.crews.rosters import (
    by_site,
    fleet_at,
    grid_of,
    has_duties,
    weekly_cost,
    weekly_hours,
)
from studies.questions.fleets import check_parameters
from studies.questions.question import Question, check_count
from studies.questions.roster_limits import budget_name
from studies.runs.run import Run
from surrogate.errors import SurrogateError
from surrogate.gp.targets import Z_95
from surrogate.model import Surrogate
from surrogate.spaces.conditions import Scenarios
from surrogate.spaces.space import Points
from surrogate.spaces.spacing import Value
from surrogate.validation import cross_validate

_LARGEST_FLEET_FACTOR = 3  # times the study's own


class TriedFleet:
    """A fleet at given parameters. An uncertainty parameter with no value is averaged over."""

    def __init__(self, run: Run, fleet: Mapping[str, int], at: Mapping[str, float]) -> None:
        self.run, self.at = run, at
        self.fleet = {station: count for station, count in fleet.items() if count}
        self._check_fleet(fleet)
        check_values(run, at)
        averaged = [name for name in run.space.conditions if name not in at]
        self._scenarios = Scenarios(run.space.replace(conditions=averaged))

    @cached_property
    def _points(self) -> Points:
        """The fleet, then the baseline under the same conditions."""
        space = self.run.space
        point = np.array(
            [*self._counts, *(self.at.get(name, 0) for name in space.parameters)], float
        )
        if self.run.baseline is None:
            return self._scenarios.hold(point[None])
        shared = [name in space.conditions for name in space.columns]
        return self._scenarios.hold(np.array([point, np.where(shared, point, self.run.baseline)]))

    def why_outside(self) -> list[str | None]:
        """For the fleet, then for the baseline: the rule of the trained space that it breaks."""
        return [self.run.space.why_outside(point) for point in self._points]

    def predict(self) -> dict[str, Contrast]:
        points = self._scenarios.expand(self._points)
        surrogate, fleets = self.run.surrogate, len(self._points)
        return {name: _predicted(surrogate, name, points, fleets) for name in self.run.outputs}

    def confirm(self) -> tuple[dict[str, Contrast], int]:
        """The fleet and the baseline on the same fresh random numbers, and the replications."""
        run, points = self.run, list(self._points[::-1])
        trial = Trial(run, {name: (value, value) for name, value in self._conditions.items()})
        measured, arm = trial.measure(points, run.outputs), len(points) - 1
        return {name: Contrast.of(measured, arm, name) for name in run.outputs}, trial.replications

    def question(self, closed: Sequence[str], max_moves: int | None) -> Question:
        """For the best fleet of this size, at most `max_moves` away from this one."""
        today: dict[str, Any] = {**self.fleet, **self.shown}
        return Question(
            self.run,
            closed=closed,
            max_moves=max_moves if self.run.space.sites else None,
            at=self._conditions,
            baseline=today,
            **self._size(),
        )

    def moved_to(self, point: Floats) -> "TriedFleet":
        """The point's fleet and choices, under these conditions."""
        space = self.run.space
        values = dict(zip(space.columns, point.tolist(), strict=True))
        chosen = {name: values[name] for name in space.parameters if name not in space.conditions}
        return TriedFleet(self.run, by_site(space, point), self._conditions | chosen)

    @property
    def _conditions(self) -> dict[str, float]:
        return {name: self.at[name] for name in self.run.space.conditions if name in self.at}

    @property
    def shown(self) -> dict[str, Value]:
        """`at`, in which a label goes by its position, as the oracle gets it."""
        return {name: self.run.space.shown(name, value) for name, value in self.at.items()}

    @property
    def crews(self) -> Fleet:
        return fleet_at(self.run.space, self._counts)

    @property
    def _counts(self) -> Floats:
        return np.array([self.fleet.get(site, 0) for site in self.run.space.sites], float)

    def _size(self) -> dict[str, Any]:
        """This fleet's, in the terms of the study's own budget."""
        run, space, counts = self.run, self.run.space, self._counts
        if not space.sites:
            return {}
        if run.study.space.shifts == "baseline" and not run.study.space.has_budget:
            assert run.baseline is not None
            if not grid_of(space, counts - run.baseline[: len(counts)]).sum(axis=0).any():
                return {}
        own = sum(crew.vehicles for crew in self.crews.crews if crew.service == "own")
        sizes = {
            "vehicles": own,
            "hours": weekly_hours(space, counts),
            "cost": weekly_cost(space, counts),
        }
        return {budget_name(run): sizes[budget_name(run)]}

    def _check_fleet(self, fleet: Mapping[str, int]) -> None:
        run, most = self.run, most_vehicles(self.run)
        for station, count in fleet.items():
            if station not in (sites := run.space.sites):
                what = f"station{' and shift' * has_duties(run.space)}"
                raise InputError(f"There is no {what} {station!r}. {did_you_mean(station, sites)}")
            check_count(f"The number at {station}", count, 0, most)
        check_size(run, sum(fleet.values()))
        if run.simulation is not None:
            line_up(self.crews, run.simulation.region)


def check_size(run: Run, size: int) -> None:
    if size > (most := most_vehicles(run)):
        raise InputError(f"The fleet has {size} vehicles. This page takes at most {most}.")
    if run.simulation is not None and not size:
        raise InputError("The fleet is empty. Add a vehicle.")


def check_values(run: Run, at: Mapping[str, float]) -> None:
    space = run.space
    check_parameters(run, {name: space.shown(name, value) for name, value in at.items()}, "at")
    for name, (low, high) in space.parameters.items():
        if name not in at and name not in space.conditions:
            raise InputError(f"There is no value for {name}. Give one from {low} to {high}.")
        if not low <= at.get(name, low) <= high:
            raise InputError(f"{name} is {at[name]}. Give a value from {low} to {high}.")


def most_vehicles(run: Run) -> int:
    baseline = 0 if run.baseline is None else int(run.baseline[: len(run.space.sites)].sum())
    return min(MOST_VEHICLES, _LARGEST_FLEET_FACTOR * max(run.space.total[1], baseline))


def model_warnings(run: Run) -> list[str]:
    """Why the model, or part of it, is not fit to use."""
    try:
        checks = [cross_validate(run.surrogate, output) for output in run.outputs]
    except SurrogateError as error:
        return [str(error)]
    return [check.warning for check in checks if check.warning]


def _predicted(surrogate: Surrogate, output: str, points: Points, fleets: int) -> Contrast:
    """`points` holds the fleet in every scenario, then the baseline in every scenario."""
    mean, sd, low, high = surrogate.predict(points, output)
    ends = np.reshape([mean, low, high], (3, fleets, -1)).mean(axis=2)
    levels = [Estimate(*column) for column in ends.T.tolist()]
    if fleets == 1:
        return Contrast(levels[0])
    # Similar fleets have similar errors, so their difference is known better than either.
    weights = np.repeat([1, -1], len(points) // 2) * sd / (len(points) // 2)
    variance = float(weights @ _correlation(surrogate, output, points) @ weights)
    reach = Z_95 * math.sqrt(max(0, variance))
    change = levels[0].mean - levels[1].mean
    return Contrast(levels[0], levels[1], Estimate(change, change - reach, change + reach))


def _correlation(surrogate: Surrogate, output: str, points: Points) -> Floats:
    covariance = surrogate.covariance(points, points, output) + surrogate.level(output).variance
    sd = np.sqrt(covariance.diagonal().clip(min=np.finfo(float).tiny))
    correlation: Floats = covariance / sd / sd[:, None]
    return correlation
