"""A plan as the explorer edits it: crews on any shifts, at the study's stations or at new sites."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, StrictInt

from simulator.errors import InputError
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute
from simulator.regions.line_up import line_up
from simulator.regions.operating.pricing import crew_hours, fleet_cost, has_prices
from simulator.scenario import Scenario, apply_scenario
from simulator.simulation import Simulation
from simulator.week import HOUR
from studies.definition.crews.new_stations import new_station_names
from studies.definition.crews.rosters import (
    by_site,
    counts_of,
    describe,
    duties_of,
    likeness,
    with_class,
)
from studies.presentation.wording import listed
from studies.questions.tried_fleet import TriedFleet, check_size, check_values
from studies.runs.run import Run


class PlannedShift(BaseModel):
    """`name` is that of the study's shift which this one is, or was before it was edited."""

    model_config = ConfigDict(extra="forbid")

    name: str = ""
    days: str = Crew.days
    start: str = Crew.start
    end: str = Crew.end
    vehicle_class: str | None = None
    service: str = Crew.service
    reserved: bool = False

    def crew(self, station: str, vehicles: int = 1) -> Crew:
        return Crew(station, vehicles, **self.model_dump(exclude={"name"}))


class PlanRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    shifts: list[PlannedShift] = Field([PlannedShift()], max_length=500)
    crews: dict[str, list[StrictInt]] = {}  # by station, and then by shift
    sites: dict[str, str] = {}  # the zone of each new one
    at: dict[str, float] = {}


class Plan:
    def __init__(self, run: Run, asked: PlanRequest) -> None:
        self.run, self.at, self._sites, self._shifts = run, asked.at, asked.sites, asked.shifts
        self.fleet = Fleet(
            shift.crew(station, count)
            for station, counts in asked.crews.items()
            for shift, count in zip(asked.shifts, counts, strict=False)
            if count
        )
        check_size(run, self.fleet.size)
        check_values(run, self.at)
        if run.simulation is not None:
            line_up(self.fleet, self.simulation.region)

    @cached_property
    def scenario(self) -> Scenario:
        """The plan as a change to the run's region."""
        what_if = {"add_station": self._sites} if self._sites else {}
        return Scenario(self.fleet, self._further_costs(), what_if)

    @cached_property
    def simulation(self) -> Simulation:
        if self.run.simulation is None:
            raise InputError("This run does not use ambulab's simulator, which this needs.")
        if not (self.scenario.settings or self.scenario.what_if):
            return self.run.simulation
        changes = json.dumps([self.scenario.settings, self.scenario.what_if])
        return _changed(self.run.simulation, changes)

    @cached_property
    def unknown(self) -> list[str]:
        """What the plan has that the model has never seen, and so cannot predict."""
        region = self.run.region
        crews = (with_class(crew, region) if region else crew for crew in self.fleet.crews)
        shifts = [describe(crew) for crew in crews if likeness(crew) not in self._known]
        unknown = [f"crews that work {shift}" for shift in dict.fromkeys(shifts)]
        if self._sites:
            unknown.insert(0, "the new site" if len(self._sites) == 1 else "the new sites")
        return unknown

    @cached_property
    def what_if(self) -> TriedFleet:
        """The plan in the model's terms."""
        if self.unknown:
            raise InputError(
                f"The model does not know {listed(self.unknown)}, so it cannot search from here. "
                "Go back to a plan without, or offer the same in a study's [space]."
            )
        space = self.run.space
        return TriedFleet(
            self.run, by_site(space, counts_of(space, self.fleet, self.run.region)), self.at
        )

    @property
    def hours(self) -> float:
        """A week, of the service's own crews."""
        return sum(map(crew_hours, self.fleet.crews))

    @property
    def cost(self) -> float | None:
        """A week. None unless an hour has a price."""
        region = self.simulation.region if self.run.simulation else self.run.region
        return fleet_cost(self.fleet, region)

    def rehoused(self, closed: Sequence[str]) -> list[tuple[str, int]]:
        """Where each crew of the closed stations goes, as in a what-if, and its shift's number."""
        if self.run.region is None:
            return [(station, 0) for station in self._rehoused_without_map(closed)]
        # A site that the study offered is no station until the plan opens it.
        offered = new_station_names(self.run.study.space.new_stations)
        shut = [*closed, *(name for name in offered if name not in self.fleet.counts)]
        known = (*self.run.region.stations, *self._sites)
        what_if = {**self.scenario.what_if, "close_station": [n for n in shut if n in known]}
        # Its policies play no part, and a compliance table would object to a closed station.
        scenario = Scenario(self.fleet, {"operations": {}}, what_if)
        _, after = apply_scenario(scenario, self.run.region, days=1, replay=False)
        staying = sum(crew.station not in closed for crew in self.fleet.crews)
        shifts = [shift.crew("") for shift in self._shifts]
        return [(c.station, shifts.index(replace(c, station=""))) for c in after.crews[staying:]]

    def _rehoused_without_map(self, closed: Sequence[str]) -> list[str]:
        """No station is nearer than another, so the study's limits alone decide."""
        space, counts = self.run.space, self.fleet.counts
        limits = zip(space.sites, space.capacity, strict=True)
        room = [s for s, most in limits if s not in closed for _ in range(most - counts.get(s, 0))]
        if (leaving := sum(counts.get(station, 0) for station in closed)) > len(room):
            raise InputError("The other stations have no room for its vehicles. Remove some first.")
        return room[:leaving]

    @cached_property
    def _known(self) -> set[tuple[bytes, Crew]]:
        return {likeness(duty.crew) for duty in duties_of(self.run.space)}

    def _further_costs(self) -> dict[str, Any]:
        """A new site costs what the study's would, and an edited shift keeps its `cost_factor`."""
        region, space = self.run.region, self.run.study.space
        if region is None or not has_prices(region):
            return {}
        own = region.settings.costs.model_dump(mode="json")
        opening = space.new_stations.opening_cost if space.new_stations else 0
        sites = dict.fromkeys(self._sites, opening) if opening else {}
        named, edited = space.shifts if isinstance(space.shifts, dict) else {}, []
        for shift in self._shifts:
            factor = named[shift.name].cost_factor if shift.name in named else 1
            if factor != 1 and likeness(with_class(shift.crew(""), region)) not in self._known:
                hours = shift.model_dump(include={"days", "start", "end"})
                kind = shift.vehicle_class or region.class_names[0]
                edited.append(hours | {"classes": [kind], "factor": factor})
        if not (sites or edited):
            return {}
        return {"costs.opening": own["opening"] | sites, "costs.shifts": own["shifts"] + edited}


def on_duty_by_hour(crews: Iterable[Crew]) -> list[float]:
    """For each hour of the week."""
    means: list[float] = on_duty_by_minute(crews).reshape(-1, HOUR).mean(axis=1).round(2).tolist()
    return means


@lru_cache(maxsize=1)
def _changed(simulation: Simulation, changes: str) -> Simulation:
    """`changes` are a scenario's settings and what-if, as JSON so that they can be a key."""
    scenario, days = Scenario(None, *json.loads(changes)), simulation.days
    region, warmup_days = simulation.region, simulation.warmup_days
    return apply_scenario(scenario, region, days=days, warmup_days=warmup_days)[0]
