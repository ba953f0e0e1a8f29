"""The metrics: their names, their kinds, their directions and their bounds."""

import math
import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from simulator.errors import InputError, did_you_mean
from simulator.measures.groupings import GROUPINGS, OF_VEHICLES, OVERALL, check_grouping, members
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region


class Kind(Enum):
    SHARE = auto()  # of calls, or of other things that are counted
    MEAN = auto()  # any other ratio of two totals
    PERCENTILE = auto()
    FIXED = auto()  # known without simulating


class Definition(NamedTuple):
    kind: Kind
    event: float = 1.0  # about what one event adds to the total: it sets an interval's least width
    is_random: Callable[[Region, Fleet], bool] = lambda region, fleet: True
    is_usual: Callable[[Region], bool] = lambda region: True
    groupings: tuple[str, ...] = GROUPINGS


def _loses(region: Region, fleet: Fleet) -> bool:
    return region.settings.operations.when_busy == "lose"


def _redispatches(region: Region, fleet: Fleet) -> bool:
    operations = region.settings.operations
    allowed = operations.redispatch or operations.dispatch == "penalty"
    return allowed and len(region.settings.priorities) > 1


def _reevaluates(region: Region, fleet: Fleet) -> bool:
    return region.settings.operations.reevaluation


def _relocates(region: Region, fleet: Fleet) -> bool:
    return region.settings.operations.redeployment != "home"


def _has_shifts(region: Region, fleet: Fleet) -> bool:
    return any(crew.has_roster for crew in fleet.crews)


def _has_bays(region: Region) -> bool:
    return any(rules.bays for rules in region.hospital_rules)


def _has_breaks(region: Region) -> bool:
    return region.settings.breaks.length > 0


def _has_costs(region: Region) -> bool:
    return any(entry.cost_per_hour for entry in region.vehicle_classes)


def has_hospital_rules(region: Region) -> bool:
    return bool(region.settings.hospitals) or region.shares_in_use is not None


def _sends_several(region: Region) -> bool:
    return region.sends_several


def has_cancellations(region: Region) -> bool:
    return any(kind.cancel_probability for kind in region.call_types)


def _under(
    rule: Callable[[Region], bool], kind: Kind, event: float, groupings: tuple[str, ...]
) -> Definition:
    """Of a metric that only regions with a rule are given, and that is 0 in the others."""
    return Definition(kind, event, lambda region, fleet: rule(region), rule, groupings)


def _at_hospitals(event: float) -> Definition:
    return Definition(Kind.MEAN, event, is_usual=has_hospital_rules, groupings=_OF_PATIENTS)


WORST_DISTRICT = "worst_district_late_fraction"

_OF_PATIENTS = ("type", "period", "hour", "district", "hospital")
_PERCENTILE = re.compile(r"p(\d+(?:\.\d+)?)_response")
_BASE = re.compile(rf"{_PERCENTILE.pattern}(?=\.|$)|[^.]*")
_DEFINITIONS = {
    "mean_response": Definition(Kind.MEAN, 5),
    "p90_response": Definition(Kind.PERCENTILE, 5),
    "late_fraction": Definition(Kind.SHARE),
    "survival": Definition(Kind.MEAN, 0.1),
    "utilisation": Definition(Kind.MEAN, 60),
    "queued_fraction": Definition(Kind.SHARE, is_random=lambda *both: not _loses(*both)),
    "lost_fraction": Definition(Kind.SHARE, is_random=_loses),
    "redispatches_per_day": Definition(Kind.MEAN, 1, _redispatches, groupings=()),
    "reevaluations_per_day": Definition(Kind.MEAN, 1, _reevaluates, groupings=()),
    "relocations_per_day": Definition(Kind.MEAN, 1, _relocates, groupings=()),
    "relocation_minutes_per_day": Definition(Kind.MEAN, 10, _relocates, groupings=()),
    "overtime_minutes_per_day": Definition(Kind.MEAN, 30, _has_shifts, groupings=()),
    WORST_DISTRICT: Definition(
        Kind.SHARE, is_usual=lambda region: bool(region.districts), groupings=()
    ),
    "mean_ambulance_response": Definition(Kind.MEAN, 5, is_usual=_sends_several),
    "dispatches_per_day": Definition(Kind.MEAN, is_usual=_sends_several, groupings=OF_VEHICLES),
    "cancelled_fraction": _under(has_cancellations, Kind.SHARE, 1, ("type",)),
    "mean_drive_to_hospital": _at_hospitals(5),
    "mean_time_at_hospital": _at_hospitals(10),
    "hospital_hours_per_week": _at_hospitals(0.5),
    "bay_wait_hours_per_week": _under(_has_bays, Kind.MEAN, 0.2, _OF_PATIENTS),
    "missed_break_fraction": _under(_has_breaks, Kind.SHARE, 1, OF_VEHICLES),
    "missed_breaks_per_week": _under(_has_breaks, Kind.MEAN, 1, OF_VEHICLES),
    "interrupted_breaks_per_week": _under(_has_breaks, Kind.MEAN, 1, OF_VEHICLES),
    "vehicle_hours_per_week": Definition(Kind.FIXED, groupings=("class",)),
    "cost_per_week": _under(_has_costs, Kind.FIXED, 0, ("class",)),
}
CALL_METRICS = tuple(_DEFINITIONS)[:7]
CREW_METRICS = tuple(_DEFINITIONS)[7:12]
HOSPITAL_METRICS = ("mean_drive_to_hospital", "mean_time_at_hospital", "hospital_hours_per_week")


