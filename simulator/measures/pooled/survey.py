"""Everything that is measured of a fleet in a region, gathered a replication at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.measures.groupings import GROUPINGS, OF_TIME, OVERALL, check_grouping, members
from simulator.measures.guessed_fleet import guess_error
from simulator.measures.intervals import Estimate, with_model_error
from simulator.measures.measuring import Measurement, Totals
from simulator.measures.metric_table import HOSPITAL_METRICS, WORST_DISTRICT, metric_definition
from simulator.measures.metrics import check_metric, metric_name, usual_bases
from simulator.measures.pooled.pooling import Figures, Pool, difference
from simulator.measures.pooled.worst_district import worst_difference, worst_level
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region

Columns = Mapping[str, Any]
Measures = dict[str, list[str]]  # by grouping: metrics, named without a group
Sample = dict[str, Totals]  # by grouping

# These are means over replications, as in a study, and each replication is a batch of its own.
_AVERAGED = (OVERALL, "type")
_BATCHES_IF_AVERAGED, _BATCHES = 1_000, 32


class ZoneGroups(NamedTuple):
    """A grouping of one's own, such as the areas around the stations. It gives no percentiles."""

    names: Sequence[str]
    zones: Any  # (groups, zones), dense or sparse: 1 where a group holds a zone


@dataclass(frozen=True)
class Outline:
    """What is measured, by grouping. Surveys that share one can be set against each other."""

    members: Mapping[str, Sequence[str]]
    bases: Mapping[str, Sequence[str]]
    shown: Sequence[str]  # The other groupings are only a means to an overall metric.
    zone_groups: Mapping[str, ZoneGroups]
    worlds: int


def usual_measures(regions: Sequence[Region], by: Sequence[str], more: Sequence[str]) -> Measures:
    """The usual metrics and `more`: overall, by type, and by the groupings in `by`."""
    for grouping in by:
        having = (one for one in regions if grouping in GROUPINGS and members(one, grouping))
        check_grouping(grouping, next(having, regions[0]))
    if "hospital" in by:
        more = [*more, *HOSPITAL_METRICS]
    return {grouping: usual_bases(regions, grouping, more) for grouping in (*_AVERAGED, *by)}


def named_measures(region: Region, names: Sequence[str]) -> Measures:
    """No more than it takes to give the metrics of these names."""
    measures: Measures = {OVERALL: []}
    for name in names:
        base, grouping, _ = check_metric(name, region)
        measures.setdefault(grouping, []).append(base)
    return measures


def outline_for(
    regions: Sequence[Region], measures: Measures, zone_groups: Mapping[str, ZoneGroups]
) -> Outline:
    hidden = ["district"] if WORST_DISTRICT in measures[OVERALL] else []
    # The intervals of percentiles and of the worst district are built on those of late calls.
    bases = {
        grouping: list(dict.fromkeys([*measures.get(grouping, ()), "late_fraction"]))
        for grouping in (*measures, *hidden)
    }
    names = {
        grouping: list(dict.fromkeys(name for one in regions for name in members(one, grouping)))
        for grouping in bases.keys() - zone_groups
    }
    names |= {grouping: list(groups.names) for grouping, groups in zone_groups.items()}
    counts = sorted({region.settings.worlds.in_use for region in regions} - {0})
    if len(counts) > 1:
        raise InputError(
            f"worlds.count is {counts[0]} in one scenario and {counts[1]} in another, so their "
            "worlds cannot be paired. Set it to one number in both."
        )
    return Outline(names, bases, list(measures), zone_groups, sum(counts))


class Findings(NamedTuple):
    metrics: dict[str, Estimate]
    tables: dict[str, Columns]  # by grouping: its members, their calls, and each metric's ends


