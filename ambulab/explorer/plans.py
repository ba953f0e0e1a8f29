"""The plan on the page: crews on any shifts, at the study's stations or at new sites."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

from pydantic import BaseModel, ConfigDict, Field, StrictInt

from ambulab.explorer.what_if import WhatIf, check_size, check_values
from simulator.errors import InputError
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute
from simulator.regions.line_up import line_up
from simulator.scenario import Scenario, apply_scenario
from simulator.simulation import Simulation
from simulator.week import HOUR
from studies.definition.crews.rosters import (
    Duty,
    RosterSpace,
    by_site,
    counts_of,
    describe,
    duties_of,
    likeness,
    stations_of,
    with_class,
)
from studies.presentation.wording import listed
from studies.runs.run import Run


class Shift(BaseModel):
    """`name` is that of the study's shift which this one is, or was before it was edited."""

    model_config = ConfigDict(extra="forbid")

    name: str = ""
    days: str = Crew.days
    start: str = Crew.start
    end: str = Crew.end
    vehicle_class: str | None = None
    service: str = Crew.service
    reserved: bool = False


class PlanRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    shifts: list[Shift] = Field([Shift()], max_length=500)
    crews: dict[str, list[StrictInt]] = {}  # by station, and then by shift
    sites: dict[str, str] = {}  # the zone of each new one
    at: dict[str, float] = {}


class Plan:
    def __init__(self, run: Run, asked: PlanRequest) -> None:
        self.run, self.at, self._sites = run, asked.at, asked.sites
        self._rows = [
            (shift.name, Crew(station, count, **shift.model_dump(exclude={"name"})))
            for station, counts in asked.crews.items()
            for shift, count in zip(asked.shifts, counts, strict=False)
            if count
        ]
        self.fleet = Fleet(crew for _, crew in self._rows)
        check_size(run, self.fleet.size)
        check_values(run, self.at)
        if run.simulation is not None:
            line_up(self.fleet, self.simulation.region)

    @cached_property
    def simulation(self) -> Simulation:
        if self.run.simulation is None:
            raise InputError("This run does not use ambulab's simulator, which this needs.")
        if not self._sites:
            return self.run.simulation
        return _with_sites(self.run.simulation, tuple(self._sites.items()))

    @cached_property
    def unknown(self) -> list[str]:
        """What the plan has that the model has never seen, and so cannot predict."""
        region = self.run.region
        crews = (with_class(crew, region) if region else crew for crew in self.fleet.crews)
        shifts = [describe(crew) for crew in crews if likeness(crew) not in self._duties]
        sites = ["the new site" if len(self._sites) == 1 else "the new sites"] * bool(self._sites)
        return sites + [f"crews that work {shift}" for shift in dict.fromkeys(shifts)]

    @cached_property
    def what_if(self) -> WhatIf:
        """The plan in the model's terms."""
        if self.unknown:
            raise InputError(
                f"The model does not know {listed(self.unknown)}, so it cannot search from here. "
                "Go back to a plan without, or offer the same in a study's [space]."
            )
        space = self.run.space
        return WhatIf(
            self.run, by_site(space, counts_of(space, self.fleet, self.run.region)), self.at
        )

    @property
    def hours(self) -> float:
        """A week, of the service's own crews."""
        return sum(map(_hours, self.fleet.crews))

    @property
    def cost(self) -> float | None:
        """A week. None unless an hour has a price."""
        space, new = self.run.space, self.run.study.space.new_stations
        prices = [self._price(name, crew) for name, crew in self._rows]
        if not any(prices):
            return None
        opening = dict.fromkeys(self._sites, new.opening_cost if new else 0.0)
        if isinstance(space, RosterSpace):
            opening |= zip(stations_of(space), space.opening_costs, strict=True)
        return sum(prices) + sum(opening.get(station, 0) for station in self.fleet.counts)

    @cached_property
    def _duties(self) -> dict[tuple[bytes, Crew], Duty]:
        return {likeness(duty.crew): duty for duty in duties_of(self.run.space)}

    def _price(self, name: str, crew: Crew) -> float:
        """An edited shift keeps its `cost_factor`."""
        region, settings = self.run.region, self.run.study.space
        if region is None:
            return 0.0
        duty = self._duties.get(likeness(with_class(crew, region)))
        if duty and duty.weekly_cost is not None:
            return duty.weekly_cost * crew.vehicles
        shift = settings.shifts.get(name) if isinstance(settings.shifts, dict) else None
        rate = settings.cost_per_hour or region.class_of(crew).cost_per_hour
        return rate * (shift.cost_factor if shift else 1) * _hours(crew)


def on_duty_by_hour(crews: Iterable[Crew]) -> list[float]:
    """For each hour of the week."""
    means: list[float] = on_duty_by_minute(crews).reshape(-1, HOUR).mean(axis=1).round(2).tolist()
    return means


def _hours(crew: Crew) -> float:
    return Duty("", "", crew).hours * crew.vehicles


@lru_cache(maxsize=1)
def _with_sites(simulation: Simulation, sites: tuple[tuple[str, str], ...]) -> Simulation:
    scenario = Scenario(what_if={"add_station": dict(sites)})
    days, warmup = simulation.days, simulation.warmup_days
    return apply_scenario(scenario, simulation.region, days=days, warmup_days=warmup)[0]
