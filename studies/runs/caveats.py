"""What must be said beside a study's answer, lest it seem to show more than it does."""

import math

import numpy as np

from simulator.errors import warn
from simulator.measures.metric_table import metric_definition
from simulator.regions.fleet import on_duty_by_minute
from simulator.setup_warnings import part_week_caveat, warn_if_overloaded
from simulator.simulation import Simulation
from studies.definition.crews.rosters import RosterSpace, fleet_at
from studies.presentation.wording import counted
from surrogate.spaces.space import Space


def uses_empty_stations(simulation: Simulation | None) -> bool:
    """Whether vehicles are redeployed to stations that the fleet leaves empty."""
    if simulation is None:
        return False
    operations = simulation.region.settings.operations
    return operations.redeployment != "home" and operations.redeploy_to == "any"


def caveats(simulation: Simulation | None, objective: str) -> list[str]:
    if simulation is None:
        return []
    found = []
    if uses_empty_stations(simulation):
        found.append(
            "Vehicles are redeployed to any station, so an empty one is not closed, and it matters "
            'little where they start. To choose stations, set operations.redeploy_to = "staffed".'
        )
    if simulation.history is not None:
        calls = counted(len(simulation.history), "call")
        found.append(
            f"The search and its confirmation replay the same {calls}. "
            "The intervals say nothing of other calls, on which the gain may be smaller. Check the "
            "fleet on generated calls, or on another history."
        )
    if part_week := part_week_caveat(simulation):
        found.append(part_week)
    loses_calls = simulation.region.settings.operations.when_busy == "lose"
    if loses_calls and metric_definition(objective).served_only:
        found.append(
            f"{objective} leaves out the calls that are lost, so a fleet that loses many can seem "
            "best. Look at lost_fraction too, or use late_fraction, which counts them."
        )
    return found


def warn_of_caveats(simulation: Simulation | None, objective: str) -> None:
    for caveat in caveats(simulation, objective):
        warn(caveat, stacklevel=3)


def warn_of_overload(simulation: Simulation, space: Space) -> None:
    """A replay's load is not the region's."""
    if simulation.history is not None:
        return
    region = simulation.region
    if isinstance(space, RosterSpace):
        fleets = [fleet_at(space, point) for point in space.sample(20, np.random.default_rng(0))]
        warn_if_overloaded(region, max(fleets, key=lambda f: on_duty_by_minute(f.crews).sum()))
        return
    sizes = space.rules.totals.tolist()
    if len(sizes) == 1:
        warn_if_overloaded(region, sizes[0])
        return
    load = region.mean_load()
    if too_small := [size for size in sizes if size <= load]:
        which = "All" if too_small[-1] == sizes[-1] else f"Sizes up to {too_small[-1]}"
        warn(
            f"The study's fleets have {sizes[0]} to {sizes[-1]} vehicles. {which} are too small "
            f"for the load, as the calls keep at least {load:.1f} vehicles busy. Their results "
            f"can mislead the model. Let space.vehicles begin well over {math.floor(load)}.",
            stacklevel=3,
        )
