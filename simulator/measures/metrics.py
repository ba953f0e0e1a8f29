"""The names of metrics, such as `late_fraction.district.North`, and which of them a region has."""

from collections.abc import Sequence
from typing import NamedTuple

from simulator.errors import InputError, did_you_mean
from simulator.measures.groupings import GROUPINGS, OVERALL, check_grouping, members
from simulator.measures.metric_table import (
    METRICS,
    PERCENTILE,
    WORST_DISTRICT,
    MetricDefinition,
    base_of,
    metric_definition,
)
from simulator.regions.region import Region


class Metric(NamedTuple):
    """A name taken apart: `late_fraction`, `late_fraction.A1` or `late_fraction.zone.3645`."""

    base: str
    grouping: str
    member: int


def percentile_name(percentile: float) -> str:
    if not 0 < percentile < 100 or not PERCENTILE.fullmatch(name := f"p{percentile:g}_response"):
        raise InputError(
            f"There is no percentile {percentile:g}. Give one above 0 and below 100, such as 95."
        )
    return name


def metric_name(base: str, grouping: str, member: str) -> str:
    if grouping == OVERALL:
        return base
    return f"{base}.{member}" if grouping == "type" else f"{base}.{grouping}.{member}"


def check_metric(name: str, region: Region) -> Metric:
    """Take a name apart, or refuse one that this region cannot measure."""
    base = base_of(name)
    if (level := metric_definition(name).percentile) is not None:
        percentile_name(100 * level)
    if base == WORST_DISTRICT:
        check_grouping("district", region)
    rest = name[len(base) + 1 :]
    grouping, _, member = rest.partition(".")
    if rest in region.type_names or grouping not in GROUPINGS:
        grouping, member = OVERALL if name == base else "type", rest
    if grouping != OVERALL:
        if grouping not in metric_definition(base).groupings:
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
    if not metric_definition(base).counts_any_of(kinds):
        raise InputError(
            f"The metric {name!r} counts life-threatening calls, and there are none. "
            "Mark a call type with life_threatening = true, or choose another metric."
        )
    return metric


def usual_bases(regions: Sequence[Region], grouping: str, more: Sequence[str] = ()) -> list[str]:
    """What is measured of a grouping's members without being asked for, and then `more`."""
    usual = [base for base, its in METRICS.items() if _is_usual(its, regions)]
    return [
        base
        for base in dict.fromkeys([*usual, *more])
        if grouping == OVERALL or grouping in metric_definition(base).groupings
    ]


def _is_usual(metric: MetricDefinition, regions: Sequence[Region]) -> bool:
    return any(metric.needs(region) and metric.is_usual(region) for region in regions)


def usual_metrics(region: Region, more: Sequence[str] = ()) -> list[str]:
    """Every overall metric that the region can measure, and those by type if it has several."""
    kinds = region.call_types
    groups = [(OVERALL, "", kinds)]
    groups += [("type", kind.name, (kind,)) for kind in kinds if len(kinds) > 1]
    return [
        metric_name(base, grouping, member)
        for grouping, member, among in groups
        for base in usual_bases([region], grouping, more)
        if metric_definition(base).counts_any_of(among)
    ]
