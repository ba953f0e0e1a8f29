"""The plan: its moves, its stations, its shifts and its cost."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.regions.fleet import on_duty_by_minute
from simulator.week import DAY_NAMES, HOUR
from studies.advice.key_figures import cost_of
from studies.advice.relocation import Move
from studies.definition.crews.rosters import (
    duties_of,
    fleet_at,
    grid_of,
    has_duties,
    hours_in_words,
    stations_of,
    unit_of,
    weekly_hours,
)
from studies.presentation.cells import Columns, amount, metric_cell, tabulate
from studies.presentation.numbers import metric_label
from studies.presentation.pages import PageTable
from studies.presentation.wording import as_chance, counted
from studies.report.evidence import Evidence, SizedPlan
from studies.runs.outcome import OverWorlds

Row = Mapping[Any, Any]

_MOST_MOVES_SPELT_OUT = 4
_SHORT = 14  # letters; longer entries of a list get a line each


def _ends(evidence: Evidence, move: Move) -> tuple[str, str]:
    origin, destination = (end and evidence.station(end) for end in move[:2])
    return origin or "(new)", destination or "(withdrawn)"


def spelt_out(evidence: Evidence, moves: Sequence[Move]) -> list[str]:
    if len(moves) > _MOST_MOVES_SPELT_OUT:
        stations = {end for move in moves for end in move[:2] if end}
        return [f"Changes at {counted(len(stations), 'station')}"]
    return [
        f"{move.vehicles} from {' to '.join(_ends(evidence, move))}"
        + f" ({move.duty})" * bool(move.duty)
        for move in moves
    ]


def moves_table(evidence: Evidence) -> PageTable:
    space = evidence.run.space
    columns: Columns = {
        "From": lambda move: _ends(evidence, move)[0],
        "To": lambda move: _ends(evidence, move)[1],
    }
    if has_duties(space):
        columns["Shift"] = lambda move: move.duty
    columns[f"{unit_of(space).title()}s"] = lambda move: move.vehicles
    return tabulate(columns, evidence.moves, len(columns) - 1)


def by_moves_table(evidence: Evidence) -> PageTable:
    found, metric = evidence.found, evidence.run.objective.output
    columns: Columns = {
        "Plan": lambda step: (
            counted(step.moves, "move")
            + " (advised)" * (step.candidate.point == evidence.best.point)
        ),
        "Which": lambda step: "\n".join(spelt_out(evidence, evidence.moves_to(step.candidate))),
        "Expected gain": lambda step: metric_cell(metric, step.gain, difference=True),
        "Chance that it helps": lambda step: as_chance(step.chance),
    }
    return tabulate(columns, found.by_moves if isinstance(found, OverWorlds) else (), 2)


def _grids(evidence: Evidence) -> tuple[Floats, Floats]:
    """Crews by station and duty, today and in the plan. Without a baseline, they are the same."""
    run, best = evidence.run, evidence.best.point
    today = best if run.baseline is None else run.baseline
    return grid_of(run.space, today), grid_of(run.space, best)


def stations_table(evidence: Evidence) -> PageTable:
    """Those that change come first. One that is empty before and after is left out."""
    space, region = evidence.run.space, evidence.run.region
    before, after = _grids(evidence)
    change = after - before

    def by_shift(counts: Floats, sign: str) -> str:
        pairs = zip(counts, duties_of(space), strict=True)
        parts = [f"{count:{sign}g} \u00d7 {duty.name}" for count, duty in pairs if count]
        return (", " if max(map(len, parts), default=0) <= _SHORT else "\n").join(parts)

    columns: Columns = {"Station": lambda row: evidence.station(row["station"])}
    if region and (of_zone := region.zone_district) is not None:
        districts = [region.districts[n] for n in of_zone[region.station_zone]]
        columns["District"] = lambda row: districts[row["index"]]
    if has_duties(space):
        columns["Its crews"] = lambda row: by_shift(after[row["index"]], "")
        if evidence.moves:
            columns["What changes"] = lambda row: by_shift(change[row["index"]], "+")
    text_columns = len(columns)
    if evidence.moves:
        columns["Today"] = lambda row: row["vehicles_baseline"]
    columns["Plan"] = lambda row: row["vehicles"]
    if evidence.moves and not has_duties(space):
        columns["Change"] = lambda row: amount(n, "+.0f") if (n := change[row["index"], 0]) else ""
    if evidence.appraisal:
        columns["Time busy"] = lambda r: amount(r["utilisation"], ".0%") if r["vehicles"] else ""
    order = np.lexsort([-change.sum(axis=1), ~change.any(axis=1)])
    used = order[(before + after).sum(axis=1)[order] > 0]
    rows = evidence.stations.reset_index().iloc[used].to_dict("records")
    return tabulate(columns, rows, text_columns)


def shifts_table(evidence: Evidence) -> PageTable:
    space, duties = evidence.run.space, duties_of(evidence.run.space)
    before, after = (grid.sum(axis=0) for grid in _grids(evidence))
    columns: Columns = {"Shift": lambda n: duties[n].name}
    if any(hours_in_words(duty.crew) not in duty.name for duty in duties):
        columns["Hours"] = lambda n: hours_in_words(duties[n].crew)
    text_columns = len(columns)
    if evidence.moves:
        columns["Crews today"] = lambda n: int(before[n])
    columns["Crews in the plan"] = lambda n: int(after[n])
    columns["Vehicle-hours a week"] = lambda n: amount(after[n] * duties[n].hours)
    if all(duty.weekly_cost is not None for duty in duties):
        columns["Cost a week"] = lambda n: amount(after[n] * (duties[n].weekly_cost or 0))
    used = sorted(np.flatnonzero(before + after), key=lambda n: duties[n].crew.start.zfill(5))
    return tabulate(columns, used if has_duties(space) else (), text_columns)


def roster_table(evidence: Evidence) -> PageTable:
    """Crews by station and duty, which is too wide for a page."""
    space = evidence.run.space
    grid = grid_of(space, evidence.best.point).astype(int)
    used = np.flatnonzero(grid.any(axis=0))
    pairs = zip(stations_of(space), grid[:, used].tolist(), strict=True)
    rows = [[station, *counts] for station, counts in pairs if any(counts) and has_duties(space)]
    return PageTable(["Station", *(duties_of(space)[duty].name for duty in used)], rows)


def crews_by_hour(evidence: Evidence) -> pd.DataFrame | None:
    """For each hour of the week, in a study of shifts or classes."""
    run = evidence.run
    if evidence.appraisal is None or not has_duties(run.space):
        return None
    points = {"Today": run.baseline} if evidence.moves else {}
    on_duty = {
        name: on_duty_by_minute(fleet_at(run.space, point).crews).reshape(-1, HOUR).mean(axis=1)
        for name, point in (points | {"Plan": np.array(evidence.best.point)}).items()
        if point is not None
    }
    if np.array_equal(on_duty.get("Today", on_duty["Plan"]), on_duty["Plan"]):
        on_duty = {"On duty": on_duty["Plan"]}
    return pd.DataFrame({**on_duty, "Busy with calls": evidence.busy_by_hour})


def hours_table(crews: pd.DataFrame) -> PageTable:
    rows = [
        [DAY_NAMES[hour // 24].title(), f"{hour % 24:02}:00", *(amount(n, ".1f") for n in counts)]
        for hour, counts in enumerate(crews.to_numpy())
    ]
    return PageTable(["Day", "From", *crews.columns], rows, 2)


def size_of(evidence: Evidence, point: Floats) -> dict[str, float]:
    """The last is what the curve is drawn against."""
    run = evidence.run
    sizes = {f"{unit_of(run.space).title()}s": float(grid_of(run.space, point).sum())}
    if has_duties(run.space):
        sizes["Vehicle-hours a week"] = weekly_hours(run.space, point)
    if (cost := cost_of(run, point)) is not None:
        sizes["Cost a week"] = cost
    return sizes


def curve_table(evidence: Evidence) -> PageTable:
    metric, curve = evidence.run.objective.output, evidence.curve

    def size(name: str, plan: SizedPlan) -> str:
        return amount(size_of(evidence, plan.point)[name])

    columns: Columns = {
        name: partial(size, name) for name in size_of(evidence, np.array(evidence.best.point))
    }
    columns[metric_label(metric)] = lambda plan: metric_cell(metric, plan.level)
    if evidence.run.simulation:
        columns["Against the plan"] = lambda plan: (
            metric_cell(metric, plan.change, difference=True) if plan.change else "the plan"
        )
    return tabulate(columns, curve, 0)
