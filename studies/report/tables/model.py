"""The other measures, the value of a vehicle, the runners-up and the check of the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from active_learning.confirming.confirmed import Candidate
from simulator.measures.intervals import UNMEASURED, Estimate
from studies.advice.appraisal import Appraisal
from studies.advice.relocation import moves_between
from studies.definition.crews.rosters import duties_of, has_duties, stations_of, unit_of
from studies.presentation.cells import Columns, Number, amount, metric_cell, tabulate
from studies.presentation.numbers import metric_label
from studies.presentation.pages import PageTable
from studies.presentation.wording import assignments
from studies.report.evidence import Evidence
from studies.report.tables.plan import spelt_out
from studies.runs.candidates import moves_of
from surrogate.validation import Validation

Row = Mapping[Any, Any]


def measures_table(evidence: Evidence, appraisal: Appraisal) -> PageTable:
    """Without the objective, so that the page has one figure for it."""
    overall = {metric: appraisal.overall(metric) for metric in appraisal.metrics}
    columns: Columns = {"Measure": metric_label}
    if evidence.changes:
        columns["Today"] = lambda m: metric_cell(m, (overall[m].baseline or UNMEASURED).mean)
        columns["Plan"] = lambda m: metric_cell(m, overall[m].fleet.mean)
        columns["Change"] = lambda m: metric_cell(
            m, overall[m].change or UNMEASURED, difference=True
        )
    else:
        columns["Plan"] = lambda m: metric_cell(m, overall[m].fleet)
    shown = [
        metric
        for metric, (fleet, baseline, _) in overall.items()
        if metric != evidence.objective.output and (fleet.mean or (baseline and baseline.mean))
    ]
    return tabulate(columns, shown)


def margins_table(evidence: Evidence) -> PageTable:
    """Those where a further vehicle helps most come first."""
    objective, space, margins = evidence.run.objective, evidence.run.space, evidence.margins
    assert margins is not None

    def change(row: Row, step: str) -> str:
        ends = Estimate(row[step], row[f"{step}_low"], row[f"{step}_high"])
        return "" if np.isnan(ends.mean) else metric_cell(objective.output, ends, difference=True)

    stations, duties = stations_of(space), duties_of(space)
    columns: Columns = {"Station": lambda r: evidence.station(stations[r["index"] // space.kinds])}
    if has_duties(space):
        columns["Shift"] = lambda row: duties[row["index"] % space.kinds].name
    columns[f"{unit_of(space).title()}s"] = lambda row: row["vehicles"]
    columns["One more"] = lambda row: change(row, "one_more")
    columns["One fewer"] = lambda row: change(row, "one_fewer")
    tried = margins.table.reset_index().dropna(subset=["one_more", "one_fewer"], how="all")
    ordered = tried.sort_values(["one_more", "one_fewer"], ascending=not objective.maximise)
    return tabulate(columns, ordered.to_dict("records"), 1 + has_duties(space))


def finalists_table(evidence: Evidence) -> PageTable:
    run, found = evidence.run, evidence.found
    metric = run.objective.output
    columns: Columns = {
        "Rank": lambda c: found.candidates.index(c) + 1,
        "How it differs from the first": lambda c: _difference(evidence, c),
    }
    if found.replications:
        columns[metric_label(metric)] = lambda c: metric_cell(metric, c.simulated[metric])
        columns["Against the first"] = lambda c: (
            "" if c is evidence.best else "tied" if c.tied else "worse"
        )
    if evidence.baseline and (today := run.baseline) is not None:
        columns["Moves from today"] = lambda c: moves_of(run.space, c.point, today)
    columns["Predicted"] = lambda c: metric_cell(metric, c.predicted[metric].mean)
    return tabulate(columns, found.candidates, text_columns=2)


def validation_table(evidence: Evidence) -> PageTable:
    def row(check: Validation, method: str) -> list[object]:
        errors = (metric_cell(check.output, e, difference=True) for e in (check.rmse, check.mae))
        return [
            metric_label(check.output),
            method,
            *(Number(e.removeprefix("+"), e.values, e.form.split(";")[-1]) for e in errors),
            *(amount(value, ".2f") for value in (check.rae, check.rrse)),
            amount(check.correlation, ".3f"),
            amount(check.coverage, ".0%"),
        ]

    rows = []
    for folded, single in evidence.validations.values():
        rows += [row(folded, f"{folded.folds}-fold"), row(single, "leave-one-out")]
    headers = ["Measure", "Method", "RMSE", "MAE", "RAE", "RRSE", "Correlation", "Coverage"]
    return PageTable(headers, rows, text_columns=2)


def _difference(evidence: Evidence, candidate: Candidate) -> str:
    run = evidence.run
    moves = moves_between(run.space, evidence.best.point, candidate.point, run.region)
    parts = spelt_out(evidence, moves)
    if moves and run.baseline is not None and not evidence.moves_to(candidate):
        parts.append("this is today's fleet")
    return "\n".join([*parts, *assignments(evidence.choices(candidate))])
