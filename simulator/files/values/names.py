"""Ids and column names: what counts as the same, and how they stay text in a spreadsheet."""

import re
import unicodedata

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")
_EXCEL_TEXT = re.compile(r'="([^"]*)"')
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = str.maketrans("\u00a0", " ", "\ufeff\u200b")

# A cell that `clean_id` or `unescape` might change; the others need not pass through Python.
MAY_NEED_CLEANING = r"^['=]|[.,]0+$|[^ -~]"


def clean_id(text: str) -> str:
    """An id without what spreadsheets add to it: `3645.0` and `="3645"` are both `3645`."""
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    match = _WHOLE_NUMBER.fullmatch(text) or _EXCEL_TEXT.fullmatch(text)
    return match[1] if match else text


def column_key(name: str) -> str:
    """What is left of a column's name when case, spaces and underscores do not count."""
    return re.sub(r"[\s_]+", "", clean_id(name)).casefold()


def loose_key(name: str) -> str:
    """A name's letters and digits alone, without accents: for recognising usual names."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", clean_id(name)))).casefold()


def words_of(name: str) -> str:
    """A name's words in lower case, with spaces between: `FirstUnit_ID` is `first unit id`."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", clean_id(name))
    return " ".join(filter(None, map(loose_key, re.split(r"[\W_]+", spaced))))


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`. Other apostrophes stay, as in 's-Hertogenbosch."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
