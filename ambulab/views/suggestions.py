"""The kinds of answer that `ambulab suggest` gives, each as JSON and for people."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from active_learning.executors.base import Progress
from ambulab.options import flags
from ambulab.views.candidates import (
    print_confirmation,
    print_front,
    print_single_changes,
    print_size_curve,
)
from simulator.errors import InputError
from simulator.files.tables import write_table
from simulator.regions.fleet_files import write_fleet
from studies.definition.crews.rosters import fleet_in_rows
from studies.questions.best_fleets import MOST_LISTED, TOP, best_fleets
from studies.questions.fleet_size import size_curve
from studies.questions.next_shift import single_changes
from studies.questions.pareto_front import ALONG_FRONT, front
from studies.questions.question import Question, check_count
from studies.runs.candidates import candidates_json

if TYPE_CHECKING:
    from studies.runs.run import Run


class Reply(NamedTuple):
    document: dict[str, Any]
    show: Callable[[], None]


def reply(
    question: Question,
    top: int | None,
    metric: str | None,
    target: str | None,
    trade_off: str | None,
    progress: Progress,
    *,
    curve: bool,
    next_shift: bool,
) -> Reply:
    kinds = {"--target": target, "--trade-off": trade_off}
    kinds |= {"--curve": "" if curve else None, "--next-shift": "" if next_shift else None}
    kinds = kinds if curve or next_shift else {"--metric": metric, **kinds}
    if len(given := [flag for flag, value in kinds.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} are different questions. Ask one at a time.")
    with warnings.catch_warnings(record=True) as caught:
        if target is not None:
            answer = _fewest(question, target, TOP if top is None else top, progress)
        elif trade_off is not None:
            answer = _front(question, trade_off, ALONG_FRONT if top is None else top, progress)
        elif curve:
            answer = _curve(question, metric, progress)
        elif next_shift:
            answer = _next_shift(question, metric, TOP if top is None else top, progress)
        else:
            answer = _best(question, metric, TOP if top is None else top, progress)
    raised = {str(warning.message): warning.category for warning in caught}
    for message, category in raised.items():
        warnings.warn(message, category, stacklevel=2)
    return answer._replace(document={**answer.document, "warnings": list(raised)})


def _best(question: Question, metric: str | None, top: int, progress: Progress) -> Reply:
    run, (found, advice) = question.run, best_fleets(question, top, metric, progress)
    limited = [limit.output for limit in question.parsed_limits]
    show = partial(
        print_confirmation,
        run.space,
        question.objective(metric),
        found,
        advice,
        run.region,
        limited,
    )
    return Reply(candidates_json(run.space, found) | {"advice": advice.model_dump()}, show)


def _fewest(question: Question, target: str, top: int, progress: Progress) -> Reply:
    check_count("top", top, 1, MOST_LISTED)
    run, curve = question.run, size_curve(question, target, progress)
    rows = curve.rows(run.space)
    meeting = [row for row in rows if row["meets_target"] == "yes"]
    document = {
        "candidates": meeting[:top],
        "target": str(curve.target),
        "vehicles": sum(meeting[0]["fleet"].values()) if meeting else None,
        "floor": curve.floor,
        "curve": rows,
        "replications": sum(found.replications for found in curve.found.values()),
    }
    return Reply(document, partial(print_size_curve, run.space, curve, run.region))


def _curve(question: Question, metric: str | None, progress: Progress) -> Reply:
    run, curve = question.run, size_curve(question, None, progress, metric)
    spent = sum(found.replications for found in curve.found.values())
    document = {"curve": curve.rows(run.space), "replications": spent}
    return Reply(document, partial(print_size_curve, run.space, curve, run.region))


def _next_shift(question: Question, metric: str | None, top: int, progress: Progress) -> Reply:
    changes = single_changes(question, top, metric, progress)
    show = partial(print_single_changes, question.objective(metric).output, changes)
    return Reply({"changes": changes}, show)


def _front(question: Question, names: str, top: int, progress: Progress) -> Reply:
    run, metrics = question.run, flags.names([names])
    if len(metrics) > 2:
        raise InputError(f"--trade-off {names} names {len(metrics)} metrics. Give two.")
    first, second = [run.objective.output, *metrics][-2:]
    found = front(question, (first, second), top, progress)
    show = partial(print_front, run.space, (first, second), found)
    return Reply(candidates_json(run.space, found), show)


def save_best(run: Run, answer: Reply, path: Path) -> str:
    """Write the first candidate so that `predict` and `simulate` read it, and say what was done."""
    best = next(iter(answer.document["candidates"]), None)
    if best is None or best["meets_limits"] == "no":
        return f"{path} was not written, as no fleet does what was asked."
    if run.region is not None and not run.space.parameters.keys() - run.space.conditions:
        write_fleet(path, fleet_in_rows(best["crews"]) if "crews" in best else best["fleet"])
    else:
        row = dict.fromkeys(run.space.sites, 0) | best["fleet"] | best["parameters"]
        write_table(path, pd.DataFrame([row]))
    which = "smallest fleet that meets the target" if "target" in answer.document else "first fleet"
    return f"Saved the {which} as {path}."