class Survey:
    def __init__(self, region: Region, fleet: Fleet, outline: Outline, repeats: int) -> None:
        self._region, self._fleet, self._outline = region, fleet, outline
        self._pools: dict[str, Pool] = {}
        self._rows = {}
        for grouping in outline.bases:
            names = outline.members[grouping]
            averaged = grouping in _AVERAGED or len(names) == 1
            batches = _BATCHES_IF_AVERAGED if averaged else _BATCHES
            if outline.worlds:
                batches = outline.worlds * max(2, batches // outline.worlds)
            self._pools[grouping] = Pool(
                outline.bases[grouping],
                len(names),
                batches,
                region.settings.worlds.in_use,
                averaged=averaged,
                repeats=repeats,
                same_calls=self._pools[OVERALL] if grouping == "type" and len(names) == 1 else None,
            )
            row = {name: position for position, name in enumerate(names)}
            own = names if grouping in outline.zone_groups else members(region, grouping)
            self._rows[grouping] = np.array([row[name] for name in own], np.int64)

    @property
    def calls(self) -> int:
        return round(float(self._pools[OVERALL].calls[0]))

    def sample(self, measurement: Measurement) -> Sample:
        """Any thread may take a sample. One thread adds them, in order."""
        own = self._outline.zone_groups
        return {
            name: measurement.totals("zone", bases, own[name].zones)
            if name in own
            else measurement.totals(name, bases)
            for name, bases in self._outline.bases.items()
        }

    def add(self, sample: Sample) -> None:
        for grouping, totals in sample.items():
            self._pools[grouping].add(totals, self._rows[grouping])

    def levels(self) -> Findings:
        ends = {grouping: figures.ends.copy() for grouping, figures in self._figures.items()}
        if (worst := self._worst_column) is not None:
            ends[OVERALL][0, worst] = worst_level(self._lateness_by_district)
        for grouping, values in ends.items():
            lowest, highest = np.array(
                [metric_definition(base).bounds for base in self._outline.bases[grouping]]
            ).T
            values.clip(lowest[:, None], highest[:, None], out=values)
        return self._findings(ends)

    def minus(self, before: "Survey") -> Findings:
        worlds = self._outline.worlds
        ends = {
            grouping: difference(figures, before._figures[grouping], worlds)
            for grouping, figures in self._figures.items()
        }
        if (worst := self._worst_column) is not None:
            pair = self._lateness_by_district, before._lateness_by_district
            ends[OVERALL][0, worst] = worst_difference(*pair, worlds)
        doubt, fleets = before._region.settings.worlds, (before._fleet, self._fleet)
        for grouping, changes in ends.items():
            bases, levels = self._outline.bases[grouping], before._figures[grouping].ends[..., 0]
            highest = np.array([metric_definition(base).bounds[1] for base in bases])
            of_guess = guess_error(doubt, fleets, changes[..., 0], levels, highest)
            ends[grouping] = with_model_error(changes, doubt, of_guess)
        if before is self:  # Nothing is left to chance.
            ends = {grouping: 0 * abs(values) for grouping, values in ends.items()}
        return self._findings(ends)

    @cached_property
    def _figures(self) -> dict[str, Figures]:
        figures = {}
        for grouping, pool in self._pools.items():
            is_random = [
                metric.needs(self._region) and metric.is_random(self._region, self._fleet)
                for metric in map(metric_definition, self._outline.bases[grouping])
            ]
            # A burst is brief, so it keeps to one hour, but it spreads over zones and types.
            share = np.sign(pool.calls) if grouping in OF_TIME else pool.calls / max(self.calls, 1)
            figures[grouping] = pool.figures(is_random, share)
        return figures

    @property
    def _worst_column(self) -> int | None:
        bases = self._outline.bases[OVERALL]
        return bases.index(WORST_DISTRICT) if WORST_DISTRICT in bases else None

    @property
    def _lateness_by_district(self) -> Figures:
        column = self._outline.bases["district"].index("late_fraction")
        return self._figures["district"].pick(slice(None), column)

    def _findings(self, ends: Mapping[str, Floats]) -> Findings:
        findings = Findings({}, {})
        for grouping in self._outline.shown:
            names = self._outline.members[grouping]
            columns = {grouping: names, "calls": np.rint(self._pools[grouping].calls).astype(int)}
            for position, base in enumerate(self._outline.bases[grouping]):
                mean, low, high = (values := ends[grouping][:, position]).T
                columns |= {base: mean, f"{base}_low": low, f"{base}_high": high}
                always = grouping == OVERALL and not metric_definition(base).life_threatening_only
                for row in np.flatnonzero(always | ~np.isnan(mean)).tolist():
                    name = metric_name(base, grouping, names[row])
                    findings.metrics[name] = Estimate(*values[row].tolist())
            if grouping != OVERALL:
                findings.tables[grouping] = columns
        return findings
