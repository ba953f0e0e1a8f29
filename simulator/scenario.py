"""A change to the service, and the simulation and the fleet that it leads to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from simulator import setup_warnings
from simulator.errors import InputError
from simulator.regions.fleet import Fleet, FleetLike, as_fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.simulation import Replay, Simulation, simulation_under
from simulator.what_ifs.replays import check_replayed
from simulator.what_ifs.what_if import read_what_if


@dataclass(frozen=True)
class Scenario:
    """A way to run the service, which `simulate` and `compare` take and a file can hold.

    `fleet` is by default the one that a built-in region comes with. `settings` replace the
    region's by dotted path, as in `{"breaks.length": 30}`. `what_if` changes its sites, its demand
    and the fleet, as in `{"close_station": "North"}`. `region` takes the place of the one that is
    being compared. `name` is what the commands call the scenario.
    """

    fleet: FleetLike | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    what_if: Mapping[str, Any] = field(default_factory=dict)
    region: Region | None = None
    name: str = ""


def apply_scenario(
    scenario: Scenario,
    region: Region,
    *,
    days: float | None = None,
    warmup_days: float = 1.0,
    replay: Replay = None,
) -> tuple[Simulation, Fleet]:
    """The simulation and the fleet as the scenario leaves them. The fleet may be empty."""
    region, what_if = scenario.region or region, read_what_if(scenario.what_if)
    simulation = simulation_under(
        region, scenario.settings, what_if, days=days, warmup_days=warmup_days, replay=replay
    )
    fleet = (region.fleet or {}) if scenario.fleet is None else scenario.fleet
    return simulation, what_if.fleet(as_fleet(fleet), simulation.region)


def set_up_scenario(
    scenario: Scenario, region: Region, *, days: float | None, warmup_days: float, replay: Replay
) -> tuple[Simulation, Fleet]:
    """`apply_scenario` for one that is to be run now: what cannot run or cannot act is refused."""
    if scenario.fleet is None and (scenario.region or region).fleet is None:
        raise InputError("The scenario has no fleet, and nor has the region. Give it one.")
    # Added sites are numbered by name, so that the order of writing does not even decide ties.
    scenario = replace(scenario, what_if=read_what_if(scenario.what_if).in_order())
    simulation, fleet = apply_scenario(
        scenario, region, days=days, warmup_days=warmup_days, replay=replay
    )
    check_replayed(scenario.settings, simulation.region, simulation.history, refuse=True)
    line_up(fleet, simulation.region)
    added = scenario.what_if.get("add_station", ())
    setup_warnings.warn_if_unstaffed(simulation.region, fleet, added)
    return simulation, fleet
