"""Every setting of the region that a shown figure rests on, whether it was chosen or not."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from simulator.regions.fleet import Fleet
from simulator.regions.operating.rules import RuleCase, lacks
from simulator.regions.region import Region
from simulator.regions.settings.durations import Duration
from simulator.regions.settings.region_settings import Survival
from studies.presentation.names import calls_of, hospital_name
from studies.presentation.pages import PageTable

# A setting that is missing here is listed by its key.
_MEANINGS = {
    "call_types.share": "Share of all calls",
    "call_types.priority": "Urgency, where 1 is served first",
    "call_types.life_threatening": "Counts towards survival",
    "call_types.target": "Late after, in minutes",
    "call_types.survival": "Survival curve, for a response of t minutes",
    "call_types.speed": "Speed to the scene, as a multiple of the region's",
    "call_types.handling": "Handling the call",
    "call_types.turnout": "Turnout",
    "call_types.on_scene": "Time on scene",
    "call_types.transport_probability": "Share taken to hospital",
    "call_types.handover": "Handover at hospital",
    "call_types.classes": "Classes that may serve",
    "call_types.prefer_within": "Minutes within which a class is preferred",
    "call_types.first_responders": "First responders",
    "call_types.vehicles": "Vehicles sent",
    "call_types.cancel_probability": "Share cancelled on the way",
    "vehicle_classes.transports": "Can take a patient to hospital",
    "vehicle_classes.speed": "Speed of the vehicle, as a multiple of the region's",
    "vehicle_classes.cost_per_hour": "Cost of an hour on duty",
    "hospitals.takes": "Calls that a hospital takes",
    "hospitals.handover": "A hospital's own handover",
    "hospitals.extra_handover": "Minutes added to a handover",
    "hospitals.bays": "Handovers at once",
    "hospitals.closed": "Hospital is closed",
    "hospitals.queue_limit": "Crews waiting for a bay at which it diverts patients",
    "hospitals.closed_to": "Calls and hours for which it diverts patients",
    "operations.dispatch": "Which vehicle is sent",
    "operations.max_response": "Longest drive that the policy may choose",
    "operations.dispatch_en_route": "A crew on its way back can be sent",
    "operations.return_speed": "Speed on the way back, as a multiple of the region's",
    "operations.when_busy": "What calls do when no vehicle is free",
    "operations.turnout_from": "Turnout applies from",
    "operations.urgent_only_last": "Last minutes of a shift for urgent calls only",
    "operations.hospital_choice": "How the hospital is chosen",
    "operations.redispatch": "An urgent call can divert a crew",
    "operations.reevaluation": "A crew that comes free can take a call over",
    "operations.reevaluation_gain": "Minutes that it must gain",
    "operations.redeployment": "Where a crew goes after a call",
    "operations.redeploy_to": "Stations to which it may go",
    "operations.busy_fraction": "Share of the time that redeployment takes crews to be busy",
    "operations.reserved": "Vehicles kept for the most urgent calls",
    "operations.reservation": "How they are kept",
    "breaks.length": "Meal break, in minutes",
    "breaks.window": "Minutes into a shift between which it starts",
    "breaks.every": "Minutes between breaks on a longer shift",
    "breaks.stagger": "Share of the window over which breaks fall due",
    "breaks.at": "Where crews rest",
    "breaks.interruptible": "An urgent call can end a break",
    "costs.shifts": "Factors on the pay of some shifts",
    "costs.opening": "A week's cost of a station that has a crew",
    "uncertainty.location_change": "Share of calls moved to another zone",
    "uncertainty.traffic_error": "Error in the dispatcher's estimate of a drive",
    "uncertainty.travel_noise": "Added variation in driving times",
    "uncertainty.demand_scale": "Demand, as a multiple of the region's",
    "drive_spread.long": "Scatter of long drives",
    "drive_spread.short": "Further scatter of short drives",
    "drive_spread.freedom": "Degrees of freedom of that scatter",
    "worlds.count": "Plausible worlds",
    "worlds.travel_error": "Doubt about a drive that was never measured, as a share",
    "worlds.error_shares": "What those errors have in common",
    "worlds.unresolved": "Share of that doubt that no data removes",
    "worlds.area_reach": "Metres over which areas err together",
    "worlds.route_reach": "Metres over which routes err together",
    "worlds.model_error": "Allowance for missing rules, as a share of a change",
    "worlds.calls_seen": "Calls that the demand was estimated from",
    "worlds.misplaced_crews": "Crews of today's estimated fleet that may stand elsewhere",
}
_UNSET = {"classes": "all", "takes": "all", "prefer_within": "no limit", "bays": "no limit"}


def rules_table(region: Region, fleet: Fleet, varied: Iterable[str] = ()) -> PageTable:
    """`varied` are the uncertainty parameters that a study averages over."""
    # The plan's own table shows a guessed fleet.
    left_out = {"worlds.guessed_fleet", *(f"uncertainty.{name}" for name in varied)}
    recorded = region.history.known if region.history and region.settings.demand.replay else ()
    rows = []
    for table, members in _tables(region).items():
        for name, field in type(next(iter(members.values()))).model_fields.items():
            if name == "name" or (key := f"{table}.{name}") in left_out:
                continue
            values = {
                who: getattr(member, name)
                for who, member in members.items()
                # That there are no breaks is an assumption too.
                if key == "breaks.length"
                or not lacks(key, RuleCase(region, fleet.crews, recorded, member))
            }
            shown = {who: _in_words(name, value) for who, value in values.items()}
            if key == "call_types.share":
                rates = region.period_share @ region.demand.sum(axis=2)
                shown = dict(zip(members, map("{:.0%}".format, rates / rates.sum()), strict=True))
            defaults = [v == field.default and key != "call_types.share" for v in values.values()]
            origin = "default" if all(defaults) else "partly default" if any(defaults) else "region"
            if values:
                rows.append([_MEANINGS.get(key, key), _by_member(shown), origin, key])
    return PageTable(["Assumption", "Value", "Source", "Setting"], rows, 4)


def _tables(region: Region) -> dict[str, dict[str, Any]]:
    settings = region.settings
    tables: dict[str, dict[str, Any]] = {
        "call_types": {calls_of(kind.name): kind for kind in region.call_types},
        "vehicle_classes": {entry.name: entry for entry in region.vehicle_classes},
        "hospitals": dict(
            zip(map(hospital_name, region.hospitals), region.hospital_rules, strict=True)
        ),
    }
    for name in ("operations", "breaks", "uncertainty"):
        tables[name] = {"": getattr(settings, name)}
    if settings.costs.shifts or settings.costs.opening:
        tables["costs"] = {"": settings.costs}
    for name in ("drive_spread", "worlds"):
        tables[name] = {"": getattr(settings, name)} if getattr(settings, name).in_use else {}
    return {name: members for name, members in tables.items() if members}


def _by_member(shown: dict[str, str]) -> str:
    groups: dict[str, list[str]] = {}
    for who, text in shown.items():
        groups.setdefault(text, []).append(who)
    if len(groups) == 1:
        return next(iter(groups))
    return "\n".join(f"{', '.join(members)}: {text}" for text, members in groups.items())


def _in_words(name: str, value: object) -> str:
    match value:
        case Duration():
            mean, family = f"{value.expected():.1f} min", value.distribution
            return mean if family == "constant" else f"mean {mean}, {family}"
        case Survival():
            chances = " and ".join(f"{value.chance(t):.0%} at {t} min" for t in (4, 8))
            return f"1 / (1 + exp({value.intercept:g} + {value.slope:g} t)), so {chances}"
        case BaseModel():
            return ", ".join(f"{key} {_in_words(key, part)}" for key, part in value)
        case dict() if value:
            return ", ".join(f"{key} {_in_words(key, part)}" for key, part in value.items())
        case bool():
            return "yes" if value else "no"
        case float():
            number = f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
            return f"{100 * value:.3g}%" if name.endswith("probability") else number
        case (tuple() | BaseModel(), *_):
            return "; ".join(_in_words(name, row) for row in value)
        case (_, *_):
            return ", ".join(_in_words(name, part) for part in value)
        case None | () | dict():
            return _UNSET.get(name, "none")
    return str(value)
