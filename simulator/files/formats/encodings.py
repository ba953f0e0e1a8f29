"""Which encoding a text file is in."""

import codecs
import io
import logging
import re
from collections.abc import Callable
from itertools import islice, pairwise
from pathlib import Path
from typing import IO, TypeVar

from simulator.errors import InputError, warn
from simulator.files.formats.sources import first_bytes

_log = logging.getLogger(__name__)
_Read = TypeVar("_Read")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_ALPHABET_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256")
# The byte pairs of each language's everyday characters: Japanese, Korean, then the two Chinese.
_EAST_ASIAN_PAGES = (
    ("cp932", rb"(?:[\x00-\x7f]|[\x81-\x9f][\x40-\xfc])*"),
    ("cp949", rb"(?:[\x00-\x7f]|[\xa1\xb0-\xc8][\xa1-\xfe])*"),
    ("gbk", rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xf7][\xa1-\xfe])*"),
    ("cp950", rb"(?:[\x00-\x7f]|[\xa1-\xf9][\x40-\xfe])*"),
)
_UNREADABLE = "\ufffd"
_LINES_SAMPLED = 2000
_USUAL_SIGNS = "\u00a0\u00b0\u00ba\u00aa\u20ac\u2013\u2014\u2018\u2019\u201c\u201d\u00b4\u00b7"
_REMEDY = "Save it as UTF-8, or name its encoding with --encoding when you import it."


def read_as_text(
    stream: IO[bytes], path: Path, encoding: str | None, read: Callable[[IO[str]], _Read]
) -> _Read:
    """Apply `read` to the decoded text, in which every line ends with a line feed.

    `encoding` serves for a file that is neither UTF-8 nor marked; without it, it is guessed.
    """
    marked = _marked_encoding(first_bytes(stream, 4096))
    try:
        try:
            return _read(stream, marked or "utf-8-sig", read)
        except UnicodeDecodeError:
            if marked:
                raise
            return _read(stream, encoding or _guess_code_page(stream, path), read)
    except UnicodeError as error:
        raise InputError(f"{path}: cannot be decoded ({error}). {_REMEDY}") from error


def _read(stream: IO[bytes], encoding: str, read: Callable[[IO[str]], _Read]) -> _Read:
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding)
    except LookupError as error:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from error
    try:
        return read(text)
    finally:
        text.detach()


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every comma and digit.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(stream: IO[bytes], path: Path) -> str:
    stream.seek(0)
    lines = islice((line for line in stream if not line.isascii()), _LINES_SAMPLED)
    words = (word for line in lines for word in re.split(rb'[\s,;"]', line) if not word.isascii())
    sample = b" ".join(list(dict.fromkeys(words))[:_LINES_SAMPLED])
    as_utf8 = sample.decode(errors="replace")
    faults = as_utf8.count(_UNREADABLE)
    if sum(not letter.isascii() for letter in as_utf8) - faults > faults:
        shown = next((word for word in as_utf8.split() if _UNREADABLE in word), "")
        raise InputError(f"{path}: mixes UTF-8 with another encoding, in {shown[:80]!r}. {_REMEDY}")
    page = _likeliest_page(sample)
    example = sample.decode(page, errors="replace").split(" ")[0][:40]
    message = f"{path} is not UTF-8; read as {page}, giving {example!r}. Wrong? {_REMEDY}"
    if page in (rivals := _east_asian_pages(sample)) and len(rivals) > 1:
        others = " or ".join(rival for rival in rivals if rival != page)
        warn(f"{message} It could as well be {others}.")
    else:
        _log.info("%s", message)
    return page


def _likeliest_page(sample: bytes) -> str:
    """A detector needs prose. For a few names, the page that gives the fewest oddities is safer."""
    foreign = sum(byte > 127 for byte in sample)
    if foreign < max(4, len(sample) / 2):
        return min(_LATIN_PAGES, key=lambda page: _oddities(sample, page))
    if alphabets := [page for page in _ALPHABET_PAGES if _oddities(sample, page) < foreign / 20]:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=alphabets).best()
        return best.encoding if best and best.coherence else alphabets[0]
    if pages := _east_asian_pages(sample):
        return pages[0]
    return min((*_LATIN_PAGES, "gbk", "cp932"), key=lambda page: _oddities(sample, page))


def _east_asian_pages(sample: bytes) -> list[str]:
    return [
        page
        for page, usual in _EAST_ASIAN_PAGES
        if re.fullmatch(usual, sample) and _UNREADABLE not in sample.decode(page, "replace")
    ]


def _oddities(sample: bytes, page: str) -> int:
    text = sample.decode(page, errors="replace")
    signs = sum(not (sign.isascii() or sign.isalpha() or sign in _USUAL_SIGNS) for sign in text)
    capitals_within_words = sum(
        before.islower() and letter.isupper() and not letter.isascii()
        for before, letter in pairwise(text)
    )
    return signs + capitals_within_words + 100 * text.count(_UNREADABLE)
