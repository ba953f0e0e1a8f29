"""Which rows of a log the user wants."""

import unicodedata

import numpy as np

from simulator.arrays import Bools
from simulator.errors import InputError, did_you_mean
from simulator.importing.record import Record
from simulator.importing.settings import ImportSettings
from simulator.tables import Table, clean_id


def value_key(value: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", clean_id(value)).casefold().split())


def wanted_rows(table: Table, settings: ImportSettings, record: Record) -> Bools:
    wanted = np.ones(len(table), bool)
    for column, values in settings.where.items():
        wanted &= _has_value(table, column, values, record)
    for column, values in settings.where_not.items():
        wanted &= ~_has_value(table, column, values, record)
    if not wanted.any():
        hints = " ".join(record.warnings[-1:])
        raise InputError(f"{table.path}: --where leaves none of the {len(table):,} rows. {hints}")
    return wanted


def _has_value(table: Table, column: str, values: tuple[str, ...], record: Record) -> Bools:
    codes, distinct = table.categories(column)
    labels = distinct.to_pylist()
    keys = [value_key(label) for label in labels]
    for value in values:
        if value_key(value) not in keys:
            record.warn(
                f"No row has {value!r} in the column {column!r}. "
                f"{did_you_mean(value, labels[:1000])}"
            )
    matched: Bools = np.isin(keys, [value_key(value) for value in values])[codes]
    return matched
