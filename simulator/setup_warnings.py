"""Warnings about a simulation that can run, but will not say what its user expects."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import warn
from simulator.measures.intervals import Estimate
from simulator.regions.fleet import Crew, Fleet, on_duty_by_minute, stretches
from simulator.regions.line_up import line_up
from simulator.regions.naming import calls_of
from simulator.regions.operating.reservation import dedicated_minutes
from simulator.regions.operating.rules import StatedSetting, stated_settings
from simulator.regions.region import Region
from simulator.simulation import Simulation
from simulator.week import DAY, WEEK, describe_minute

_NEARLY_ALL = 0.95
_MANY_WAIT = 0.1
_FAR_PAST_TARGET = 3
_ENOUGH_CALLS = 100
_MOST_TIME_MISPLACED = 0.05


def warn_if_overloaded(region: Region, vehicles: Fleet | int) -> bool:
    """Warn if even the shortest drives would be more work than the fleet can do."""
    on_duty = vehicles if isinstance(vehicles, int) else on_duty_by_minute(vehicles.crews).mean()
    load = region.mean_load()
    if overloaded := bool(load >= on_duty):
        warn(
            f"The fleet is too small for its load: the calls keep at least {load:.1f} vehicles "
            f"busy, and it has {on_duty:.3g} on duty. {_consequence(region)} "
            f"Use well over {math.floor(load)} vehicles."
        )
    return overloaded


def warn_before_running(simulation: Simulation, fleet: Fleet) -> bool:
    """Returns whether the fleet is too small. A replay's load is not the region's."""
    _warn_of_gaps_in_reservation(simulation.region, fleet)
    if caveat := part_week_caveat(simulation, fleet.crews):
        warn(caveat)
    return simulation.history is None and warn_if_overloaded(simulation.region, fleet)


def _warn_of_gaps_in_reservation(region: Region, fleet: Fleet) -> None:
    vehicles = line_up(fleet, region)
    if not (dedicated := dedicated_minutes(vehicles, region)):
        return
    on_duty = on_duty_by_minute(vehicles)
    kept = np.sum([vehicles[n].on_duty() & minutes for n, minutes in dedicated.items()], axis=0)
    wanted = 1 if any(crew.reserved for crew in vehicles) else region.settings.operations.reserved
    for minute in np.flatnonzero((on_duty > 0) & ((kept < wanted) | (kept == on_duty)))[:1]:
        warn(
            f"On {describe_minute(minute)}, {kept[minute]} of the {on_duty[minute]} vehicles on "
            "duty are reserved for the top priority, so some calls may wait beside idle crews. "
            "Change the shifts, operations.reserved or the fleet's column `reserved`."
        )


def part_week_caveat(simulation: Simulation, crews: Iterable[Crew] = ()) -> str | None:
    """Every generated run starts on a Monday, so replications do not even out a part week."""
    days = simulation.days
    if simulation.history is not None or days is None:
        return None
    minutes = math.ceil(days * DAY)
    if bias := _bias_of_periods(simulation.region, minutes) or _bias_of_rosters(crews, minutes):
        return (
            f"With days = {days:g}, counted from a Monday, {bias}. The intervals do not cover that "
            f"bias. For long-run figures use whole weeks, such as {7 * (minutes // WEEK + 1)} days."
        )
    return None


def _bias_of_periods(region: Region, minutes: int) -> str | None:
    shortfall = _shortfall(region.period_of_minute, minutes)
    if shortfall.sum() <= _MOST_TIME_MISPLACED:
        return None
    period = int(shortfall.argmax())
    due = region.period_share[period]
    return (
        f"the period {region.periods[period]!r} gets {due - shortfall[period]:.0%} of the time, "
        f"where a week gives it {due:.0%}"
    )


def _bias_of_rosters(crews: Iterable[Crew], minutes: int) -> str | None:
    if not (rosters := [crew for crew in crews if crew.has_roster and crew.vehicles]):
        return None
    misplaced = _shortfall(stretches(rosters)[1], minutes).sum()
    if misplaced <= _MOST_TIME_MISPLACED:
        return None
    return f"{misplaced:.0%} of the time has other crews on duty than whole weeks would give it"


def _shortfall(kind_of_minute: Ints, minutes: int) -> Floats:
    """For each kind of minute in a week, how much less of a run it gets than of a week."""
    weeks, rest = divmod(minutes, WEEK)
    in_a_week = np.bincount(kind_of_minute)
    in_the_run = weeks * in_a_week + np.bincount(kind_of_minute[:rest], minlength=len(in_a_week))
    return np.maximum(in_a_week / WEEK - in_the_run / minutes, 0)


def warn_if_saturated(region: Region, calls: int, metrics: Mapping[str, Estimate]) -> None:
    """Long drives, reservations and rosters can overload a fleet that is large enough on paper."""
    if calls < _ENOUGH_CALLS:
        return
    if (busy := metrics["utilisation"].mean) >= _NEARLY_ALL:
        warn(
            f"The fleet is too small for its load: vehicles are busy {busy:.0%} of "
            f"the time. {_consequence(region)} Add vehicles."
        )
        return
    for kind in region.call_types:
        response, queued = (
            metrics.get(f"{name}.{kind.name}", metrics[name]).mean
            for name in ("mean_response", "queued_fraction")
        )
        if queued > _MANY_WAIT and response > _FAR_PAST_TARGET * kind.target:
            warn(
                f"The fleet is too small for its load, at some hours or for some calls: "
                f"{queued:.0%} of {calls_of(kind.name)} wait for a vehicle, and their mean "
                f"response is {response:,.0f} minutes. Add vehicles, or check rosters and "
                "reservations."
            )
            return


def _consequence(region: Region) -> str:
    if region.settings.operations.when_busy == "lose":
        return "Many calls are lost."
    return "The queue keeps growing, so response times depend on how long the run is."


def warn_if_unstaffed(region: Region, fleet: Fleet, added: Iterable[str]) -> None:
    operations = region.settings.operations
    if operations.redeployment in ("dmexclp", "mclp") and operations.redeploy_to == "any":
        return
    for station in (name for name in added if name not in fleet.counts):
        warn(
            f"The added station {station!r} has no vehicle, so it changes nothing. "
            "Give it one with add_vehicle or move_vehicle."
        )


def warn_of_idle_settings(runs: Iterable[tuple[Simulation, Fleet]]) -> None:
    """Name the settings that have no effect in any of the runs that state them."""
    stated: list[StatedSetting] = []
    for simulation, fleet in runs:
        recorded = () if simulation.history is None else simulation.history.known
        stated += stated_settings(simulation.region, fleet.crews, recorded)
    used = [setting for setting in stated if not setting.lacks]
    for lacks in dict.fromkeys(setting.lacks for setting in stated if setting.lacks):
        idle = (s.key for s in stated if s.lacks == lacks and s._replace(lacks=None) not in used)
        if keys := list(dict.fromkeys(idle)):
            verb = "has" if len(keys) == 1 else "have"
            warn(f"{', '.join(keys)} {verb} no effect without {lacks}.")
