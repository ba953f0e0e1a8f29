"""Which rows of a log end in a transport to hospital."""

from collections.abc import Mapping

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.numbers import matches
from studies.importing.reading.filters import has_value
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings


def read_transports(
    table: Table,
    columns: dict[str, str],
    stages: Mapping[str, Floats],
    hospital: Ints | None,
    settings: ImportSettings,
    record: Record,
) -> Floats | None:
    """1, 0 or NaN: as a column says, else by the timestamps, else by the hospital named."""
    if column := columns.get("transported"):
        if (answers := _answers(table, column, settings, record)) is not None:
            return answers
        del columns["transported"]
    elif settings.transported_if or settings.transported_unless:
        raise InputError(
            f"{table.path}: values that mean a transport are listed, but not their column. Write "
            "--transported COLUMN=A,B."
        )
    # Every call has a time on scene, so a departure that follows from it shows no transport.
    telling = ["departed"] * ("departed" in columns) + ["at_hospital"]
    marks = [~np.isnan(stages[stage]) for stage in telling if stage in stages]
    if len(marks) == 2 and marks[1].sum() < 0.8 * marks[0].sum():
        del marks[0]  # this log also records leaving the scene without a patient
    if marks:
        return np.asarray(np.logical_or.reduce(marks), float)
    if hospital is None:
        return None
    record.notes.append(
        f"A call counts as transported if {columns['hospital']!r} names one of the hospitals."
    )
    return (hospital >= 0).astype(float)


def how_to_list_values(table: Table, column: str) -> str:
    codes, labels = table.categories(column)
    commonest = labels.take(np.argsort(-np.bincount(codes), kind="stable")[:100]).to_pylist()
    return (
        f"To list those of its values that mean a transport, pass --transported '{column}=A,B' "
        f"(* stands for any text). It has {listed(list(filter(None, commonest)), 6)}."
    )


def _answers(table: Table, column: str, settings: ImportSettings, record: Record) -> Floats | None:
    if settings.transported_if or settings.transported_unless:
        yes = has_value(table, column, settings.transported_if or ("*",), record)
        yes &= ~has_value(table, column, settings.transported_unless, record)
        answers = np.where(matches(table.text(column), "^$"), np.nan, yes)
        if not yes.any():
            raise InputError(
                f"{table.path}: --transported fits no row. {how_to_list_values(table, column)}"
            )
    else:
        try:
            answers = table.booleans(column, allow_missing=True)
        except InputError:
            record.warn(
                f"The column {column!r} is not used: it holds more than yes and no. "
                + how_to_list_values(table, column)
            )
            return None
    empty = np.isnan(answers)
    if empty.all():
        return None
    if empty.any() and answers[~empty].all():
        record.notes.append(f"The column {column!r} never says no, so its empty cells count as no.")
        answers[empty] = 0
    return answers
