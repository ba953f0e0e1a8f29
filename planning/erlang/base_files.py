"""Bases from a plain table."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from planning.erlang.bases import Bases
from simulator.arrays import Floats, Ints
from simulator.errors import InputError
from simulator.files.tables import Table, read_table
from simulator.files.tables.checks import refuse_misspelt_columns
from simulator.limits import MOST_VEHICLES
from simulator.week import DAY, HOUR

_OPTIONAL = ("period", "hours", "urgent_share", "vehicles", "reserved", "capacity")


def read_bases(path: str | Path, *, service_minutes: float | None = None) -> Bases:
    """A table with a row for each base, or for each base and period.

    `service_minutes` replaces the column of that name.
    """
    table = read_table(Path(path), expect=("base", "calls_per_hour", "calls_per_day", "vehicles"))
    if not len(table):
        raise InputError(f"{path}: there are no rows. List at least one base.")
    refuse_misspelt_columns(table, _OPTIONAL)
    name_column = "station" if table.has("station") and not table.has("base") else "base"
    periods, names, row_of = _grid(table, name_column)
    figures: dict[str, Any] = {
        "calls_per_hour": table.numbers("calls_per_day", minimum=0) * HOUR / DAY
        if table.has("calls_per_day") and not table.has("calls_per_hour")
        else table.numbers("calls_per_hour", minimum=0),
        "service_minutes": table.numbers("service_minutes", minimum=0)
        if service_minutes is None
        else np.full(len(table), service_minutes),
        **_optional_columns(table),
    }
    return Bases(
        names,
        periods=periods,
        period_hours=_period_hours(table, row_of),
        **{name: values[row_of] for name, values in figures.items()},
    )


def _grid(table: Table, name_column: str) -> tuple[list[str], list[str], Ints]:
    """The periods, the bases, and the (P, B) positions of their rows."""
    bases = list(table.ids(name_column))
    periods = list(table.ids("period")) if table.has("period") else ["all"] * len(table)
    row_of: dict[tuple[str, str], int] = {}
    for index, cell in enumerate(zip(periods, bases, strict=True)):
        if cell[1].casefold() in ("total", "totals", "sum"):
            table.fail(index, name_column, "looks like a row of totals, not a base. Remove it.")
        if row_of.setdefault(cell, index) != index:
            table.fail(
                index, name_column, "is listed twice. Keep one row for each base and period."
            )
    periods, bases = list(dict.fromkeys(periods)), list(dict.fromkeys(bases))
    for period, base in product(periods, bases):
        if (period, base) not in row_of:
            raise InputError(
                f"{table.path}: base {base!r} has no row for period {period!r}. Add one."
            )
    return periods, bases, np.array([[row_of[p, base] for base in bases] for p in periods])


def _optional_columns(table: Table) -> dict[str, Floats]:
    found = {}
    if table.has("urgent_share"):
        found["urgent_share"] = table.numbers("urgent_share", minimum=0, maximum=1)
    for column, when_empty in (("capacity", MOST_VEHICLES), ("vehicles", None), ("reserved", 0)):
        if table.has(column):
            counts = table.numbers(column, 0, MOST_VEHICLES, allow_missing=when_empty is not None)
            for index in np.flatnonzero(counts % 1 > 0)[:1]:
                table.fail(index, column, "is not a whole number. Round it.")
            found[column] = np.nan_to_num(counts, nan=when_empty or 0)
    for part, whole in (("reserved", "vehicles"), ("vehicles", "capacity")):
        if part in found and whole in found:
            for index in np.flatnonzero(found[part] > found[whole])[:1]:
                table.fail(index, part, f"is more than {whole}, {found[whole][index]:g}. Lower it.")
    return found


def _period_hours(table: Table, row_of: Ints) -> Floats:
    if not table.has("hours"):
        return np.ones(len(row_of))
    hours = table.numbers("hours", minimum=0)[row_of]
    for index in row_of[hours != hours[:, :1]][:1]:
        table.fail(index, "hours", "differs from the period's first row. Give a period one length.")
    return hours[:, 0]
