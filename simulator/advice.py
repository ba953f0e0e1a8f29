"""Warnings about a simulation that can run, but will not say what its user expects."""

import math
import warnings

from simulator.errors import InputWarning
from simulator.fleet import Fleet, on_duty_by_minute
from simulator.region import Region

_NEARLY_ALL = 0.95
_ENOUGH_CALLS = 100


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def warn_if_overloaded(region: Region, vehicles: Fleet | int) -> bool:
    """Warn if even the shortest drives would be more work than the fleet can do."""
    on_duty = vehicles if isinstance(vehicles, int) else on_duty_by_minute(vehicles.crews).mean()
    load = float(region.period_share @ region.load())
    if overloaded := bool(load >= on_duty):
        _warn(
            f"The fleet is too small for its load: the calls keep at least {load:.1f} vehicles "
            f"busy, and it has {on_duty:.3g} on duty. {_consequence(region)} "
            f"Use well over {math.floor(load)} vehicles."
        )
    return overloaded


def warn_before_running(region: Region, fleet: Fleet, *, generated: bool) -> bool:
    """Returns whether the fleet is too small. A replay's load is not the region's."""
    warn_if_policy_is_idle(region)
    return generated and warn_if_overloaded(region, fleet)


def warn_if_saturated(region: Region, calls: int, utilisation: float, queued: float) -> None:
    """Longer drives and reservations can overload a fleet that passes `warn_if_overloaded`."""
    if calls >= _ENOUGH_CALLS and (utilisation >= _NEARLY_ALL or queued >= _NEARLY_ALL):
        _warn(
            f"The fleet is too small for its load: vehicles are busy {utilisation:.0%} of the "
            f"time, and up to {queued:.0%} of a type's calls wait for one. {_consequence(region)} "
            "Add vehicles."
        )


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
