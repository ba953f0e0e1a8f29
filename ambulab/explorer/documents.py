"""The JSON that the explorer's public routes take and give."""

import math
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from fastapi import Response
from pydantic import BaseModel, ConfigDict, StrictInt

from ambulab.explorer.map_data import Document
from simulator import Estimate, metric_definition
from simulator.files.tables import write_table
from simulator.regions.fleet import Fleet
from simulator.regions.fleet_files import write_fleet
from studies.advice.contrast import Contrast
from studies.definition.crews.rosters import has_duties
from studies.presentation.numbers import format_interval, format_metric, metric_label
from studies.questions.fleets import is_simulated
from studies.questions.tried_fleet import TriedFleet
from studies.runs.run import Run


class FleetRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    fleet: dict[str, StrictInt] = {}
    at: dict[str, float] = {}


class SuggestRequest(FleetRequest):
    closed: list[str] = []
    max_moves: StrictInt | None = None


def prediction(tried: TriedFleet) -> Document:
    metrics = metric_rows(tried.run, tried.predict())
    return {"metrics": metrics, "replications": 0, "warnings": _outside(tried)}


def confirmation(run: Run, results: Mapping[str, Contrast], replications: int) -> Document:
    return {"metrics": metric_rows(run, results), "replications": replications, "warnings": []}


def metric_rows(run: Run, results: Mapping[str, Contrast]) -> list[Document]:
    return [metric_row(run, name, result) for name, result in results.items()]


def metric_row(run: Run, name: str, result: Contrast) -> Document:
    """Another oracle's further outputs have no direction, and so no verdict."""
    verdict = None
    if name == run.objective.output:
        verdict = result.verdict(run.objective.maximise)
    elif is_simulated(run):
        verdict = result.verdict(metric_definition(name).maximised)
    parts = {
        part: value and _estimate(name, value, difference=part == "change")
        for part, value in result._asdict().items()
    }
    return {"metric": name, "label": metric_label(name), **parts, "verdict": verdict}


def _estimate(metric: str, value: Estimate, *, difference: bool) -> Document:
    numbers = {end: x if math.isfinite(x) else None for end, x in value._asdict().items()}
    text = {
        "mean": format_metric(metric, value.mean, difference=difference),
        "interval": format_interval(metric, value, difference=difference),
    }
    return {**numbers, "text": text}


def _outside(tried: TriedFleet) -> list[str]:
    return [
        f"{who} is outside what the model was trained on: {reason}. Its prediction may be wrong "
        "by more than the interval says, so confirm it by simulation."
        for who, reason in zip(("This plan", "Today's fleet"), tried.why_outside(), strict=False)
        if reason
    ]


def fleet_file(plan: TriedFleet | Fleet) -> Response:
    """As `predict` reads it. Parameters that are choices need the layout with one row."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fleet.csv"
        if isinstance(plan, Fleet):
            write_fleet(path, plan)
        elif chosen := {k: v for k, v in plan.shown.items() if k not in plan.run.space.conditions}:
            counts = dict.fromkeys(plan.run.space.sites, 0) | plan.fleet
            write_table(path, pd.DataFrame([counts | chosen]))
        else:
            write_fleet(path, plan.crews if has_duties(plan.run.space) else plan.fleet)
        return Response(path.read_bytes(), media_type="text/csv")
