"""The report's tables, as text."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from active_learning.confirming.confirmed import Candidate
from simulator.measures.intervals import Estimate
from studies.definition.crews.rosters import duties_of, grid_of, has_duties, stations_of
from studies.presentation.numbers import format_estimate, format_metric, metric_label
from studies.presentation.pages import Table
from studies.presentation.wording import as_chance, assignments
from studies.questions.relocation import Move, moves_between
from studies.report.breakdown import YEARLY_LATE, Breakdown
from studies.report.evidence import Evidence
from studies.runs.over_worlds import OverWorlds, Step
from surrogate.spaces.moves import Within
from surrogate.validation import Validation

Row = Mapping[Any, Any]

_ZONES_LISTED = 10
_MOST_MOVES_SPELT_OUT = 6
_LATE = "late_fraction"
_NONE = Estimate(np.nan, np.nan, np.nan)


def tabulate(
    columns: Mapping[str, Callable[[Any], object]], items: Iterable[Any], text_columns: int = 1
) -> Table:
    rows = [[cell(item) for cell in columns.values()] for item in items]
    return Table(list(columns), rows, text_columns)


def moves_table(evidence: Evidence) -> Table:
    if has_duties(evidence.run.space):
        by_duty = [[move.duty, *_ends(move), move.vehicles] for move in evidence.moves]
        return Table(["Shift", "From", "To", "Crews"], by_duty, text_columns=3)
    rows = [[*_ends(move), move.vehicles] for move in evidence.moves]
    return Table(["From", "To", "Vehicles"], rows, text_columns=2)


def by_moves_table(evidence: Evidence) -> Table:
    found, metric = evidence.found, evidence.run.objective.output

    def spelt_out(step: Step) -> str:
        moves = evidence.moves_to(step.candidate)
        words = "; ".join(
            " to ".join(_ends(move)) + f" ({move.vehicles})" * (move.vehicles > 1) for move in moves
        )
        return (
            words
            if len(moves) <= _MOST_MOVES_SPELT_OUT
            else f"Among {len({end for move in moves for end in _ends(move)})} stations"
        )

    columns: dict[str, Callable[[Step], object]] = {
        "Moves": lambda step: (
            f"{step.moves}" + " (advised)" * (step.candidate.point == evidence.best.point)
        ),
        "Which": spelt_out,
        "Expected gain": lambda step: format_estimate(metric, step.gain, difference=True),
        "Chance that it helps": lambda step: as_chance(step.chance),
    }
    return tabulate(
        columns, found.by_moves if isinstance(found, OverWorlds) else (), text_columns=2
    )


def measures_table(evidence: Evidence, breakdown: Breakdown, name: str) -> Table:
    """Without the objective, so that the page has one figure for it."""
    overall = breakdown.overall
    columns: dict[str, Callable[[str], object]] = {"Measure": metric_label}
    if evidence.baseline:
        columns["Baseline"] = lambda m: format_metric(m, (overall[m].baseline or _NONE).mean)
        columns[name] = lambda m: format_metric(m, overall[m].fleet.mean)
        columns["Change"] = lambda m: format_estimate(
            m, overall[m].change or _NONE, difference=True
        )
    else:
        columns[name] = lambda m: format_estimate(m, overall[m].fleet)
    shown = [
        metric
        for metric, (fleet, baseline, _) in overall.items()
        if metric not in (evidence.run.objective.output, YEARLY_LATE)
        and (fleet.mean or (baseline and baseline.mean))
    ]
    return tabulate(columns, shown)


def zone_tables(evidence: Evidence, breakdown: Breakdown, name: str) -> tuple[Table, Table]:
    """The zones with the highest share of late calls, and those whose share rises most."""
    region = evidence.run.region
    assert region is not None
    staffed = np.flatnonzero(evidence.stations["vehicles"])
    nearest = staffed[region.mean_travel()[region.station_zone[staffed]].argmin(axis=0)]
    zones = breakdown.judged_zones.assign(nearest=[region.stations[site] for site in nearest])
    columns: dict[str, Callable[[Row], object]] = {
        "Zone": lambda row: row["zone"],
        "Nearest vehicle": lambda row: row["nearest"],
        "Calls a year": lambda row: f"{row['calls_per_year']:,.0f}",
    }
    losers = zones[:0].assign(late_fraction_change=0.0)
    if evidence.baseline:
        columns["Late, baseline"] = lambda row: f"{row['late_fraction_baseline']:.1%}"
        losers = zones[zones["late_fraction_change_low"] > 0]
    late = {f"Late, {name.lower()}": lambda row: f"{row[_LATE]:.1%}"}
    interval = {"95% interval": lambda row: _points(row, _LATE, "")}
    rise = {"Rise in points, 95% interval": lambda row: _points(row, "late_fraction_change", "+")}
    worst = zones[zones[_LATE] > 0].nlargest(_ZONES_LISTED, _LATE)
    losers = losers.nlargest(_ZONES_LISTED, "late_fraction_change")
    return (
        tabulate(columns | late | interval, worst.to_dict("records"), text_columns=2),
        tabulate(columns | late | rise, losers.to_dict("records"), text_columns=2),
    )


def stations_table(evidence: Evidence, name: str) -> Table:
    """The fleet: the stations that have a vehicle before or after."""
    columns: dict[str, Callable[[Row], object]] = {"Station": lambda row: row["station"]}
    if evidence.baseline is not None:
        columns["Baseline"] = lambda row: row["vehicles_baseline"]
    columns[name] = lambda row: row["vehicles"]
    if evidence.breakdown:
        columns["Time busy"] = lambda row: f"{row['utilisation']:.0%}" if row["vehicles"] else ""
    rows = evidence.stations.to_dict("records")
    return tabulate(columns, (r for r in rows if r["vehicles"] or r.get("vehicles_baseline")))


def roster_table(evidence: Evidence) -> Table | None:
    """Crews by station and duty, with the baseline's in brackets where they differ."""
    space, today = evidence.run.space, evidence.run.baseline
    if not has_duties(space):
        return None
    best = grid_of(space, evidence.best.point)
    grids = np.array([best, best if today is None else grid_of(space, today)], np.int64)
    grids = np.concatenate([grids, grids.sum(axis=1, keepdims=True)], axis=1)
    used = np.flatnonzero(grids.any(axis=(0, 1)))
    rows = [
        [
            name,
            *(f"{new or '-'}" + f" ({old})" * (new != old) for new, old in counts.T[used].tolist()),
        ]
        for name, counts in zip([*stations_of(space), "All"], grids.swapaxes(0, 1), strict=True)
        if counts.any()
    ]
    return Table(["Station", *(duties_of(space)[duty].name for duty in used)], rows)


