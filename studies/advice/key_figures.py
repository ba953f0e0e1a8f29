"""The key figures and the change in brief, which share one sheet with the answer."""

from collections.abc import Mapping

import numpy as np

from simulator.arrays import Floats
from simulator.regions.operating.pricing import fleet_cost
from studies.advice.proposal import Proposal
from studies.advice.relocation import Move
from studies.definition.crews.rosters import (
    duties_of,
    fleet_at,
    grid_of,
    has_duties,
    unit_of,
    weekly_hours,
)
from studies.presentation.numbers import format_interval, format_metric, metric_label
from studies.presentation.wording import as_chance, counted, listed, roughly
from studies.runs.outcome import KeyFigure, OverWorlds
from studies.runs.run import Run

_MOST_MOVES, _MOST_NAMED = 6, 5
_MOST_OF_THE_GAIN = 2 / 3


def key_figures(proposal: Proposal) -> list[KeyFigure]:
    figures = (_result(proposal), _yearly(proposal), _cost(proposal), _spread(proposal))
    return [figure for figure in figures if figure]


def _result(proposal: Proposal) -> KeyFigure | None:
    objective, result, found = proposal.objective, proposal.result, proposal.found
    if result is None:
        return None
    metric, gain = objective.output, result.gain(objective.maximise) if proposal.changes else None
    value = gain or result.fleet
    mean = format_metric(metric, value.mean, difference=bool(gain)).lstrip("+")
    interval = format_interval(metric, value, difference=bool(gain))
    interval = interval.lstrip("+").replace(" +", " ")
    remarks = [f"95% interval: {interval}"] * (value.low < value.high)
    if gain and isinstance(found, OverWorlds) and found.chance is not None:
        remarks.append(f"the chance that it helps is {as_chance(found.chance)}")
    label = "Expected gain" if gain else metric_label(metric)
    return KeyFigure(label, mean, "; ".join(remarks))


def _yearly(proposal: Proposal) -> KeyFigure | None:
    if (appraisal := proposal.appraisal) is None:
        return None
    late, _, change = appraisal.overall("late_calls_per_year")
    calls = appraisal.overall("calls_per_year").fleet.mean
    remark = f"of some {roughly(calls)} calls"
    if change is None or not proposal.changes:
        value = roughly(late.mean)
    elif change.low <= 0 <= change.high and proposal.verdict != "better":
        value = "No clear change"
    else:
        value = f"{roughly(abs(change.mean))} {'fewer' if change.mean < 0 else 'more'}"
        if change.low <= 0 <= change.high:
            remark += "; that may be chance"
    return KeyFigure("Late calls a year", value, remark)


def cost_of(run: Run, point: Floats) -> float | None:
    """A week's, if an hour has a price."""
    return fleet_cost(fleet_at(run.space, point), run.region)


def _cost(proposal: Proposal) -> KeyFigure | None:
    run = proposal.run
    if run.simulation is None:
        return None
    points = [np.array(proposal.best.point), proposal.today]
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


def _spread(proposal: Proposal) -> KeyFigure | None:
    if (places := proposal.places) is None or not places.compares:
        return None
    gain, lose, every = len(places.gainers), len(places.losers), len(places.areas.names)
    return KeyFigure(
        f"{places.areas.noun.title()}s that clearly lose",
        f"{lose or 'None'} of {every}",
        f"{gain or 'none'} clearly {'gain' if gain > 1 else 'gains'}",
    )


def hidden_loss(proposal: Proposal) -> str:
    """A district's mean can hide a part of it that loses more than any district does."""
    if len(proposal.partitions) < 2 or not len((around := proposal.partitions[1]).losers):
        return ""
    worst, change = around.losers.iloc[0], f"{around.measure}_change"
    if (proposal.partitions[0].losers[change] >= worst[change]).any():
        return ""
    opening = "Smaller places lose more."
    if not len(proposal.partitions[0].losers):
        opening = "No district clearly loses, but smaller places do."
    return (
        f"{opening} In {around.areas.in_sentence(worst['area'])}, with some "
        f"{roughly(worst['calls_per_year'])} calls a year, {around.worst_loss()}."
    )


def change_in_brief(proposal: Proposal) -> list[str]:
    space, today, fleet = proposal.run.space, proposal.baseline, proposal.fleet
    units = f"{unit_of(space)}s"
    if today is None or not proposal.moves:
        by_size = sorted(fleet, key=lambda station: -fleet[station])
        named = {proposal.station(station): f"{fleet[station]}" for station in by_size}
        return [f"{units.title()}: {_some(named)}.", *_shifts(proposal)] if fleet else []
    if len(proposal.moves) <= _MOST_MOVES:
        lines = [_in_words(proposal, move) for move in proposal.moves]
    else:
        net = {s: fleet.get(s, 0) - today.get(s, 0) for s in fleet | today}
        lines = _shifts(proposal)
        for word, sign in (("More", 1), ("Fewer", -1)):
            stations = sorted((s for s in net if sign * net[s] > 0), key=lambda s: -abs(net[s]))
            named = {proposal.station(station): f"{net[station]:+}" for station in stations}
            lines += [f"{word} {units} at {_some(named)}."] if named else []
        lines += [f"Open a station: {proposal.station(site)}." for site in proposal.new_sites]
    opened, emptied = len(fleet.keys() - today), len(today.keys() - fleet)
    used = [f"{counted(opened, 'station')} would come into use"] * bool(opened)
    used += [f"{counted(emptied, 'station')} would stand empty"] * bool(emptied)
    return [*lines, *([f"{listed(used)}."] if used else []), *_smaller_step(proposal)]


def _some(named: Mapping[str, str]) -> str:
    parts = [f"{name} ({number})" for name, number in named.items()]
    if len(parts) > _MOST_NAMED + 1:
        parts[_MOST_NAMED:] = [f"{len(parts) - _MOST_NAMED} others"]
    return listed(parts)


def _in_words(proposal: Proposal, move: Move) -> str:
    what = counted(move.vehicles, unit_of(proposal.run.space)) + f" ({move.duty})" * bool(move.duty)
    origin, destination = (end and proposal.station(end) for end in move[:2])
    if origin and destination:
        return f"{what} from {origin} to {destination}."
    return f"Add {what} at {destination}." if destination else f"Withdraw {what} from {origin}."


def _shifts(proposal: Proposal) -> list[str]:
    space, today = proposal.run.space, proposal.today
    if not has_duties(space):
        return []
    after = grid_of(space, proposal.best.point).sum(axis=0)
    before = None if today is None or not proposal.moves else grid_of(space, today).sum(axis=0)
    named = {
        duty.name: f"{after[n]:g}" if before is None else f"{before[n]:g} to {after[n]:g}"
        for n, duty in enumerate(duties_of(space))
        if after[n] != (0 if before is None else before[n])
    }
    return [f"Crews by shift: {_some(named)}." if named else "Every shift keeps its crews."]


def _smaller_step(proposal: Proposal) -> list[str]:
    found, metric = proposal.found, proposal.objective.output
    if not (isinstance(found, OverWorlds) and found.gain):
        return []
    for step in found.by_moves:
        if step.candidate.point == proposal.best.point:
            break
        if step.gain.mean >= _MOST_OF_THE_GAIN * found.gain.mean > 0:
            gain = format_metric(metric, step.gain.mean, difference=True).lstrip("+")
            return [f"A smaller plan of {counted(step.moves, 'move')} would gain {gain}."]
    return []
