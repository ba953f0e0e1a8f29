"""What the explorer asks of a run: a prediction, a suggestion, or a fresh simulation."""

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from active_learning.confirming.confirmation import over_conditions
from active_learning.seeds import derive_seed
from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.limits import MOST_VEHICLES
from simulator.measures.intervals import Estimate
from simulator.measures.metrics import bounds
from simulator.regions.fleet import Fleet
from simulator.regions.line_up import line_up
from simulator.regions.settings.worlds import Worlds
from studies.definition.crews.rosters import (
    fleet_at,
    grid_of,
    has_duties,
    weekly_cost,
    weekly_hours,
)
from studies.questions.fleets import check_parameters, is_simulated
from studies.questions.question import Question, check_count
from studies.questions.roster_limits import budget_name
from studies.report.contrast import Contrast
from studies.runs.run import Run
from surrogate.errors import SurrogateError
from surrogate.gp.targets import Z_95
from surrogate.model import Surrogate
from surrogate.spaces.conditions import DRAWS, Scenarios
from surrogate.spaces.space import Points
from surrogate.spaces.spacing import Value
from surrogate.validation import cross_validate

# What one request may cost, in terms of the study's own size.
_LARGEST_FLEET_FACTOR = 3
_CONFIRMING_EVALUATIONS = 8
_FEWEST_REPLICATIONS = 5


class WhatIf:
    """A fleet at given parameters. An uncertainty parameter with no value is averaged over."""

    def __init__(self, run: Run, fleet: Mapping[str, int], at: Mapping[str, float]) -> None:
        self.run, self.at = run, at
        self.fleet = {station: count for station, count in fleet.items() if count}
        self._check_fleet(fleet)
        self._check_parameters()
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

    @property
    def replications(self) -> int:
        """For each fleet and scenario of `confirm`."""
        affordable = _CONFIRMING_EVALUATIONS * (self.run.study.simulation.replications or 1)
        draws = min(DRAWS, len(self._scenarios))
        return max(_FEWEST_REPLICATIONS, affordable // (len(self._points) * draws))

    def confirm(self) -> dict[str, Contrast]:
        """The fleet and the baseline on the same fresh random numbers."""
        run, seed = self.run, derive_seed(self.run.study.seed, "explorer")
        distinct, which = np.unique(self._points, axis=0, return_inverse=True)
        evaluate = over_conditions(self._scenarios, partial(run.evaluate, seed=seed), seed)
        results = evaluate(distinct, range(self.replications))
        return {
            name: Contrast.paired(
                values[which],
                bounds(name) if is_simulated(run) else (-np.inf, np.inf),
                run.simulation.region.settings.worlds if run.simulation else Worlds(),
            )
            for name, values in results.items()
        }

    def suggest(self, closed: list[str], max_moves: int | None) -> "WhatIf":
        """The best predicted fleet of this size, at most `max_moves` away from this one."""
        run, space = self.run, self.run.space
        conditions = {name: self.at[name] for name in space.conditions if name in self.at}
        today: dict[str, Any] = {**self.fleet, **self.shown}
        question = Question(
            run,
            closed=closed,
            max_moves=max_moves if space.sites else None,
            at=conditions,
            baseline=today,
            **self._size(),
        )
        point = question.search(run.objective).best(1, np.random.default_rng(0))[0].tolist()
        best = dict(zip(space.columns, point, strict=True))
        chosen = {name: best[name] for name in space.parameters if name not in space.conditions}
        return WhatIf(run, {site: int(best[site]) for site in space.sites}, conditions | chosen)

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
        if (size := sum(fleet.values())) > most:
            raise InputError(f"The fleet has {size} vehicles. This page takes at most {most}.")
        if run.simulation is not None:
            if not size:
                raise InputError("The fleet is empty. Add a vehicle.")
            line_up(self.crews, run.simulation.region)

    def _check_parameters(self) -> None:
        space = self.run.space
        check_parameters(self.run, self.shown, "at")
        for name, (low, high) in space.parameters.items():
            if name not in self.at and name not in space.conditions:
                raise InputError(f"There is no value for {name}. Give one from {low} to {high}.")
            if not low <= self.at.get(name, low) <= high:
                raise InputError(f"{name} is {self.at[name]}. Give a value from {low} to {high}.")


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
