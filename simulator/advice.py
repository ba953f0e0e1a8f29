"""Warnings about a simulation that can run, but will not say what its user expects."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from simulator.errors import InputWarning
from simulator.fleet import Fleet, on_duty_by_minute
from simulator.region import Region
from simulator.simulation import Simulation
from simulator.week import DAY, WEEK

_NEARLY_ALL = 0.95
_MANY_WAIT = 0.1
_FAR_PAST_TARGET = 3
_ENOUGH_CALLS = 100
_MOST_TIME_MISPLACED = 0.05


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def warn_if_overloaded(region: Region, vehicles: Fleet | int) -> bool:
    """Warn if even the shortest drives would be more work than the fleet can do."""
    on_duty = vehicles if isinstance(vehicles, int) else on_duty_by_minute(vehicles.crews).mean()
    load = region.mean_load()
    if overloaded := bool(load >= on_duty):
        _warn(
            f"The fleet is too small for its load: the calls keep at least {load:.1f} vehicles "
            f"busy, and it has {on_duty:.3g} on duty. {_consequence(region)} "
            f"Use well over {math.floor(load)} vehicles."
        )
    return overloaded


def warn_before_running(simulation: Simulation, fleet: Fleet) -> bool:
    """Returns whether the fleet is too small. A replay's load is not the region's."""
    warn_if_policy_is_idle(simulation.region)
    if caveat := part_week_caveat(simulation):
        _warn(caveat)
    return simulation.history is None and warn_if_overloaded(simulation.region, fleet)


def part_week_caveat(simulation: Simulation) -> str | None:
    """Every generated run starts on a Monday, so replications do not even out a part week."""
    region, days = simulation.region, simulation.days
    if simulation.history is not None or days is None:
        return None
    weeks, rest = divmod(math.ceil(days * DAY), WEEK)
    minutes = np.bincount(region.period_of_minute[:rest], minlength=len(region.periods))
    share = (minutes + weeks * WEEK * region.period_share) / (weeks * WEEK + rest)
    shortfall = region.period_share - share
    if shortfall.clip(min=0).sum() <= _MOST_TIME_MISPLACED:
        return None
    period = int(shortfall.argmax())
    return (
        f"With days = {days:g}, counted from a Monday, the period {region.periods[period]!r} gets "
        f"{share[period]:.0%} of the time, where a week gives it "
        f"{region.period_share[period]:.0%}. The intervals do not cover that bias. For long-run "
        f"figures use whole weeks, such as {7 * (weeks + 1)} days."
    )


def warn_if_saturated(region: Region, calls: int, means: Mapping[str, float]) -> None:
    """Long drives, reservations and rosters can overload a fleet that is large enough on paper."""
    if calls < _ENOUGH_CALLS:
        return
    if means["utilisation"] >= _NEARLY_ALL:
        _warn(
            f"The fleet is too small for its load: vehicles are busy {means['utilisation']:.0%} of "
            f"the time. {_consequence(region)} Add vehicles."
        )
        return
    for kind in region.call_types:
        response, queued = (
            means.get(f"{name}.{kind.name}", means[name])
            for name in ("mean_response", "queued_fraction")
        )
        if queued > _MANY_WAIT and response > _FAR_PAST_TARGET * kind.target:
            _warn(
                f"The fleet is too small for its load, at some hours or for some calls: "
                f"{queued:.0%} of {kind.name!r} calls wait for a vehicle, and their mean response "
                f"is {response:,.0f} minutes. Add vehicles, or check rosters and reservations."
            )
            return


def _consequence(region: Region) -> str:
    if region.settings.operations.when_busy == "lose":
        return "Many calls are lost."
    return "The queue keeps growing, so response times depend on how long the run is."


def warn_if_policy_is_idle(region: Region) -> None:
    dispatch = region.settings.operations.dispatch
    all_at_risk = all(kind.life_threatening for kind in region.call_types)
    if dispatch in ("random", "survival") and all_at_risk:
        _warn(
            f'operations.dispatch = "{dispatch}" acts only on calls that are not life-threatening. '
            'There are none, so it equals "closest". Add such a call type to see a difference.'
        )
