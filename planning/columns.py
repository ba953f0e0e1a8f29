"""A check that the tables of this package share."""

from collections.abc import Sequence
from difflib import get_close_matches

from simulator.errors import InputError
from simulator.tables import Table


def refuse_misspelt_columns(table: Table, optional: Sequence[str]) -> None:
    """An optional column that is misspelt would otherwise be passed over in silence."""
    absent = [name for name in optional if not table.has(name)]
    for column in table.columns:
        for meant in get_close_matches(column.casefold(), absent, n=1, cutoff=0.8):
            raise InputError(f"{table.path}: unknown column {column!r}. Did you mean {meant!r}?")
