"""`ambulab predict`: the surrogate's answer for one fleet or many."""

from pathlib import Path
from typing import Annotated

import typer

from ambulab.options import flags
from ambulab.options.questions import AtOption, RunArgument
from ambulab.terminal import JsonOption, parse_overrides, print_json, print_table, say

_MOST_ROWS = 200


def predict(
    folder: RunArgument,
    fleet: Annotated[
        Path, typer.Option(help="One fleet (station, vehicles), or many with a row each.")
    ],
    metric: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Predict only this; may be repeated.")
    ] = None,
    at: AtOption = None,
    out: Annotated[Path | None, typer.Option(help="Save the predictions as CSV.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Predict how fleets would do, from a run's model and without simulating."""
    from simulator.files.atomic import check_output
    from simulator.files.tables import write_table
    from studies.questions import prediction
    from studies.runs.run import open_run

    if out:
        check_output(out, fleet, folder)
    run = open_run(folder)
    metrics = flags.names(metric) or list(run.outputs)
    frame = prediction.predict(run, fleet, metrics=metrics, at=parse_overrides(at, "--at"))
    if out:
        write_table(out, frame.reset_index() if frame.index.name else frame)
    predictions = prediction.as_documents(frame, metrics)
    if as_json:
        print_json({"predictions": predictions})
    else:
        names = frame.index if frame.index.name else frame.index + 1
        _print_predictions(predictions, list(map(str, names)))


def _print_predictions(predictions: list[dict[str, dict[str, float]]], names: list[str]) -> None:
    from simulator import Estimate
    from studies.presentation.numbers import format_estimate, metric_label

    metrics, title = list(predictions[0]), "Predicted, with 95% intervals"
    cells = [
        [format_estimate(name, Estimate(p["mean"], p["low"], p["high"])) for name, p in row.items()]
        for row in predictions[:_MOST_ROWS]
    ]
    metrics = list(map(metric_label, metrics))
    if len(cells) == 1:
        print_table(["metric", "prediction"], zip(metrics, cells[0], strict=True), title)
    else:
        rows = ([name, *row] for name, row in zip(names, cells, strict=False))
        print_table(["fleet", *metrics], rows, title)
    if hidden := len(predictions) - len(cells):
        say(f"And {hidden} more: --out or --json gives them all.")
