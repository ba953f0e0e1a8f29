"""The key figures and the change in brief, which share one sheet with the answer."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from studies.definition.crews.rosters import duties_of, grid_of, has_duties, unit_of, weekly_hours
from studies.presentation.numbers import format_interval, format_metric, metric_label
from studies.presentation.wording import as_chance, counted, listed, roughly
from studies.questions.relocation import Move
from studies.report.contrast import scaled
from studies.report.evidence import Evidence
from studies.report.simulating.breakdown import YEARLY_LATE
from studies.report.simulating.cost_curve import cost_of
from studies.report.tables.places import worst_loss
from studies.runs.over_worlds import OverWorlds

_MOST_MOVES, _MOST_NAMED = 6, 5
_MOST_OF_THE_GAIN = 2 / 3


class KeyFigure(NamedTuple):
    label: str
    value: str
    remark: str


def key_figures(evidence: Evidence) -> list[KeyFigure]:
    figures = (_result(evidence), _yearly(evidence), _cost(evidence), _spread(evidence))
    return [figure for figure in figures if figure]


def _result(evidence: Evidence) -> KeyFigure | None:
    objective, result, found = evidence.run.objective, evidence.result, evidence.found
    if result is None:
        return None
    metric, gain = objective.output, result.gain(objective) if evidence.changes else None
    value = gain or result.fleet
    mean = format_metric(metric, value.mean, difference=bool(gain)).lstrip("+")
    interval = format_interval(metric, value, difference=bool(gain))
    interval = interval.lstrip("+").replace(" +", " ")
    remarks = [f"95% interval: {interval}"] * (value.low < value.high)
    if gain and isinstance(found, OverWorlds) and found.chance is not None:
        remarks.append(f"the chance that it helps is {as_chance(found.chance)}")
    label = "Expected gain" if gain else metric_label(metric)
    return KeyFigure(label, mean, "; ".join(remarks))


def _yearly(evidence: Evidence) -> KeyFigure | None:
    if (breakdown := evidence.breakdown) is None:
        return None
    late, _, change = breakdown.overall[YEARLY_LATE]
    calls, run, result = breakdown.zones["calls_per_year"].sum(), evidence.run, evidence.result
    if result and run.objective.output == "late_fraction" and not run.space.conditions:
        # Other calls measured the gain, and the two figures stand side by side.
        late, change = scaled(result.fleet, calls), result.change and scaled(result.change, calls)
    remark = f"of some {roughly(calls)} calls"
    if change is None or not evidence.changes:
        value = roughly(late.mean)
    elif change.low <= 0 <= change.high and evidence.verdict != "better":
        value = "No clear change"
    else:
        value = f"{roughly(abs(change.mean))} {'fewer' if change.mean < 0 else 'more'}"
        if change.low <= 0 <= change.high:
            remark += "; that may be chance"
    return KeyFigure("Late calls a year", value, remark)


def _cost(evidence: Evidence) -> KeyFigure | None:
    run = evidence.run
    if run.simulation is None:
        return None
    points = [np.array(evidence.best.point), run.baseline]
    hours, costs = zip(
        *((weekly_hours(run.space, p), cost_of(run, p)) for p in points if p is not None),
        strict=True,
    )
    spent, unit = (hours, " hours") if None in costs else (costs, "")
    remark = f"{hours[0]:,.0f} vehicle-hours a week"
    if len(spent) == 1:
        return KeyFigure("Cost a week", f"{spent[0]:,.0f}{unit}", "" if unit else remark)
    if not unit:
        remark = f"{costs[0]:,.0f} in all, for {hours[0]:,.0f} vehicle-hours"
    if round(hours[0] - hours[1]):
        remark += f", against {hours[1]:,.0f} today"
    change = round(spent[0] - spent[1])
    value = f"{abs(change):,}{unit} {'more' if change > 0 else 'less'}" if change else "As today"
    return KeyFigure("Cost a week", value, remark)


def _spread(evidence: Evidence) -> KeyFigure | None:
    if (places := evidence.places) is None or not places.compares:
        return None
    gain, lose, every = len(places.gainers), len(places.losers), len(places.areas.names)
    return KeyFigure(
        f"{places.areas.noun.title()}s that clearly lose",
        f"{lose or 'None'} of {every}",
        f"{gain or 'none'} clearly {'gain' if gain > 1 else 'gains'}",
    )


def hidden_loss(evidence: Evidence) -> str:
    """A district's mean can hide a part of it that loses more than any district does."""
    if len(evidence.partitions) < 2 or not len((around := evidence.partitions[1]).losers):
        return ""
    worst, change = around.losers.iloc[0], f"{around.measure}_change"
    if (evidence.partitions[0].losers[change] >= worst[change]).any():
        return ""
    return (
        f"Smaller places lose more. In {around.areas.in_sentence(worst['area'])}, with some "
        f"{roughly(worst['calls_per_year'])} calls a year, {worst_loss(around)}."
    )


