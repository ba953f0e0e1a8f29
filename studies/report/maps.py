"""The report's maps: the change, the fleet, the service by zone, and new sites."""

from collections.abc import Mapping, Sequence

import numpy as np

from simulator.arrays import Floats
from simulator.regions.region import Region
from studies.advice.appraisal import AreaVerdicts
from studies.presentation.base_map import borders_between
from studies.presentation.numbers import metric_label, metric_style
from studies.presentation.shading import GREEN, Shading, by_change, by_level
from studies.presentation.svg_map import Drawing, Mark, draw_map, fleet_marks, look_of
from studies.report.evidence import Evidence
from studies.report.tables.places import leading_areas

_MOST_ARROWS = 12
_MOST_NAMED = 30


def first_map(evidence: Evidence, region: Region) -> Drawing:
    """What changes at the stations, over what that does in each district or area."""
    places = evidence.places
    marks = _changes(evidence) if evidence.moves else fleet_marks(evidence.fleet)
    if places is None:
        return draw_map(region, marks, moves=_arrows(evidence))
    table, areas = places.table.reindex(range(len(places.areas.names))), places.areas
    if places.compares:
        change = table[f"{places.measure}_change"].mask(table["verdict"] == "unclear")
        shading = _change_shading(places, change.to_numpy()[areas.of_zone], however_small=True)
    else:
        shading = _level_shading(places, table[places.measure].to_numpy()[areas.of_zone])
    if areas.are_districts:
        return draw_map(region, marks, shading, moves=_arrows(evidence))
    # The table beside the map names areas by their stations.
    listed, marked = set(leading_areas(places)["area"]), {mark.station for mark in marks}
    marks += [Mark(name, look="hollow") for name in areas.names if name in listed - marked]
    if len(marks) > _MOST_NAMED:
        marks = [mark._replace(named=mark.station in listed) for mark in marks]
    borders = borders_between(region, areas.of_zone)
    return draw_map(region, marks, shading, moves=_arrows(evidence), borders=borders)


def fleet_map(evidence: Evidence, region: Region) -> Drawing:
    return draw_map(region, fleet_marks(evidence.fleet, region.stations), hospitals=True)


def zone_maps(evidence: Evidence, region: Region, places: AreaVerdicts) -> dict[str, Drawing]:
    zones, measure = evidence.judged_zones, places.measure
    shown = {"Plan": (evidence.fleet, zones[measure].to_numpy())}
    if places.compares and evidence.baseline:
        shown = {"Today": (evidence.baseline, zones[f"{measure}_baseline"].to_numpy())} | shown
    among = np.concatenate([values for _, values in shown.values()])
    maps = {
        title: draw_map(
            region, fleet_marks(fleet, named=False), _level_shading(places, values, among)
        )
        for title, (fleet, values) in shown.items()
    }
    if places.compares:
        shading = _change_shading(places, zones[f"{measure}_change"].to_numpy())
        marks = [mark._replace(named=False) for mark in _changes(evidence)]
        maps["Change"] = draw_map(region, marks, shading)
    return maps


def site_map(
    region: Region, gains: Floats, label: str, candidates: Sequence[str], fleet: Mapping[str, int]
) -> Drawing:
    """What a vehicle would gain in each zone, with the places that the search could choose."""
    marks = fleet_marks({name: fleet[name] for name in candidates if name in fleet})
    marks += [Mark(name, "?", "new", named=False) for name in candidates if name not in fleet]
    marks += [Mark(name) for name in region.stations if name not in candidates]
    return draw_map(region, marks, by_level(label, gains, colours=GREEN))


def _changes(evidence: Evidence) -> list[Mark]:
    today, fleet = evidence.baseline or {}, evidence.fleet
    changed = dict.fromkeys(end for move in evidence.moves for end in move[:2] if end)
    net = {station: fleet.get(station, 0) - today.get(station, 0) for station in changed}
    return [
        Mark(station, f"+{n}", look_of(station))
        if n > 0
        else Mark(station, f"\u2212{-n}" if n else "\u00b10", "hollow")
        for station, n in sorted(net.items(), key=lambda pair: -abs(pair[1]))
    ]


def _arrows(evidence: Evidence) -> list[tuple[str, str]]:
    pairs = [(m.origin, m.destination) for m in evidence.moves if m.origin and m.destination]
    return list(dict.fromkeys(pairs)) if len(evidence.moves) <= _MOST_ARROWS else []


def _level_shading(places: AreaVerdicts, values: Floats, among: Floats | None = None) -> Shading:
    scale, title = metric_style(places.measure).scale, metric_label(places.measure, with_unit=True)
    return by_level(title, scale * values, None if among is None else scale * among)


def _change_shading(
    places: AreaVerdicts, values: Floats, *, however_small: bool = False
) -> Shading:
    title = f"Change in {places.label.lower()}, in {places.unit}: blue is better"
    return by_change(
        title, metric_style(places.measure).scale * values, however_small=however_small
    )
