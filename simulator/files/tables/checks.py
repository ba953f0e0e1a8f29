"""Checks on whole tables that several readers share."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches

import numpy as np

from simulator.errors import InputError, warn
from simulator.files.tables import Table
from simulator.files.tables.headers import is_note
from simulator.files.values.names import column_key


def refuse_misspelt_columns(table: Table, optional: Sequence[str]) -> None:
    """An optional column that is misspelt would otherwise be passed over in silence."""
    absent = [name for name in optional if not table.has(name)]
    for column in table.columns:
        for meant in get_close_matches(column.casefold(), absent, n=1, cutoff=0.8):
            raise InputError(f"{table.path}: unknown column {column!r}. Did you mean {meant!r}?")


def warn_of_other_columns(table: Table, used: Collection[str], remedy: str = "") -> None:
    """Only a warning, since files that have them were always read. Notes are for people."""
    keys = set(map(column_key, used))
    others = [
        column
        for column in dict.fromkeys(table.columns)
        if column and column_key(column) not in keys and not is_note(column)
    ]
    if others:
        remedy = remedy or f"The columns that count are {', '.join(used)}."
        warn(
            f"{table.path}: the column(s) {', '.join(map(repr, others[:12]))} are not used. "
            f"{remedy} A column named 'note' or 'name' may hold anything."
        )


def refuse_repeats(table: Table, column: str, keys: Sequence[str] | np.ndarray) -> None:
    """Fail at the first row whose key an earlier row has too."""
    _, first_of_key, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
    first = first_of_key[key_of_row]
    for index in np.flatnonzero(first != np.arange(len(first)))[:1]:
        table.fail(index, column, f"repeats row {table.rows[first[index]]}. Keep one of the two.")