def change_in_brief(evidence: Evidence) -> list[str]:
    space, today, fleet = evidence.run.space, evidence.baseline, evidence.fleet
    units = f"{unit_of(space)}s"
    if today is None or not evidence.moves:
        by_size = sorted(fleet, key=lambda station: -fleet[station])
        named = {evidence.station(station): f"{fleet[station]}" for station in by_size}
        return [f"{units.title()}: {_some(named)}.", *_shifts(evidence)] if fleet else []
    if len(evidence.moves) <= _MOST_MOVES:
        lines = [_in_words(evidence, move) for move in evidence.moves]
    else:
        net = {s: fleet.get(s, 0) - today.get(s, 0) for s in fleet | today}
        lines = _shifts(evidence)
        for word, sign in (("More", 1), ("Fewer", -1)):
            stations = sorted((s for s in net if sign * net[s] > 0), key=lambda s: -abs(net[s]))
            named = {evidence.station(station): f"{net[station]:+}" for station in stations}
            lines += [f"{word} {units} at {_some(named)}."] if named else []
        lines += [f"Open a station: {evidence.station(site)}." for site in evidence.new_sites]
    opened, emptied = len(fleet.keys() - today), len(today.keys() - fleet)
    used = [f"{counted(opened, 'station')} would come into use"] * bool(opened)
    used += [f"{counted(emptied, 'station')} would stand empty"] * bool(emptied)
    return [*lines, *([f"{listed(used)}."] if used else []), *_smaller_step(evidence)]


def _some(named: Mapping[str, str]) -> str:
    parts = [f"{name} ({number})" for name, number in named.items()]
    if len(parts) > _MOST_NAMED + 1:
        parts[_MOST_NAMED:] = [f"{len(parts) - _MOST_NAMED} others"]
    return listed(parts)


def _in_words(evidence: Evidence, move: Move) -> str:
    what = counted(move.vehicles, unit_of(evidence.run.space)) + f" ({move.duty})" * bool(move.duty)
    origin, destination = (end and evidence.station(end) for end in move[:2])
    if origin and destination:
        return f"{what} from {origin} to {destination}."
    return f"Add {what} at {destination}." if destination else f"Withdraw {what} from {origin}."


def _shifts(evidence: Evidence) -> list[str]:
    space, today = evidence.run.space, evidence.run.baseline
    if not has_duties(space):
        return []
    after = grid_of(space, evidence.best.point).sum(axis=0)
    before = None if today is None or not evidence.moves else grid_of(space, today).sum(axis=0)
    named = {
        duty.name: f"{after[n]:g}" if before is None else f"{before[n]:g} to {after[n]:g}"
        for n, duty in enumerate(duties_of(space))
        if after[n] != (0 if before is None else before[n])
    }
    return [f"Crews by shift: {_some(named)}." if named else "Every shift keeps its crews."]


def _smaller_step(evidence: Evidence) -> list[str]:
    found, metric = evidence.found, evidence.run.objective.output
    if not (isinstance(found, OverWorlds) and found.gain):
        return []
    for step in found.by_moves:
        if step.candidate.point == evidence.best.point:
            break
        if step.gain.mean >= _MOST_OF_THE_GAIN * found.gain.mean > 0:
            gain = format_metric(metric, step.gain.mean, difference=True).lstrip("+")
            return [f"A smaller plan of {counted(step.moves, 'move')} would gain {gain}."]
    return []
