"""Runs and sweeps as tables and sentences, for people."""

from pathlib import Path
from typing import Any

import pandas as pd

from active_learning.confirming.confirmed import Confirmation
from ambulab.terminal import print_json, print_table, say
from ambulab.views.candidates import print_confirmation
from simulator import Estimate
from studies.advice.answer import advise
from studies.presentation.numbers import format_estimate, format_metric, in_sentence
from studies.presentation.wording import counted
from studies.running.sweeps import COMPARISON, read_sweep
from studies.runs.doubts import about_failures
from studies.runs.manifest import BEST_FLEET, REPORT
from studies.runs.run import Run


def show_run(run: Run, *, as_json: bool) -> None:
    if as_json:
        print_json(run_document(run))
    elif run.confirmation is None:
        say(f"Waiting for the results of {counted(len(run.waiting), 'point')}. {_how_to_ask(run)}")
    else:
        if run.region and run.region.settings.synthetic:
            say(f"{run.region.name}: this region is made up, and so are its results.")
        say(f"Learning ended after {counted(len(run.evaluations), 'evaluation')}: {run.stopped}.\n")
        print_confirmation(run.space, run.objective, run.confirmation, advise(run), run.region)
        for what, name in (("The best fleet", BEST_FLEET), ("The report", REPORT)):
            if (run.folder / name).exists():
                say(f"{what} is in {run.folder / name}")


def _how_to_ask(run: Run) -> str:
    return f"To see what to evaluate: ambulab ask {run.folder}"


def run_document(run: Run) -> dict[str, Any]:
    return run.results or {"evaluations": len(run.evaluations), "candidates": []}


def show_sweep(folder: Path, comparison: pd.DataFrame) -> None:
    swept = list(next(iter(read_sweep(folder).values())))
    measured = [
        name.removesuffix("_predicted")
        for name in comparison.columns
        if name.endswith("_predicted")
    ]
    rows = [
        [
            *(row[key] for key in swept),
            row["evaluations"],
            *(_measure(row, name) for name in measured),
        ]
        for row in comparison.to_dict("records")
    ]
    print_table([*swept, "evaluations", *map(in_sentence, measured)], rows, "The best of each run")
    say(f"The fleets, gains and intervals are in {folder / COMPARISON}")


def _measure(row: dict[Any, Any], name: str) -> str:
    if pd.isna(row.get(name)):
        return f"{format_metric(name, row[f'{name}_predicted'])} (predicted)"
    return format_estimate(name, Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"]))


def _confirmed(run: Run) -> Confirmation | None:
    """Only what is stored: before a run has finished, it could take a search or a simulation."""
    return run.confirmation if run.finished and run.study.learning.confirmation != 0 else None


def status_document(run: Run) -> dict[str, Any]:
    confirmed = _confirmed(run)
    return {
        "evaluations": len(run.evaluations),
        "finished": run.finished,
        "budget": run.study.learning.budget,
        "failed": int((run.evaluations["status"] == "failed").sum()),
        "failed_in_confirmation": confirmed.failed if confirmed else 0,
        "waiting": len(run.waiting),
        "rounds": len(run.rounds),
        "stopped": run.stopped,
        "objective": run.objective.output,
        "best_predicted": run.rounds[-1].best if run.rounds else None,
    }


def print_status(run: Run) -> None:
    status = status_document(run)
    say(f"{run.folder}: {'finished' if run.finished else 'not finished'}")
    say(
        f"{counted(status['evaluations'], 'evaluation')} of {status['budget']:,}, "
        f"in {counted(status['rounds'], 'finished round')}"
    )
    if status["waiting"]:
        by_hand = run.study.oracle and run.study.oracle.by_hand
        how = f". {_how_to_ask(run)}" if by_hand else ""
        say(f"Waiting for {status['waiting']:,} more{how}")
    if status["failed"]:
        say(f"{status['failed']} failed. The last: {run.evaluations['error'].dropna().iloc[-1]}")
    if run.rounds:
        best = format_metric(run.objective.output, run.rounds[-1].best)
        say(f"The best so far is predicted to put {in_sentence(run.objective.output)} at {best}")
    if run.stopped:
        say(f"Learning has ended: {run.stopped}")
    for doubt in about_failures(_confirmed(run)):
        say(doubt)
