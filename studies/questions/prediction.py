"""What the surrogate expects of given fleets. Nothing is simulated."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats
from simulator.errors import InputError
from studies.questions.fleets import Fleets, as_list, check_metric, check_parameters, fleet_table
from studies.runs.doubts import about_model, warn_of
from surrogate.errors import SurrogateWarning
from surrogate.model import Surrogate
from surrogate.spaces.conditions import Scenarios
from surrogate.spaces.space import Points, Space

if TYPE_CHECKING:
    from studies.runs.run import Run

logger = logging.getLogger(__name__)

# What is added to a metric's name to make the column for each part of its prediction.
_SUFFIXES = {"mean": "", "sd": "_sd", "low": "_low", "high": "_high"}


def predict(
    run: Run,
    fleets: Fleets,
    *,
    metrics: Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """A row per fleet, in order: each metric with `_sd`, `_low` and `_high`, and `in_space`.

    `fleets` is a file, a table, or one or more mappings of station to vehicles. Their names, if
    any, are the index. `at` sets parameters for all of them; an uncertainty parameter with no
    value is averaged over its range.
    """
    space, wanted = run.space, tuple(dict.fromkeys(as_list(metrics or run.outputs)))
    for metric in wanted:
        check_metric(run, metric)
    check_parameters(run, at or {})
    table = fleet_table(run, fleets).assign(
        **{k: space.number(k, v) for k, v in (at or {}).items()}
    )
    scenarios = _over_missing(space, [name for name in space.parameters if name not in table])
    points = scenarios.hold(table.reindex(columns=space.columns).to_numpy(np.float64))
    inside = space.contains(points)
    _warn_if_outside(space, points, inside)

    surrogate = run.surrogate if set(wanted) <= {*run.outputs} else run.surrogate_for(wanted)
    columns: dict[str, Floats] = {}
    for metric in wanted:
        warn_of(about_model(surrogate, metric))
        parts = scenarios.score(partial(_predict, surrogate, metric), points).mean(axis=1)
        columns |= {metric + end: parts[:, part] for part, end in enumerate(_SUFFIXES.values())}
    return pd.DataFrame(columns, index=table.index).assign(in_space=inside)


def as_documents(frame: pd.DataFrame, metrics: Sequence[str]) -> list[dict[str, dict[str, float]]]:
    """The rows of `predict`, as {metric: {"mean", "sd", "low", "high"}}."""
    return [
        {name: {part: row[name + end] for part, end in _SUFFIXES.items()} for name in metrics}
        for row in frame.to_dict("records")
    ]


def _predict(surrogate: Surrogate, metric: str, points: Points) -> Floats:
    return np.column_stack(surrogate.predict(points, metric))


def _over_missing(space: Space, missing: list[str]) -> Scenarios:
    for name in missing:
        if name not in space.conditions:
            raise InputError(
                f"There is no value for the parameter {name}. Add a column for it, or give "
                f"--at {name}=VALUE."
            )
        logger.info("Averaged over %s from %g to %g.", name, *space.parameters[name])
    return Scenarios(space.replace(conditions=missing))


def _warn_if_outside(space: Space, points: Points, inside: Bools) -> None:
    if inside.all():
        return
    first = int(inside.argmin())
    outside = np.count_nonzero(~inside)
    some = f"{outside:,} of the fleets {'lies' if outside == 1 else 'lie'}"
    which = "The fleet lies" if len(points) == 1 else some
    where = "" if len(points) == 1 else f"in fleet {first + 1} "
    warnings.warn(
        f"{which} outside the space that the model was trained on: {where}"
        f"{space.why_outside(points[first])}. Such a prediction may be wrong by more than its "
        "interval says. Check it with `ambulab simulate`.",
        SurrogateWarning,
        stacklevel=3,
    )
