"""A change to the service, and the simulation and the fleet that it leads to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simulator import setup_warnings
from simulator.regions.fleet import Fleet, FleetLike, as_fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.simulation import Replay, Simulation, under_what_if
from simulator.what_ifs.what_if import read_what_if


@dataclass(frozen=True)
class Scenario:
    """A fleet, the settings by dotted path under which it works, and then a what-if.

    `region` takes the place of the one that is being compared.
    """

    fleet: FleetLike
    settings: Mapping[str, Any] = field(default_factory=dict)
    what_if: Mapping[str, Any] = field(default_factory=dict)
    region: Region | None = None


def set_up_scenario(
    scenario: Scenario, region: Region, *, days: float | None, warmup_days: float, replay: Replay
) -> tuple[Simulation, Fleet]:
    """The simulation and the fleet as the scenario leaves them."""
    variant = scenario.region or region
    if scenario.settings:
        variant = variant.with_settings(scenario.settings)
    simulation = Simulation(variant, days=days, warmup_days=warmup_days, replay=replay)
    return line_up_for(simulation, scenario.fleet, scenario.what_if)


def line_up_for(
    simulation: Simulation, fleet: FleetLike, what_if: Mapping[str, Any]
) -> tuple[Simulation, Fleet]:
    """Both as the what-if leaves them. A fleet that cannot run is refused."""
    changes = read_what_if(what_if)
    simulation = under_what_if(simulation, changes)
    fleet = changes.fleet(as_fleet(fleet), simulation.region)
    line_up(fleet, simulation.region)
    setup_warnings.warn_if_unstaffed(simulation.region, fleet, changes.add_station)
    return simulation, fleet
