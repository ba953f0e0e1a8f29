"""Ask and tell through CSV files: results made by hand, and fleets of the user's own."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from active_learning.learner import Learner
from simulator.arrays import Bools, Floats
from simulator.errors import InputError
from simulator.files.tables import Table, read_table, write_table
from simulator.files.tables.headers import match_columns
from studies.definition.columns import FAILED
from studies.definition.fleet_sources import usual_conditions
from studies.definition.point_files import (
    check_inside,
    points_frame,
    points_in,
    read_points,
)
from studies.definition.setups import Setup
from studies.running.launch import open_learner
from studies.running.results import write_results
from studies.runs.folder import stored_setup, writing_to
from surrogate.spaces.space import Points


class Told(NamedTuple):
    """How many evaluations the run gained, and how many it still waits for."""

    done: int
    failed: int
    waiting: int


def ask(run: str | Path, file: str | Path | None = None) -> pd.DataFrame:
    """The points to evaluate next, with an empty column for each output. No rows: all is done.

    They are also written to `file`, unless that would overwrite results that were never told.
    """
    with _writing(Path(run)) as (setup, learner):
        if file and Path(file).exists():
            _refuse_untold(learner, setup, Path(file))
        points = points_frame(learner.ask(), setup.space)
        write_results(Path(run), setup)
    form = points.assign(**dict.fromkeys([*setup.plan.outputs, FAILED], np.nan))
    if file:
        write_table(file, form)
    return form


def tell(run: str | Path, file: str | Path) -> Told:
    """Store the rows of a file that have results. A point without any is to be evaluated next.

    Several rows of one point are its replications. A yes under `failed` marks a failure.
    """
    with _writing(Path(run)) as (setup, learner):
        before = learner.evaluations["status"].value_counts()
        form = _read_form(Path(file), setup)
        learner.tell(form.answered, form.values)
        learner.add(form.blank)
        after = learner.evaluations["status"].value_counts()
    done, failed = (max(0, after.get(key, 0) - before.get(key, 0)) for key in ("done", "failed"))
    return Told(int(done), int(failed), int(after.get("waiting", 0)))


@contextmanager
def _writing(folder: Path) -> Iterator[tuple[Setup, Learner]]:
    setup = stored_setup(folder)
    with writing_to(folder), open_learner(folder, setup) as learner:
        yield setup, learner


class _Form(NamedTuple):
    """A file's rows with results, NaN where they failed, and its rows without."""

    answered: Points
    values: dict[str, Floats]
    blank: Points


def _refuse_untold(learner: Learner, setup: Setup, path: Path) -> None:
    try:
        form = _read_form(path, setup)
    except InputError as error:
        raise InputError(f"{path} exists and is no form of this run. Give another file.") from error
    if not learner.knows(form.answered, form.values):
        raise InputError(f"{path} has results that the run lacks. Tell them, or give another file.")


def _read_form(path: Path, setup: Setup) -> _Form:
    space, plan = setup.space, setup.plan
    outputs = list(dict.fromkeys([*plan.outputs, *plan.bounds]))
    table = read_table(path, expect=("station", "vehicles", *space.columns, *outputs))
    if setup.region and not any(table.has(name) for name in (*outputs, FAILED)):
        fleets = read_points(path, space, setup.region, usual_conditions(space, setup.region))
        check_inside(fleets, space, path)
        return _Form(fleets[:0], {name: np.empty(0) for name in outputs}, fleets)
    points = points_in(table, space, [*outputs, FAILED])
    check_inside(points, space, path, table.rows.tolist())
    headers = match_columns(table, [*space.columns, *outputs, FAILED])
    values = {name: _values(table, headers.get(name), plan.bounds.get(name)) for name in outputs}
    failed = _marked(table)
    answered = failed | ~np.isnan(list(values.values())).all(axis=0)
    for name in plan.steering_outputs:
        for index in np.flatnonzero(answered & ~failed & np.isnan(values[name]))[:1]:
            raise InputError(
                f"{path}, row {table.rows[index]}: has results, but none for {name!r}. Fill it "
                f"in, or write yes in a column {FAILED!r}."
            )
    told = {name: np.where(failed, np.nan, column)[answered] for name, column in values.items()}
    return _Form(points[answered], told, points[~answered])


def _values(table: Table, header: str | None, ends: tuple[float, float] | None) -> Floats:
    if header is None:
        return np.full(len(table), np.nan)
    low, high = ends or (None, None)
    return table.numbers(header, minimum=low, maximum=high, allow_missing=True)


def _marked(table: Table) -> Bools:
    if not table.has(FAILED):
        return np.zeros(len(table), dtype=bool)
    return np.equal(table.booleans(FAILED, allow_missing=True), 1)