class Metric(NamedTuple):
    """A name taken apart: `late_fraction`, `late_fraction.A1` or `late_fraction.zone.3645`."""

    base: str
    grouping: str
    member: int


def base_of(name: str) -> str:
    """A name without its group. That of a percentile may hold a point: `p99.9_response`."""
    found = _BASE.match(name)
    return found[0] if found else name


def percentile_of(base: str) -> float | None:
    """As a share: 0.95 for `p95_response`."""
    found = _PERCENTILE.fullmatch(base)
    return float(found[1]) / 100 if found else None


def percentile_name(percentile: float) -> str:
    if not 0 < percentile < 100 or not _PERCENTILE.fullmatch(name := f"p{percentile:g}_response"):
        raise InputError(
            f"There is no percentile {percentile:g}. Give one above 0 and below 100, such as 95."
        )
    return name


def definition(base: str) -> Definition:
    return _DEFINITIONS.get(base) or _DEFINITIONS["p90_response"]


def metric_name(base: str, grouping: str, member: str) -> str:
    if grouping == OVERALL:
        return base
    return f"{base}.{member}" if grouping == "type" else f"{base}.{grouping}.{member}"


def check_metric(name: str, region: Region) -> Metric:
    """Take a name apart, or refuse one that this region cannot measure."""
    base = base_of(name)
    if (level := percentile_of(base)) is not None:
        percentile_name(100 * level)
    elif base not in _DEFINITIONS:
        raise InputError(f"There is no metric {name!r}. {did_you_mean(base, _DEFINITIONS)}")
    if base == WORST_DISTRICT:
        check_grouping("district", region)
    rest = name[len(base) + 1 :]
    grouping, _, member = rest.partition(".")
    if rest in region.type_names or grouping not in GROUPINGS:
        grouping, member = OVERALL if name == base else "type", rest
    if grouping != OVERALL:
        if grouping not in definition(base).groupings:
            raise InputError(f"There is no metric {name!r}: {base} does not come by {grouping}.")
        check_grouping(grouping, region)
    names = members(region, grouping)
    if member not in names:
        raise InputError(
            f"The metric {name!r} names the unknown {grouping} {member!r}. "
            f"{did_you_mean(member, names)}"
        )
    metric = Metric(base, grouping, names.index(member))
    kinds = [region.call_types[metric.member]] if grouping == "type" else region.call_types
    if base == "survival" and not any(kind.life_threatening for kind in kinds):
        raise InputError(
            f"The metric {name!r} counts life-threatening calls, and there are none. "
            "Mark a call type with life_threatening = true, or choose another metric."
        )
    return metric


def usual_bases(regions: Sequence[Region], grouping: str, more: Sequence[str] = ()) -> list[str]:
    """What is measured of a grouping's members without being asked for, and then `more`."""
    usual = [base for base, its in _DEFINITIONS.items() if any(map(its.is_usual, regions))]
    return [
        base
        for base in dict.fromkeys([*usual, *more])
        if grouping == OVERALL or grouping in definition(base).groupings
    ]


def usual_metrics(region: Region, more: Sequence[str] = ()) -> list[str]:
    """Every overall metric that the region can measure, and those by type if it has several."""
    kinds = region.call_types
    groups = [(OVERALL, "", kinds)]
    groups += [("type", kind.name, (kind,)) for kind in kinds if len(kinds) > 1]
    return [
        metric_name(base, grouping, member)
        for grouping, member, among in groups
        for base in usual_bases([region], grouping, more)
        if base != "survival" or any(kind.life_threatening for kind in among)
    ]


def is_maximised(name: str) -> bool:
    return base_of(name) == "survival"


def bounds(name: str) -> tuple[float, float]:
    """The values that a metric can take. Overtime can carry `utilisation` past 1."""
    base = base_of(name)
    return 0.0, 1.0 if base == "survival" or definition(base).kind is Kind.SHARE else math.inf
