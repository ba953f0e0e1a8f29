"""The metrics: their names, their directions and their bounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from simulator.errors import InputError, did_you_mean
from simulator.regions.region import Region

CALL_METRICS = (
    "mean_response",
    "p90_response",
    "late_fraction",
    "survival",
    "utilisation",
    "queued_fraction",
    "lost_fraction",
)
CREW_METRICS = (
    "redispatches_per_day",
    "reevaluations_per_day",
    "relocations_per_day",
    "relocation_minutes_per_day",
    "overtime_minutes_per_day",
)
OVERALL = "overall"
GROUPINGS = ("type", "period", "zone", "station")

_FRACTIONS = ("late_fraction", "survival", "queued_fraction", "lost_fraction")


class Metric(NamedTuple):
    """A name taken apart: `late_fraction`, `late_fraction.A1` or `late_fraction.zone.3645`."""

    base: str
    grouping: str
    member: int


def members(region: Region, grouping: str) -> Sequence[str]:
    names = {
        OVERALL: ("",),
        "type": region.type_names,
        "period": region.periods,
        "zone": region.zones,
        "station": region.stations,
    }
    return names[grouping]


def metric_name(base: str, grouping: str, member: str) -> str:
    if grouping == OVERALL:
        return base
    return f"{base}.{member}" if grouping == "type" else f"{base}.{grouping}.{member}"


def check_metric(name: str, region: Region) -> Metric:
    """Take a name apart, or refuse one that this region cannot measure."""
    base, dot, rest = name.partition(".")
    known = CALL_METRICS if dot else CALL_METRICS + CREW_METRICS
    if base not in known:
        raise InputError(f"There is no metric {name!r}. {did_you_mean(base, known)}")
    grouping, _, member = rest.partition(".")
    if rest in region.type_names or grouping not in GROUPINGS:
        grouping, member = "type" if dot else OVERALL, rest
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


def usual_metrics(region: Region) -> list[str]:
    """Every overall metric that the region can measure, and those by type if it has several."""
    kinds = region.call_types
    groups = [("", kinds), *((f".{kind.name}", (kind,)) for kind in kinds if len(kinds) > 1)]
    by_call = [
        base + suffix
        for suffix, among in groups
        for base in CALL_METRICS
        if base != "survival" or any(kind.life_threatening for kind in among)
    ]
    return [*by_call, *CREW_METRICS]


def is_maximised(name: str) -> bool:
    return name.partition(".")[0] == "survival"


def bounds(name: str) -> tuple[float, float]:
    """The values that a metric can take. Overtime can carry `utilisation` past 1."""
    return 0.0, 1.0 if name.partition(".")[0] in _FRACTIONS else math.inf
