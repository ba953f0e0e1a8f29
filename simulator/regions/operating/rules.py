"""When each rule of a region is in use. That picks the kernel's loop, and what is warned of.

A setting is stated if it differs from its default. A stated setting calls for the full loop, unless
the base loop is known to follow it or its rule is not in use. So a rule that is forgotten here may
cost speed, but is never ignored.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from simulator.files.toml_files import Settings
from simulator.regions.fleet import Crew, shifts_of
from simulator.regions.region import Region
from simulator.week import WEEK

# The base loop follows these, or they never reach the kernel.
_BASE = """
    format name synthetic notes verdict timezone day_first demand periods uncertainty drive_spread
    worlds call_types.name call_types.share call_types.priority call_types.life_threatening
    call_types.target call_types.survival call_types.speed call_types.handling call_types.turnout
    call_types.on_scene call_types.transport_probability call_types.handover vehicle_classes.name
    vehicle_classes.speed vehicle_classes.cost_per_hour hospitals.takes hospitals.closed
    operations.dispatch_en_route operations.return_speed operations.when_busy
    operations.hospital_choice costs
"""


class RuleCase(NamedTuple):
    """What a rule looks at. `table` holds the setting at hand: it may be a call type, say."""

    region: Region
    crews: Sequence[Crew]
    recorded: Collection[str]  # by a replayed history, though the settings may leave it out
    table: Any

    def longest_shift(self) -> float:
        return max(float(shifts_of(crew)[:, 1].max(initial=0)) or WEEK for crew in self.crews)

    def dedicates(self) -> bool:
        operations = self.region.settings.operations
        by_setting = operations.reserved > 0 and operations.reservation == "dedicated"
        return by_setting or any(crew.reserved for crew in self.crews)

    def has_shifts(self) -> bool:
        return any(len(shifts_of(crew)) for crew in self.crews)


class Rule(NamedTuple):
    paths: str  # of its settings or their tables, with spaces between
    needs: str  # These words follow "has no effect without".
    is_in_use: Callable[[RuleCase], object]


def _has_calls_to_choose_for(case: RuleCase) -> bool:
    all_at_risk = all(kind.life_threatening for kind in case.region.call_types)
    return not (all_at_risk and case.table.dispatch in ("random", "survival"))


def _has_times_to_differ_from(case: RuleCase) -> bool:
    vary = len(case.region.matrices) > 1 or case.region.settings.worlds.travel_error > 0
    return vary or case.table.dispatch != "closest-static" or case.table.turnout_from == "station"


def _estimates_cover(case: RuleCase) -> bool:
    operations = case.table
    lists = {
        "compliance-table": operations.compliance_table,
        "priority-list": operations.priority_list,
    }
    return operations.redeployment == "dmexclp" or lists.get(operations.redeployment, ()) is None


def _has_first_responders(case: RuleCase) -> bool:
    region, kind = case.region, case.table
    must_be_reserved = case.dedicates() and kind.priority == region.settings.priorities[0]
    able = (crew for crew in case.crews if crew.reserved == must_be_reserved)
    return any(region.class_of(crew).name in kind.first_responders for crew in able)


def _hands_over(case: RuleCase) -> bool:
    region, kind = case.region, case.table
    usual = any(rules.admits(kind.name) and not rules.handover for rules in region.hospital_rules)
    # A region that is fitted to a log keeps the usual time for any hospital that is added.
    is_fitted = region.settings.worlds.calls_seen is not None
    return (kind.transport_probability > 0 or "transport" in case.recorded) and (usual or is_fitted)


def _gets_patients(case: RuleCase) -> bool:
    taken = [kind for kind in case.region.call_types if case.table.admits(kind.name)]
    carried = any(kind.transport_probability or "transport" in case.recorded for kind in taken)
    return carried or case.table.closed  # One that is closed keeps its rules for when it reopens.


def _can_divert(case: RuleCase) -> bool:
    region, rules = case.region, case.table
    names = {name for closure in rules.closed_to for name in closure.types or region.type_names}
    return _gets_patients(case) and any(
        rules.admits(name) and admits.sum() > 1 and (name in names or rules.queue_limit is not None)
        for name, admits in zip(region.type_names, region.admits, strict=True)
    )


# fmt: off
RULES = (
    Rule("operations.dispatch", 'a call type that is not life-threatening: it equals "closest"',
         _has_calls_to_choose_for),
    Rule("operations.dispatch", 'a period with its own travel times: it equals "closest"',
         _has_times_to_differ_from),
    Rule("operations.max_response", 'dispatch = "random" or "survival"',
         lambda case: case.table.dispatch in ("random", "survival")),
    Rule("operations.survival_busy", 'dispatch = "survival"',
         lambda case: case.table.dispatch == "survival"),
    Rule("operations.penalties", 'dispatch = "penalty"',
         lambda case: case.region.settings.operations.dispatch == "penalty"),
    Rule("operations.penalties.less_urgent_call", "call types of different priorities",
         lambda case: len(case.region.settings.priorities) > 1),
    Rule("operations.penalties.neighbouring_service", 'a crew whose service is "neighbour"',
         lambda case: any(crew.service == "neighbour" for crew in case.crews)),
    Rule("operations.penalties.other_service", 'a crew whose service is "other"',
         lambda case: any(crew.service == "other" for crew in case.crews)),
    Rule("operations.redispatch", "vehicles that serve every priority: dedicated ones do not",
         lambda case: not case.dedicates()),
    Rule("operations.reevaluation_gain", "reevaluation = true",
         lambda case: case.table.reevaluation),
    Rule("operations.redeploy_to operations.home_threshold operations.move_on_dispatch "
         "operations.split_moves_over", 'a redeployment other than "home"',
         lambda case: case.table.redeployment != "home"),
    Rule("operations.busy_fraction",
         'redeployment = "dmexclp", or a compliance table or priority list that is not given',
         _estimates_cover),
    Rule("operations.compliance_table", 'redeployment = "compliance-table"',
         lambda case: case.table.redeployment == "compliance-table"),
    Rule("operations.priority_list", 'redeployment = "priority-list"',
         lambda case: case.table.redeployment == "priority-list"),
    Rule("operations.reservation", "operations.reserved",
         lambda case: case.table.reserved),
    Rule("operations.hospital_choice", "a hospital_shares.csv",
         lambda case: case.region.hospital_shares is not None),
    Rule("operations.turnout_from", "a call type with a turnout",
         lambda case: "turnout" in case.recorded
         or any(kind.turnout.expected() for kind in case.region.call_types)),
    Rule("breaks", "a break length above 0",
         lambda case: case.table.length),
    Rule("breaks", "a shift that is long enough for a break within breaks.window",
         lambda case: case.longest_shift() > case.table.window[0] + case.table.length),
    Rule("breaks.stagger operations.urgent_only_last operations.penalties.shift_ending "
         "operations.penalties.shift_ending_within", "a fleet in shifts", RuleCase.has_shifts),
    Rule("call_types.survival", "life_threatening = true",
         lambda case: case.table.life_threatening),
    Rule("call_types.prefer_within", "two or more entries in the type's classes",
         lambda case: len(case.table.classes or ()) > 1 or case.table.prefer_within == 0),
    Rule("call_types.first_responders", "such a crew, on the type's side of any reservation",
         _has_first_responders),
    Rule("call_types.handover", "transports to a hospital that has no handover of its own",
         _hands_over),
    Rule("hospitals.handover hospitals.extra_handover hospitals.bays",
         "patients that the hospital takes", _gets_patients),
    Rule("hospitals.queue_limit hospitals.closed_to",
         "another hospital that takes the patients whom this one would divert", _can_divert),
    Rule("drive_spread.freedom", "drive_spread.long or drive_spread.short",
         lambda case: case.table.in_use),
    Rule("costs.shifts", "a vehicle class with a cost_per_hour",
         lambda case: any(entry.cost_per_hour for entry in case.region.vehicle_classes)),
    Rule("worlds.count worlds.model_error",
         "worlds.travel_error, worlds.calls_seen or worlds.misplaced_crews",
         lambda case: case.table.travel_error or case.table.calls_seen
         or case.table.misplaced_crews),
    Rule("worlds.guessed_fleet worlds.misplaced_crews", "both of those settings, and worlds.count",
         lambda case: case.table.misplaced_crews and case.table.count),
    Rule("worlds.unresolved", "a measured-drives.csv", lambda case: case.region.measured),
    Rule("worlds.error_shares worlds.unresolved worlds.area_reach worlds.route_reach",
         "worlds.travel_error", lambda case: case.region.settings.worlds.travel_error),
)
# fmt: on


class StatedSetting(NamedTuple):
    key: str  # such as call_types.A1.target
    path: str  # the same without names: call_types.target
    value: object
    lacks: str | None  # what it has no effect without


def stated_settings(
    region: Region, crews: Sequence[Crew], recorded: Collection[str]
) -> Iterator[StatedSetting]:
    """Every setting that differs from its default, and whether it has an effect."""
    for key, path, value, table in _walk(region.settings, "", ""):
        yield StatedSetting(key, path, value, lacks(path, RuleCase(region, crews, recorded, table)))


def lacks(path: str, case: RuleCase) -> str | None:
    """What a setting has no effect without, if anything."""
    unmet = (r.needs for r in RULES if _is_among(path, r.paths) and not r.is_in_use(case))
    return next(unmet, None)


def follows_base_rules(region: Region, crews: Sequence[Crew]) -> bool:
    followed = {"station", "vehicles", "service", "vehicle_class"}
    others = [field for field in fields(Crew) if field.name not in followed]
    plain = (getattr(crew, field.name) == field.default for crew in crews for field in others)
    stated = stated_settings(region, crews, recorded=("turnout", "transport"))
    return (
        region.shares_in_use is None
        and all(plain)
        and all(setting.lacks or _is_among(setting.path, _BASE) for setting in stated)
    )


def _is_among(path: str, paths: str) -> bool:
    return f"{path}.".startswith(tuple(f"{each}." for each in paths.split()))


def _walk(table: Settings, key: str, path: str) -> Iterator[tuple[str, str, object, Settings]]:
    for name, field in type(table).model_fields.items():
        if (value := getattr(table, name)) == field.get_default(call_default_factory=True):
            continue
        if isinstance(value, tuple) and value and hasattr(value[0], "name"):
            value = {entry.name: entry for entry in value}
        if isinstance(value, dict) and all(isinstance(entry, Settings) for entry in value.values()):
            for member, entry in value.items():
                yield from _walk(entry, f"{key}{name}.{member}.", f"{path}{name}.")
        elif isinstance(value, Settings) and not path.startswith(("call_types", "hospitals")):
            yield from _walk(value, f"{key}{name}.", f"{path}{name}.")
        else:
            yield key + name, path + name, value, table
