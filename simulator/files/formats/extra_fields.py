"""Rows with more fields than the header. They are mended only if no value can have shifted."""

import re
from collections.abc import Sequence
from itertools import pairwise

from simulator.files.formats.layout import extent

_FEWEST_EXAMPLES, _MOST_EXAMPLES = 5, 2_000
_MOST_EXTRA = 20
_FORMS = re.compile(
    r"(?P<blank>)|(?P<whole>[-+]?\d+)|(?P<decimal>[-+]?\d*[.,]\d+)"
    r"|(?P<time>\d+[-/.:]\d+[-/.:\d]*([ T][\d:.]+ ?[\w+:-]{0,6})?)"
)


def mend(rows: list[list[str]], width: int, named: int, delimiter: str) -> list[list[str]]:
    """Drops separators that end a row, and joins a last value that lacks its quotes.

    Of the `width` fields in a row, those after the first `named` are empty.
    """
    if width < 2 or all(len(row) <= width for row in rows):
        return rows
    examples = [row for row in rows if len(row) == width][:_MOST_EXAMPLES]
    are_many = len(examples) >= _FEWEST_EXAMPLES
    forms = [set(map(_form, cells)) for cells in zip(*examples, strict=True)]

    def mended(row: list[str]) -> list[str]:
        if len(last := row[named - 1 : extent(row)]) > 1 and _is_bracketed(last):
            return [*row[: named - 1], f"{delimiter} ".join(last), *[""] * (width - named)]
        return _by_examples(row, width, delimiter, forms, are_many)

    return [row if len(row) <= width else mended(row) for row in rows]


def _by_examples(
    row: list[str], width: int, delimiter: str, forms: list[set[str]], are_many: bool
) -> list[str]:
    extra = len(row) - width
    if not forms or extra > _MOST_EXTRA:
        return row

    def fits(cells: list[str]) -> bool:
        return all(_form(cell) in seen for cell, seen in zip(cells, forms, strict=True))

    if any(
        fits(_joined(row, position, extra, delimiter))
        for position in range(min(width, extent(row)) - 1)
    ):
        return row
    if not "".join(row[width:]).strip():
        # Any value may be missing, and a column that is empty so far may hold anything.
        are_usual = all(
            _form(cell) in {*seen, "blank"} or seen == {"blank"}
            for cell, seen in zip(row[:width], forms, strict=True)
        )
        may_be_split = delimiter == "," and not are_many and _has_split_number(row)
        return row[:width] if are_usual and not may_be_split else row
    whole = _joined(row, width - 1, extra, f"{delimiter} ")
    return whole if are_many and _form(row[width - 1]) == "text" and fits(whole) else row


def _has_split_number(row: list[str]) -> bool:
    """Whether two fields could be one number, as 1,5 or 1,200."""
    return any(re.fullmatch(r"[-+]?\d+,\d{1,3}", f"{a},{b}") for a, b in pairwise(row))


def _joined(row: list[str], start: int, extra: int, separator: str) -> list[str]:
    end = start + extra + 1
    return [*row[:start], separator.join(row[start:end]), *row[end:]]


def _is_bracketed(fields: Sequence[str]) -> bool:
    """Whether a bracket opens in the first field and closes only in the last, as in c(9, 45)."""
    depth = 0
    for field in fields[:-1]:
        depth += sum(map(field.count, "([")) - sum(map(field.count, ")]"))
        if depth <= 0:
            return False
    return depth == sum(map(fields[-1].count, ")]")) - sum(map(fields[-1].count, "(["))


def _form(cell: str) -> str:
    match = _FORMS.fullmatch(cell.strip())
    return (match and match.lastgroup) or "text"
