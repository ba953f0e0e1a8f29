"""Confirmed fleets as tables and sentences, for people."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any

from active_learning.confirming.confirmed import Candidate, Confirmation
from ambulab.terminal import print_table, say
from simulator import Estimate
from simulator.regions.region import Region
from studies.advice.relocation import moves_between
from studies.definition.columns import GAIN
from studies.definition.crews.rosters import (
    RosterSpace,
    duties_of,
    effort_in_words,
    grid_of,
    has_duties,
    stations_of,
    unit_of,
    weekly_cost,
    weekly_hours,
)
from studies.presentation.numbers import format_estimate, format_metric, in_sentence
from studies.presentation.wording import as_chance, as_text, counted
from studies.questions.fleet_size import SizeCurve
from studies.runs.candidates import fleet_of, moves_of, parameters_of
from studies.runs.outcome import Advice, OverWorlds, Step
from surrogate.objective import Objective
from surrogate.spaces.space import Space

Columns = dict[str, Callable[[Candidate], object]]

_TODAY = "today"
_TERMINAL_WIDTH, _GUTTER = 80, 3


def print_confirmation(
    space: Space,
    objective: Objective,
    found: Confirmation,
    advice: Advice,
    region: Region | None,
    limited: Sequence[str] = (),
) -> None:
    """The advice, the ranking and the way to the best fleet. `limited` metrics have limits."""
    metric = objective.output
    print_verdict(region)
    _print_advice(advice)
    if not found.replications:
        _print_unconfirmed(space, found, [metric, *limited])
        return
    columns = _described(space, found, [metric, *limited])
    columns["predicted"] = partial(_predicted_inside, space, metric)
    if limited:
        columns["within limits"] = lambda c: c.meets_limits
    columns["replications"] = lambda c: c.replications
    if found.tied:
        columns["tied with 1"] = lambda c: "yes" if c.tied else ""
    title = "Best first, by fresh simulation, with 95% intervals"
    if isinstance(found, OverWorlds):
        title = f"The advised fleet first, with 95% intervals over {found.worlds} plausible worlds"
    _print_ranking(columns, found, title)
    if isinstance(found, OverWorlds) and len(found.by_moves) > (found.chance is not None):
        _print_gains(metric, found.by_moves)
    _print_fleets(space, _named(found))
    _print_moves(space, found.baseline, found.candidates[0], region, "number 1")


def print_verdict(region: Region | None) -> None:
    if region and region.settings.verdict:
        say("\n".join(region.settings.verdict) + "\n")


def _print_advice(advice: Advice) -> None:
    say(" ".join(filter(None, [advice.headline, advice.who_loses, advice.hidden_loss])))
    for line in [*advice.sentences, *(f"{each.label}: {each}" for each in advice.figures)]:
        say(line)
    say()


def _print_gains(metric: str, steps: Sequence[Step]) -> None:
    rows = [
        [step.moves, format_estimate(metric, step.gain, difference=True), as_chance(step.chance)]
        for step in steps
    ]
    print_table(["moves", "expected gain", "chance that it helps"], rows)


def print_front(space: Space, metrics: Sequence[str], found: Confirmation) -> None:
    title = "Each row gives up some of the first metric for the second (simulated, 95% intervals)"
    _print_ranking(_described(space, found, metrics), found, title)
    if len(found.candidates) == 1:
        say("Only one is listed: no other that was tried does better in either metric.")
    _print_fleets(space, _named(found))


def print_size_curve(space: Space, curve: SizeCurve, region: Region | None) -> None:
    best = {size: curve.found[size].candidates[0] for size in sorted(curve.found)}
    shown = curve.found[curve.fewest or max(best)]
    metrics = dict.fromkeys([curve.metric, *(limit.output for limit in curve.limits)])
    columns = _described(space, shown, list(metrics))
    headers = [*columns, *["meets the target"] * bool(curve.target)]
    rows = [[*(cell(c) for cell in columns.values()), curve.meets(n)] for n, c in best.items()]
    title = "The best fleet of each size, by fresh simulation, with 95% intervals"
    print_verdict(region)
    print_table(headers, [row[: len(headers)] for row in rows], title + _conditions_in_words(shown))
    if curve.target is None:
        return
    if curve.fewest is None:
        say(f"None of these is shown to meet {curve.target}.")
        return
    if curve.unit == "vehicles":
        label = counted(int(curve.fewest), "vehicle")
        say(f"The smallest fleet that is shown to meet {curve.target} has {label}.")
    else:
        label, effort = "the cheapest", effort_in_words(space, best[curve.fewest].point)
        say(f"The cheapest plan that is shown to meet {curve.target} takes {effort}.")
    _print_fleets(space, _named(shown, first=label))
    _print_moves(space, shown.baseline, best[curve.fewest], region, label)


def print_single_changes(metric: str, changes: Sequence[Mapping[str, Any]]) -> None:
    def cells(change: Mapping[str, Any]) -> dict[str, object]:
        gain = Estimate(*(change[end] for end in GAIN))
        return {
            **{key: change[key] for key in ("change", "station", "shift", "class") if change[key]},
            **{key: f"{change[key]:+,.0f}" for key in ("hours", "cost") if change[key] is not None},
            f"gain in {in_sentence(metric)}": format_estimate(metric, gain, difference=True),
        }

    if not (rows := list(map(cells, changes))):
        say("No crew can be added or dropped within these limits.")
        return
    title = "One change at a time, by fresh simulation, with 95% intervals; the gains do not add up"
    print_table(list(rows[0]), [list(row.values()) for row in rows], title)


def _print_unconfirmed(space: Space, found: Confirmation, metrics: Sequence[str]) -> None:
    columns = _described(space, found, [])
    columns |= {in_sentence(name): partial(_predicted, name) for name in metrics}
    _print_ranking(columns, found, "Best first, as predicted (with the sd) and not confirmed")
    _print_fleets(space, _named(found))


def _predicted_inside(space: Space, metric: str, candidate: Candidate) -> str:
    if not space.contains(candidate.point)[0]:
        return "not trained here"
    return format_metric(metric, candidate.predicted[metric].mean)


def _predicted(metric: str, candidate: Candidate) -> str:
    forecast = candidate.predicted[metric]
    return f"{format_metric(metric, forecast.mean)} ({format_metric(metric, forecast.sd)})"


def _named(found: Confirmation, first: str = "1") -> dict[str, Candidate]:
    named = {}
    for rank, candidate in found.ranking():
        name = first if rank == 1 else str(rank or _TODAY)
        named[f"{name} ({_TODAY})" if rank and found.is_baseline(candidate) else name] = candidate
    return named


def _described(space: Space, found: Confirmation, metrics: Sequence[str]) -> Columns:
    columns: Columns = {}
    if space.sites:
        columns[f"{unit_of(space)}s"] = lambda c: sum(fleet_of(space, c).values())
        columns["stations"] = lambda c: len(fleet_of(space, c))
    if isinstance(space, RosterSpace):
        columns["hours"] = lambda c: f"{weekly_hours(space, c.point):,.10g}"
        if weekly_cost(space, found.candidates[0].point) is not None:
            columns["cost"] = lambda c: f"{weekly_cost(space, c.point):,.0f}"
    if space.sites and (baseline := found.baseline):
        columns["moves"] = lambda c: moves_of(space, c.point, baseline.point)
    for name in parameters_of(space, found.candidates[0], found):
        columns[name] = partial(_parameter, space, name)
    return columns | {in_sentence(metric): partial(_simulated, metric) for metric in metrics}


def _parameter(space: Space, name: str, candidate: Candidate) -> str:
    return as_text(space.shown(name, candidate.point[space.columns.index(name)]))


def _simulated(metric: str, candidate: Candidate) -> str:
    return format_estimate(metric, candidate.simulated[metric])


def _print_ranking(columns: Columns, found: Confirmation, title: str) -> None:
    rows = [[name, *(cell(c) for cell in columns.values())] for name, c in _named(found).items()]
    print_table(["", *columns], rows, title + _conditions_in_words(found))


def _conditions_in_words(found: Confirmation) -> str:
    ranges = [f"{name} {a:g} to {b:g}" for name, (a, b) in found.conditions.items() if a < b]
    if not ranges:
        return ""
    return f"; {'at the worst of' if found.worst_case else 'on average over'} {', '.join(ranges)}"


def _print_fleets(space: Space, named: dict[str, Candidate]) -> None:
    if has_duties(space):
        _print_roster(space, *next(iter(named.items())))
        return
    rows = [
        [station, *(int(count) or "-" for count in counts)]
        for station, *counts in zip(space.sites, *(c.point for c in named.values()), strict=False)
        if any(counts)
    ]
    if rows:
        say()
        print_table(["station", *named], rows, "Vehicles by station")


def _print_roster(space: Space, name: str, candidate: Candidate) -> None:
    grid = grid_of(space, candidate.point).astype(int)
    used = grid.sum(axis=0) > 0
    rows = [
        [station, *(count or "-" for count in counts[used].tolist())]
        for station, counts in zip([*stations_of(space), "all"], [*grid, grid.sum(0)], strict=True)
        if counts.any()
    ]
    headers = ["station", *(duty.name for duty in compress(duties_of(space), used))]
    columns = list(zip(headers, *rows, strict=True))
    if sum(_GUTTER + max(len(str(cell)) for cell in each) for each in columns) > _TERMINAL_WIDTH:
        headers, rows = ["shift", "station", "crews"], []
        for duty, *counts, total in columns[1:]:
            staffed = [pair for pair in zip(columns[0][1:], counts, strict=False) if pair[1] != "-"]
            rows += [["" if n else f"{duty} ({total})", *pair] for n, pair in enumerate(staffed)]
    say()
    print_table(headers, rows, f"The crews of {'number ' * name[0].isdigit()}{name}")


def _print_moves(
    space: Space, baseline: Candidate | None, best: Candidate, region: Region | None, label: str
) -> None:
    if baseline and (moves := moves_between(space, baseline.point, best.point, region)):
        rows = [
            [move.origin or "(new)", move.destination or "(withdrawn)", move.vehicles, move.duty]
            for move in moves
        ]
        headers = ["from", "to", f"{unit_of(space)}s", *["shift"] * has_duties(space)]
        print_table(headers, [row[: len(headers)] for row in rows], f"From today to {label}")