def margins_table(evidence: Evidence) -> Table:
    """Those where a further vehicle helps most come first."""
    objective, margins = evidence.run.objective, evidence.margins
    assert margins is not None

    def change(row: Row, step: str) -> str:
        ends = Estimate(row[step], row[f"{step}_low"], row[f"{step}_high"])
        return format_estimate(objective.output, ends, difference=True)

    columns: dict[str, Callable[[Row], object]] = {
        "Station" + "/shift" * has_duties(evidence.run.space): lambda row: row["site"],
        "Vehicles": lambda row: row["vehicles"],
        "One more": lambda row: change(row, "one_more"),
        "One fewer": lambda row: change(row, "one_fewer"),
    }
    stations = margins.table.dropna(subset=["one_more", "one_fewer"], how="all")
    ordered = stations.sort_values("one_more", ascending=not objective.maximise, kind="stable")
    return tabulate(columns, ordered.to_dict("records"))


def finalists_table(evidence: Evidence) -> Table:
    run, found = evidence.run, evidence.found
    metric = run.objective.output
    columns: dict[str, Callable[[Candidate], object]] = {
        "Rank": lambda c: found.candidates.index(c) + 1,
        "How it differs from the first": lambda c: _difference(evidence, c),
    }
    if found.replications:
        columns[metric_label(metric)] = lambda c: format_estimate(metric, c.simulated[metric])
        columns["Against the first"] = lambda c: (
            "" if c is evidence.best else "tied" if c.tied else "worse"
        )
    if evidence.baseline:
        columns["Vehicles to move"] = lambda c: int(
            Within.around(run.space, np.array(run.baseline)).distance(np.array(c.point))
        )
    columns["Predicted"] = lambda c: format_metric(metric, c.predicted[metric].mean)
    return tabulate(columns, found.candidates, text_columns=2)


def sizes_table(evidence: Evidence) -> Table:
    outputs = evidence.run.outputs
    rows = [
        [size, *(format_metric(output, best.predicted[output].mean) for output in outputs)]
        for size, best in evidence.best_by_size.items()
    ]
    return Table(["Vehicles", *map(metric_label, outputs)], rows)


def validation_table(evidence: Evidence) -> Table:
    def ratio(value: float, digits: str) -> str:
        return format(value, digits) if np.isfinite(value) else "n/a"

    def row(check: Validation, method: str) -> list[object]:
        errors = (format_metric(check.output, e, difference=True) for e in (check.rmse, check.mae))
        return [
            metric_label(check.output),
            method,
            *(error.removeprefix("+") for error in errors),
            *(ratio(value, ".2f") for value in (check.rae, check.rrse)),
            ratio(check.correlation, ".3f"),
            ratio(check.coverage, ".0%"),
        ]

    rows = []
    for folded, single in evidence.validations.values():
        rows += [row(folded, f"{folded.folds}-fold"), row(single, "leave-one-out")]
    headers = ["Measure", "Method", "RMSE", "MAE", "RAE", "RRSE", "Correlation", "Coverage"]
    return Table(headers, rows, text_columns=2)


def _points(row: Row, column: str, sign: str) -> str:
    return " to ".join(f"{100 * row[column + end]:{sign}.1f}" for end in ("_low", "_high"))


def _ends(move: Move) -> tuple[str, str]:
    return move.origin or "(new)", move.destination or "(withdrawn)"


def _difference(evidence: Evidence, candidate: Candidate) -> str:
    run, space = evidence.run, evidence.run.space
    moves = moves_between(space, evidence.best.point, candidate.point, run.region)
    parts = [
        f"{move.duty}: " * bool(move.duty) + f"{move.vehicles} from {' to '.join(_ends(move))}"
        for move in moves
    ]
    if len(parts) > _MOST_MOVES_SPELT_OUT:
        parts = [f"{sum(move.vehicles for move in moves)} vehicles differ"]
    if moves and run.baseline is not None and not evidence.moves_to(candidate):
        parts.append("this is the baseline's fleet")
    return "\n".join([*parts, *assignments(evidence.choices(candidate))])
