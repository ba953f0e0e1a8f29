"""Wide tables, in which each station, site or parameter heads a column of its own."""

from collections.abc import Collection, Sequence

from simulator.errors import InputError, did_you_mean
from simulator.files.tables.table import Table
from simulator.files.values.names import clean_id

_NOTE_COLUMNS = ("name", "label", "fleet", "note", "remark", "comment")


def match_columns(
    table: Table,
    known: Sequence[str],
    passed_over: Collection[str] = (),
    *,
    otherwise: str = "is unknown to this study",
) -> dict[str, str]:
    """The header of each known name that the table has. Others are refused, but for notes."""
    by_key = {header_key(name): name for name in known}
    skipped = {header_key(name) for name in passed_over}
    headers: dict[str, str] = {}
    for header in filter(None, table.columns):
        exact = next((name for name in (header, clean_id(header)) if name in known), None)
        if header in passed_over and exact is None:
            continue
        name = exact or by_key.get(header_key(header))
        if name in headers:
            raise InputError(
                f"{table.path}: the columns {headers[name]!r} and {header!r} are both for "
                f"{name!r}. Keep one."
            )
        if name is not None:
            headers[name] = header
        elif header_key(header) not in skipped and not is_note(header):
            raise InputError(
                f"{table.path}: the column {header!r} {otherwise}. {did_you_mean(header, known)}"
            )
    return headers


def header_key(name: str) -> str:
    return clean_id(name).casefold().replace(" ", "_")


def is_note(column: str) -> bool:
    """Whether a column is there for people only."""
    return clean_id(column).casefold().removesuffix("s") in _NOTE_COLUMNS
